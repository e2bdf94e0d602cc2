"""Whether a result is about a given scenario: the one step of `verify` that is outside the checker.

The checker has found the result true, so its options are well formed, and its scenario is valid.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .base.errors import InputError
from .capacity.what_if import adjust
from .checker.audit import NEWEST_FORMAT
from .network.changes import Changes
from .network.elements import node_ids
from .network.formats.reader import from_dict
from .network.formats.writer import to_shared_dict
from .network.model import Scenario, without_idle_flows

_SETTINGS = ("epsilon", "interference", "set_capacity", "radios", "channels", "fail")
"""The what-if options that set a value, so that applying one twice does no harm."""


@dataclass(frozen=True)
class Comparison:
    """How the scenarios differ, if they do; and else the keys of `options` that the comparison bears out.

    `options_applied` is false when the scenario given had the rates or the failures of the result already, so that the
    comparison does not show that those options were ever applied.
    """

    difference: str | None
    options_applied: bool = True
    confirmed_options: tuple[str, ...] = ()


def compare(result: Mapping[str, Any], scenario: Scenario) -> Comparison:
    """Apply a true result's recorded options to the scenario, and compare that with the scenario in the result.

    The scenario may be the original, the adjusted one, or one on the way.
    """
    comparison = _compare_after(_SETTINGS, result, scenario)
    failed = result["options"].get("fail")
    if comparison.difference is None or not failed or _has_any_of(scenario, failed):
        return comparison
    # A file that version 0.1 saved after the failures lacks what failed, which cannot fail again. Nor can measured
    # losses be set again, as they may name a node that is gone.
    has_losses = isinstance(result["options"].get("interference"), Mapping)
    settings = tuple(key for key in _SETTINGS if key != "fail" and not (has_losses and key == "interference"))
    comparison = _compare_after(settings, result, scenario)
    confirmed = tuple(key for key in comparison.confirmed_options if key in settings or key not in _SETTINGS)
    return replace(comparison, options_applied=False, confirmed_options=confirmed)


def _has_any_of(scenario: Scenario, ids: list[str]) -> bool:
    """Whether one of the ids names a link, or an end of one."""
    return any(name in ids for link in scenario.links for name in (link.id, link.source, link.target))


def _compare_after(settings: tuple[str, ...], result: Mapping[str, Any], scenario: Scenario) -> Comparison:
    options, embedded = result["options"], from_dict(result["original" if result["command"] == "route" else "scenario"])
    try:
        given = adjust(scenario, **{key: options.get(key) for key in settings})
        if result["format"] < NEWEST_FORMAT and "fail" in settings and options.get("fail"):
            given = _without_what_failed(given, embedded)
        if result["command"] == "allocate":
            return _compare_without_rates(embedded, given)
        if result["command"] == "route":
            return _compare_before_routing(embedded, given, result)
        evidence = result if result["command"] == "capacity" else result["capacity"]
        if not embedded.has_rates:
            return _compare_unscaled(embedded, given, options)
        return _compare_scaled(embedded, given, options, evidence["load"] if evidence else {"lower": "0", "upper": "0"})
    except InputError as error:
        return Comparison(f"its options do not apply to that scenario ({error})")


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


def _compare_without_rates(embedded: Scenario, given: Scenario) -> Comparison:
    """`allocate` ignores the rates that it is given, so nothing shows whether they were scaled."""
    return Comparison(_difference(embedded.with_rates(1), given.with_rates(1)), confirmed_options=_SETTINGS)


def _compare_before_routing(original: Scenario, given: Scenario, result: Mapping[str, Any]) -> Comparison:
    """An older result does not prove the load of the original routes, so `--load` is only known to be possible."""
    options = result["options"]
    if options.get("scale") is None and options.get("load") is None:
        return _compare_unscaled(original, given, options)
    if "before" in result:
        return _compare_scaled(without_idle_flows(original), given, options, result["before"]["load"])
    load = {"lower": result["bound"]["value"], "upper": result["load_before"]}
    found = _compare_scaled(without_idle_flows(original), given, options, load)
    confirmed = (key for key in found.confirmed_options if key != "load" or options.get("load") is None)
    return replace(found, confirmed_options=tuple(confirmed))


def _compare_unscaled(embedded: Scenario, given: Scenario, options: Mapping[str, Any]) -> Comparison:
    """A verdict on routes or on a topology. Scaling would have given the flows rates."""
    if options.get("scale") is not None or options.get("load") is not None:
        return Comparison("it has no rates, though its options scale them")
    return Comparison(_difference(embedded, given), confirmed_options=(*_SETTINGS, "scale", "load"))


def _compare_scaled(
    embedded: Scenario, given: Scenario, options: Mapping[str, Any], load: Mapping[str, str]
) -> Comparison:
    """Scaling twice does harm, so each share of the scaling that may be left to do is tried."""
    target, scale = _number(options, "load"), _number(options, "scale")
    if target is not None and not _may_have_load(load, target, options):
        return Comparison("its load is not the one that --load asked for")
    recorded = Changes(scale=scale, load_scale=None if target is None else _number(options, "load_scale")).factor

    def difference_after(factor: Fraction | None) -> str | None:
        return _difference(embedded, without_idle_flows(given if factor is None else given.scaled(factor)))

    difference = difference_after(recorded)
    done = (given.changes or Changes()).factor
    if difference is None or (recorded and done and difference_after(recorded / done) is None):
        return Comparison(None, confirmed_options=(*_SETTINGS, *_confirmed_scaling(load, target, scale)))
    if recorded and difference_after(None) is None:
        return Comparison(None, options_applied=False, confirmed_options=_SETTINGS)
    return Comparison(difference)


def _may_have_load(load: Mapping[str, str], target: Fraction, options: Mapping[str, Any]) -> bool:
    # If time ran out while scaling, the target was only an upper bound, which a later search may have improved.
    is_only_a_bound = options.get("load_is_bound") is True
    return _fraction(load["lower"]) <= target and (is_only_a_bound or target <= _fraction(load["upper"]))


def _confirmed_scaling(load: Mapping[str, str], target: Fraction | None, scale: Fraction | None) -> list[str]:
    """The options that are borne out, once the rates are known to be scaled by `scale` × `load_scale`."""
    if target is None:
        return ["scale", "load"]
    confirmed = ["load"] if _fraction(load["upper"]) == target else []
    if scale is None:  # Of two factors, only the product would be known.
        confirmed += ["scale", "load_scale"]
    return confirmed


def _fraction(text: str) -> Fraction:
    """A load may have more digits than a scenario may, and than int() takes from text. Decimal has no cap."""
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def _number(options: Mapping[str, Any], key: str) -> Fraction | None:
    return None if options.get(key) is None else _fraction(options[key])


def _difference(embedded: Scenario, expected: Scenario) -> str | None:
    """A result holds no `meta`, so that does not count."""
    found, wanted = to_shared_dict(embedded), to_shared_dict(expected)
    return next((f"they differ in '{key}'" for key in wanted | found if found.get(key) != wanted.get(key)), None)
