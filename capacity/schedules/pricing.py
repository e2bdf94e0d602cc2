"""Guessing schedules that improve a restricted linear program. Only a `HeaviestSearch` proves that none does.

A pricer numbers its links by position, as the program does its rows.
"""

import random
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...base.deadline import Deadline
from .arrays import Floats, Lists
from .graphs import adjacency_masks, bits

Schedule = tuple[int, ...]
"""The ascending positions, in a pricer's `links`, of those that are on."""
Prices = Floats
Fill = Callable[[Iterable[int], Iterable[int]], list[int]]
"""A space's `fill`."""

_WORTH_COMPILED = 32
"""Links from which numba repays the time that it takes to import."""
_ANNEALING_MOVES = 40_000_000
_WALKS_BETWEEN_CHECKS = 8
_SHORT_WALK = 30
_MOST_BRANCHES, _PROBES = 40_000, 12
"""For listing all maximal schedules."""
_WHOLE_LIST_A_LINK = 6


class Pricer:
    """Greedy guesses, which suit any space."""

    efforts: tuple[int, ...] = (1,)
    """The values of `effort` with which `guess` is worth calling, one after another."""

    def __init__(self, fill: Fill, links: list[int], deadline: Deadline) -> None:
        self._fill, self._links, self._deadline = fill, links, deadline
        self._position = {link: at for at, link in enumerate(links)}

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        """The schedule with links added, in the `order` given or else their own, until no more fit."""
        candidates = self._links if order is None else map(self._links.__getitem__, order)
        filled = self._fill(map(self._links.__getitem__, schedule), candidates)
        return tuple(sorted(map(self._position.__getitem__, filled)))

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Up to `count` heavy schedules, perhaps like those `near`, with no promise that they are the heaviest."""
        dearest_first = np.argsort(-prices, kind="stable").tolist()
        return [self.complete([first], dearest_first) for first in dearest_first[:count]]

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        """One heavy schedule after a very short search, for prices close to those that gave the `schedule`."""
        return self.guess(prices, [schedule], 1, 1)[0]

    def first_columns(self) -> Sequence[Schedule]:
        """Schedules that are worth having before any prices are known."""
        return ()

    def column(self, links: Iterable[int]) -> Schedule:
        """A schedule that is given by link, completed."""
        return self.complete(map(self._position.__getitem__, links))


class ConflictPricer(Pricer):
    """Local search on a conflict graph, where conflicts suffice."""

    def __init__(self, fill: Fill, conflicts: Sequence[set[int]], links: list[int], deadline: Deadline) -> None:
        super().__init__(fill, links, deadline)
        self._masks = adjacency_masks(conflicts, links)
        self._rng = random.Random(0)
        self._compiled = len(links) > _WORTH_COMPILED
        self.efforts = (1, 4, 16) if self._compiled else (1,)
        self.adjacency = Lists.of_masks(self._masks, np.int64)

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        chosen, blocked = 0, 0
        for vertex in schedule:
            chosen |= 1 << vertex
            blocked |= self._masks[vertex]
        everyone = (1 << len(self._masks)) - 1
        for vertex in bits(everyone & ~(chosen | blocked)) if order is None else order:
            if not blocked >> vertex & 1:
                chosen |= 1 << vertex
                blocked |= self._masks[vertex]
        return tuple(bits(chosen))

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Tabu walks, which start from the schedules `near` and take `effort` moves for each link."""
        if not self._compiled:
            return super().guess(prices, near, count, effort)
        from .kernels import tabu_search

        walks = np.zeros((count, len(prices)), np.bool_)
        for walk, schedule in zip(walks, self._rng.sample(near, min(count, len(near))), strict=False):
            walk[list(schedule)] = True
        for first in range(0, count, _WALKS_BETWEEN_CHECKS):
            self._deadline.check()
            batch = walks[first : first + _WALKS_BETWEEN_CHECKS]
            tabu_search(*self.adjacency, prices, batch, effort * len(prices), self._rng.getrandbits(30))
        return [self.complete(np.flatnonzero(walk).tolist()) for walk in walks]

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        from .kernels import tabu_search

        walk = np.zeros((1, len(prices)), np.bool_)
        walk[0, list(schedule)] = True
        tabu_search(*self.adjacency, prices, walk, _SHORT_WALK + 2 * len(schedule), self._rng.getrandbits(30))
        return self.complete(np.flatnonzero(walk).tolist())

    def anneal(self, prices: Prices) -> Schedule:
        """One heavy schedule by simulated annealing, which costs far more than a `guess`."""
        from .kernels import anneal

        self._deadline.check()
        found = np.zeros(len(prices), np.bool_)
        anneal(*self.adjacency, prices, found, _ANNEALING_MOVES // len(prices), self._rng.getrandbits(30))
        return self.complete(np.flatnonzero(found).tolist())


def few_maximal_schedules(conflicts: Sequence[int], deadline: Deadline) -> list[Schedule] | None:
    """All maximal sets without a conflict, by Bron and Kerbosch's search with pivots; None if that would take long."""
    everyone = (1 << len(conflicts)) - 1
    compatible = [everyone ^ mask ^ (1 << link) for link, mask in enumerate(conflicts)]
    if not _looks_small(compatible, everyone):
        return None
    found: list[Schedule] = []
    # Each entry is a schedule, the links that could be added, and those that could too but have had their turn.
    waiting: list[tuple[Schedule, int, int]] = [((), everyone, 0)]
    for _ in deadline.watch(range(2 * _MOST_BRANCHES)):
        if not waiting:
            return found
        schedule, candidates, passed = waiting.pop()
        if not candidates and not passed:
            found.append(tuple(sorted(schedule)))
        for link in bits(_branches(compatible, candidates, passed)):
            candidates ^= 1 << link
            waiting.append(((*schedule, link), candidates & compatible[link], passed & compatible[link]))
            passed |= 1 << link
    return None


def _branches(compatible: Sequence[int], candidates: int, passed: int) -> int:
    """Every maximal schedule has the pivot or a link that conflicts with it. The pivot is chosen to make those few."""
    if not candidates:
        return 0
    return min((candidates & ~compatible[pivot] for pivot in bits(candidates | passed)), key=int.bit_count)


def _looks_small(compatible: Sequence[int], everyone: int) -> bool:
    """Knuth's estimate of the search: along a random path, multiply the numbers of branches."""
    rng, total = random.Random(0), 0
    for probe in range(_PROBES):
        if probe and total < probe * _MOST_BRANCHES // 20:  # Far below the limit, more paths would change nothing.
            break
        candidates, paths = everyone, 1
        while candidates:
            branches = list(bits(_branches(compatible, candidates, 0)))
            paths *= len(branches)
            total += paths
            if total > _PROBES * _MOST_BRANCHES:
                return False
            turn = rng.randrange(len(branches))
            candidates &= compatible[branches[turn]] & ~sum(1 << link for link in branches[:turn])
    return True


class ListedPricer(Pricer):
    """Looks through all maximal schedules, which are few when nearly all links conflict. Its guesses are the best."""

    def __init__(self, fill: Fill, links: list[int], deadline: Deadline, schedules: Sequence[Schedule]) -> None:
        super().__init__(fill, links, deadline)
        self._schedules = schedules
        self._members = np.array([link for schedule in schedules for link in schedule])
        self._starts = np.cumsum([0, *map(len, schedules)][:-1])

    def first_columns(self) -> Sequence[Schedule]:
        """The whole list if it is short, and else large schedules that together have every link."""
        if len(self._schedules) <= _WHOLE_LIST_A_LINK * len(self._links):
            return self._schedules
        return list({link: schedule for schedule in sorted(self._schedules, key=len) for link in schedule}.values())

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Since these cost nothing to find, there are as many as the links, whatever the `count`."""
        costs = np.add.reduceat(prices[self._members], self._starts)
        return [self._schedules[at] for at in np.argsort(-costs, kind="stable")[: len(prices)].tolist()]
