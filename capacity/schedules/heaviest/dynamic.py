"""A dynamic program for the best schedule within some quotas, which drops the states that a bound rules out.

A *pass* decides the vertices of a piece in a narrow order. Of all ways to decide the first few that leave the same
choices for the others, only the best can be part of the best schedule, so it keeps one *state* for each. The state's
*mask* says what those choices are; `conflicts` and `quotas` each have their own kind. Alone that is exact, but a wide
network has far too many states. Three things leave few, and each drops only what is strictly worse than some schedule,
so that ties are still there for the keys to settle:

- A group goes if swapping it for a neighbour always gains. What is left falls into separate `pieces`.
- Quotas get whole `prices` that cover every group's weight. A state can gain no more than the prices of the places that
  it leaves open. It goes if that cannot lift it to the *floor*, the weight of a known schedule.
- A group goes if its quotas cost so much more than it weighs that no schedule with it reaches the floor.

The floor comes from passes that keep only the most promising states, as a beam search does. They get wider, and the
prices better, until a pass has had no state to drop for its width. Only that pass's schedule is the answer. A piece
whose states would exceed the memory allowed is given up.
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....base.deadline import Deadline
from ...compiling import inlined
from ..arrays import Indices, Ints, Records
from .pieces import NONE, Groups, Piece, Slot, coarse_floor, load, rule_out, split, weigh
from .prices import Prices, set_prices

WORD_BITS = 63
"""A mask leaves the sign bits of its words alone."""
FIRST_ROWS = 256
_BINS = 64

NEXT, WEIGHT, KEY, BOUND, TRAIL, MASK = range(6)
"""The columns of `states`. The mask takes the rest of a row. The bound is on the coarse weight of any completion."""
FIRST, COUNT = range(2)
"""The columns of `waiting`."""
VERTEX, BEFORE = range(2)
"""The columns of `trail`."""
PRICE, MEMBERS = range(2)
"""The rows of `at_stake`. The mask of a clique's members takes the rest of its column."""
IF_OFF, IF_ON, BLOCKED = range(3)
"""The rows of `masks`: what each decision about the present vertex blocks, and one to work in."""

PROGRESS = np.dtype(
    [
        ("vertex", np.int64),  # The next to be decided.
        ("width", np.int64),  # The most states that go on from one vertex.
        ("is_complete", np.int64),  # Whether no state has been dropped for the sake of the width.
        ("states_used", np.int64),
        ("free_state", np.int64),  # The first of a list of rows that can be used again.
        ("trail_used", np.int64),
        ("cliques_at_stake", np.int64),
        ("work", np.int64),  # States met since the caller last had a turn.
    ]
)


class Memory(NamedTuple):
    """The memory of a pass, for masks of one length. It starts small and grows on demand."""

    progress: Records
    states: Ints
    waiting: Ints
    """By vertex, the list of its states."""
    trail: Indices
    """Each row is a vertex that some state switched on, and the row of the one that it switched on before."""
    distinct: Indices
    """The present vertex's states, one for each mask."""
    table: Indices
    """A hash table of places in `distinct`."""
    at_stake: Ints
    """The cliques that the present vertex can leave without an open member."""
    listed_at: Ints
    """By clique, the last vertex at which it was looked at."""
    masks: Ints
    bins: Ints

    @staticmethod
    def for_masks(words: int, piece: Piece) -> "Memory":
        """Enough for a few states of any piece that fits these arrays."""
        quotas = len(piece.quotas)
        return Memory(
            progress=np.zeros(1, PROGRESS),
            states=np.zeros((FIRST_ROWS, MASK + words), np.int64),
            waiting=np.zeros((len(piece.vertices) + 1, 2), np.int64),
            trail=np.zeros((FIRST_ROWS, 2), np.uint32),
            distinct=np.zeros(FIRST_ROWS, np.uint32),
            table=np.zeros(2 * FIRST_ROWS, np.uint32),
            at_stake=np.zeros((MEMBERS + words, quotas), np.int64),
            listed_at=np.zeros(quotas, np.int64),
            masks=np.zeros((3, words), np.int64),
            bins=np.zeros(_BINS, np.int64),
        )

    @property
    def size_in_bytes(self) -> int:
        """Of the arrays that grow."""
        return self.states.nbytes + self.trail.nbytes + self.distinct.nbytes + self.table.nbytes

    def begin(self, width: int) -> None:
        """Let the next pass start from the first vertex."""
        self.progress[0] = (0, width, 0, 0, 0, 0, 0, 0)

    def with_more_states(self) -> "Memory":
        """Twice as many. The new memory is not touched until it is used."""
        rows = 2 * len(self.states)
        states = np.empty((rows, self.states.shape[1]), np.int64)
        states[: len(self.states)] = self.states
        return self._replace(states=states, distinct=np.empty(rows, np.uint32), table=np.empty(2 * rows, np.uint32))

    def with_longer_trail(self) -> "Memory":
        """Twice as long."""
        trail = np.empty((2 * len(self.trail), 2), np.uint32)
        trail[: len(self.trail)] = self.trail
        return self._replace(trail=trail)


ROW = 2**32 - 1
"""Masking with this changes no row's number, and spares numba the test for a negative index."""
_SCATTER = 0x2545F4914F6CDD1D
_WORK_BETWEEN_RETURNS = 1_000_000
_STATES_IN_AN_OPERATION = 4


class Outcome(IntEnum):
    """Why the pass came back, or that it need not."""

    SOLVED = 0
    TOO_NARROW = 1
    PAUSED = 2
    NEEDS_STATES = 3
    NEEDS_TRAIL = 4
    GOES_ON = 5


@inlined
def release(states: Ints, progress: Any, state: int) -> None:
    states[state, NEXT], progress.free_state = progress.free_state, state


@inlined
def _merge_equal_states(memory: Memory, vertex: int) -> int:
    """List in `distinct` the best of the vertex's states for each mask, and count them."""
    states, table, distinct = memory.states, memory.table, memory.distinct
    size = 4
    while size < 2 * memory.waiting[vertex, COUNT]:
        size *= 2
    for place in range(size):
        table[place] = NONE
    following, count = memory.waiting[vertex, FIRST], 0
    for _ in range(memory.waiting[vertex, COUNT]):
        state = following & ROW
        following, code = states[state, NEXT], 0
        for word in range(MASK, states.shape[1]):
            code = (code ^ (code >> 29) ^ states[state, word]) * _SCATTER
        place = (((code ^ (code >> 32)) * _SCATTER) >> 34) & (size - 1)
        while table[place] != NONE:
            rival, difference = distinct[table[place]], 0
            for word in range(MASK, states.shape[1]):
                difference |= states[state, word] ^ states[rival, word]
            if difference == 0:
                lead = states[state, WEIGHT] - states[rival, WEIGHT]
                wins = lead > 0 or (lead == 0 and states[state, KEY] > states[rival, KEY])
                distinct[table[place]] = state if wins else rival
                release(states, memory.progress[0], rival if wins else state)
                break
            place = (place + 1) & (size - 1)
        else:
            table[place], distinct[count] = count, state
            count += 1
    return count


@inlined
def _keep_most_promising(memory: Memory, count: int) -> int:
    """Keep `width` of the distinct states, with about the greatest bounds."""
    states, distinct, bins, progress = memory.states, memory.distinct, memory.bins, memory.progress[0]
    progress.is_complete = False
    lowest = highest = states[distinct[0], BOUND]
    for at in range(count):
        lowest, highest = min(lowest, states[distinct[at], BOUND]), max(highest, states[distinct[at], BOUND])
    shift = 0
    while (highest - lowest) >> shift >= len(bins):
        shift += 1
    for number in range(len(bins)):
        bins[number] = 0
    for at in range(count):
        bins[(highest - states[distinct[at], BOUND]) >> shift] += 1
    left = progress.width
    for number in range(len(bins)):  # From here on, a bin counts the states that it may still keep.
        bins[number] = min(bins[number], left)
        left -= bins[number]
    kept = 0
    for at in range(count):
        number = (highest - states[distinct[at], BOUND]) >> shift
        if bins[number]:
            bins[number] -= 1
            distinct[kept] = distinct[at]
            kept += 1
        else:
            release(states, progress, distinct[at])
    return kept


@inlined
def begin(piece: Piece, prices: Ints, memory: Memory) -> None:
    """One state, which has decided nothing, and whose bound is the price of all quotas."""
    shape, progress = piece.shape[0], memory.progress[0]
    for column in range(memory.states.shape[1]):
        memory.states[0, column] = 0
    memory.states[0, TRAIL] = NONE
    for quota in range(shape.quotas):
        memory.states[0, BOUND] += prices[quota] * piece.quotas[quota].most
        memory.listed_at[quota] = NONE
    for vertex in range(shape.vertices + 1):
        memory.waiting[vertex, FIRST], memory.waiting[vertex, COUNT] = 0, vertex == 0
    progress.is_complete, progress.states_used, progress.free_state, progress.trail_used = True, 1, NONE, 0


@inlined
def _adopt(piece: Piece, memory: Memory, state: int, on: Ints) -> None:
    """Make the schedule of a state at the end the best one known."""
    shape = piece.shape[0]
    shape.floor = coarse_floor(memory.states[state, WEIGHT], shape.shift)
    for vertex in range(shape.vertices):
        on[piece.vertices[vertex].link] = 0
    row = memory.states[state, TRAIL]
    while row != NONE:
        on[piece.vertices[memory.trail[row, VERTEX]].link] = 1
        row = memory.trail[row, BEFORE]


@inlined
def gather(piece: Piece, memory: Memory, on: Ints) -> tuple[Outcome, int]:
    """List in `distinct` the states that go on from the next vertex, and count them; or say why the pass must stop."""
    progress = memory.progress[0]
    waiting = memory.waiting[progress.vertex, COUNT]
    if progress.states_used + waiting > len(memory.states):
        return Outcome.NEEDS_STATES, 0
    if progress.trail_used + waiting > len(memory.trail):
        return Outcome.NEEDS_TRAIL, 0
    if progress.work > _WORK_BETWEEN_RETURNS:
        progress.work = 0
        return Outcome.PAUSED, 0
    progress.work += waiting
    count = _merge_equal_states(memory, progress.vertex)
    if progress.vertex == piece.shape[0].vertices:
        if count:
            _adopt(piece, memory, memory.distinct[0], on)
        return Outcome.SOLVED if progress.is_complete else Outcome.TOO_NARROW, 0
    return Outcome.GOES_ON, _keep_most_promising(memory, count) if count > progress.width else count


@inlined
def with_vertex_on(piece: Piece, memory: Memory, state: int, vertex: int, bound: int) -> int:
    """A new state that has the vertex on besides all that this one has. Its mask is left to the caller."""
    states, progress = memory.states, memory.progress[0]
    if progress.free_state == NONE:
        child: int = progress.states_used & ROW
        progress.states_used += 1
    else:
        child = progress.free_state & ROW
        progress.free_state = states[child, NEXT]
    states[child, WEIGHT] = states[state, WEIGHT] + piece.vertices[vertex].weight
    states[child, KEY] = states[state, KEY] + piece.vertices[vertex].key
    states[child, BOUND], states[child, TRAIL] = bound, progress.trail_used
    memory.trail[progress.trail_used, VERTEX], memory.trail[progress.trail_used, BEFORE] = vertex, states[state, TRAIL]
    progress.trail_used += 1
    return child


@inlined
def wait_at(memory: Memory, state: int, vertex: int) -> None:
    """Add a state to a vertex's list."""
    memory.states[state, NEXT], memory.waiting[vertex, FIRST] = memory.waiting[vertex, FIRST], state
    memory.waiting[vertex, COUNT] += 1


class Effort(NamedTuple):
    """One try at a piece: more rounds for the prices, and then a pass."""

    rounds: int
    stride: float
    """Long strides are quick, but short ones are surer to settle."""
    width: int
    """The most states that the pass keeps at a vertex."""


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


class DynamicProgram:
    """Finds the best schedule within the quotas of some groups."""

    def __init__(self, graph: Groups, run_pass: Callable[..., int], words_for: Callable[[Piece], int]) -> None:
        """`run_pass` is compiled, and `words_for` readies a piece for it and says how long its masks are."""
        self._graph, self._run_pass, self._words_for = graph, run_pass, words_for
        self._slot, self._piece = Slot.sized_for(self._graph), Piece.sized_for(self._graph)
        self._prices = Prices.sized_for(self._piece)
        self._memories: dict[int, Memory] = {}
        """By how many words a mask has."""

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> list[int]:
        """As `CompiledSearch.choose`. It gives up on the pieces that need too much memory.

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
            rounds = min(rounds, size << effort)
            set_prices(slot.groups, piece, prices, rounds, stride, effort == 0)
            outcome = self._one_pass(words, width, on, deadline)
            deadline.spend(rounds * size // 10)
            if outcome == Outcome.SOLVED:
                return []
            if rule_out(slot, piece, prices.whole, prices.surplus) > _WORTH_SPLITTING * size:
                return self._split(task._replace(first_effort=max(effort, 1)), on)
        return None

    def _one_pass(self, words: int, width: int, on: Ints, deadline: Deadline) -> int:
        """One pass over the loaded piece. It ends as too narrow if it runs out of memory."""
        memory = self._memories.pop(words, None) or Memory.for_masks(words, self._piece)
        memory.begin(width)
        while True:
            outcome = self._run_pass(self._piece, self._prices.whole, memory, on)
            deadline.spend(_WORK_BETWEEN_RETURNS // _STATES_IN_AN_OPERATION if outcome == Outcome.PAUSED else 0)
            if outcome in (Outcome.SOLVED, Outcome.TOO_NARROW):
                deadline.spend(int(memory.progress[0]["work"]) // _STATES_IN_AN_OPERATION)  # Since the last pause.
                break
            if outcome != Outcome.PAUSED:
                memory = memory.with_more_states() if outcome == Outcome.NEEDS_STATES else memory.with_longer_trail()
            if memory.size_in_bytes > MOST_BYTES:
                return Outcome.TOO_NARROW
        if memory.size_in_bytes <= _KEPT_BYTES:
            self._memories[words] = memory
        return outcome
