"""MaxWeight under radios and channel pools, by a sweep over quotas that every schedule keeps.

A node has at most as many links on as it has radios, a clique of conflicts at most one, and a clique of rivals at most
as many as the pool has channels. The best set within these *quotas* is found as in `sweep`, with a counter for each
quota in place of the blocked links. Every schedule is such a set. So if channels can be found for it, it is the best
schedule.

If not, some of its links are an *obstacle*: together they have no choice of channels. That gives one more quota, which
the set breaks and every schedule keeps, and the sweep is repeated. Obstacles are rare in meshes, and are kept for later
slots.
"""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from ....base.deadline import Deadline
from ..channels import Pool
from ..independent import IndependentSetSearch, adjacency_masks
from ..occupancy import RadioRules
from ..radios import RadioSpace
from ..space import ScheduleSpace
from .groups import Groups, Quota, covering_cliques
from .quota_kernel import sweep, words_for
from .search import Ints, PlainSearch
from .sweeper import Sweeper

MOST_OBSTACLES = 100
"""So many are kept. A slot that needs more is left to the space's own branch and bound."""


class QuotaSearch:
    """For a part of a `RadioSpace` without SINR."""

    method = "a sweep over radios and channels"

    def __init__(self, space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> None:
        if not isinstance(space, RadioSpace) or space.rules.powers:
            raise ValueError("a sweep over quotas needs radios or a pool, and no SINR")
        self._rules, self._tie_keys, self._plain = space.rules, tie_keys, PlainSearch(space, part, tie_keys)
        self._quotas = _known_quotas(space.rules, part)
        self._links = _order_with_few_open(part, self._quotas)
        self._pooled = np.array([link for link in part if link in space.rules.pooled], np.int64)
        self._obstacles: deque[Quota] = deque(maxlen=MOST_OBSTACLES)
        self._sweeper = self._new_sweeper()

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """See `RepeatedSearch`."""
        pool = self._rules.pool
        for _ in range(MOST_OBSTACLES):
            if self._sweeper.choose(weights, on, deadline):
                break
            chosen = self._pooled[on[self._pooled] == 1].tolist()
            if pool is None or pool.choose(chosen, deadline, recalls=False) is not None:
                return
            self._obstacles.append(self._quota_against(_obstacle(pool, chosen, deadline), pool.size, deadline))
            self._sweeper = self._new_sweeper()
            on[self._links] = 0
        on[self._links] = 0
        self._plain.choose(weights, on, deadline)

    def _new_sweeper(self) -> Sweeper:
        place = {link: at for at, link in enumerate(self._links)}
        quotas = [Quota([at], 1) for at in range(len(place))]
        adjacent = [0] * len(place)
        for links, most in (*self._quotas, *self._obstacles):
            members = sorted(place[link] for link in links)
            quotas.append(Quota(members, most))
            mask = sum(1 << member for member in set(members))
            for member in members:
                adjacent[member] |= mask ^ (1 << member)
        return Sweeper(Groups.of([[link] for link in place], adjacent, quotas, self._tie_keys), sweep, words_for)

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
        found = covering_cliques(adjacency_masks(conflicts, links))
        return [Quota([links[at] for at in clique], most) for clique in found]

    at_node = defaultdict(list)
    for link in part:
        for node in rules.limited_ends[link]:
            at_node[node].append(link)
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
