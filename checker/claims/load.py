"""Claims: the load lies between two bounds, and each upgrade gives exactly the lower load stated.

The load is the least time in which feasible schedules meet every demand. The evidence for `upper` is a schedule: within
[0, upper], every link is on for its demand, and what is on together is feasible. That for `lower` is a bottleneck: link
weights under which no feasible schedule weighs more than 1.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple

from ..audit import Audit
from ..heaviest import some_schedule_outweighs_one
from ..on_air import CONFLICT, RADIOS, OnAir
from ..outcome import as_integers, total
from ..reading import Entry, quoted

REGIONS = ("inside", "boundary", "outside", "undecided")


class Bounds(NamedTuple):
    """The load is at least `lower` and at most `upper`."""

    lower: Fraction
    upper: Fraction


def read_bounds(audit: Audit) -> Bounds:
    """The bounds that the result states. Where it has no load, both are 0, which stands in no verdict's way.

    Where flows are cut off in some states, they are the worst of the others.
    """
    evidence = evidence_of(audit)
    if evidence.is_null:
        return Bounds(Fraction(0), Fraction(0))
    if not evidence["load"].is_null:
        return bounds_in(evidence)
    connected = [bounds_in(state) for state in evidence["states"].items() if not state["load"].is_null]
    return Bounds(*(max((bounds[side] for bounds in connected), default=Fraction(0)) for side in (0, 1)))


def bounds_in(evidence: Entry) -> Bounds:
    """The bounds under the key `load`."""
    load = evidence["load"]
    load.allow_only("lower", "upper")
    return Bounds(load["lower"].number(), load["upper"].number())


def evidence_of(audit: Audit) -> Entry:
    """Where a result has its load."""
    return audit.result["capacity"] if audit.command == "check" else audit.result


def check_load(audit: Audit) -> None:
    """A verdict may have no load."""
    evidence = evidence_of(audit)
    if evidence.is_null:
        audit.mark_checked(evidence)
    elif not audit.conditions.is_changing:
        check_evidence(audit, evidence)


def check_evidence(audit: Audit, evidence: Entry) -> None:
    """The load and the region, with all their evidence."""
    bounds = bounds_in(evidence)
    if not audit.network.routes:
        raise evidence["load"].false("no-traffic", "there is a load, but no flow sends anything")
    if evidence["region"].one_of(REGIONS) != region_of(bounds):
        raise evidence["region"].false("region", f"the bounds make the region {region_of(bounds)}")
    check_bounds(audit, evidence, bounds, evidence["load"]["lower"])
    audit.mark_checked(evidence["load"], evidence["region"])
    if "tied_bottlenecks" in evidence:
        _check_ties(audit, evidence["tied_bottlenecks"], bounds.lower)


def check_bounds(audit: Audit, evidence: Entry, bounds: Bounds, stated: Entry) -> None:
    """A schedule of length `upper` shows that this much time is enough.

    Under a bottleneck's weights, no feasible schedule serves more than 1 in a unit of time. So serving the weighted
    demand takes at least that long, and this must be `lower`, which the result has at `stated`.
    """
    check_schedule(audit, evidence, bounds.upper)
    audit.confirm("the schedule is feasible and meets every demand, which proves the upper bound", evidence["schedule"])
    if weighted_demand(audit, evidence["bottleneck"]) != bounds.lower:
        raise stated.false("lower-bound", "this is not the bottleneck's weighted demand")
    check_bottleneck(audit, evidence["bottleneck"])
    audit.confirm("no schedule outweighs the bottleneck, which proves the lower bound")


def _check_ties(audit: Audit, ties: Entry, lower: Fraction) -> None:
    """Each proves the lower bound on its own. Nothing is claimed of their order, or that there are no others."""
    for bottleneck in ties.items():
        if weighted_demand(audit, bottleneck) != lower:
            raise bottleneck.false("tied", "its weighted demand is not the lower bound")
        check_bottleneck(audit, bottleneck)
    if ties.value:
        audit.confirm("each of the tied bottlenecks proves the same bound")
    else:
        audit.mark_checked(ties)


def region_of(bounds: Bounds) -> str:
    """What the bounds say about the rates."""
    if bounds.upper < 1:
        return "inside"
    if bounds.lower > 1:
        return "outside"
    return "boundary" if bounds.lower == bounds.upper else "undecided"


Change = dict[str, Any]
"""The keys of the embedded scenario that an upgrade replaces."""


def check_upgrades(audit: Audit) -> None:
    """Nothing is claimed of upgrades that are not listed. Those of an older result have no evidence."""
    if (
        "upgrades" not in audit.result
        or audit.conditions.is_changing
        or (audit.is_older and "evidence" not in audit.result["upgrades"])
    ):
        return
    upgrades = audit.result["upgrades"]
    evidence = upgrades["evidence"]
    evidence.allow_only("loads", "another_radio", "another_channel")
    upgrades["complete"].flag()
    _check_each(audit, upgrades["loads"], evidence["loads"], _doubled)
    _check_each(audit, upgrades["another_radio"], evidence["another_radio"], _with_another_radio)
    channel, proof = upgrades["another_channel"], evidence["another_channel"]
    if not (channel.is_null and proof.is_null):
        _check_one(audit, channel, proof, {"channels": (audit.network.channels or 1) + 1})
    checked = upgrades["loads"], upgrades["another_radio"], channel, evidence
    audit.confirm("a schedule and a bottleneck prove the load after each upgrade", *checked)


def _check_each(audit: Audit, loads: Entry, proofs: Entry, change: Callable[[Audit, str, Entry], Change]) -> None:
    proofs.allow_only(*loads.keys())
    for name, load in loads.members():
        _check_one(audit, load, proofs[name], change(audit, name, load))


def _check_one(audit: Audit, load: Entry, proof: Entry, change: Change) -> None:
    if load.number() >= read_bounds(audit).lower:
        raise load.false("upgrade-gain", "this is not below the load without the upgrade")
    scenario = audit.result["scenario"]
    upgraded = audit.about(Entry(scenario.value | change, scenario.place, audit.clock))
    proof.allow_only("schedule", "bottleneck", *(["channel_plan"] if upgraded.network.channels else []))
    check_bounds(upgraded, proof, Bounds(load.number(), load.number()), load)


def _doubled(audit: Audit, name: str, place: Entry) -> Change:
    if name not in audit.network.links:
        raise place.false("upgrade-link", f"there is no link {quoted(name)}")
    faster = {"capacity": str(2 * audit.network.links[name].capacity)}
    return {
        "links": [link | faster if link["id"] == name else link for link in audit.result["scenario"]["links"].value]
    }


def _with_another_radio(audit: Audit, name: str, place: Entry) -> Change:
    if name not in audit.network.radios:
        raise place.false("upgrade-node", f"there is no node {quoted(name)} with a limited number of radios")
    nodes = {node["id"]: node for node in audit.result["scenario"].value.get("nodes", ())}
    nodes[name] = nodes.get(name, {"id": name}) | {"radios": audit.network.radios[name] + 1}
    return {"nodes": list(nodes.values())}


class Timetable(NamedTuple):
    """Each link's intervals, with time counted in steps of 1/`steps_per_unit` so that every moment is whole."""

    intervals: dict[str, list[tuple[int, int]]]
    steps_per_unit: int


def read_schedule(schedule: Entry) -> Timetable:
    """Many intervals share their moments, so each moment is read once."""
    moments: dict[str, Fraction] = {}
    for _, intervals in schedule.members():
        for interval in intervals.items():
            texts = interval.texts()
            if len(texts) != 2:
                raise interval.unreadable("interval", "an interval is a start and an end")
            for position, text in enumerate(texts):
                if text not in moments:
                    moments[text] = interval.item(position).number()
    step, steps_per_unit = as_integers(moments, schedule.clock)
    by_link = {link: [(step[start], step[end]) for start, end in listed.value] for link, listed in schedule.members()}
    return Timetable(by_link, steps_per_unit)


def pool_channel(audit: Audit, entry: Entry) -> int:
    """The number of a channel of the pool."""
    if not 0 <= entry.integer() < (audit.network.channels or 0):
        raise entry.false("pool-channel", "the pool has no such channel")
    return entry.integer()


def switch_on(air: OnAir, link: str, channel: int | None, place: Entry) -> None:
    """Add a link to those that are on together, in a schedule or in a frame."""
    obstacle = air.obstacle(link, channel)
    if obstacle is None:
        air.add(link, channel)
    elif obstacle.kind == CONFLICT:
        raise place.false("conflict", obstacle.cause(link))
    elif obstacle.kind == RADIOS:
        raise place.false("radio-limit", obstacle.cause(link))
    else:
        raise place.false("threshold", obstacle.cause(link))


def check_schedule(audit: Audit, evidence: Entry, upper: Fraction) -> None:
    """An interval includes its start and not its end, so one link may come on just as another goes off."""
    schedule = evidence["schedule"]
    timetable = read_schedule(schedule)
    for link in timetable.intervals:
        if link not in audit.network.links:
            raise schedule.false("schedule-link", f"there is no link {quoted(link)}")
    channels = _read_channel_plan(audit, evidence, timetable)
    last_step = upper * timetable.steps_per_unit // 1
    coming_on, going_off = defaultdict(list), defaultdict(list)
    steps_on: defaultdict[str, int] = defaultdict(int)
    for link, intervals in timetable.intervals.items():
        counted_until = 0
        for (start, end), channel in sorted(zip(intervals, channels.get(link) or repeat(None), strict=False)):
            audit.clock.tick()
            if not 0 <= start <= end <= last_step:
                raise schedule[link].false("schedule-range", "an interval runs backwards, or leaves [0, upper]")
            if channel is not None and start < counted_until:
                raise schedule[link].false("one-channel", "a link of the pool has intervals that overlap")
            start = max(start, counted_until)  # Time that a link is given twice counts once.
            if start < end:
                coming_on[start].append((link, channel))
                going_off[end].append(link)
                steps_on[link] += end - start
                counted_until = end

    for link, demand in audit.network.demand.items():
        audit.clock.tick()
        if steps_on[link] * demand.denominator < demand.numerator * timetable.steps_per_unit:
            raise schedule.false("schedule-demand", f"link {quoted(link)} gets less time than its demand")

    air = OnAir(audit.interference, among=timetable.intervals)
    for moment in sorted(coming_on.keys() | going_off.keys()):
        for link in going_off[moment]:
            air.remove(link)
        for link, channel in coming_on[moment]:
            switch_on(air, link, channel, schedule)


def _read_channel_plan(audit: Audit, evidence: Entry, timetable: Timetable) -> dict[str, list[int]]:
    """For each link of the pool, the channel of each of its intervals."""
    if audit.network.channels is None:
        return {}
    plan = evidence["channel_plan"]
    channels = {link: [pool_channel(audit, entry) for entry in listed.items()] for link, listed in plan.members()}
    needed = {link: len(spans) for link, spans in timetable.intervals.items() if audit.interference.is_in_pool(link)}
    if {link: len(numbers) for link, numbers in channels.items()} != needed:
        raise plan.false("channel-plan", "each interval of each link of the pool, and no other, must have a channel")
    audit.mark_checked(plan)
    return channels


KINDS = ("clique", "odd-set", "general", "radios", "channels")


def read_weights(audit: Audit, bottleneck: Entry) -> dict[str, Fraction]:
    """The weights above 0. A link may be on for longer than its demand, so a negative one would prove nothing."""
    bottleneck.allow_only("kind", "weights", "nodes")
    weights = {}
    for link, entry in bottleneck["weights"].members():
        weight = entry.number()
        if link not in audit.network.links:
            raise entry.false("weight-link", f"there is no link {quoted(link)}")
        if weight < 0:
            raise entry.false("negative-weight", "a weight is negative")
        if weight > 0:
            weights[link] = weight
    return weights


def weighted_demand(audit: Audit, bottleneck: Entry) -> Fraction:
    """The sum of weight × demand over the links."""
    weights, demand = read_weights(audit, bottleneck), audit.network.demand
    return total((weight * demand[link] for link, weight in weights.items() if link in demand), audit.clock)


def check_bottleneck(audit: Audit, bottleneck: Entry) -> None:
    """Every kind but `general` limits how many of its links can be on. Where that does not settle it, a search does."""
    weights = read_weights(audit, bottleneck)
    kind = bottleneck["kind"].one_of(KINDS)
    if kind == "clique":
        if not is_clique(audit.interference.exclusion_masks(list(weights))):
            raise bottleneck.false("clique", "the bottleneck is not a clique")
        most_on = 1
    elif kind == "odd-set":
        most_on = _most_on_in_odd_set(audit, bottleneck["nodes"], list(weights))
    elif kind == "radios":
        most_on = _radios_of_shared_node(audit, bottleneck["nodes"], list(weights))
    elif kind == "channels":
        # No two of them can be on in one channel, and one outside the pool is on alone.
        if audit.network.channels is None or not is_clique(audit.interference.rivalry_masks(list(weights))):
            raise bottleneck.false("pool-clique", "these are not links that each need another channel of a pool")
        most_on = audit.network.channels
    else:
        most_on = len(weights)
    is_settled = most_on * max(weights.values(), default=0) <= 1
    if not is_settled and some_schedule_outweighs_one(audit.interference, weights):
        raise bottleneck.false("outweighed", "a feasible schedule weighs more than 1")
    audit.mark_checked(bottleneck["kind"], bottleneck["weights"])


def is_clique(masks: list[int]) -> bool:
    """Whether each of these links excludes all the others."""
    return all(mask.bit_count() == len(masks) for mask in masks)


def _radios_of_shared_node(audit: Audit, listed: Entry, links: list[str]) -> int:
    """Each link that is on takes one of them."""
    nodes = listed.texts()
    is_one_node = len(nodes) == 1 and nodes[0] in audit.network.radios
    if not is_one_node or not all(nodes[0] in audit.interference.limited_ends(link) for link in links):
        raise listed.false("radios-node", "this must be one node with limited radios, at which all the links meet")
    audit.mark_checked(listed)
    return audit.network.radios[nodes[0]]


def _most_on_in_odd_set(audit: Audit, listed: Entry, links: list[str]) -> int:
    """Each link that is on takes two nodes for itself, so 2k+1 nodes have at most k on."""
    nodes, ends = listed.texts(), audit.interference.exclusive_nodes(links)
    if ends is None:
        raise listed.false(
            "odd-set-links", "the links of an odd set must share one channel, or have one radio at each end"
        )
    if sorted(nodes) != sorted(ends):
        raise listed.false("odd-set-nodes", "these are not the ends of the bottleneck's links, each once")
    if len(nodes) % 2 == 0:
        raise listed.false("odd-set-size", "an odd set has an odd number of nodes")
    audit.mark_checked(listed)
    return len(nodes) // 2
