"""The table of claims, and the loop that checks each in turn."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any, NamedTuple

from .audit import NEWEST_FORMAT, Audit
from .claims import (
    allocation,
    assumptions,
    certificate,
    coverage,
    cut_off,
    frame,
    load,
    loops,
    optimality,
    options,
    outdated,
    routing,
    scope,
    upgrades,
    verdicts,
    weight,
)
from .outcome import Clock, NotConfirmedError, Outcome, Status
from .reading import Entry, parse_json, path_of

_EVERY_COMMAND = ("check", "capacity", "allocate", "route")


class Claim(NamedTuple):
    """`check` reads its keys strictly, and either raises `NotConfirmedError` or tells the audit what it confirmed."""

    name: str
    check: Callable[[Audit], None]
    commands: tuple[str, ...]


CLAIMS = (
    Claim("the scope", scope.check, ("check",)),
    Claim("the flows that are cut off", cut_off.check, _EVERY_COMMAND),
    Claim("the load", load.check, _EVERY_COMMAND),
    Claim("the upgrades", upgrades.check, ("capacity",)),
    Claim("the frame", frame.check, ("capacity",)),
    Claim("the loop or ranking", loops.check, ("check", "route")),
    Claim("the loop certificate", certificate.check, ("check",)),
    Claim("the verdicts", verdicts.check, ("check",)),
    Claim("the assumptions", assumptions.check, ("check",)),
    Claim("the weight function", weight.check, ("check",)),
    Claim("the rates", allocation.check, ("allocate",)),
    Claim("optimality", optimality.check, ("allocate",)),
    Claim("the parts", routing.check_parts, ("route",)),
    Claim("the bound on all routings", routing.check_bound, ("route",)),
    Claim("the load before", routing.check_load_before, ("route",)),
    Claim("the options", options.check, _EVERY_COMMAND),
    Claim("what an older result left out", outdated.check, _EVERY_COMMAND),
    Claim("that no claim is left", coverage.check, _EVERY_COMMAND),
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
        status, message = error.status, outdated.explained(error, audit)
    else:
        status, message = Status.TRUE, "every checked claim holds"
    return Outcome(status, message, tuple(audit.confirmed), tuple(path_of(entry.place) for entry in audit.unchecked()))


def _claims_of(result: Entry) -> list[Claim]:
    command = result.value.get("command") if isinstance(result.value, dict) else None
    claims = [claim for claim in CLAIMS if command in claim.commands]
    if not claims:
        cause = "this is not what check --json, capacity --json, allocate --json or route --json writes"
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
