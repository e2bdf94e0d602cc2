"""`verify`: the independent checker, and the one step outside it that ties a result to a scenario file."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .base.answer import Answer, ExitStatus
from .base.arguments import checks_arguments, converted
from .base.deadline import DEFAULT_TIME_LIMIT, Deadline
from .base.errors import listing
from .base.files import FilePath, read_text
from .base.log import logged_step
from .checker.core import check_result, check_text
from .checker.outcome import Outcome, Status
from .report.words.layout import page, under_one_label

if TYPE_CHECKING:
    from .network.model import Scenario

__all__ = ["Status", "Verification", "verify"]

_MOST_BYTES = 2**29
_MOST_KEYS = 30


@dataclass(frozen=True, repr=False)
class Verification(Answer):
    """What `verify` found. As a condition it is true only if `status` is.

    `message` gives the place, the cause and the rule of a refusal. `confirmed` has a sentence for each claim that was
    found to hold. `unchecked` has the keys of the result that none of those covers, as paths such as
    `options.time_limit`; nothing is vouched for there. `options` has the `time_limit`, and the name of the `scenario`
    that was given, if any.
    """

    command = "verify"
    status: Status
    message: str
    confirmed: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    options: Mapping[str, object] = field(default_factory=dict, compare=False, kw_only=True)

    def __bool__(self) -> bool:
        return self.status is Status.TRUE

    @property
    def exit_status(self) -> ExitStatus:
        """0 if true, 1 if false, 2 if unreadable, and 3 if time ran out or a claim cannot be decided."""
        return ExitStatus(self.status.exit_code)

    def _body(self) -> dict[str, Any]:
        return self._keys("status", "message", "confirmed", "unchecked")

    def _summary(self) -> str:
        return f"{self.status}, {self.message}"


def verification_text(result: Verification, names: None) -> str:
    """What `verify` prints: the status with its cause, the claims that hold, and the keys that were not checked."""
    headline = f"{result.status.replace('-', ' ').capitalize()}: {result.message}."
    rows = under_one_label("Confirmed", (f"- {claim}" for claim in result.confirmed))
    return page(headline, [*rows, ("Unchecked", listing(result.unchecked, _MOST_KEYS))])


@checks_arguments
def verify(
    result: Answer | Mapping[str, Any] | FilePath,
    scenario: "Scenario | FilePath | None" = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Verification:
    """Check a result from scratch, with none of the solver's code.

    Routes, demands and conflicts are derived afresh from the scenario that the result embeds, in exact arithmetic.
    checker/results.md has every rule.

    Args:
        result: The result itself, its parsed JSON, or a file that holds the JSON (`-` for standard input).
        scenario: Also check that the result is about this scenario, once the options that it records are applied.
            It may be a `Scenario`, a file, or `example:NAME`.
        time_limit: Seconds for the check; None for no limit.

    Returns:
        The status with its cause, the claims that were confirmed, and the keys that were not checked. A result that
        is false or malformed is reported here, and raises nothing.

    Raises:
        InputError: A file cannot be read, the scenario given is not valid, or the time limit is negative.

    Cost:
        About linear in the result and its conflicts. A loop certificate is quadratic in the length of each route. A
        bottleneck that is neither a clique nor an odd set needs a search, which is NP-hard.

    Example:
        >>> from lambdastar import check, example
        >>> result = check(example("line"))
        >>> verify(result, example("line")).unchecked
        ('options.time_limit', 'theorem', 'assumptions')
        >>> print(verify(result.to_dict() | {"verdict": "overloaded"}).message)
        verdict: the evidence gives the verdict guaranteed (rule verdict)
    """
    scenario = _checked_scenario(scenario)
    deadline = Deadline(time_limit)
    options = {"scenario": _name_of(scenario), "time_limit": deadline.seconds}
    given = _opened(scenario)
    if isinstance(result, Answer | Mapping):
        data = result.to_dict() if isinstance(result, Answer) else dict(result)
        outcome = check_result(data, deadline.remaining, logged_step)
    else:
        text = read_text(result, _MOST_BYTES)
        outcome = check_text(text, deadline.remaining, logged_step)
        data = json.loads(text) if given is not None and outcome.status is Status.TRUE else {}
    if given is not None and outcome.status is Status.TRUE:
        outcome = _tie_to_scenario(outcome, data, given, deadline)
    return Verification(**outcome._asdict(), options=options)


def _checked_scenario(scenario: "Scenario | FilePath | None") -> "Scenario | FilePath | None":
    """The decorator passes over an annotation in quotes, which spares checking a result the loading of the model."""
    if scenario is None or isinstance(scenario, str | os.PathLike):
        return scenario
    from .network.model import Scenario

    checked: Scenario = converted(scenario, Scenario | FilePath | None, "the argument 'scenario' of verify")
    return checked


def _name_of(scenario: "Scenario | FilePath | None") -> str | None:
    if scenario is None:
        return None
    if isinstance(scenario, str | os.PathLike):
        return os.fspath(scenario)
    return scenario.name or "<scenario>"


def _opened(scenario: "Scenario | FilePath | None") -> "Scenario | None":
    if not isinstance(scenario, str | os.PathLike):
        return scenario
    from .reading import open_scenario

    return open_scenario(scenario)


def _tie_to_scenario(outcome: Outcome, result: Mapping[str, Any], scenario: "Scenario", deadline: Deadline) -> Outcome:
    """Add to a true outcome whether the result is about that scenario."""
    from .same_scenario import compare

    if not deadline.remaining:
        return outcome._replace(status=Status.OUT_OF_TIME, message="time ran out before the scenarios were compared")
    with logged_step("comparing with the scenario given") as log:
        comparison = compare(result, scenario)
        log.outcome = comparison.difference or "it is the same"
    if comparison.difference:
        message = f"the result holds, but for another scenario: {comparison.difference}"
        return outcome._replace(status=Status.FALSE, message=message)
    how = "with the recorded options" if comparison.options_applied else "which already has the recorded changes"
    confirmed_keys = {f"options.{key}" for key in comparison.confirmed_options}
    return outcome._replace(
        confirmed=(*outcome.confirmed, f"it is about the scenario given, {how}"),
        unchecked=tuple(key for key in outcome.unchecked if key not in confirmed_keys),
    )
