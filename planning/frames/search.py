"""The search for a table that meets the deadlines, and the proofs that none can."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from ...base import limits
from ...base.deadline import Deadline, Grace, now
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...capacity.frame_tables import frame_of
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.plan import Plan
from ...capacity.schedules.space import Amount, Cut, weigh
from ...capacity.solver.search import solve_load
from ...capacity.timetables import Cell, Frame
from ...network.model import Scenario
from .delays import Bounds, Stream, bounds_of
from .fitting import Fitter, divided_up, suiting
from .ordering import Batch, ordered_slots

MOST_CELLS = 1_000_000
_STEPS_FOR_ANY_TABLE = 200_000
_ROUNDS, _ROUNDS_IN_VAIN = 12, 3
_LENGTHS_IN_ORDER, _LENGTHS_IN_ALL = 6, 40
"""After so many lengths at which the cells did not fit along their routes, any order will do; and then it ends."""

Spacing = Mapping[str, int]
"""Flow → the most slots from one of its chances to set out to the next, where its rate alone would give it too few."""


class Shape(NamedTuple):
    """What the user asks of the table. Its length is from `shortest` to `longest`."""

    shortest: int
    longest: int
    hopping: int
    reserve: int
    per_flow: bool


class _Style(Enum):
    """How a table is laid out. Which gives the lowest bounds depends on the network."""

    PACKETS = "packet by packet"
    """Each packet has all its attempts in one frame, and moves on as soon as it can."""
    BLOCKS = "link by link"
    """The same cells, but each link's come together, after those that feed it. Flows then overtake each other less."""
    FEWEST = "with the fewest cells"
    """A packet's attempts may be spread over several frames."""


class Candidate(NamedTuple):
    """A table with what it gives."""

    frame: Frame
    bounds: Bounds


class _Allowance(Deadline):
    """Also ends after so many `steps`, so that a table whose bounds are hard to find is passed over on any machine."""

    def __init__(self, steps: float, within: Deadline) -> None:
        super().__init__(None, within)
        self.steps, self.taken = steps, 0

    def check(self) -> None:
        self.taken += 1
        if self.taken > self.steps:
            self.cancel()
        super().check()


def is_late(stream: Stream, delay: int | None) -> bool:
    """Whether this bound fails the flow."""
    return delay is None or (stream.deadline is not None and delay > stream.deadline)


def _quickest_hops(stream: Stream) -> list[int]:
    return list(map(divided_up, stream.attempts, stream.per_cell))


class FrameSearch:
    """Tables for some flows. A *queue* is a link, with a flow if each has cells of its own."""

    def __init__(self, scenario: Scenario, streams: Sequence[Stream], shape: Shape, deadline: Deadline) -> None:
        self._scenario, self._streams, self._shape, self._deadline = scenario, streams, shape, deadline
        self._per_cell = {link: size for each in streams for link, size in zip(each.route, each.per_cell, strict=True)}
        self.space = schedule_space(
            scenario, (link.id for link in scenario.links if link.id in self._per_cell), deadline
        )
        self._fitter = Fitter(self.space, deadline)
        self._queues: dict[tuple[str, str | None], int] = {}
        self._routes = [
            [
                self._queues.setdefault((link, each.id if shape.per_flow else None), len(self._queues))
                for link in each.route
            ]
            for each in streams
        ]
        self._links = [self.space.index[link] for link, _ in self._queues]
        self._shares = [Fraction(0)] * len(self._queues)
        """Of the slots, what each queue needs in the long run."""
        for stream, route in zip(Grace(1, deadline).watch(streams), self._routes, strict=True):
            for queue, attempts, per_cell in zip(route, stream.attempts, stream.per_cell, strict=True):
                self._shares[queue] += stream.rate * attempts / per_cell
        self._proofs: list[Cut] = []
        self._longest_try, self._most_steps = 0.0, math.inf
        self.best: Candidate | None = None

    def run(self, hopeless: Collection[str]) -> None:
        """Find a short table, and then give late flows more chances to set out, for as long as those fit."""
        styles = [style for style in _Style if style is not _Style.BLOCKS or not self._shape.per_flow]
        firsts = {style: found for style in styles if (found := self._try({}, style))}
        if not firsts:
            return
        style = min(firsts, key=lambda style: (style is _Style.FEWEST, self._faults(firsts[style])))
        latest, style = firsts[style], _Style.PACKETS if style is _Style.FEWEST else style
        spacing: dict[str, int] = {}
        given_up, in_vain = set(hopeless), 0
        for _ in range(_ROUNDS):
            closer, before = self._closer(latest, spacing, given_up), self.best
            if not closer or in_vain == _ROUNDS_IN_VAIN or self._deadline.remaining < 2 * self._longest_try:
                return
            if found := self._try(spacing | closer, style):
                latest, spacing = found, spacing | closer
                in_vain = in_vain + 1 if self.best is before else 0
            else:
                given_up.update(sorted(closer, key=closer.__getitem__)[: (len(closer) + 1) // 2])

    def _closer(self, latest: Candidate, spacing: Spacing, given_up: Collection[str]) -> dict[str, int]:
        """Beyond its quickest passage, a packet mostly waits for its chance to set out."""
        closer = {}
        for stream in self._streams:
            delay, before = latest.bounds.delays[stream.id], spacing.get(stream.id, len(latest.frame.slots))
            if stream.deadline is None or delay is None or delay <= stream.deadline or stream.id in given_up:
                continue
            passage = sum(_quickest_hops(stream)) - 1
            shrunk = before * max(1, stream.deadline - passage) // max(1, delay - passage)
            if before > 1:
                closer[stream.id] = max(1, min(shrunk, before - 1 - before // 8))
        return closer

    def _try(self, spacing: Spacing, style: _Style) -> Candidate | None:
        """A table, which is kept if it is the best."""
        began = now()
        with logged_step(f"seeking a table {style.value}") as log:
            frame = self._shortest(spacing, style)
            log.outcome = counted(len(frame.slots), "slot") if frame else "none was found"
        if frame is None:
            return None
        if self.best and frame == self.best.frame:
            return self.best
        self.best = self.best or Candidate(frame, unknown_bounds(self._streams))  # In case that time runs out.
        with logged_step("bounding the delays") as log:
            allowance = _Allowance(self._most_steps, self._deadline)
            try:
                found = Candidate(frame, bounds_of(frame, self._streams, allowance))
            except TimeLimitError:
                self._deadline.check()
                log.outcome = "given up, for a table that is known already"
                return None
            if self._most_steps == math.inf:
                self._most_steps = 2 * allowance.taken + _STEPS_FOR_ANY_TABLE
            log.outcome = (
                f"{counted(self._faults(found)[0], 'flow')} late, and at worst {self._faults(found)[1]:,} slots"
            )
        self.best = min(found, self.best, key=self._faults)
        self._longest_try = max(self._longest_try, now() - began)
        return found

    def _faults(self, candidate: Candidate) -> tuple[int, float, int]:
        delays = candidate.bounds.delays
        late = sum(is_late(stream, delays[stream.id]) for stream in self._streams)
        return late, max(delay or math.inf for delay in delays.values()), len(candidate.frame.slots)

    def _shortest(self, spacing: Spacing, style: _Style) -> Frame | None:
        shape, tries = self._shape, 0
        length, last = (
            suiting(max(shape.shortest, shape.reserve + 1), shape.hopping),
            suiting(shape.longest, shape.hopping, -1),
        )
        unordered = None
        while length <= last and tries < _LENGTHS_IN_ALL:
            self._deadline.check()
            cells = self._cells(length, spacing, style)
            needs, room = self._by_link(cells), length - shape.reserve
            if (fewest := self._fitter.fewest_slots(needs)) > room:  # A longer frame needs no fewer cells.
                length = suiting(fewest + shape.reserve, shape.hopping)
                continue
            limits.enforce(sum(cells), MOST_CELLS, "cells in the frame", "give a shorter --length")
            if solution := self._fitter.in_parts_of_slots(needs, room):
                batches = list(self._batches(length, spacing))
                free = range(shape.reserve, length)
                in_blocks = style is _Style.BLOCKS
                if slots := ordered_slots(self.space, self._links, cells, batches, free, self._deadline, in_blocks):
                    return self._frame(slots, length)
                if not unordered and (plan := self._fitter.in_whole_slots(needs, room, solution)):
                    unordered = self._frame(self._shared_out(plan, cells), length)
                tries += 1
                if unordered and tries >= _LENGTHS_IN_ORDER:
                    break
            elif self._fitter.fewest_slots(needs) > room:
                continue
            following = suiting(length + 1 + length * tries // 32, shape.hopping)
            length = last if length < last < following else following
        return unordered

    def _batch_sizes(self, stream: Stream, length: int, spacing: Spacing) -> tuple[int, list[int]]:
        """How many batches the flow has in a frame, and the work of one at each hop."""
        packets = stream.packets_in(length)
        batches = divided_up(packets, min(stream.per_cell))
        if stream.id not in spacing:
            return batches, [attempts * divided_up(packets, batches) for attempts in stream.attempts]
        batches = max(batches, divided_up(length, spacing[stream.id]))
        hops = zip(stream.attempts, stream.per_cell, strict=True)
        # Its batches get whole cells, and so need not wait for others to fill them.
        return batches, [size * divided_up(attempts * divided_up(packets, batches), size) for attempts, size in hops]

    def _batches(self, length: int, spacing: Spacing) -> Iterator[Batch]:
        reserve = self._shape.reserve
        for stream, route in zip(self._streams, self._routes, strict=True):
            batches, work = self._batch_sizes(stream, length, spacing)
            urgency = spacing.get(stream.id, math.inf)
            for number in range(batches):
                yield Batch(route, work, reserve + number * (length - reserve) // batches, urgency)

    def _cells(self, length: int, spacing: Spacing, style: _Style) -> list[int]:
        """By queue. Shared ones get more than their share, so that they settle whatever the traffic's pattern."""
        scaled = ((share.numerator * length, share.denominator) for share in self._shares)
        least = [divided_up(top, bottom) if self._shape.per_flow else top // bottom + 1 for top, bottom in scaled]
        if style is _Style.FEWEST:
            return least
        work = [0] * len(least)
        for stream, route in zip(self._streams, self._routes, strict=True):
            batches, each = self._batch_sizes(stream, length, spacing)
            for queue, amount in zip(route, each, strict=True):
                work[queue] += batches * amount
        sizes = (self._per_cell[link] for link, _ in self._queues)
        return list(map(max, least, map(divided_up, work, sizes)))

    def _by_link(self, by_queue: Sequence[Amount]) -> list[Amount]:
        sums = [by_queue[0] * 0] * len(self.space.links)
        for link, amount in zip(self._links, by_queue, strict=True):
            sums[link] += amount
        return sums

    def _shared_out(self, plan: Plan, cells: Sequence[int]) -> list[list[int]]:
        """Each link's slots, dealt to its queues."""
        slots = {
            link: (self._shape.reserve + slot for span in spans for slot in range(*span))
            for link, spans in plan.items()
        }
        return [list(islice(slots[link], number)) for link, number in zip(self._links, cells, strict=True)]

    def _frame(self, slots: Sequence[Sequence[int]], length: int) -> Frame:
        cells = (
            Cell(slot + 1, link, None, flow)
            for (link, flow), own in zip(self._queues, slots, strict=True)
            for slot in own
        )
        return frame_of(cells, length, self.space, self._scenario)

    def proof_against(self, streams: Sequence[Stream], may_search: bool = True) -> Cut | None:
        """A cut that shows that no table of this shape carries the traffic and meets the deadlines of these flows."""
        demands = self._by_link(self._shares)
        for link, share in _shares_for_deadlines(streams, self._shape.reserve).items():
            demands[self.space.index[link]] = max(demands[self.space.index[link]], share)
        if (length := self._shape.shortest) == self._shape.longest:
            demands = [Fraction(math.ceil(demand * length), length - self._shape.reserve) for demand in demands]
        if max(demands) > 1:
            return {demands.index(max(demands)): Fraction(1)}
        if may_search and all(weigh(cut, demands) <= 1 for cut in self._proofs):
            self._proofs.append(
                solve_load(self.space, demands, self._deadline.share(1 / 4), enough=1, planned=False).cuts[0]
            )
        return next((cut for cut in self._proofs if weigh(cut, demands) > 1), None)


def unknown_bounds(streams: Sequence[Stream]) -> Bounds:
    """No bound on anything."""
    return Bounds({each.id: None for each in streams}, {link: None for each in streams for link in each.route})


def _shares_for_deadlines(streams: Sequence[Stream], reserve: int) -> dict[str, Fraction]:
    """Link → a share of the slots that it needs in any table that meets these flows' deadlines; above 1 if none can.

    A flow may send its whole burst in any slot, and all flows may do so at once.
    """
    shares: defaultdict[str, Fraction] = defaultdict(Fraction)
    due = Counter[str]()
    for stream in sorted((each for each in streams if each.deadline is not None), key=lambda each: each.deadline or 0):
        assert stream.deadline is not None
        packets, quickest = stream.burst + stream.packets_in(1), _quickest_hops(stream)
        for link, attempts, size, own in zip(stream.route, stream.attempts, stream.per_cell, quickest, strict=True):
            due[link] += packets * attempts
            alone = divided_up(packets * attempts, size), stream.deadline - sum(quickest) + own
            for cells, within in (alone, (divided_up(due[link], size), stream.deadline)):
                shares[link] = max(shares[link], Fraction(cells, within) if cells + reserve <= within else Fraction(2))
    return shares
