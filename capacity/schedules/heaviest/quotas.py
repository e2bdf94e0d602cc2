"""The heaviest schedule under radios and pools, by the `dynamic` program over quotas that every schedule keeps.

A node has at most as many links on as it has radios, a clique of conflicts at most one, and a clique of rivals at most
as many as the pool has channels. Every schedule keeps these *quotas*. So if channels can be found for the best set
that does, it is the best schedule.

If not, some of its links are an *obstacle*: together they have no choice of channels. That gives one more quota, which
the set breaks and every schedule keeps, and the search is repeated. Obstacles are rare in meshes, and are kept for
later slots.

A mask has a counter for each quota that the pass has entered and not yet left: how many of its places are free. That
is never more than the undecided members could take, so that states which differ only in useless places are merged.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from ....base.deadline import Deadline
from ...compiling import inlined, kernel, source_digest
from ..arrays import Ints
from ..graphs import IndependentSetSearch, adjacency_masks, bounding_cliques
from ..radio_rules import Pool, RadioRules
from .dynamic import (
    BOUND,
    MASK,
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

MOST_OBSTACLES = 100
"""So many are kept. A slot that needs more is left to the space's own branch and bound."""
_FREE = -1


class QuotaSearch:
    """A `CompiledSearch` under radios and a pool, without SINR."""

    method = "a dynamic program over radios and channels"

    def __init__(self, rules: RadioRules, part: list[int], tie_keys: Sequence[int]) -> None:
        self._rules, self._tie_keys = rules, tie_keys
        self._quotas = _known_quotas(rules, part)
        self._links = _order_with_few_open(part, self._quotas)
        self._pooled = np.array([link for link in part if link in rules.pooled], np.int64)
        self._obstacles: deque[Quota] = deque(maxlen=MOST_OBSTACLES)
        self._program = self._new_program()

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> list[int]:
        """It gives up if memory runs out, or if it meets too many obstacles."""
        pool = self._rules.pool
        for _ in range(MOST_OBSTACLES):
            if self._program.choose(weights, on, deadline):
                break
            chosen = self._pooled[on[self._pooled] == 1].tolist()
            if pool is None or pool.choose(chosen, deadline, recalls=False) is not None:
                return []
            self._obstacles.append(self._quota_against(_obstacle(pool, chosen, deadline), pool.size, deadline))
            self._program = self._new_program()
            deadline.spend(100 * len(self._links))
            on[self._links] = 0
        return self._links

    def _new_program(self) -> DynamicProgram:
        place = {link: at for at, link in enumerate(self._links)}
        quotas = [Quota([at], 1) for at in range(len(place))]
        adjacent = [0] * len(place)
        for links, most in (*self._quotas, *self._obstacles):
            members = sorted(place[link] for link in links)
            quotas.append(Quota(members, most))
            mask = sum(1 << member for member in set(members))
            for member in members:
                adjacent[member] |= mask ^ (1 << member)
        return DynamicProgram(
            Groups.of([[link] for link in place], adjacent, quotas, self._tie_keys), run_pass, words_for
        )

    def _quota_against(self, obstacle: list[int], channels: int, deadline: Deadline) -> Quota:
        """A quota that the obstacle breaks, with as many other links as can join it.

        If the links of one channel never take more than so many places, those of all channels take at most that many
        times as much. Each link that joins takes as many places as keep that true, which is known as lifting.
        """
        rivals = self._rules.rivals

        def most_on_a_channel(links: list[int]) -> int:
            sizes = [places[link] for link in links]
            found = IndependentSetSearch(adjacency_masks(rivals, links), sizes, deadline).heavier_than(0)
            return sum(sizes[at] for at in found or ())

        # The usual obstacle is an odd ring, with some links that are rivals of all the others.
        hubs = [link for link in obstacle if len(rivals[link].intersection(obstacle)) == len(obstacle) - 1]
        places = dict.fromkeys((link for link in obstacle if link not in hubs), 1) or {hubs.pop(): 1}
        each = most_on_a_channel(list(places))
        if len(places) + each * len(hubs) <= each * channels:
            return Quota(obstacle, len(obstacle) - 1)
        nearness = {link: len(rivals[link].intersection(obstacle)) for link in self._pooled.tolist()}
        near = [link for link in nearness if nearness[link] and link not in obstacle]
        for link in hubs + sorted(near, key=nearness.__getitem__, reverse=True):
            if spare := each - most_on_a_channel([member for member in places if member not in rivals[link]]):
                places[link] = spare
        return Quota([link for link, count in places.items() for _ in range(count)], each * channels)


def _known_quotas(rules: RadioRules, part: list[int]) -> list[Quota]:
    """Those of the conflicts, the radios and the pool, by link, unless all their members can be on."""

    def cliques(conflicts: Sequence[set[int]], links: list[int], most: int) -> list[Quota]:
        found = bounding_cliques(adjacency_masks(conflicts, links))
        return [Quota([links[at] for at in clique], most) for clique in found]

    at_node = rules.links_at_nodes(part)
    quotas = cliques(rules.never, part, 1) + [Quota(links, rules.radios[node]) for node, links in at_node.items()]
    if rules.pool:
        quotas += cliques(rules.rivals, [link for link in part if link in rules.pooled], rules.pool.size)
    return [quota for quota in quotas if len(quota.members) > quota.most]


def _order_with_few_open(links: list[int], quotas: list[Quota]) -> list[int]:
    """Each next link is the one that opens the fewest quotas, and does most to finish those that are open."""
    from scipy.sparse import csr_array

    place = {link: at for at, link in enumerate(links)}
    holds = [(place[link], number) for number, quota in enumerate(quotas) for link in quota.members]
    rows, columns = np.array(holds, np.int64).reshape(-1, 2).T
    membership = csr_array((np.ones(len(holds)), (rows, columns)), shape=(len(links), len(quotas)))
    sizes = np.array([len(quota.members) for quota in quotas], float)
    undecided, is_placed, order = sizes.copy(), np.zeros(len(links), bool), []
    for _ in links:
        cost = membership @ np.where(undecided == sizes, 1.0, -1 / np.maximum(undecided, 1))
        is_reached = membership @ (undecided < sizes) > 0
        at = int(np.lexsort((cost, ~is_reached, is_placed))[0])
        order.append(links[at])
        is_placed[at] = True
        undecided[membership.indices[membership.indptr[at] : membership.indptr[at + 1]]] -= 1
    return order


def _obstacle(pool: Pool, links: list[int], deadline: Deadline) -> list[int]:
    """Of links that have no choice of channels, some that have none either, though without any one they would."""
    needed = links
    for link in links:
        others = [other for other in needed if other != link]
        if pool.choose(others, deadline, recalls=False) is None:
            needed = others
    return needed


@kernel
def words_for(piece: Piece) -> int:
    """Give each quota bits of the mask that no other needs at the same time, and return how many words that takes.

    Quotas are numbered by their first members. One that is over hands its bits on, which its `undecided` then notes.
    """
    quotas, (starts, members), shape = piece.quotas, piece.members, piece.shape[0]
    shape.counter_bits = 1
    for quota in range(shape.quotas):
        while quotas[quota].most >> shape.counter_bits:
            shape.counter_bits += 1
    in_a_word: int = WORD_BITS // shape.counter_bits
    counters, oldest = 0, 0
    for quota in range(shape.quotas):
        record = quotas[quota]
        record.undecided = 0
        while quotas[oldest].undecided == _FREE:
            oldest += 1
        for earlier in range(oldest, quota):
            if quotas[earlier].undecided != _FREE and members[starts[earlier + 1] - 1] < members[starts[quota]]:
                record.word, record.shift, quotas[earlier].undecided = (
                    quotas[earlier].word,
                    quotas[earlier].shift,
                    _FREE,
                )
                break
        else:
            record.word, record.shift = counters // in_a_word, counters % in_a_word * shape.counter_bits
            counters += 1
    return counters // in_a_word + 1


@inlined
def _count(piece: Piece, prices: Ints, memory: Memory, state: int, vertex: int, taken: int, after: Ints) -> int:
    """Write into `after` the state's mask once the vertex is on (1) or off (0), and return the bound's loss.

    That is the price of the places which are taken, or which no member is left to take. It is -1 if a quota is full.
    """
    lost, counter_mask = 0, (1 << piece.shape[0].counter_bits) - 1
    for word in range(len(after)):
        after[word] = memory.states[state, MASK + word]
    (starts, quotas), needed = piece.quotas_of, 0
    for at in range(starts[vertex], starts[vertex + 1]):
        quota, needed = quotas[at], needed + taken
        if at + 1 < starts[vertex + 1] and quotas[at + 1] == quota:
            continue
        record = piece.quotas[quota]
        stored = (after[record.word] >> record.shift) & counter_mask
        places = record.most if piece.members.items[piece.members.starts[quota]] == vertex else stored
        if places < needed:
            return -1
        left, needed = min(places - needed, record.undecided), 0
        after[record.word] += (left - stored) << record.shift
        lost += prices[quota] * (places - left)
    return lost


@inlined
def _decide(piece: Piece, prices: Ints, memory: Memory, vertex: int, count: int) -> None:
    """Send each distinct state on with the vertex on, and with it off, unless its bound then falls below the floor."""
    states, after = memory.states, memory.masks[0]
    for at in range(piece.quotas_of.starts[vertex], piece.quotas_of.starts[vertex + 1]):
        piece.quotas[piece.quotas_of.items[at]].undecided -= 1
    for at in range(count):
        state = memory.distinct[at]
        for taken in range(1, -1, -1):
            lost = _count(piece, prices, memory, state, vertex, taken, after)
            bound = states[state, BOUND] + taken * piece.vertices[vertex].coarse - lost
            if lost >= 0 and bound >= piece.shape[0].floor:
                child = with_vertex_on(piece, memory, state, vertex, bound) if taken else state
                states[child, BOUND] = bound
                for word in range(len(after)):
                    states[child, MASK + word] = after[word]
                wait_at(memory, child, vertex + 1)
            elif not taken:
                release(states, memory.progress[0], state)


def _compiled_for(digest: str) -> Callable[..., int]:
    @kernel
    def run_pass(piece: Piece, prices: Ints, memory: Memory, on: Ints) -> int:
        """Go on with the pass until it ends or the caller has to step in, and return the `Outcome`."""
        _ = digest
        progress = memory.progress[0]
        if progress.vertex == 0:
            begin(piece, prices, memory)
            for quota in range(piece.shape[0].quotas):
                piece.quotas[quota].undecided = piece.members.starts[quota + 1] - piece.members.starts[quota]
        while True:
            outcome, count = gather(piece, memory, on)
            if outcome != Outcome.GOES_ON:
                return outcome.value
            _decide(piece, prices, memory, progress.vertex, count)
            progress.vertex += 1

    return run_pass


run_pass = _compiled_for(source_digest(__file__))
