"""`verify`: the independent checker, and the one step outside it that ties a result to a scenario file."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .checker.verify import Status, Verification, check_result, check_text
from .network.deadline import DEFAULT_TIME_LIMIT, Deadline
from .network.formats.files import FilePath, read_text
from .network.result import Result

if TYPE_CHECKING:
    from .network.model import Scenario

__all__ = ["Verification", "verify"]

_MOST_BYTES = 2**29


def verify(
    result: Result | Mapping[str, Any] | FilePath,
    scenario: "Scenario | None" = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Verification:
    """Check a result of `check` or `load_factor` from scratch: the object, its parsed JSON, or a file that holds it.

    With `scenario`, also check that the result is about that scenario, after the options that it records.

    >>> from lambdastar import check, example
    >>> bool(verify(check(example("line")), example("line")))
    True
    """
    seconds = Deadline(time_limit).seconds
    if isinstance(result, Result | Mapping):
        data = result.to_dict() if isinstance(result, Result) else dict(result)
        outcome = check_result(data, seconds)
    else:
        outcome = check_text(text := read_text(result, _MOST_BYTES), seconds)
        data = json.loads(text) if outcome and scenario else {}
    if not outcome or scenario is None:
        return outcome
    from .same_scenario import compare

    comparison = compare(data, scenario)
    if comparison.difference:
        message = f"the result holds, but for another scenario: {comparison.difference}"
        return replace(outcome, status=Status.FALSE, message=message)
    how = "with the recorded options" if comparison.options_applied else "which already has the recorded changes"
    return replace(outcome, confirmed=(*outcome.confirmed, f"it is about the scenario given, {how}"))
