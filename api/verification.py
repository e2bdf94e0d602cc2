"""`verify`: the independent checker, and the one step outside it that ties a result to a scenario file."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from .checker.verify import Status, Verification, check_result, check_text
from .network.deadline import DEFAULT_TIME_LIMIT, Deadline
from .network.errors import InputError
from .network.formats.files import FilePath, read_text
from .network.result import Result

if TYPE_CHECKING:
    from .network.model import Scenario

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
    try:
        difference = _difference(data, scenario)
    except (InputError, KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        difference = f"its options do not apply to that scenario ({error})"
    if difference:
        return replace(
            outcome, status=Status.FALSE, message=f"the result holds, but for another scenario: {difference}"
        )
    return replace(outcome, confirmed=(*outcome.confirmed, "it is about the scenario given, with the recorded options"))


def _difference(data: Mapping[str, Any], scenario: "Scenario") -> str | None:
    from .capacity.what_if import adjust
    from .network.formats.reader import from_dict
    from .network.model import sending

    options, embedded = data["options"], from_dict(data["scenario"])
    load = data if data["command"] == "capacity" else data["capacity"]
    scale = options["scale"]
    if options["load"] is not None:
        scale = Fraction(options["load_scale"])
        if Fraction(load["load"]["upper"]) != Fraction(options["load"]):
            return "its load is not the one that --load asked for"
    changes = {key: options[key] for key in ("epsilon", "interference", "set_capacity")}
    expected = adjust(scenario, scale=scale, **changes)
    expected = sending(expected) if load else expected
    differing = (
        f.name for f in fields(expected) if f.compare and getattr(expected, f.name) != getattr(embedded, f.name)
    )
    return next((f"they differ in '{name}'" for name in differing), None)
