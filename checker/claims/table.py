"""Claims of `frame`: its table works, its bounds hold, and what it calls impossible is."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from .. import units
from ..audit import Audit
from ..delays import Line, Source, bound_lines, bounded_delay, exact_delay, longest_queue
from ..on_air import OnAir
from ..outcome import total
from ..reading import Entry, quoted
from .flows import sending_without_route
from .load import check_bottleneck, pool_channel, read_weights, switch_on

VERDICTS = ("met", "missed", "impossible", "not-found", "undecided")
_MOST_ATTEMPTS = 1000


class _Traffic(NamedTuple):
    """One flow in packets and slots. `sizes` are the attempts that a cell holds at each hop."""

    route: list[str]
    rate: Fraction
    burst: int
    deadline: int | None
    attempts: list[int]
    sizes: list[int]


def check_table(audit: Audit) -> None:
    """Each slot is feasible, and the table has the shape that the options ask for."""
    result, options = audit.result, audit.options
    length, reserve = result["length"], options["reserve"].integer()
    on_air: defaultdict[int, OnAir] = defaultdict(lambda: OnAir(audit.interference))
    for cell in result["cells"].items():
        cell.allow_only("slot", "link", "channel", "flow")
        slot, link, flow = cell["slot"].integer(), cell["link"].text(), cell["flow"]
        if length.is_null or not max(reserve, 0) < slot <= length.integer():
            raise cell.false("cell-slot", "the slot is reserved, or outside the frame")
        if link not in audit.network.links or link in on_air[slot].channel_of:
            raise cell.false("cell-link", "a slot has links of the scenario, each once")
        is_shared = flow.is_null and not options["per_flow"].flag()
        if not is_shared and (flow.is_null or not flow.text()):
            raise cell.false("cell-flow", "the cell must name the flow that it serves")
        if cell["channel"].is_null == audit.interference.is_in_pool(link):
            raise cell.false("cell-channel", "each cell of the pool, and no other, must have a channel")
        switch_on(on_air[slot], link, None if cell["channel"].is_null else pool_channel(audit, cell["channel"]), cell)
    shape = options["length"], options["max_length"], options["hopping"]
    if not length.is_null:
        slots, (asked, most, hopping) = length.integer(), shape
        is_as_asked = 0 < slots <= most.integer() and (asked.is_null or slots == asked.integer())
        if not is_as_asked or math.gcd(slots, hopping.integer()) > 1:
            raise length.false("table-length", "the length is not one that the options allow")
    checked = length, result["cells"], options["reserve"], options["per_flow"], *shape
    audit.confirm("every slot of the table is feasible, and it has the shape that was asked for", *checked)


def _read_traffic(audit: Audit) -> dict[str, _Traffic]:
    network, scenario, stated = audit.network, audit.result["scenario"], audit.result["packet_unit"]
    audit.result["flows"].allow_only(*network.routes)
    slowest = min((network.links[link].capacity for link in network.demand), default=Fraction(1))
    given = audit.options["packet_unit"]
    unit = units.packet_unit(scenario, slowest) if given.is_null else given.positive()
    if stated.number() != unit or slowest < unit:
        raise stated.false("packet-unit", "this is not what the units give, or some link sends less than a packet")
    traffic = {}
    for name, route in network.routes.items():
        flow, listed = network.flows[name], audit.result["flows"][name]["attempts"]
        attempts = [entry.integer() for entry in listed.items()]
        if len(attempts) != len(route) or not all(1 <= each <= _MOST_ATTEMPTS for each in attempts):
            raise listed.false("attempts", f"each hop has from 1 to {_MOST_ATTEMPTS:,} attempts")
        deadline = flow.deadline // network.slot_seconds if isinstance(flow.deadline, Fraction) else flow.deadline
        sizes = [network.links[link].capacity // unit for link in route]
        traffic[name] = _Traffic(route, (flow.rate or 1) / unit, flow.burst, deadline, attempts, sizes)
    audit.mark_checked(stated, given)
    return traffic


def check_bounds(audit: Audit) -> None:
    """A bound may be greater than the one that is worked out here. One that is null claims nothing."""
    traffic, result, clock = _read_traffic(audit), audit.result, audit.clock
    sources, lines = _sources(audit, traffic)
    alone = {
        name for name, each in sources.items() if all(len(line.users) == 1 and not line.is_short for line in each.lines)
    }
    claimed = {name for name in sources if not result["flows"][name]["delay"].is_null}
    if claimed or not all(queue.is_null for _, queue in result["queues"].members()):
        bound_lines([source for name, source in sources.items() if name not in alone], clock)
        delays = {
            name: (exact_delay if name in alone else bounded_delay)(source, clock) for name, source in sources.items()
        }
    for name in sources:
        delay, is_exact = result["flows"][name]["delay"], result["flows"][name]["exact"]
        worst = delays[name] if name in claimed else None
        if name in claimed and (worst is None or delay.integer() < worst):
            raise delay.false("delay", "the table is not shown to keep every packet within this")
        if is_exact.flag() and (name not in alone & claimed or delay.integer() != worst):
            raise is_exact.false("exact", "no packet is shown to take just this long")
        audit.mark_checked(delay, is_exact)
    result["queues"].allow_only(*lines)
    for link, own in lines.items():
        queue = result["queues"][link]
        if not queue.is_null and ((longest := longest_queue(own, clock)) is None or queue.integer() < longest):
            raise queue.false("queue", f"the table is not shown to keep the queue of {quoted(link)} within this")
    audit.confirm("no packet is later, and no queue longer, than its bound", result["queues"])
    _check_reliability(audit, traffic)
    _check_verdicts(audit, traffic)


def _sources(audit: Audit, traffic: dict[str, _Traffic]) -> tuple[dict[str, Source], dict[str, list[Line]]]:
    """A flow that has cells of its own on a link uses only those."""
    slots = defaultdict(list)
    for cell in audit.result["cells"].value:
        slots[cell["link"], cell["flow"]].append(cell["slot"] - 1)
    lines: defaultdict[str, dict[str | None, Line]] = defaultdict(dict)
    sources = {}
    for name, (route, rate, burst, _, attempts, sizes) in traffic.items():
        lossy = (hop for hop, link in enumerate(route) if audit.network.links[link].delivery < 1)
        source = sources[name] = Source(rate, burst, [], attempts, next(lossy, len(route)), [], [])
        for hop, link in enumerate(route):
            owner = name if (link, name) in slots else None
            if owner not in lines[link]:
                lines[link][owner] = Line(slots[link, owner], audit.result["length"].value or 1, sizes[hop])
            lines[link][owner].users.append((source, hop))
            source.lines.append(lines[link][owner])
    return sources, {link: list(own.values()) for link, own in lines.items()}


def _check_reliability(audit: Audit, traffic: dict[str, _Traffic]) -> None:
    target = audit.options["reliability"]
    for name, flow in traffic.items():
        stated, chance = audit.result["flows"][name]["reliability"], Fraction(1)
        for link, attempts in zip(flow.route, flow.attempts, strict=True):
            audit.clock.tick()
            chance *= 1 - (1 - audit.network.links[link].delivery) ** attempts
        if not target.number() <= stated.number() <= chance:
            raise stated.false("reliability", "this is below the target, or above what the attempts give")
        audit.mark_checked(stated, audit.result["flows"][name]["attempts"])
    audit.confirm("the attempts give every flow its reliability", target)


def _check_verdicts(audit: Audit, traffic: dict[str, _Traffic]) -> None:
    """Only `met` and `impossible` claim anything."""
    all_met = not sending_without_route(audit)
    for name, flow in traffic.items():
        entry = audit.result["flows"][name]
        if not (entry["deadline"].is_null if flow.deadline is None else entry["deadline"].integer() == flow.deadline):
            raise entry["deadline"].false("deadline", "this is not the flow's deadline in whole slots")
        delay = entry["delay"].value
        is_met = delay is not None and (flow.deadline is None or delay <= flow.deadline)
        _check_verdict(audit, entry, is_met, traffic, [flow])
        audit.mark_checked(entry["deadline"])
        all_met &= is_met
    _check_verdict(audit, audit.result, all_met, traffic, list(traffic.values()))
    audit.confirm("the verdicts follow from the bounds and the deadlines")


def _check_verdict(
    audit: Audit, owner: Entry, is_met: bool, traffic: dict[str, _Traffic], hurried: list[_Traffic]
) -> None:
    verdict, proof = owner["verdict"].one_of(VERDICTS), owner["bottleneck"]
    if (verdict == "met") != is_met or (verdict == "impossible") == proof.is_null:
        raise owner["verdict"].false("table-verdict", "this does not fit the bounds, or the presence of a bottleneck")
    if verdict == "impossible":
        weights = read_weights(audit, proof)
        shares = _least_shares(audit, traffic, hurried, weights)
        if total((weight * shares[link] for link, weight in weights.items()), audit.clock) <= 1:
            raise proof.false("impossible", "these links may have room for all the cells that they need")
        check_bottleneck(audit, proof)
    audit.mark_checked(owner["verdict"], proof)


def _least_shares(
    audit: Audit, traffic: dict[str, _Traffic], hurried: list[_Traffic], weights: dict[str, Fraction]
) -> dict[str, Fraction]:
    """Of the free slots, what each weighted link needs for all the traffic, and for the deadlines of the `hurried`."""
    shares, due = dict.fromkeys(weights, Fraction(0)), Counter[str]()
    reserve, length = audit.options["reserve"].integer(), audit.options["length"]
    for flow in traffic.values():
        audit.clock.tick()
        for link, attempts, size in zip(flow.route, flow.attempts, flow.sizes, strict=True):
            if link in shares:
                shares[link] += flow.rate * attempts / size
    for deadline, flow in sorted((flow.deadline, flow) for flow in hurried if flow.deadline is not None):
        quickest = [-(-attempts // size) for attempts, size in zip(flow.attempts, flow.sizes, strict=True)]
        for hop, link in enumerate(flow.route):
            work = (flow.burst + math.ceil(flow.rate)) * flow.attempts[hop]
            due[link] += work
            for attempts, slots in ((work, deadline - sum(quickest) + quickest[hop]), (due[link], deadline)):
                cells = -(-attempts // flow.sizes[hop])
                # So many cells are in any run of so many slots. If they cannot be, there is no table at all.
                share = Fraction(cells, slots) if cells + max(reserve, 0) <= slots else Fraction(2)
                shares[link] = max(shares.get(link, share), share)
    if length.is_null:
        return shares
    free = max(length.integer() - reserve, 1)
    return {link: Fraction(math.ceil(share * length.integer()), free) for link, share in shares.items()}
