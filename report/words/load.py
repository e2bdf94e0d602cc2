"""The load, its bottleneck and what to upgrade: the words of `capacity`."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from ...capacity.load import LoadResult, Region, describe_bounds
from ...network.errors import counted, listing
from ...network.model import Flow, Scenario, rate_of
from ...network.numbers import approximate, brief
from ...network.radios import has_radio_model
from .causes import cause_sentence
from .layout import Row, in_unit, page

if TYPE_CHECKING:
    from ...capacity import Frame, Upgrades

_ROUTE_HINT = "Flows through the bottleneck have other routes; 'lambdastar route' finds the best."


def capacity_text(
    result: LoadResult, upgrades: Upgrades | None = None, *, has_rates: bool = True, frame_file: str | None = None
) -> str:
    """What `capacity` prints. `has_rates` is about the scenario as given, since a result's flows all have rates."""
    from ...routing.best_routes.choices import has_other_routes  # `check` shares this module, and seldom needs that.

    bounds = describe_bounds(result.lower, result.upper)
    if has_rates:
        headline = f"The load is {bounds}. {room_sentence(result)}"
    else:
        headline = f"{common_rate_sentence(result)} The flows have no rates; at 1 each, the load is {bounds}."
    intervals = counted(sum(map(len, result.schedule.values())), "interval")
    links = counted(len(result.schedule), "link")
    rows = [
        *bottleneck_rows(result),
        ("Upgrade", upgrade_sentence(upgrades, result.scenario) if upgrades else None),
        ("Routes", _ROUTE_HINT if has_other_routes(result) else None),
        ("Schedule", f"{intervals} on {links}; --json lists them, and --plot draws them."),
        ("Frame", _frame_sentence(result.frame, frame_file) if result.frame else None),
        ("Next", None if result.exact else "Both bounds are proven. Raise --time-limit to close the gap."),
    ]
    return page(headline, rows)


def flow_name(flow: Flow, scenario: Scenario) -> str:
    """A flow's id with its endpoints, since generated ids say nothing."""
    source = scenario.link_by_id[flow.route[0]].source
    target = scenario.link_by_id[flow.route[-1]].target
    return f"{flow.id} ({source} to {target})" if source and target else flow.id


def common_rate_sentence(load: LoadResult) -> str:
    """What the load says about flows that have no rates."""
    rate = describe_bounds(1 / load.upper, 1 / load.lower)
    return f"The largest common rate is {in_unit(rate, load.scenario.unit)}."


def room_sentence(load: LoadResult) -> str:
    """How far all rates can grow, or must fall."""
    factor = 1 / load.upper
    if load.region is Region.BOUNDARY:
        return "The rates are exactly on the boundary of Λ*."
    if load.region is Region.UNDECIDED:
        return f"Time ran out; the rates are sure to fit if all are multiplied by {brief(factor)}."
    if load.region is Region.OUTSIDE:
        fall = _percent(1 - factor) if load.exact else f"at most {_percent(1 - factor)}"
        return f"All rates must fall by {fall} (multiply by {brief(factor)}) to reach the boundary of Λ*."
    growth = _percent(factor - 1) if load.exact else f"at least {_percent(factor - 1)}"
    return f"All rates can grow by {growth} before they reach the boundary of Λ*."


def bottleneck_rows(load: LoadResult) -> list[Row]:
    """The bottleneck, and the flows that fill it."""
    return [("Bottleneck", bottleneck_sentence(load)), ("Filled by", fillers_sentence(load))]


def bottleneck_sentence(load: LoadResult) -> str:
    """Where the bottleneck is, and why its links compete."""
    return cause_sentence(load.bottleneck, load.scenario)


def fillers_sentence(load: LoadResult) -> str:
    """The flows that take the most of the bottleneck's time."""
    scenario = load.scenario
    # A unit of rate across a link adds this much to the lower bound, so the flows' parts sum to that bound.
    weights = load.bottleneck.weights
    price = {link: weight / scenario.link_by_id[link].effective_capacity for link, weight in weights.items()}
    parts: dict[str, Fraction] = {}
    for flow in scenario.flows:
        prices = [price[link] for link in flow.route if link in price]
        if prices:
            parts[flow_name(flow, scenario)] = rate_of(flow) * sum(prices)
    largest_first = sorted(parts, key=parts.__getitem__, reverse=True)
    return listing((f"{flow} {_percent(parts[flow] / load.lower)}" for flow in largest_first), 3) + "."


def upgrade_sentence(upgrades: Upgrades, scenario: Scenario) -> str:
    """Which channel, radios and doubled capacities help most."""
    gains = []
    if upgrades.another_channel is not None:
        channels = (scenario.channels or 1) + 1
        gains.append(f"Another channel (--channels {channels}) gives load {brief(upgrades.another_channel)}.")
    if upgrades.another_radio:
        gains.append(f"Another radio {_gains(upgrades.another_radio, 'at ')}.")
    if upgrades.loads:
        gains.append(f"Doubling {_gains(upgrades.loads)}.")
    if not upgrades.complete:
        if gains:
            return " ".join([*gains, "Time ran out, so better ones may exist."])
        return f"Time ran out before any {'upgrade' if has_radio_model(scenario) else 'link'} was found to help."
    if not has_radio_model(scenario):
        no_help = "No single link helps: with any one capacity doubled, another bottleneck is just as tight."
        return " ".join(gains) or no_help
    tried = {
        "another channel": upgrades.another_channel,
        "another radio at any one node": upgrades.another_radio,
        "doubling any one link": upgrades.loads,
    }
    if in_vain := [upgrade for upgrade, gain in tried.items() if not gain]:
        gains.append(f"Nothing is gained by {', or by '.join(in_vain)}.")
    return " ".join(gains)


def _gains(loads: Mapping[str, Fraction], before: str = "") -> str:
    return "; ".join(f"{before}{name} gives load {brief(load)}" for name, load in loads.items())


def _frame_sentence(frame: Frame, file: str | None) -> str:
    if frame.length is None:
        return "None can be made unless the load is known to be at most 1."
    if not frame.slots:
        return f"None that short was found; one of {brief(Fraction(frame.length))} slots covers every demand."
    slots = counted(frame.length, "slot")
    return f"{slots}, written to {file}." if file else f"{slots}."


def _percent(share: Fraction) -> str:
    return f"{approximate(100 * share, 3)}%"
