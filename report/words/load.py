"""The load, why the links of its bottleneck compete, and what to upgrade: the words of `capacity`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing, printable
from ...base.numbers import approximate, brief, integers
from ...capacity.bottleneck import Bottleneck, BottleneckKind, held_back
from ...capacity.load import LoadResult, Region, describe_bounds
from ...network.elements import Flow, Link, is_wireless
from ...network.interference import Interference
from ...network.model import Scenario, rate_of
from ...network.naming import Naming
from ...network.radios import has_radio_model, is_in_pool, radio_limits, retuned_channels
from .layout import Row, page

if TYPE_CHECKING:
    from ...capacity.load import Upgrades
    from ...capacity.timetables import Frame

_ROUTE_HINT = "Other routes may avoid the bottleneck; 'lambdastar route' finds the best."
_TIES_NAMED = 2


def capacity_text(result: LoadResult, names: Naming, frame_file: str | None = None) -> str:
    """What `capacity` prints."""
    from ...planning.topology import has_other_routes

    bounds = describe_bounds(result.lower, result.upper)
    upgrades = result.upgrades if result.exact else None
    if result._had_rates:
        headline = f"The load is {bounds}. {room_sentence(result)}"
    else:
        headline = f"{common_rate_sentence(result, names)} The flows have no rates; at 1 each, the load is {bounds}."
    intervals = counted(sum(map(len, result.schedule.values())), "interval")
    links = counted(len(result.schedule), "link")
    rows = [
        *bottleneck_rows(result, names),
        ("Upgrade", upgrade_sentence(upgrades, names) if upgrades else None),
        ("Routes", _ROUTE_HINT if has_other_routes(result.scenario, result.bottleneck.weights) else None),
        ("Schedule", f"{intervals} on {links}; --json lists them, and --plot draws them."),
        ("Frame", _frame_sentence(result.frame, frame_file) if result.frame else None),
        ("Next", None if result.exact else "Both bounds are proven. Raise --time-limit to close the gap."),
    ]
    return page(headline, rows)


def common_rate_sentence(load: LoadResult, names: Naming) -> str:
    """What the load says about flows that have no rates."""
    rate = describe_bounds(1 / load.upper, 1 / load.lower)
    return f"The largest common rate is {names.amount(rate)}."


def room_sentence(load: LoadResult) -> str:
    """How far all rates can grow, or must fall."""
    factor = 1 / load.upper
    if load.region is Region.BOUNDARY:
        return "No rate can grow at the bottleneck, which is exactly full."
    if load.region is Region.UNDECIDED:
        return f"Time ran out; the rates are sure to fit if all are multiplied by {brief(factor)}."
    if load.region is Region.OUTSIDE:
        fall = _percent(1 - factor) if load.exact else f"at most {_percent(1 - factor)}"
        return f"All rates must fall by {fall} (multiply by {brief(factor)}) just to fit."
    growth = _percent(factor - 1) if load.exact else f"at least {_percent(factor - 1)}"
    return f"All rates can grow by {growth} before the network is full."


def bottleneck_rows(load: LoadResult, names: Naming) -> list[Row]:
    """The bottleneck, the flows that fill it, and the others that are as full."""
    return [
        ("Bottleneck", cause_sentence(load.bottleneck, names)),
        ("Filled by", fillers_sentence(load, names)),
        ("Tied", ties_sentence(load, names)),
    ]


def ties_sentence(load: LoadResult, names: Naming) -> str | None:
    """Whom the bottleneck holds back, and the next few that are as full. That of the slowest flows is always named."""
    if not load.tied_bottlenecks:
        return None
    bottlenecks = [load.bottleneck, *load.tied_bottlenecks]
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


def fillers_sentence(load: LoadResult, names: Naming) -> str:
    """The flows that take the most of the bottleneck's time."""
    scenario = load.scenario
    # A unit of rate across a link adds this much to the lower bound, so the flows' parts sum to that bound.
    weights = load.bottleneck.weights
    prices, unit = integers(weight / scenario.link_by_id[link].effective_capacity for link, weight in weights.items())
    price = dict(zip(weights, prices, strict=True))
    crossing = [flow for flow in scenario.flows if not price.keys().isdisjoint(flow.route)]
    rates, rate_unit = integers(map(rate_of, crossing))
    parts = {
        flow.id: rate * sum(price.get(link, 0) for link in flow.route)
        for flow, rate in zip(crossing, rates, strict=True)
    }
    whole = load.lower * unit * rate_unit
    largest_first = sorted(parts, key=parts.__getitem__, reverse=True)
    shares = ", ".join(
        f"{printable(names.flow_with_ends(flow))} {_percent(parts[flow] / whole)}" for flow in largest_first[:3]
    )
    return f"{shares} and {len(parts) - 3:,} more." if len(parts) > 3 else f"{shares}."


def upgrade_sentence(upgrades: Upgrades, names: Naming) -> str:
    """Which channel, radios and doubled capacities help most."""
    gains, scenario = [], names.scenario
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
        return "None can be made unless the load is known to be below 1, since a full link's queue never settles."
    if not frame.slots:
        return f"None that short was found; one of {brief(Fraction(frame.length))} slots covers every demand."
    slots = counted(frame.length, "slot")
    return f"{slots}, written to {file}." if file else f"{slots}."


def _percent(share: Fraction) -> str:
    return f"{approximate(100 * share, 3)}%"


_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def cause_sentence(bottleneck: Bottleneck, names: Naming) -> str:
    """Where the bottleneck is, why its links compete, and which of them lose packets."""
    weights, scenario = bottleneck.weights, names.scenario
    links = [scenario.link_by_id[link] for link in sorted(weights, key=lambda link: -weights[link])]
    if len(links) == 1:
        loss = "" if links[0].delivery == 1 else f" and delivery {brief(links[0].delivery)}"
        return f"Link {names.link(links[0].id)} alone, of capacity {names.amount(links[0].capacity)}{loss}."
    listed = listing((names.link(link.id) for link in links), 4)
    sentences = [
        f"{_competition(bottleneck, links, names)} ({listed}).",
        _retuning_sentence(links, names),
        _loss_sentence(links, names),
    ]
    return " ".join(filter(None, sentences))


def scarce_resource(bottleneck: Bottleneck, names: Naming) -> str | None:
    """'the one radio of m0' or 'the three channels', if the bottleneck is of such a kind."""
    scenario = names.scenario
    if bottleneck.kind is BottleneckKind.RADIOS:
        (node,) = bottleneck.nodes
        radios = radio_limits(scenario, map(scenario.link_by_id.__getitem__, bottleneck.weights))[node]
        return f"the {_in_words(radios, 'radio')} of {names.node(node)}"
    if bottleneck.kind is BottleneckKind.CHANNELS:
        return f"the {_in_words(scenario.channels or 1, 'channel')}"
    return None


def _competition(bottleneck: Bottleneck, links: Sequence[Link], names: Naming) -> str:
    scenario = names.scenario
    kind, nodes, how_many = bottleneck.kind, bottleneck.nodes, counted(len(links), "link")
    if resource := scarce_resource(bottleneck, names):
        where = _around(links, names) if kind is BottleneckKind.CHANNELS else ""
        return f"{resource[0].upper()}{resource[1:]}, shared by {how_many}{where}"
    if kind is BottleneckKind.ODD_SET:
        why = ", with one radio each" if _lack_only_radios(links, scenario) else ""
        most = counted(len(nodes) // 2, "link")
        return f"Nodes {listing(map(names.node, nodes))}{why}: an odd set, in which at most {most} can be on at a time"
    if kind is BottleneckKind.GENERAL:
        return f"{how_many} that no schedule can serve any faster together{_general_reason(links, scenario)}"
    shared = [names.node(node) for node, count in _links_at(links).items() if count == len(links)]
    if shared:
        place = f"Node {shared[0]}" if len(shared) == 1 else f"Nodes {shared[0]} and {shared[1]}"
        return f"{place}, where {how_many} must take turns"
    return f"{how_many} that all conflict and must take turns{_around(links, names)}{_clique_reason(links, scenario)}"


def _clique_reason(links: Sequence[Link], scenario: Scenario) -> str:
    """Why every two conflict. Nothing is said if the scenario's own list of conflicts may be the reason."""
    names = {link.id for link in links}
    if not all(map(is_wireless, links)) or any(len(names.intersection(group)) > 1 for group in scenario.conflicts):
        return ""
    if _lack_only_radios(links, scenario) and all(is_in_pool(link, scenario) for link in links):
        return ": any two meet at a node that has one radio"
    if scenario.interference.sinr:
        return ": any two share a node, or one drowns the other"
    if scenario.channels == 1 and all(is_in_pool(link, scenario) for link in links):
        return ", on the one channel" if scenario.interference != Interference() else ""
    return ""


def _general_reason(links: Sequence[Link], scenario: Scenario) -> str:
    """A search found these weights, so all that can be named is what limits such links."""
    wireless = [link for link in links if is_wireless(link)]
    limits = []
    if (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in wireless):
        limits.append(_in_words(scenario.channels or 1, "channel"))
    if radios := set(radio_limits(scenario, wireless).values()):
        is_uniform = len(radios) == 1 and (scenario.radios or scenario.channels)
        limits.append(f"{_in_words(min(radios), 'radio')} a node" if is_uniform else "their nodes' radios")
    reason = f" with {' and '.join(limits)}" if limits else ""
    if wireless and scenario.interference.sinr:
        reason += ", where the interference of all senders on a channel adds up"
    return reason


def _retuning_sentence(links: Sequence[Link], names: Naming) -> str | None:
    for node, channels in retuned_channels(names.scenario, links).items():
        return f"A radio of {names.node(node)} must retune between the fixed channels {listing(channels, 4)}."
    return None


def _loss_sentence(links: Sequence[Link], names: Naming) -> str | None:
    lossy = [link for link in links if link.delivery != 1]
    if not lossy:
        return None
    worst = min(lossy, key=lambda link: link.delivery)
    if len(lossy) == 1:
        return f"Link {names.link(worst.id)} has delivery {brief(worst.delivery)}, so it needs time to send again."
    how_many = "They all" if len(lossy) == len(links) else f"Of these, {len(lossy):,}"
    return f"{how_many} lose packets; {names.link(worst.id)} has the lowest delivery, {brief(worst.delivery)}."


def _lack_only_radios(links: Sequence[Link], scenario: Scenario) -> bool:
    """Whether the links need not be on one channel, and each node at which they meet has one radio."""
    in_a_pool = (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in links)
    radios = radio_limits(scenario, links)
    have_one_radio = all(radios.get(node) == 1 for node, count in _links_at(links).items() if count > 1)
    return have_one_radio and (in_a_pool or len({link.channel for link in links}) > 1)


def _links_at(links: Sequence[Link]) -> Counter[str]:
    return Counter(node for link in links if not link.wired for node in (link.source, link.target) if node)


def _around(links: Sequence[Link], names: Naming) -> str:
    busiest = [names.node(node) for node, _ in _links_at(links).most_common(3)]
    return f", around nodes {listing(busiest)}" if busiest else ""


def _in_words(count: int, noun: str) -> str:
    """'one radio', 'three channels', '16 channels'."""
    if count >= len(_NUMBER_WORDS):
        return counted(count, noun)
    return f"{_NUMBER_WORDS[count]} {noun}{'' if count == 1 else 's'}"
