"""Placing cells in the order in which packets need them, so that they cross their routes without waiting."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from ...base.deadline import Deadline
from ...capacity.schedules.space import ScheduleSpace


class Batch(NamedTuple):
    """Packets of one flow that set out together, once in each frame. The lower its `urgency`, the sooner it moves."""

    queues: Sequence[int]
    work: Sequence[int]
    release: int
    urgency: float


@dataclass(eq=False)
class _Placed:
    """A cell at a time that may be frames after the first. It must stay before each cell of `followers`."""

    queue: int
    time: int
    followers: list["_Placed"] = field(default_factory=list)
    delivers: bool = False


@dataclass
class _Progress:
    """One queue, whose `cells` each do an equal share of the `work` that passes through it in a frame."""

    link: int
    cells: int
    in_one_block: bool
    work: int = 0
    arrived: int = 0
    finished: int = 0
    placed: list[_Placed] = field(default_factory=list)
    waiting: list[tuple[float, int, Batch, int]] = field(default_factory=list)  # A heap; the last is the batch's hop.
    fed_by: list[tuple[int, _Placed]] = field(default_factory=list)  # the work that had arrived before each such cell

    @property
    def is_ready(self) -> bool:
        awaited = self.cells if self.in_one_block else len(self.placed) + 1
        return len(self.placed) < self.cells and self.arrived * self.cells >= awaited * self.work


def ordered_slots(
    space: ScheduleSpace,
    links: Sequence[int],
    cells: Sequence[int],
    batches: Sequence[Batch],
    free: range,
    deadline: Deadline,
    in_blocks: bool,
) -> list[list[int]] | None:
    """For each queue, whose link and number of cells are given, its slots among the `free` ones that end the frame.

    Time runs on past the frame's end, into what earlier cells have left. None if some cell finds no place.
    `in_blocks` has each queue wait for all its batches, and then serve them in one go.
    """
    ordering = _Ordering(
        space, [_Progress(link, number, in_blocks) for link, number in zip(links, cells, strict=True)], free, deadline
    )
    if not ordering.place(batches):
        return None
    ordering.postpone()
    return [[cell.time % free.stop for cell in queue.placed] for queue in ordering.queues]


class _Ordering:
    """Follows one frame's batches from slot to slot.

    The link with most cells still to come goes first. On a tree towards a gateway that is the rule by which each node
    takes a packet from its fullest branch, which fills the shortest frame.
    """

    def __init__(self, space: ScheduleSpace, queues: list[_Progress], free: range, deadline: Deadline) -> None:
        self._space, self.queues, self._free, self._deadline = space, queues, free, deadline
        self._on: defaultdict[int, list[int]] = defaultdict(list)  # slot → links
        self._ready: dict[int, set[int]] = {}  # link → queues
        self._left = [0] * len(space.links)
        self._serials = count()
        for queue in queues:
            self._left[queue.link] += queue.cells

    def place(self, batches: Sequence[Batch]) -> bool:
        for batch in batches:
            for queue, work in zip(batch.queues, batch.work, strict=True):
                self.queues[queue].work += work
        unreleased, left = sorted(batches, key=lambda batch: -batch.release), sum(self._left)
        time = last_placed = self._free.start
        while left:
            self._deadline.check()
            while unreleased and unreleased[-1].release <= time:
                self._join(unreleased.pop(), 0, None)
            if not self._ready and unreleased:
                time = last_placed = unreleased[-1].release
                continue
            if not self._ready:  # Queues on a loop wait for each other, so one goes ahead.
                self._mark_ready(next(at for at, queue in enumerate(self.queues) if len(queue.placed) < queue.cells))
            if placed := self._fill(time):
                left, last_placed = left - placed, time
            elif time > last_placed + self._free.stop:
                return False
            time += 1
        return True

    def _urgency(self, queue: int) -> tuple[float, int]:
        waiting = self.queues[queue].waiting
        return waiting[0][:2] if waiting else (0, 0)

    def _priority(self, number: int) -> tuple[bool, float, int]:
        queue = self.queues[number]
        return not (queue.in_one_block and queue.placed), self._urgency(number)[0], -self._left[queue.link]

    def _fill(self, time: int) -> int:
        if time % self._free.stop < self._free.start:
            return 0
        on = self._on[time % self._free.stop]
        next_up = {link: min(queues, key=self._urgency) for link, queues in self._ready.items() if link not in on}
        candidates = sorted(next_up, key=lambda link: self._priority(next_up[link]))
        added = [link for link in self._space.fill(on, candidates) if link in next_up]
        on += added
        moved = [self._serve(next_up[link], time) for link in added]
        for cell, finished in moved:
            for batch, hop in finished:
                self._join(batch, hop + 1, cell)
        return len(added)

    def _serve(self, number: int, time: int) -> tuple[_Placed, list[tuple[Batch, int]]]:
        """Give the queue its next cell. This returns the batches that it finishes, with their hops."""
        queue, cell, finished = self.queues[number], _Placed(number, time), []
        for earlier in queue.placed[-1:]:
            earlier.followers.append(cell)
        queue.placed.append(cell)
        self._left[queue.link] -= 1
        served = len(queue.placed) * queue.work
        while queue.fed_by and queue.fed_by[0][0] * queue.cells < served:
            queue.fed_by.pop(0)[1].followers.append(cell)
        while queue.waiting:
            *_, batch, hop = queue.waiting[0]
            if (queue.finished + batch.work[hop]) * queue.cells > served:
                break
            heappop(queue.waiting)
            queue.finished += batch.work[hop]
            finished.append((batch, hop))
        if not queue.is_ready:
            self._ready[queue.link].remove(number)
            if not self._ready[queue.link]:
                del self._ready[queue.link]
        return cell, finished

    def _join(self, batch: Batch, hop: int, brought_by: _Placed | None) -> None:
        if hop == len(batch.queues):
            assert brought_by is not None
            brought_by.delivers = True
            return
        queue = self.queues[batch.queues[hop]]
        if len(queue.placed) == queue.cells:  # It went ahead on a loop.
            self._join(batch, hop + 1, brought_by or _Placed(0, 0))
            return
        if brought_by:
            queue.fed_by.append((queue.arrived, brought_by))
        queue.arrived += batch.work[hop]
        heappush(queue.waiting, (batch.urgency, next(self._serials), batch, hop))
        if queue.is_ready:
            self._mark_ready(batch.queues[hop])

    def _mark_ready(self, queue: int) -> None:
        self._ready.setdefault(self.queues[queue].link, set()).add(queue)

    def postpone(self) -> None:
        """Move each cell up to those that follow it. A packet that sets out early only waits on the way."""
        cells = sorted((cell for queue in self.queues for cell in queue.placed), key=lambda cell: -cell.time)
        for cell in self._deadline.watch(cells):
            if cell.delivers or not cell.followers:
                continue
            link, before = self.queues[cell.queue].link, min(follower.time for follower in cell.followers)
            later = (time for time in range(before - 1, cell.time, -1) if self._fits(link, time % self._free.stop))
            if (time := next(later, None)) is not None:
                self._on[cell.time % self._free.stop].remove(link)
                self._on[time % self._free.stop].append(link)
                cell.time = time

    def _fits(self, link: int, slot: int) -> bool:
        on = self._on[slot]
        if slot < self._free.start or link in on or not self._space.conflicts[link].isdisjoint(on):
            return False
        return self._space.conflicts_suffice or link in self._space.fill(on, [link])
