"""Whether a result is about a given scenario: the one step of `verify` that is outside the checker.

The checker has found the result true, so its options are well formed, and its scenario is valid.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from .base.answer import RESULT_FORMAT
from .base.errors import InputError
from .capacity.changing.one_state import as_recorded
from .capacity.what_if import adjust
from .network.changes import Changes, OneState
from .network.elements import node_ids
from .network.formats.reader import from_dict
from .network.formats.writer import to_shared_dict
from .network.model import Scenario, with_changes, without_idle_flows

Result = Mapping[str, Any]

_SETTINGS = ("epsilon", "interference", "set_capacity", "radios", "channels", "fail", "fading", "at_peak", "in_state")
"""The what-if options that set a value, so that applying one twice does no harm."""
_CONFIRMED = (*_SETTINGS, "one_state")
_SCALING = ("scale", "load", "load_scale", "load_is_bound")


class Comparison(NamedTuple):
    """How the scenarios differ, if they do; and else the keys of `options` that the comparison bears out.

    `options_applied` is false when the scenario given had the rates of the result already, so that the comparison does
    not show that they were ever scaled.
    """

    difference: str | None
    options_applied: bool = True
    confirmed_options: tuple[str, ...] = ()


def compare(result: Result, scenario: Scenario) -> Comparison:
    """Apply a true result's options to the scenario, and compare that with the scenario in the result."""
    embedded = from_dict(result["original" if _has_original(result) else "scenario"])
    settings = {key: result["options"].get(key) for key in _SETTINGS}
    is_older_failure = result["format"] < RESULT_FORMAT and settings["fail"]
    # A file that version 0.1 saved after the failures lacks what failed, which cannot fail again.
    if is_older_failure and _difference(embedded, scenario) is None:
        return Comparison(None, options_applied=False)
    try:
        given = adjust(scenario, **settings | ({} if scenario.states else {"in_state": None}))
        if choice := result["options"].get("one_state"):
            given = with_changes(as_recorded(given, OneState(**choice)), given.changes or Changes())
    except InputError as error:
        return Comparison(f"its options do not apply to that scenario ({error})")
    if is_older_failure:
        given = _without_what_failed(given, embedded)
    if result["command"] == "allocate":  # It ignores the rates that it is given, so nothing shows their scale.
        return Comparison(_difference(embedded.with_rates(1), given.with_rates(1)), confirmed_options=_CONFIRMED)
    return _compare_rates(result, embedded, given)


def _has_original(result: Result) -> bool:
    return result["command"] in ("route", "plan") or (
        result["command"] == "allocate" and bool(result["options"].get("reroute"))
    )


def _compare_rates(result: Result, embedded: Scenario, given: Scenario) -> Comparison:
    options = result["options"]
    scale, target, load_scale = (
        options.get(key) and _fraction(options[key]) for key in ("scale", "load", "load_scale")
    )
    not_given = [key for key in _SCALING if not options.get(key)]
    if scale is None and target is None:
        return Comparison(_difference(embedded, given), confirmed_options=(*_CONFIRMED, *not_given))
    if not embedded.has_rates:
        return Comparison("it has no rates, though its options scale them")

    # Of two factors, only the product would be known.
    confirmed = [] if scale and target else ["scale", "load_scale"]
    if target is None:
        factor, confirmed = scale or 1, ["scale", *not_given]
    else:
        factor, load = (scale or 1) * (load_scale or 1), _load_of(result)
        # If time ran out while scaling, the target was only an upper bound, which a later search may have improved.
        if target < load.lower or (target > load.upper and options.get("load_is_bound") is not True):
            return Comparison("its load is not the one that --load asked for")
        if load.is_proven and target == load.upper:
            confirmed += ["load", "load_is_bound"]

    already_scaled = (given.changes and given.changes.factor) or 1
    difference = _difference(embedded, given.scaled(Fraction(factor) / already_scaled))
    if difference is None:
        return Comparison(None, confirmed_options=(*_CONFIRMED, *confirmed))
    if _difference(embedded, given) is None:  # A file that was saved with the scaled rates does not say so.
        return Comparison(None, options_applied=False, confirmed_options=_CONFIRMED)
    return Comparison(difference)


class _Load(NamedTuple):
    lower: Fraction
    upper: Fraction
    is_proven: bool = True


def _load_of(result: Result) -> _Load:
    """The bounds on the load of the scenario that the options made."""
    if result["command"] == "route" and "before" not in result:  # An older result has no evidence for that load.
        return _Load(_fraction(result["bound"]["value"]), _fraction(result["load_before"]), is_proven=False)
    if result["command"] in ("frame", "plan"):  # They need not state the load on the given routes.
        return _Load(Fraction(0), _fraction(result["options"]["load"]), is_proven=False)
    evidence = {"check": result.get("capacity"), "capacity": result, "route": result.get("before")}[result["command"]]
    if evidence is None or evidence["load"] is None:  # Flows are cut off.
        return _Load(Fraction(0), Fraction(0))
    return _Load(_fraction(evidence["load"]["lower"]), _fraction(evidence["load"]["upper"]))


def _without_what_failed(scenario: Scenario, embedded: Scenario) -> Scenario:
    """The scenario as results of format 1 and 2 have it: failed links and nodes are gone, and caveats say so."""
    links = {link.id: link for link in scenario.links if link.usable}
    failed = set(scenario.changes.fail if scenario.changes else ()) - scenario.link_by_id.keys()
    groups = (tuple(link for link in group if link in links) for group in scenario.conflicts)
    model, left = scenario.interference, node_ids(embedded.links, embedded.nodes)
    if model.sinr:
        model = replace(
            model,
            sinr=replace(model.sinr, losses=tuple(loss for loss in model.sinr.losses if left.issuperset(loss[:2]))),
        )
    return replace(
        scenario,
        interference=model,
        links=tuple(links.values()),
        nodes=tuple(node for node in scenario.nodes if node.id not in failed),
        conflicts=tuple(group for group in groups if len(group) > 1),
        cut_off=(),
        caveats=(*scenario.caveats, *embedded.caveats[len(scenario.caveats) :]),
    )


def _fraction(text: str) -> Fraction:
    """A load may have more digits than a scenario may, and than int() takes from text. Decimal has no cap."""
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def _difference(embedded: Scenario, expected: Scenario) -> str | None:
    """A result holds no `meta`, so that does not count. Nor do flows of rate 0, which most results leave out."""
    if embedded.has_rates:
        embedded, expected = without_idle_flows(embedded), without_idle_flows(expected)
    found, wanted = to_shared_dict(embedded), to_shared_dict(expected)
    return next((f"they differ in '{key}'" for key in wanted | found if found.get(key) != wanted.get(key)), None)
