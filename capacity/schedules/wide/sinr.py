"""MaxWeight under SINR, by a compiled branch and bound that carries each receiver's interference.

Interference is added up in floating point, as shares of each link's tolerance, and a set is passed over only if a sum
is above 1 by far more than any rounding. So the sets that are searched include every schedule. The best of them is then
tested in whole numbers. If it is a schedule, it is the best one; if not, the space's own search decides the slot.

The bound covers the candidates' weights and keys, in whole numbers, with cliques of links that cannot be on together
beside those that are on already. Only the candidates that it cannot cover need a branch.
"""

from collections.abc import Sequence

import numpy as np

from ....base.deadline import Deadline
from ..radios import RadioSpace
from ..space import ScheduleSpace
from .search import Ints, PlainSearch
from .sinr_kernel import NEVER, Links, Tree, search


class SinrSearch:
    """For a part of a `RadioSpace` with SINR and no pool."""

    method = "branch and bound over interference"

    def __init__(self, space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> None:
        if not isinstance(space, RadioSpace) or space.rules.powers is None or space.rules.pool:
            raise ValueError("this search needs SINR, and no pool")
        self._space, self._plain = space, PlainSearch(space, part, tie_keys)
        rules, place = space.rules, {link: at for at, link in enumerate(part)}
        shares = np.zeros((len(part), len(part)))
        for band in space.bands:
            own = [link for link in band if link in place]
            places = [place[link] for link in own]
            for at, row in zip(places, space.rules.powers.shares(own), strict=True):
                shares[at, places] = row
        for at, link in enumerate(part):
            shares[at, [place[other] for other in rules.never[link] if other in place]] = NEVER
        no_limit = len(rules.radios)
        self._part = np.array(part, np.int64)
        self._links = Links(
            shares=shares,
            ends=np.array([(*rules.limited_ends[link], no_limit, no_limit)[:2] for link in part], np.int64),
            radios=np.array([*rules.radios, 2 * len(part) + 1], np.int64),
            values=np.array([(0, tie_keys[link]) for link in part], np.int64),
        )
        self._tree = Tree.room_for(self._links)

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """See `RepeatedSearch`."""
        deadline.check()
        own = self._links.values[:, 0] = weights[self._part]
        light_to_heavy = np.lexsort(self._links.values.T[::-1])
        self._tree.begin(light_to_heavy[own[light_to_heavy] > 0])
        while not search(self._links, self._tree):
            deadline.check()
        chosen = self._part[self._tree.best_set()].tolist()
        if self._space.is_feasible(chosen):
            on[chosen] = 1
        else:
            self._plain.choose(weights, on, deadline)
