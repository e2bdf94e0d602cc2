"""The table of claims, and the loop that checks each in turn."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any, NamedTuple

from .audit import Audit
from .claims import (
    allocation,
    assumptions,
    certificate,
    frame,
    load,
    loops,
    optimality,
    options,
    routing,
    scope,
    verdicts,
)
from .outcome import Clock, NotConfirmedError, Outcome, Status
from .reading import Entry, parse_json

FORMATS = (1, 2)


class Claim(NamedTuple):
    """`check` reads its keys strictly, and either raises `NotConfirmedError` or tells the audit what it confirmed."""

    name: str
    check: Callable[[Audit], None]
    commands: tuple[str, ...]


CLAIMS = (
    Claim("the scope", scope.check, ("check",)),
    Claim("the load", load.check, ("check", "capacity", "allocate", "route")),
    Claim("the frame", frame.check, ("capacity",)),
    Claim("the loop or ranking", loops.check, ("check", "route")),
    Claim("the loop certificate", certificate.check, ("check",)),
    Claim("the verdicts", verdicts.check, ("check",)),
    Claim("the assumptions", assumptions.check, ("check",)),
    Claim("the rates", allocation.check, ("allocate",)),
    Claim("optimality", optimality.check, ("allocate",)),
    Claim("the parts", routing.check_parts, ("route",)),
    Claim("the bound on all routings", routing.check_bound, ("route",)),
    Claim("the options", options.check, ("check", "capacity", "allocate", "route")),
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
        return Outcome(error.status, str(error), tuple(audit.confirmed), audit.unchecked())
    return Outcome(Status.TRUE, "every checked claim holds", tuple(audit.confirmed), audit.unchecked())


def _claims_of(result: Entry) -> list[Claim]:
    command = result.value.get("command") if isinstance(result.value, dict) else None
    claims = [claim for claim in CLAIMS if command in claim.commands]
    if not claims:
        cause = "this is not what check --json, capacity --json, allocate --json or route --json writes"
        raise result.unreadable("command", cause)
    if result["format"].integer() not in FORMATS:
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
