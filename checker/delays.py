"""The delays and queues that a repeating table is sure to stay within. planning/frames.md has the argument.

Slots count from 0 and on through the frames, in both directions. A packet that joins a line in slot t leaves after it.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from heapq import heapify, heappop, heappush
from itertools import count, groupby, pairwise
from typing import NamedTuple

from .outcome import Clock

_MOST_STARTS, _PERIODS_WITH_LIMITS = 128, 4


class Source(NamedTuple):
    """A flow, in packets. It has `attempts` at each of its `lines`, of which the first `lossless` lose nothing."""

    rate: Fraction
    burst: int
    lines: list["Line"]
    attempts: list[int]
    lossless: int
    soonest: list[int]
    latest: list[int]
    """By the cell in which a packet leaves its first line: when it leaves the last of its lines that are bounded."""

    def sends(self, slots: int) -> int:
        """In so many slots, apart from its burst."""
        return -(-self.rate.numerator * slots // self.rate.denominator)

    def gap(self, packet: int) -> int:
        """The fewest slots from packet 0 to this one."""
        return max(packet - self.burst, 0) * self.rate.denominator // self.rate.numerator


class Line:
    """One first-in, first-out queue, whose cells are numbered on through the frames. Each holds `size` attempts."""

    def __init__(self, slots: list[int], length: int, size: int) -> None:
        self.slots, self.length, self.size = sorted(slots), length, size
        self.users: list[tuple[Source, int]] = []
        """Each flow with its hop."""
        self.since: list[int] = []
        """For each cell of frame 0, the earliest that a packet joined which can still wait for it."""
        self.held: set[tuple[int, int, int]] | None = None
        """From a slot, up to a slot, so many packets can be here."""

    def nth(self, times: list[int], number: int) -> int:
        """An entry of ascending times that repeat with the frame, in any frame."""
        return times[number % len(times)] + number // len(times) * self.length

    def after(self, times: list[int], time: int) -> int:
        """The number of the first such entry that is later than this time."""
        frames = (time - times[0]) // self.length
        return frames * len(times) + bisect_right(times, time - frames * self.length)

    @property
    def is_short(self) -> bool:
        """Whether its flows can bring more work than it serves."""
        work = sum(source.rate * source.attempts[hop] for source, hop in self.users)
        return work * self.length > len(self.slots) * self.size

    def frames_to_serve(self, frames: int) -> int:
        """Those that it needs for what its flows send in so many frames."""
        work = sum(source.attempts[hop] * source.sends(frames * self.length) for source, hop in self.users)
        return -(-work // (len(self.slots) * self.size))


def _period(lines: list[Line], clock: Clock) -> int:
    """The fewest frames in which each line serves what is sent in them."""
    frames = 1
    while (needed := max(line.frames_to_serve(frames) for line in lines)) > frames:
        clock.tick()
        frames = needed
    return frames


def _alone(birth: int, lines: list[Line]) -> int:
    for line in lines:
        birth = line.nth(line.slots, line.after(line.slots, birth))
    return birth


def _cross(source: Source, birth: int, used: list[int]) -> tuple[list[int], list[int]]:
    """A packet's times, from its birth on, and each line's attempts up to its last; behind those that were `used`."""
    times, now_used = [birth], []
    for line, attempts, before in zip(source.lines, source.attempts, used, strict=True):
        now_used.append(max(before, line.after(line.slots, times[-1]) * line.size) + attempts)
        times.append(line.nth(line.slots, (now_used[-1] - 1) // line.size))
    return times, now_used


def exact_delay(source: Source, clock: Clock) -> int:
    """For a flow that has its lines to itself, and enough cells on each. This also sets what they can hold."""
    lines, worst = source.lines, 0
    length, held = lines[0].length, [set[tuple[int, int, int]]() for _ in lines]
    for start in lines[0].slots:
        run = _run(source, start, clock)
        worst = max(worst, *(times[-1] - times[0] for times in run))
        for hop, own in enumerate(held):
            steps = Counter(times[hop] if hop <= source.lossless else _alone(times[0], lines[:hop]) for times in run)
            steps.subtract(times[hop + 1] for times in run)
            packets = 0
            for time, until in pairwise(sorted(steps)):
                packets += steps[time]
                own.add((time % length, time % length + min(until - time, length), packets))
    for line, own in zip(lines, held, strict=True):
        line.held = own
    return worst


def _run(source: Source, start: int, clock: Clock) -> list[list[int]]:
    """The times of packets that are sent as early as may be, until a flood from the start can do no more harm."""
    frames = _period(source.lines, clock)
    packets = source.sends(frames * source.lines[0].length)
    gains = [frames * len(line.slots) * line.size for line in source.lines]
    run: list[list[int]] = []
    used, flooded = [[0] * len(gains)], [[0] * len(gains)]
    end: float = math.inf
    numbers = count()
    while not run or run[-1][0] < end:
        clock.tick()
        number = next(numbers)
        times, now_used = _cross(source, start + source.gap(number), used[-1])
        run.append(times)
        used.append(now_used)
        flooded.append(_cross(source, start, flooded[-1])[1])
        if end == math.inf and number >= packets + source.burst:
            earlier = -1 - packets
            if all(
                flooded[-1][hop] - flooded[earlier][hop] <= gain <= used[-1][hop] - used[earlier][hop]
                for hop, gain in enumerate(gains)
            ):
                end = times[-1]
    return run


def bound_lines(sources: list[Source], clock: Clock) -> None:
    """Bound each line of these flows that is not short, once all those are bounded from which packets come to it."""
    feeders: defaultdict[Line, set[Line]] = defaultdict(set)
    fed: defaultdict[Line, set[Line]] = defaultdict(set)
    for source in sources:
        for line, following in pairwise(source.lines):
            feeders[following].add(line)
            fed[line].add(following)
    ready = list({source.lines[0] for source in sources} - feeders.keys())
    while ready:
        if not (line := ready.pop()).is_short:
            _bound(line, clock)
            for following in fed[line]:
                feeders[following].remove(line)
                if not feeders[following]:
                    ready.append(following)


def bounded_delay(source: Source, clock: Clock) -> int | None:
    """After `bound_lines`."""
    if not source.lines[-1].since:
        return None
    return max(left - born for left, born in zip(source.latest, source.lines[0].since, strict=True))


def _bound(line: Line, clock: Clock) -> None:
    cells, length = len(line.slots), line.length
    period = _period([line], clock) * length
    joined: defaultdict[int, list[int]] = defaultdict(list)
    most_work = 0
    for _, group in groupby(line.slots, lambda slot: slot * _MOST_STARTS // length if cells > _MOST_STARTS else slot):
        starts = list(group)
        first_cell = line.after(line.slots, starts[-1])
        for time, work, next_time in _growth(line, starts[0], period, clock):
            cell = first_cell + max(work - 1, 0) // line.size
            if work:
                joined[cell % cells] = [min([time - cell // cells * length, *joined[cell % cells]])]
                most_work = max(most_work, work - line.size * max(0, line.after(line.slots, time) - first_cell))
            if line.nth(line.slots, cell) <= next_time:
                break
    line.since = [min(map(min, joined.values())) + length] * cells
    for cell in reversed(range(cells)):
        line.since[cell] = min([*line.since[cell : cell + 2], *joined[cell]])
    for source, hop in line.users:
        clock.tick()
        soonest = [_alone(time, [line]) for time in source.soonest]
        latest = [line.nth(line.slots, line.after(line.since, time) - 1) for time in source.latest]
        source.soonest[:], source.latest[:] = (soonest, latest) if hop else (line.slots, line.slots)
    line.held = {(0, length, -(-most_work // min(source.attempts[hop] for source, hop in line.users)))}


def _arrival(source: Source, birth: int) -> int:
    first = source.lines[0]
    return first.nth(source.soonest, first.after(first.slots, birth)) if source.soonest else birth


def _growth(line: Line, start: int, period: int, clock: Clock) -> Iterator[tuple[int, int, int]]:
    """Each time at which the work that can have joined since `start` grows, with that work and the next such time."""
    coming, heaviest, sent_by = [], Counter[Line](), Counter[Line | None]()
    for user, (source, hop) in enumerate(line.users):
        oldest = line.nth(source.lines[0].since, line.after(source.latest, start - 1)) if hop else start
        coming.append((_arrival(source, oldest), user, oldest, 0))
        sent_by[source.lines[hop - 1] if hop else None] += source.attempts[hop] * source.sends(period)
        if hop:
            heaviest[source.lines[hop - 1]] = max(heaviest[source.lines[hop - 1]], source.attempts[hop])
    heapify(coming)
    # In the long run, a feeder's cells count as a limit only if the line serves all that they let through.
    frames = period // line.length
    let_through = {feeder: most * len(feeder.slots) * feeder.size * frames for feeder, most in heaviest.items()}
    growth = sum(max(work, let_through[feeder]) if feeder else work for feeder, work in sent_by.items())
    has_room = growth <= len(line.slots) * line.size * frames
    lasting = Counter({each: most for each, most in heaviest.items() if has_room or let_through[each] <= sent_by[each]})
    settled = start + (line.length if lasting == heaviest else _PERIODS_WITH_LIMITS * period)
    offered = Counter[Line | None]()
    time, end = start, math.inf
    while time < end:
        while coming[0][0] <= time:
            clock.tick()
            _, user, oldest, sent = heappop(coming)
            source, hop = line.users[user]
            now_sent = source.burst + source.sends(source.gap(sent) + 1)
            offered[source.lines[hop - 1] if hop else None] += (now_sent - sent) * source.attempts[hop]
            heappush(coming, (_arrival(source, oldest + source.gap(now_sent)), user, oldest, now_sent))
        if end == math.inf and time >= settled:
            heaviest, end = lasting, time + period
        work, next_time = offered.total(), coming[0][0]
        for feeder, attempts in heaviest.items():
            clock.tick()
            cell = feeder.after(feeder.slots, time)
            passed = (cell - feeder.after(feeder.slots, start - 1)) * feeder.size * attempts
            if passed < offered[feeder]:
                work -= offered[feeder] - passed
                next_time = min(next_time, feeder.nth(feeder.slots, cell))
        yield time, work, next_time
        time = next_time


def longest_queue(lines: list[Line], clock: Clock) -> int | None:
    """The most packets in all these lines of one link at once."""
    events = []
    for number, line in enumerate(lines):
        if line.held is None:
            return None
        for start, end, packets in line.held:
            for shift in (0, line.length):
                events += [(start - shift, 1, number, packets), (end - shift, -1, number, packets)]
    levels: defaultdict[int, Counter[int]] = defaultdict(Counter)
    total = longest = 0
    for _, step, number, packets in sorted(events):  # At one time, ends come before starts.
        clock.tick()
        total -= max(levels[number], default=0)
        levels[number][packets] += step
        levels[number] = +levels[number]
        total += max(levels[number], default=0)
        longest = max(longest, total)
    return longest
