"""Running sweeps over one piece after another, wider and wider. `sweep` says why that is exact."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ....base.deadline import Deadline
from .groups import Groups
from .pieces import Piece, Slot, load, rule_out, split, weigh
from .prices import Prices, set_prices
from .search import Ints
from .sweep_room import Room
from .sweep_states import Outcome


class Effort(NamedTuple):
    """One try at a piece: more rounds for the prices, and then a sweep."""

    rounds: int
    stride: float
    """Long strides are quick, but short ones are surer to settle."""
    width: int
    """The most states that the sweep keeps at a vertex."""


EFFORTS = (
    Effort(rounds=100, stride=1.3, width=16),
    Effort(rounds=50, stride=1.3, width=256),
    Effort(rounds=100, stride=1.0, width=4096),
    Effort(rounds=300, stride=0.7, width=2**15),
    Effort(rounds=3000, stride=0.4, width=2**62),
)
MOST_BYTES = 300_000_000
_KEPT_BYTES = 10_000_000
"""More memory than this is given back after the slot that needed it."""
_WORTH_SPLITTING = 0.1
"""The share of a piece that must be ruled out for the rest to be split afresh."""


class _Task(NamedTuple):
    """A piece, as a stretch of the slot's `order`, and where in `EFFORTS` to begin with it."""

    start: int
    end: int
    first_effort: int


class Sweeper:
    """Finds the best schedule within the quotas of some groups."""

    def __init__(self, graph: Groups, sweep: Callable[..., int], words_for: Callable[[Piece], int]) -> None:
        """`sweep` is a compiled sweep, and `words_for` readies a piece for it and says how long its masks are."""
        self._graph, self._kernel, self._words_for = graph, sweep, words_for
        self._slot, self._piece = Slot.room_for(self._graph), Piece.room_for(self._graph)
        self._prices = Prices.room_for(self._piece)
        self._rooms: dict[int, Room] = {}
        """By how many words a mask has."""

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> list[int]:
        """As `RepeatedSearch.choose`, but return the links of the pieces that needed too much memory.

        For those, and for all while the search lasts, `on` holds the best schedule known.
        """
        tasks, unsolved = self._split(_Task(0, weigh(self._graph, self._slot, weights), first_effort=0), on), []
        while tasks:
            task = tasks.pop()
            smaller = self._solve(task, on, deadline)
            if smaller is None:
                unsolved += self._piece.vertices["link"][: task.end - task.start].tolist()
            else:
                tasks += smaller
        return unsolved

    def _split(self, task: _Task, on: Ints) -> list[_Task]:
        count = split(self._graph, self._slot, task.start, task.end, on)
        return [
            _Task(start, end, task.first_effort) for start, end in pairwise(self._slot.bounds[: count + 1].tolist())
        ]

    def _solve(self, task: _Task, on: Ints, deadline: Deadline) -> list[_Task] | None:
        """Find the piece's best schedule, or else return the smaller pieces that it comes down to. None if it fails."""
        slot, piece, prices, size = self._slot, self._piece, self._prices, task.end - task.start
        load(self._graph, slot, task.start, task.end, piece, on)
        words = self._words_for(piece)
        for effort in range(task.first_effort, len(EFFORTS)):
            rounds, stride, width = EFFORTS[effort]
            set_prices(slot.groups, piece, prices, min(rounds, size << effort), stride, effort == 0)
            outcome = self._sweep(words, width, on, deadline)
            if outcome == Outcome.SOLVED:
                return []
            if rule_out(slot, piece, prices.whole, prices.surplus) > _WORTH_SPLITTING * size:
                return self._split(task._replace(first_effort=max(effort, 1)), on)
        return None

    def _sweep(self, words: int, width: int, on: Ints, deadline: Deadline) -> int:
        """One sweep over the loaded piece. It ends as too narrow if it runs out of memory."""
        room = self._rooms.pop(words, None) or Room.for_masks(words, self._piece)
        room.begin(width)
        while True:
            deadline.check()
            outcome = self._kernel(self._piece, self._prices.whole, room, on)
            if outcome in (Outcome.SOLVED, Outcome.TOO_NARROW):
                break
            if outcome != Outcome.PAUSED:
                room = room.with_more_states() if outcome == Outcome.NEEDS_STATES else room.with_longer_trail()
            if room.size_in_bytes > MOST_BYTES:
                return Outcome.TOO_NARROW
        if room.size_in_bytes <= _KEPT_BYTES:
            self._rooms[words] = room
        return outcome
