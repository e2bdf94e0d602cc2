"""The load, its bottleneck and what to upgrade: the words of `capacity`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing, printable
from ...base.numbers import approximate, brief
from ...capacity.bottleneck import held_back
from ...capacity.load import LoadResult, Region, describe_bounds
from ...network.model import Flow, Scenario, rate_of
from ...network.naming import Naming
from ...network.radios import has_radio_model
from .causes import cause_sentence
from .layout import Row, page

if TYPE_CHECKING:
    from ...capacity.load import Upgrades
    from ...capacity.timetables import Frame

_ROUTE_HINT = "Other routes may avoid the bottleneck; 'lambdastar route' finds the best."
_TIES_NAMED = 2


def capacity_text(result: LoadResult, frame_file: str | None = None) -> str:
    """What `capacity` prints."""
    from ...planning.topology import has_other_routes

    bounds = describe_bounds(result.lower, result.upper)
    upgrades = result.upgrades if result.exact else None
    if result._had_rates:
        headline = f"The load is {bounds}. {room_sentence(result)}"
    else:
        headline = f"{common_rate_sentence(result)} The flows have no rates; at 1 each, the load is {bounds}."
    intervals = counted(sum(map(len, result.schedule.values())), "interval")
    links = counted(len(result.schedule), "link")
    rows = [
        *bottleneck_rows(result),
        ("Upgrade", upgrade_sentence(upgrades, result.scenario) if upgrades else None),
        ("Routes", _ROUTE_HINT if has_other_routes(result.scenario, result.bottleneck.weights) else None),
        ("Schedule", f"{intervals} on {links}; --json lists them, and --plot draws them."),
        ("Frame", _frame_sentence(result.frame, frame_file) if result.frame else None),
        ("Next", None if result.exact else "Both bounds are proven. Raise --time-limit to close the gap."),
    ]
    return page(headline, rows)


def common_rate_sentence(load: LoadResult) -> str:
    """What the load says about flows that have no rates."""
    rate = describe_bounds(1 / load.upper, 1 / load.lower)
    return f"The largest common rate is {Naming(load.scenario).amount(rate)}."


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
    """The bottleneck, the flows that fill it, and the others that are as full."""
    return [
        ("Bottleneck", bottleneck_sentence(load)),
        ("Filled by", fillers_sentence(load)),
        ("Tied", ties_sentence(load)),
    ]


def ties_sentence(load: LoadResult) -> str | None:
    """Whom the bottleneck holds back, and the next few that are as full. That of the slowest flows is always named."""
    if not load.tied_bottlenecks:
        return None
    bottlenecks, names = [load.bottleneck, *load.tied_bottlenecks], Naming(load.scenario)
    flows = held_back(load.scenario, bottlenecks)
    slowest = min((at for at, held in enumerate(flows) if held), key=lambda at: rate_of(flows[at][0]))
    chosen = sorted({*range(min(len(flows), 1 + _TIES_NAMED)), slowest})

    def victims(held: Sequence[Flow]) -> str:
        if not held:
            return "only flows that another limits"
        if not load._had_rates:
            return counted(len(held), "flow")
        rates = " to ".join(dict.fromkeys(approximate(rate_of(flow), 3) for flow in (held[0], held[-1])))
        return f"{counted(len(held), 'flow')} at {names.amount(rates)}"

    others, seen = [], set(load.bottleneck.weights)
    for at in chosen[1:]:
        new_links_first = sorted(bottlenecks[at].weights, key=seen.__contains__)  # Neighbouring ones share links.
        seen.update(new_links_first)
        others.append(f"{listing(map(names.link, new_links_first), 2)} ({victims(flows[at])})")
    if rest := len(bottlenecks) - len(chosen):
        others.append(f"and {rest:,} more, which 'capacity --csv FILE' lists")
    return f"This one holds back {victims(flows[0])}. Just as full: {'; '.join(others)}."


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
            parts[flow.id] = rate_of(flow) * sum(prices)
    largest_first = sorted(parts, key=parts.__getitem__, reverse=True)
    names = Naming(scenario)
    shares = ", ".join(
        f"{printable(names.flow_with_ends(flow))} {_percent(parts[flow] / load.lower)}" for flow in largest_first[:3]
    )
    return f"{shares} and {len(parts) - 3:,} more." if len(parts) > 3 else f"{shares}."


def upgrade_sentence(upgrades: Upgrades, scenario: Scenario) -> str:
    """Which channel, radios and doubled capacities help most."""
    gains, names = [], Naming(scenario)
    if upgrades.another_channel is not None:
        channels = (scenario.channels or 1) + 1
        gains.append(f"Another channel (--channels {channels}) gives load {brief(upgrades.another_channel)}.")
    if upgrades.another_radio:
        gains.append(f"Another radio {_gains(upgrades.another_radio, names.node, 'at ')}.")
    if upgrades.loads:
        gains.append(f"Doubling {_gains(upgrades.loads, names.link)}.")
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


def _gains(loads: Mapping[str, Fraction], name: Callable[[str], str], before: str = "") -> str:
    return "; ".join(f"{before}{name(item)} gives load {brief(load)}" for item, load in loads.items())


def _frame_sentence(frame: Frame, file: str | None) -> str:
    if frame.length is None:
        return "None can be made unless the load is known to be at most 1."
    if not frame.slots:
        return f"None that short was found; one of {brief(Fraction(frame.length))} slots covers every demand."
    slots = counted(frame.length, "slot")
    return f"{slots}, written to {file}." if file else f"{slots}."


def _percent(share: Fraction) -> str:
    return f"{approximate(100 * share, 3)}%"
