"""Pricing from a list of all maximal schedules, which is short when nearly all links conflict.

Links are numbered by position, and a set of them is a bit mask.
"""

import random
from collections.abc import Mapping, Sequence

import numpy as np

from ...base.deadline import Deadline
from .independent import bits
from .pricing import Pricer, Prices, Schedule
from .space import ScheduleSpace

_MOST_BRANCHES = 40_000
_PROBES = 12
_WHOLE_LIST_A_LINK = 6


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
    """Looks through the list, so even its guesses are the best there are."""

    def __init__(self, space: ScheduleSpace, links: list[int], deadline: Deadline, schedules: list[Schedule]) -> None:
        super().__init__(space, links, deadline)
        self._schedules = schedules
        self._members = np.array([link for schedule in schedules for link in schedule])
        self._starts = np.cumsum([0, *map(len, schedules)][:-1])

    def first_columns(self) -> list[Schedule]:
        """The whole list if it is short, and else large schedules that together have every link."""
        if len(self._schedules) <= _WHOLE_LIST_A_LINK * len(self._links):
            return self._schedules
        return list({link: schedule for schedule in sorted(self._schedules, key=len) for link in schedule}.values())

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Since these cost nothing to find, there are as many as the links, whatever the `count`."""
        costs = np.add.reduceat(prices[self._members], self._starts)
        return [self._schedules[at] for at in np.argsort(-costs, kind="stable")[: len(prices)].tolist()]

    def heaviest(self, weights: Mapping[int, int], above: int) -> Schedule | None:
        by_position = [weights.get(position, 0) for position in range(len(self._links))]
        found = max(self._schedules, key=lambda schedule: sum(map(by_position.__getitem__, schedule)))
        return found if sum(map(by_position.__getitem__, found)) > above else None
