"""What a table gives: each flow's worst delay and each link's longest queue, over all phases and bursts.

A link keeps a first-in, first-out queue for each flow that has cells of its own there, and one for the others. Slots
count from 0 here, and on through the frames in both directions. A packet that joins a queue in slot t can leave in t +
1. At worst it uses all its attempts, so those are its *work*.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from heapq import heapify, heapreplace
from itertools import count, groupby, pairwise, repeat, tee
from typing import NamedTuple

from ...base.deadline import Deadline
from ...capacity.timetables import Frame
from .fitting import divided_up

_MOST_STARTS = 128
"""A queue with more cells than this is followed from so many stretches of the frame, and not from each cell."""
_PERIODS_WITH_LIMITS = 4


class Stream(NamedTuple):
    """A flow in packets and slots. `attempts` and `per_cell`, the attempts that one cell holds, are by hop."""

    id: str
    route: tuple[str, ...]
    rate: Fraction
    burst: int
    deadline: int | None
    attempts: tuple[int, ...]
    per_cell: tuple[int, ...]
    lossless_hops: int  # from the start

    def packets_in(self, slots: int) -> int:
        """What it sends in so many slots, apart from its burst."""
        return divided_up(self.rate.numerator * slots, self.rate.denominator)

    def birth(self, packet: int) -> int:
        """The fewest slots from the birth of packet 0 to that of this one."""
        return max(0, (packet - self.burst) * self.rate.denominator // self.rate.numerator)


class _Periodic(NamedTuple):
    """Ascending times that repeat every `length` slots. They are numbered from 0, and on in both directions."""

    times: list[int]
    length: int

    def at(self, number: int) -> int:
        frames, place = divmod(number, len(self.times))
        return self.times[place] + frames * self.length

    def first_after(self, time: int) -> int:
        frames = (time - self.times[0]) // self.length
        return frames * len(self.times) + bisect_right(self.times, time - frames * self.length)


class _Visit(NamedTuple):
    """A flow at one queue, and the queue that it comes from, if any."""

    stream: Stream
    feeder: "_Queue | None"
    work: int


@dataclass(eq=False)
class _Queue:
    """`per_cell` is the attempts that each of its cells holds."""

    link: str
    cells: _Periodic
    per_cell: int
    visits: list[_Visit] = field(default_factory=list)

    @property
    def attempts_a_frame(self) -> int:
        return len(self.cells.times) * self.per_cell

    @property
    def work_a_frame(self) -> Fraction:
        return sum((visit.stream.rate * visit.work for visit in self.visits), Fraction(0)) * self.cells.length

    def period(self, deadline: Deadline) -> int:
        """The fewest frames that serve all that their flows can send in them, bursts apart."""
        frames = 1
        while True:
            deadline.check()
            work = sum(visit.work * visit.stream.packets_in(frames * self.cells.length) for visit in self.visits)
            if work <= frames * self.attempts_a_frame:
                return frames
            frames = divided_up(work, self.attempts_a_frame)


class Shortage(NamedTuple):
    """A queue with too few cells. `flow` is None unless one flow has it to itself."""

    link: str
    flow: str | None
    cells: int
    needed: int


class Bounds(NamedTuple):
    """Flow → its delay, and link → its packets; None where there is no bound. `exact` flows attain theirs."""

    delays: dict[str, int | None]
    queues: dict[str, int | None]
    exact: frozenset[str] = frozenset()
    shortages: tuple[Shortage, ...] = ()


class _Stay(NamedTuple):
    """So many packets can be in one queue, for so many slots from this one of the frame."""

    start: int
    slots: int
    packets: int


def bounds_of(frame: Frame, streams: Sequence[Stream], deadline: Deadline) -> Bounds:
    """Flows that share no queue are followed packet by packet. The others' queues are bounded in order of rank."""
    routes = _queues_along(frame, streams)
    queues = list(dict.fromkeys(queue for route in routes.values() for queue in route))
    short = {queue for queue in queues if queue.work_a_frame > queue.attempts_a_frame}
    delays: dict[str, int | None] = {}
    stays: dict[_Queue, set[_Stay]] = {}
    for stream in streams:
        if all(len(queue.visits) == 1 and queue not in short for queue in routes[stream.id]):
            delays[stream.id] = _follow_alone(stream, routes[stream.id], stays, deadline)
    exact, length = frozenset(delays), len(frame.slots)
    others = [routes[stream.id] for stream in streams if stream.id not in exact]
    journeys: dict[str, _Journey] = {}
    for queue in _by_rank(others, short):
        since, packets = _bound_shared(queue, journeys, deadline)
        stays[queue] = {_Stay(0, length, packets)}
        for stream, feeder, _ in deadline.watch(queue.visits):
            journey = (
                journeys[stream.id].through(queue.cells, since)
                if feeder
                else _Journey(queue.cells, since, queue.cells, queue.cells)
            )
            journeys[stream.id] = journey
    for stream in streams:
        if stream.id not in exact:
            delays[stream.id] = journeys[stream.id].delay if routes[stream.id][-1] in stays else None

    at_link = defaultdict(list)
    for queue in queues:
        at_link[queue.link].append(queue)
    longest = {
        link: _peak([stays[queue] for queue in own], length) if stays.keys() >= set(own) else None
        for link, own in deadline.watch(at_link.items())
    }
    return Bounds(delays, longest, exact, tuple(_shortage(queue) for queue in queues if queue in short))


def _queues_along(frame: Frame, streams: Iterable[Stream]) -> dict[str, list[_Queue]]:
    slots_of = defaultdict(list)
    for cell in frame.cells:
        slots_of[cell.link, cell.flow].append(cell.slot - 1)
    queues: dict[tuple[str, str | None], _Queue] = {}
    routes: dict[str, list[_Queue]] = {}
    for stream in streams:
        route = routes[stream.id] = []
        for link, work, per_cell in zip(stream.route, stream.attempts, stream.per_cell, strict=True):
            key = link, stream.id if (link, stream.id) in slots_of else None
            if key not in queues:
                queues[key] = _Queue(link, _Periodic(slots_of[key], len(frame.slots)), per_cell)
            queues[key].visits.append(_Visit(stream, route[-1] if route else None, work))
            route.append(queues[key])
    return routes


def _shortage(queue: _Queue) -> Shortage:
    flow = queue.visits[0].stream.id if len(queue.visits) == 1 else None
    return Shortage(queue.link, flow, len(queue.cells.times), -(-queue.work_a_frame // queue.per_cell))


def _peak(stays_by_queue: Sequence[Iterable[_Stay]], length: int) -> int:
    """The most packets in all these queues together. Their flows choose their phases independently."""
    changes = defaultdict(list)
    for queue, stays in enumerate(stays_by_queue):
        for start, slots, packets in stays:
            for begin in (start, start - length):  # A stay may reach round into the next frame.
                changes[begin].append((queue, packets, 1))
                changes[begin + slots].append((queue, packets, -1))
    possible: defaultdict[int, Counter[int]] = defaultdict(Counter)
    total = peak = 0
    for time in sorted(changes):
        for queue, packets, step in changes[time]:
            before = max(possible[queue], default=0)
            possible[queue][packets] += step
            if not possible[queue][packets]:
                del possible[queue][packets]
            total += max(possible[queue], default=0) - before
        peak = max(peak, total)
    return peak


# A flow that shares no queue.


class _Passage(NamedTuple):
    """One packet. `times` has its birth and the slot of each hop, and `used` each hop's attempts up to its last."""

    times: list[int]
    used: list[int]


def _passages(stream: Stream, route: Sequence[_Queue], births: Iterable[int]) -> Iterator[_Passage]:
    used = [0] * len(route)
    for birth in births:
        times = [birth]
        for hop, (queue, work) in enumerate(zip(route, stream.attempts, strict=True)):
            used[hop] = max(used[hop], queue.per_cell * queue.cells.first_after(times[-1])) + work
            times.append(queue.cells.at((used[hop] - 1) // queue.per_cell))
        yield _Passage(times, used.copy())


def _follow_alone(stream: Stream, route: Sequence[_Queue], stays: dict[_Queue, set[_Stay]], deadline: Deadline) -> int:
    """The worst delay. This also fills in the `stays` of the route's queues.

    Both are at their worst when the source starts just too late for one of its cells, and sends all that it may.
    """
    delay, length = 0, route[0].cells.length
    stays.update({queue: set() for queue in route})
    for start in route[0].cells.times:
        run = _greedy_run(stream, route, start, deadline)
        delay = max(delay, *(each.times[-1] - each.times[0] for each in run))
        for hop, queue in enumerate(route):
            # After a lossy hop, packets may come sooner than in this run, but no sooner than each would alone.
            is_as_run = hop <= stream.lossless_hops
            joins = [each.times[hop] if is_as_run else _soonest(each.times[0], route[:hop]) for each in run]
            changes = Counter(joins)
            changes.subtract(each.times[hop + 1] for each in run)
            packets = 0
            for time, following in pairwise(sorted(changes)):
                if packets := packets + changes[time]:
                    stays[queue].add(_Stay(time % length, min(following - time, length), packets))
    return delay


def _greedy_run(stream: Stream, route: Sequence[_Queue], start: int, deadline: Deadline) -> list[_Passage]:
    """The packets of a source that sends all that it may, for as long as anything new can happen.

    Whatever holds a packet up began with some earlier one, and starts elsewhere have their own runs. So what matters
    here is how late a *flood*, all born at the start, would be. Once the flood gains on the run from one period to the
    next at every hop, it does so for ever, and later packets fare no worse than those a period before them.
    """
    length, frames = route[0].cells.length, 1
    while any(
        work * stream.packets_in(frames * length) > frames * queue.attempts_a_frame
        for queue, work in zip(route, stream.attempts, strict=True)
    ):
        deadline.check()
        frames += 1
    packets, served = stream.packets_in(frames * length), [frames * queue.attempts_a_frame for queue in route]
    coming = _passages(stream, route, (start + stream.birth(packet) for packet in count()))
    run: list[_Passage] = []
    flood, earlier_flood = tee(_passages(stream, route, repeat(start)))
    for packet, (own, flooded) in deadline.watch(enumerate(zip(coming, flood, strict=True))):
        run.append(own)
        if packet >= packets:
            by_hop = zip(
                next(earlier_flood).used, flooded.used, served, run[packet - packets].used, own.used, strict=True
            )
            if packet >= packets + stream.burst and all(b - a <= gain <= d - c for a, b, gain, c, d in by_hop):
                break
    end = run[-1].times[-1]
    while run[-1].times[0] < end:  # These can still share a queue with the packets before them.
        deadline.check()
        run.append(next(coming))
    return run


def _soonest(birth: int, route: Iterable[_Queue]) -> int:
    """When a packet has crossed these queues, if none is in its way and no attempt fails."""
    for queue in route:
        birth = queue.cells.at(queue.cells.first_after(birth))
    return birth


# Queues that flows share.


def _by_rank(routes: Iterable[Sequence[_Queue]], short: set[_Queue]) -> Iterator[_Queue]:
    """Each queue after all that feed it. One that is short of cells or on a loop never comes, nor any that it feeds."""
    feeds: defaultdict[_Queue, dict[_Queue, None]] = defaultdict(dict)
    for route in routes:
        feeds.setdefault(route[-1], {})
        for queue, following in pairwise(route):
            feeds[queue][following] = None
    waits_for = Counter(queue for fed in feeds.values() for queue in fed)
    ready = [queue for queue in feeds if not waits_for[queue]]
    while ready:
        if (queue := ready.pop()) not in short:
            yield queue
            waits_for.subtract(feeds[queue].keys())
            ready += [following for following in feeds[queue] if not waits_for[following]]


class _Journey(NamedTuple):
    """A flow, as far as its queues have been bounded. All is by the cell in which a packet leaves its first queue.

    `born` is the earliest that it was born. `soonest` and `latest` are when it leaves the last of those queues.
    """

    cells: _Periodic
    born: _Periodic
    soonest: _Periodic
    latest: _Periodic

    def through(self, cells: _Periodic, since: _Periodic) -> "_Journey":
        soonest = [cells.at(cells.first_after(time)) for time in self.soonest.times]
        latest = [cells.at(since.first_after(time) - 1) for time in self.latest.times]
        return self._replace(soonest=_Periodic(soonest, cells.length), latest=_Periodic(latest, cells.length))

    @property
    def delay(self) -> int:
        return max(left - born for left, born in zip(self.latest.times, self.born.times, strict=True))

    def oldest_at(self, time: int) -> int:
        """The earliest birth of a packet that can arrive at this time or later."""
        return self.born.at(self.latest.first_after(time - 1))

    def soonest_after(self, birth: int) -> int:
        return self.soonest.at(self.cells.first_after(birth))


def _bound_shared(queue: _Queue, journeys: Mapping[str, _Journey], deadline: Deadline) -> tuple[_Periodic, int]:
    """For each cell, the earliest time of joining from which a packet can wait until it; and the most packets.

    A packet waits only for work that has joined since the queue was last empty, so each such start is tried. Where
    several count as one, work is counted from the first of them, and service from the last.
    """
    times, length = queue.cells
    is_crowded = len(times) > _MOST_STARTS
    stretches = groupby(times, key=lambda time: time * _MOST_STARTS // length if is_crowded else time)
    period = queue.period(deadline) * length
    limits = _limits(queue, period)
    joined: dict[int, int] = {}
    most_work = 0
    for first, *later in (list(stretch) for _, stretch in stretches):
        served_from = queue.cells.first_after(max([first, *later]))
        for time, work, next_time in deadline.watch(_work_since(first, queue, journeys, period, limits)):
            cell = served_from + max(work - 1, 0) // queue.per_cell
            if work:
                frames, place = divmod(cell, len(times))
                joined[place] = min(joined.get(place, length + time - frames * length), time - frames * length)
                served = max(0, queue.cells.first_after(time) - served_from) * queue.per_cell
                most_work = max(most_work, work - served)
            if queue.cells.at(cell) <= next_time:  # The queue is empty again before more comes.
                break
    since, earliest = [], min(joined.values()) + length
    for place in reversed(range(len(times))):  # What waits for a cell has waited for those before it too.
        earliest = min(earliest, joined.get(place, earliest))
        since.append(earliest)
    return _Periodic(since[::-1], length), divided_up(most_work, min(visit.work for visit in queue.visits))


class _Limits(NamedTuple):
    """Each queue that feeds another → the most work of a packet from there; and the same for those that last."""

    heaviest: dict[_Queue, int]
    lasting: dict[_Queue, int]


def _limits(queue: _Queue, period: int) -> _Limits:
    """A feeder's cells may let more through in a period than its flows send. That lasts only where there is room."""
    frames = period // queue.cells.length
    heaviest, sent = Counter[_Queue](), Counter[_Queue | None]()
    for stream, feeder, work in queue.visits:
        sent[feeder] += work * stream.packets_in(period)
        if feeder:
            heaviest[feeder] = max(heaviest[feeder], work)
    excess = {
        feeder: max(0, work * feeder.attempts_a_frame * frames - sent[feeder]) for feeder, work in heaviest.items()
    }
    has_room = sent.total() + sum(excess.values()) <= frames * queue.attempts_a_frame
    return _Limits(
        dict(heaviest), {feeder: work for feeder, work in heaviest.items() if has_room or not excess[feeder]}
    )


def _work_since(
    start: int, queue: _Queue, journeys: Mapping[str, _Journey], period: int, limits: _Limits
) -> Iterator[tuple[int, int, int]]:
    """Each time at which it grows: that time, the most work that can have joined from `start` on, and the next time.

    It is limited twice: by what each source may send from its oldest packet on, and by the cells of the queue before.
    Once no limit lets more in during a `period` than is served, one more period stands for all that follow.
    """
    visits = queue.visits
    heaviest, lasting = limits
    settled = start + queue.cells.length if lasting == heaviest else start + _PERIODS_WITH_LIMITS * period
    cells_before = {feeder: feeder.cells.first_after(start - 1) for feeder in heaviest}
    behind = [journeys.get(visit.stream.id) for visit in visits]  # None for a flow that starts here.
    oldest = [journey.oldest_at(start) if journey else start for journey in behind]

    def arrival(number: int, packet: int) -> tuple[int, int, int]:
        birth, journey = oldest[number] + visits[number].stream.birth(packet), behind[number]
        return journey.soonest_after(birth) if journey else birth, number, packet

    coming = [arrival(number, 0) for number in range(len(visits))]
    heapify(coming)
    offered = Counter[_Queue | None]()
    time, end = start, None
    while end is None or time < end:
        while coming[0][0] <= time:
            _, number, sent = coming[0]
            stream, feeder, work = visits[number]
            packets = stream.burst + stream.packets_in(stream.birth(sent) + 1)
            offered[feeder] += work * (packets - sent)
            heapreplace(coming, arrival(number, packets))
        if end is None and time >= settled:
            heaviest, end = lasting, time + period
        work, next_time = offered.total(), coming[0][0]
        for feeder, most in heaviest.items():
            cells = feeder.cells.first_after(time)
            held_back = offered[feeder] - most * feeder.per_cell * (cells - cells_before[feeder])
            if held_back > 0:
                work, next_time = work - held_back, min(next_time, feeder.cells.at(cells))
        yield time, work, next_time
        time = next_time
