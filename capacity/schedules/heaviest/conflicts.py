"""The heaviest schedule of any conflict graph, by the `dynamic` program, with cliques as its quotas.

The mask of a state at vertex v has bit k set if it blocks vertex v + k. It waits at the first vertex that it leaves
open.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...compiling import inlined, kernel, source_digest, trailing_zeros
from ..arrays import Ints, Lists
from ..graphs import adjacency_masks, bounding_cliques
from ..space import ScheduleSpace
from .dynamic import (
    BLOCKED,
    BOUND,
    IF_OFF,
    IF_ON,
    MASK,
    MEMBERS,
    PRICE,
    ROW,
    WORD_BITS,
    DynamicProgram,
    Memory,
    Outcome,
    begin,
    gather,
    release,
    wait_at,
    with_vertex_on,
)
from .pieces import Groups, Piece, Quota

_FULL = 2**WORD_BITS - 1
_STRAIGHTENINGS, _MOVES_IN_A_STRAIGHTENING = 10, 10


class ConflictSearch(DynamicProgram):
    """A `CompiledSearch` for any links of a space whose conflicts suffice."""

    method = "a dynamic program bounded by cliques"

    def __init__(self, space: ScheduleSpace, links: list[int], tie_keys: Sequence[int]) -> None:
        twins: dict[int, list[int]] = {}
        for link in links:
            twins.setdefault(space.twin_numbers[link], []).append(link)
        conflicts = space.merged.space.conflicts
        order = _narrow_order(conflicts, list(twins))
        adjacent = adjacency_masks(conflicts, order)
        quotas = [Quota(clique, 1) for clique in bounding_cliques(adjacent)]
        super().__init__(Groups.of([twins[group] for group in order], adjacent, quotas, tie_keys), run_pass, words_for)


def _narrow_order(conflicts: Sequence[set[int]], groups: list[int]) -> list[int]:
    """The groups in an order that keeps neighbours close, and so leaves few that earlier ones can block.

    The Cuthill–McKee order suits a regular network. In an irregular one its front is ragged, and moving every group to
    the mean place of its neighbours, again and again, straightens that.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    number = {group: at for at, group in enumerate(groups)}
    rows = Lists.of([[number[other] for other in (group, *conflicts[group]) if other in number] for group in groups])
    starts, items = rows.starts.astype(np.int32), rows.items.astype(np.int32)
    graph = csr_array((np.ones(len(items)), items, starts), shape=(len(groups), len(groups)))

    def crowding(place: Ints) -> float:
        """A group is in the front from its first neighbour's turn until its own. Wide fronts count most."""
        joining = np.bincount(np.minimum.reduceat(place[items], starts[:-1]), minlength=len(place))
        return float((np.cumsum(joining - 1.0) ** 4).sum())

    places = [np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))]
    for _ in range(_STRAIGHTENINGS):
        place = places[-1]
        for _ in range(_MOVES_IN_A_STRAIGHTENING):
            place = graph @ place / np.diff(starts)
        places.append(np.argsort(np.argsort(place, kind="stable")))
    places += [len(groups) - 1 - place for place in places]
    return [groups[at] for at in np.argsort(min(places, key=crowding))]


@inlined
def _place_of(distance: int) -> tuple[int, int]:
    """The word and the bit of a mask for the vertex that comes so much later."""
    return distance // WORD_BITS, 1 << (distance % WORD_BITS)


@inlined
def _list_cliques(piece: Piece, prices: Ints, memory: Memory, vertex: int, member: int) -> None:
    """Add to `at_stake` the member's cliques that have a price, and that may have no open member after this vertex."""
    (starts, members), count = piece.members, memory.progress[0].cliques_at_stake
    for at in range(piece.quotas_of.starts[member], piece.quotas_of.starts[member + 1]):
        clique = piece.quotas_of.items[at]
        if prices[clique] == 0 or memory.listed_at[clique] == vertex:
            continue
        memory.listed_at[clique], memory.at_stake[PRICE, count] = vertex, prices[clique]
        for word in range(MEMBERS, memory.at_stake.shape[0]):
            memory.at_stake[word, count] = 0
        for place in range(starts[clique], starts[clique + 1]):
            if piece.vertices[members[place]].first_rival > vertex:
                break
            if members[place] >= vertex:
                word, bit = _place_of(members[place] - vertex)
                memory.at_stake[MEMBERS + word, count] |= bit
        else:
            count += 1
    memory.progress[0].cliques_at_stake = count


@inlined
def _prepare(piece: Piece, prices: Ints, memory: Memory, vertex: int) -> tuple[int, int]:
    """Set what each decision blocks. Count the cliques at stake if the vertex is off, which come first, and if on."""
    masks, (starts, later) = memory.masks, piece.later_neighbours
    for word in range(masks.shape[1]):
        masks[IF_OFF, word] = masks[IF_ON, word] = word == 0
    memory.progress[0].cliques_at_stake = 0
    _list_cliques(piece, prices, memory, vertex, vertex)
    if_off = memory.progress[0].cliques_at_stake
    for at in range(starts[vertex], starts[vertex + 1]):
        word, bit = _place_of(later[at] - vertex)
        masks[IF_ON, word] |= bit
        _list_cliques(piece, prices, memory, vertex, later[at] & ROW)
    return if_off, memory.progress[0].cliques_at_stake


@inlined
def _prices_lost(memory: Memory, state: int, decision: int, cliques: int) -> int:
    """The prices of the cliques whose last open members the decision closes."""
    lost = 0
    if memory.masks.shape[1] == 1:  # The same, in a form that the processor does for several cliques at once.
        was_open = ~memory.states[state, MASK]
        stays_open = was_open & ~memory.masks[decision, 0]
        for clique in range(cliques):
            members = memory.at_stake[MEMBERS, clique]
            lost += memory.at_stake[PRICE, clique] & -((members & was_open != 0) & (members & stays_open == 0))
        return lost
    for clique in range(cliques):
        before, after = 0, 0
        for word in range(memory.masks.shape[1]):
            still_open = memory.at_stake[MEMBERS + word, clique] & ~memory.states[state, MASK + word]
            before |= still_open
            after |= still_open & ~memory.masks[decision, word]
        lost += memory.at_stake[PRICE, clique] * ((before != 0) & (after == 0))
    return lost


@inlined
def _send_on(memory: Memory, state: int, decision: int, child: int, vertex: int) -> None:
    """Give the child the state's mask with what the decision blocks, and let it wait at its first open vertex."""
    states, masks, words = memory.states, memory.masks, memory.masks.shape[1]
    for word in range(words):
        masks[BLOCKED, word] = states[state, MASK + word] | masks[decision, word]
    skipped = 0
    while masks[BLOCKED, skipped] == _FULL:
        skipped += 1
    shift = trailing_zeros(~masks[BLOCKED, skipped])
    for word in range(words):
        low = masks[BLOCKED, word + skipped] if word + skipped < words else 0
        high = masks[BLOCKED, word + skipped + 1] if word + skipped + 1 < words else 0
        states[child, MASK + word] = (low >> shift) | ((high << (WORD_BITS - shift)) & _FULL)
    wait_at(memory, child, vertex + skipped * WORD_BITS + shift)


@inlined
def _decide(piece: Piece, prices: Ints, memory: Memory, vertex: int, count: int) -> None:
    """Send each distinct state on with the vertex on, and with it off, unless its bound then falls below the floor."""
    states, progress, record = memory.states, memory.progress[0], piece.vertices[vertex]
    floor = piece.shape[0].floor
    cliques_if_off, cliques_if_on = _prepare(piece, prices, memory, vertex)
    for at in range(count):
        state = memory.distinct[at]
        bound = states[state, BOUND] + record.coarse - _prices_lost(memory, state, IF_ON, cliques_if_on)
        if bound >= floor:
            _send_on(memory, state, IF_ON, with_vertex_on(piece, memory, state, vertex, bound), vertex)
        states[state, BOUND] -= _prices_lost(memory, state, IF_OFF, cliques_if_off)
        if states[state, BOUND] >= floor:
            _send_on(memory, state, IF_OFF, state, vertex)
        else:
            release(states, progress, state)


def words_for(piece: Piece) -> int:
    """How many words a mask needs. Its last bit is never set."""
    return (int(piece.shape["reach"][0]) + 1) // WORD_BITS + 1


def _compiled_for(digest: str) -> Callable[..., int]:
    @kernel
    def run_pass(piece: Piece, prices: Ints, memory: Memory, on: Ints) -> int:
        """Go on with the pass until it ends or the caller has to step in, and return the `Outcome`."""
        _ = digest
        progress = memory.progress[0]
        if progress.vertex == 0:
            begin(piece, prices, memory)
        while True:
            outcome, count = gather(piece, memory, on)
            if outcome != Outcome.GOES_ON:
                return outcome.value
            if count:
                _decide(piece, prices, memory, progress.vertex, count)
            progress.vertex += 1

    return run_pass


run_pass = _compiled_for(source_digest(__file__))
