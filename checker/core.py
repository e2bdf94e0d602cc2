"""The table of claims, and the loop that checks each in turn."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any, NamedTuple

from .audit import NEWEST_FORMAT, Audit
from .claims import (
    allocation,
    certificate,
    changing,
    flows,
    frame,
    load,
    older,
    options,
    plans,
    routing,
    table,
    verdicts,
    weight,
)
from .claims.verdicts import VERDICTS
from .outcome import Clock, NotConfirmedError, Outcome, Status
from .reading import Entry, parse_json, path_of

_FIGURE = re.compile(r"[-+]?[0-9.][0-9./eE+-]*")


def _check_nothing_is_left(audit: Audit) -> None:
    """Only options and remarks may stay unchecked; and the figures of an older result, which had no evidence."""
    if audit.is_older:
        return
    for entry in audit.unchecked():
        # A bottleneck of a kind that needs no nodes may still name some. Their ids may be numbers, as may a caveat.
        is_remark = entry.place[0] in ("options", "assumptions") or entry.place[-2:] == ("bottleneck", "nodes")
        is_remark |= entry.place[-1] == "costliest_links"
        if not is_remark and _holds_a_claim(entry):
            raise entry.undecided("unchecked", "this checker has no evidence for this")


def _holds_a_claim(entry: Entry) -> bool:
    waiting = [entry.value]
    while waiting:
        entry.clock.tick()
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        elif value in VERDICTS or _FIGURE.fullmatch(str(value)):
            return True
    return False


_WITH_A_LOAD = ("check", "capacity", "allocate", "route")
_EVERY_COMMAND = (*_WITH_A_LOAD, "frame", "plan")


class Claim(NamedTuple):
    """`check` reads its keys strictly, and either raises `NotConfirmedError` or tells the audit what it confirmed."""

    name: str
    check: Callable[[Audit], None]
    commands: tuple[str, ...]


CLAIMS = (
    Claim("the scope", verdicts.check_scope, ("check",)),
    Claim("the flows that are cut off", flows.check_cut_off, _EVERY_COMMAND),
    Claim("the states and peaks", changing.check_changing, _EVERY_COMMAND),
    Claim("the load", load.check_load, _WITH_A_LOAD),
    Claim("the upgrades", load.check_upgrades, ("capacity",)),
    Claim("the frame", frame.check_frame, ("capacity",)),
    Claim("the loop or ranking", flows.check_loop, ("check", "route")),
    Claim("the loop certificate", certificate.check_certificate, ("check",)),
    Claim("the verdicts", verdicts.check_verdicts, ("check",)),
    Claim("the assumptions", verdicts.check_assumptions, ("check",)),
    Claim("the weight function", weight.check_weight, ("check",)),
    Claim("the rates", allocation.check_rates, ("allocate",)),
    Claim("optimality", allocation.check_optimality, ("allocate",)),
    Claim("the parts", routing.check_parts, ("route",)),
    Claim("the bound on all routings", routing.check_bound, ("route",)),
    Claim("the load before", routing.check_load_before, ("route",)),
    Claim("the plan", plans.check_plan, ("plan",)),
    Claim("the table", table.check_table, ("frame",)),
    Claim("the bounds", table.check_bounds, ("frame",)),
    Claim("the options", options.check_options, _EVERY_COMMAND),
    Claim("what an older result left out", older.check_not_outdated, _WITH_A_LOAD),
    Claim("that no claim is left", _check_nothing_is_left, _EVERY_COMMAND),
)
"""A check may rely on the claims above it, since the first one that fails ends the run."""

StepLogger = Callable[[str], AbstractContextManager[Any]]
"""Is entered for each stage, with its name. The `outcome` of what it yields is set to what the stage found."""


def _log_nothing(name: str) -> AbstractContextManager[Any]:
    return nullcontext(SimpleNamespace())


def check_text(content: str | bytes, seconds: float | None, log_step: StepLogger = _log_nothing) -> Outcome:
    """Check a result that is given as JSON."""
    clock = Clock(seconds)
    try:
        with _stage("parsing the JSON", log_step):
            result = parse_json(content, clock)
    except NotConfirmedError as error:
        return Outcome(error.status, str(error))
    return _check(Entry(result, (), clock), log_step)


def check_result(result: object, seconds: float | None, log_step: StepLogger = _log_nothing) -> Outcome:
    """Check a result that is given as the dictionaries and lists of its JSON."""
    return _check(Entry(result, (), Clock(seconds)), log_step)


def _check(result: Entry, log_step: StepLogger) -> Outcome:
    try:
        with _stage("reading the embedded scenario", log_step):
            claims = _claims_of(result)
            audit = Audit(result)
    except NotConfirmedError as error:
        return Outcome(error.status, str(error))
    try:
        for claim in claims:
            with _stage(f"checking {claim.name}", log_step) as step:
                before = len(audit.confirmed)
                claim.check(audit)
                step.outcome = "; ".join(audit.confirmed[before:]) or "nothing is false"
    except NotConfirmedError as error:
        status, message = error.status, older.explained(error, audit)
    else:
        status, message = Status.TRUE, "every checked claim holds"
    return Outcome(status, message, tuple(audit.confirmed), tuple(path_of(entry.place) for entry in audit.unchecked()))


def _claims_of(result: Entry) -> list[Claim]:
    command = result.value.get("command") if isinstance(result.value, dict) else None
    claims = [claim for claim in CLAIMS if command in claim.commands]
    if not claims:
        cause = f"this is not what --json writes for one of {', '.join(_EVERY_COMMAND)}"
        raise result.unreadable("command", cause)
    if not 1 <= result["format"].integer() <= NEWEST_FORMAT:
        raise result["format"].unreadable("format", "this checker does not know that format; use a newer one")
    return claims


@contextmanager
def _stage(name: str, log_step: StepLogger) -> Iterator[Any]:
    """A logged step that also gets its line when it ends the run."""
    failure = None
    with log_step(name) as step:
        try:
            yield step
        except NotConfirmedError as error:
            step.outcome, failure = error.status.value, error
    if failure is not None:
        raise failure
