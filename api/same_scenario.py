"""Whether a result is about a given scenario: the one step of `verify` that is outside the checker."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from .capacity.what_if import adjust
from .network.changes import Changes
from .network.errors import InputError
from .network.formats.reader import from_dict
from .network.model import Scenario, sending
from .network.numbers import positive


@dataclass(frozen=True)
class Comparison:
    """How the scenarios differ, if they do.

    `options_applied` is false when the scenario given had the rates of the result already, so that the comparison does
    not show that they were ever scaled.
    """

    difference: str | None
    options_applied: bool = True


def compare(result: Mapping[str, Any], scenario: Scenario) -> Comparison:
    """Apply a true result's recorded options to the scenario, and compare that with the scenario in the result.

    The scenario may be the original, the adjusted one, or one on the way. Setting a capacity, a model or ε twice does
    no harm, but scaling twice does, so each share of the scaling that may be left to do is tried.
    """
    try:
        if not _has_the_load_asked_for(result):
            return Comparison("its load is not the one that --load asked for")
        embedded, recorded = from_dict(result["scenario"]), _recorded_factor(result["options"])
        first = _difference(result, embedded, scenario, recorded)
        if first is None or recorded is None:
            return Comparison(first)
        done = (scenario.changes or Changes()).factor
        if done and _difference(result, embedded, scenario, recorded / done) is None:
            return Comparison(None)
        if _difference(result, embedded, scenario, None) is None:
            return Comparison(None, options_applied=False)
        return Comparison(first)
    except (InputError, KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        return Comparison(f"its options do not apply to that scenario ({error})")


def _recorded_factor(options: Mapping[str, Any]) -> Fraction | None:
    scale = None if options["scale"] is None else positive(options["scale"], "the scale")
    load_scale = None if options["load"] is None else positive(options["load_scale"], "the scale")
    return Changes(scale=scale, load_scale=load_scale).factor


def _load_claim(result: Mapping[str, Any]) -> Mapping[str, Any] | None:
    claim: Mapping[str, Any] | None = result if result["command"] == "capacity" else result["capacity"]
    return claim


def _has_the_load_asked_for(result: Mapping[str, Any]) -> bool:
    options, claim = result["options"], _load_claim(result)
    if options["load"] is None:
        return True
    if claim is None:
        return False
    target, lower, upper = map(Fraction, (options["load"], claim["load"]["lower"], claim["load"]["upper"]))
    # If time ran out while scaling, the target was only an upper bound, which a later search may have improved.
    return lower <= target and (target <= upper or options.get("load_is_bound") is True)


def _difference(result: Mapping[str, Any], embedded: Scenario, given: Scenario, scale: Fraction | None) -> str | None:
    settings = {key: result["options"][key] for key in ("epsilon", "interference", "set_capacity")}
    expected = adjust(given, scale=scale, **settings)
    if _load_claim(result):
        expected = sending(expected)
    for part in fields(expected):
        if part.compare and getattr(expected, part.name) != getattr(embedded, part.name):
            return f"they differ in '{part.name}'"
    return None
