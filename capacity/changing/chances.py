"""Bounds on the chance that the load is below 1, where too many links change independently to list their states.

A link in use that is at 0 cuts a flow off, so all must be up, and the rest is given that. More capacity never raises
the load, so by Harris's inequality the chance that all cliques fit is at least the product of their own chances.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ...base.answer import jsonable
from ...base.errors import TimeLimitError
from ...network.conditions import Capacities, Independent
from ...network.elements import ONE, ZERO
from ..schedules.space import Cut, clique_cut
from .medium import Medium
from .peaks import Evidence, Prices

_STEPS = 4096
"""Loads are added up in so many steps to the limit."""
_CERTAIN = 2**48
"""Chances are added up in so many parts."""


class Chance(NamedTuple):
    """Bounds for one listed state, their evidence, and link id → about how much of the time it spoils."""

    lower: Fraction
    upper: Fraction
    evidence: Evidence
    blame: Mapping[str, Fraction]


class Chances:
    """For one listed state, in which no link in use is at 0. The lower bound is for a load below `limit`."""

    def __init__(self, medium: Medium, capacities: Capacities, groups: Sequence[Independent], limit: Fraction) -> None:
        self._medium, self._capacities, self._groups, self._limit = medium, capacities, groups, limit
        index = medium.space.index
        self._group_of = {
            index[link]: number for number, group in enumerate(groups) for link in group.links if link in index
        }
        self._up = [sum((chance for _, chance in group.levels[: group.lowest_up + 1]), ZERO) for group in groups]
        self._by_level = [
            self._carried([min(level, group.lowest_up) for group in groups])
            for level in range(max(len(group.levels) for group in groups))
        ]

    def _carried(self, levels: Iterable[int]) -> list[Fraction]:
        changed = {
            link: capacity
            for group, level in zip(self._groups, levels, strict=True)
            for link, capacity in group.at(level).items()
        }
        return self._medium.carried({**self._capacities, **changed})

    def bounds(self, at_peak: Sequence[str]) -> Chance:
        """`at_peak` is a bad choice of peaks, for the upper bound. The lower one holds for all choices."""
        medium, all_up = self._medium, math.prod(self._up, start=ONE)
        greatest, chosen = medium.peaks.rates(), medium.peaks.rates_at(at_peak)
        blame = defaultdict(
            Fraction, {group.links[0]: 1 - up for group, up in zip(self._groups, self._up, strict=True) if up < 1}
        )
        by_cliques, tight = ZERO, list[Cut]()
        with suppress(TimeLimitError):
            chances = [self._chance(clique_cut(each), greatest, is_lower=True) for each in medium.cliques]
            tight = [clique_cut(each) for each, chance in zip(medium.cliques, chances, strict=True) if chance < 1]
            by_cliques = math.prod(chances, start=ONE) if chances else ZERO
        by_floor, floor, met = (ZERO, None, []) if by_cliques == 1 else self._floor(greatest)
        true_cuts = [*met, *filter(medium.space.is_clique, tight)]
        upper, used, cuts = ONE, set[int](), []
        with suppress(TimeLimitError):
            for chance, cut in sorted(
                ((self._chance(cut, chosen, is_lower=False), cut) for cut in true_cuts), key=lambda pair: pair[0]
            ):
                own = {self._group_of[link] for link in cut if link in self._group_of}
                if chance < 1 and used.isdisjoint(own):  # Then it is independent of the cuts before it.
                    upper, used = upper * chance, used | own
                    cuts.append(medium.reason(cut)["bottleneck"])
                    blame[self._weakest(cut, chosen)] += (1 - chance) * all_up
        evidence = {"at_peak": list(at_peak), "bottlenecks": cuts, "floor": floor if by_floor > by_cliques else None}
        return Chance(all_up * max(by_cliques, by_floor), all_up * upper, evidence, blame)

    def _weakest(self, cut: Prices, rates: Sequence[Fraction]) -> str:
        """The link of the cut that adds most to it, on average, by being below its best."""

        def loss(link: int) -> Fraction:
            levels = self._groups[self._group_of[link]].levels if link in self._group_of else ()
            slower = (
                chance * (1 / carried[link] - 1 / self._by_level[0][link])
                for (_, chance), carried in zip(levels, self._by_level, strict=False)
            )
            return cut[link] * rates[link] * sum(slower, ZERO)

        return self._medium.space.links[max(cut, key=loss)]

    def _chance(self, cut: Prices, rates: Sequence[Fraction], *, is_lower: bool) -> Fraction:
        """That the cut is below the limit, rounded down; or that it is below 1, rounded up."""
        limit, rounded = (self._limit, math.ceil) if is_lower else (ONE, math.floor)
        links_of = defaultdict(list)
        for link in cut:
            links_of[self._group_of.get(link)].append(link)

        def load(links: Iterable[int], level: int) -> Fraction:
            return sum((cut[link] * rates[link] / self._by_level[level][link] for link in links), ZERO) / limit

        if load(cut, -1) < 1:
            return ONE
        room = 1 - load(cut, 0)
        if room <= 0:
            return ZERO
        # The steps divide the room that is left at the best levels. Each side's chance is rounded down.
        below, beyond = {0: _CERTAIN}, 0
        for number, links in sorted((number, links) for number, links in links_of.items() if number is not None):
            self._medium.deadline.check()
            group, before, below = self._groups[number], below, defaultdict(int)
            for level in range(group.lowest_up + 1):
                steps = rounded((load(links, level) - load(links, 0)) / room * _STEPS)
                top, bottom = (group.levels[level][1] / self._up[number]).as_integer_ratio()
                for taken, parts in before.items():
                    if taken + steps < _STEPS:
                        below[taken + steps] += parts * top // bottom
                    else:
                        beyond += parts * top // bottom
        return Fraction(sum(below.values()) if is_lower else _CERTAIN - beyond, _CERTAIN)

    def _floor(self, rates: Sequence[Fraction]) -> tuple[Fraction, Evidence | None, list[Cut]]:
        """Levels at which everything fits, and the chance that no link is below them; and the cuts met on the way."""
        levels, met = [group.lowest_up for group in self._groups], list[Cut]()
        carried = self._by_level[-1].copy()
        while self._medium.deadline.remaining:
            found = self._medium.timed([rate / own for rate, own in zip(rates, carried, strict=True)])
            if found.upper < self._limit:
                kept = (
                    sum(chance for _, chance in group.levels[: level + 1]) / up
                    for group, level, up in zip(self._groups, levels, self._up, strict=True)
                )
                raised = {
                    group.links[0]: level
                    for group, level in zip(self._groups, levels, strict=True)
                    if level < group.lowest_up
                }
                return math.prod(kept, start=ONE), {"levels": raised, "load": jsonable(found.upper), **found.proof}, met
            met.append(dict(found.prices))
            if not self._relieve(met[-1], rates, levels, carried):
                break
        return ZERO, None, met

    def _relieve(self, cut: Cut, rates: Sequence[Fraction], levels: list[int], carried: list[Fraction]) -> bool:
        """Raise the levels that free most of the cut for the least chance, until it fits. False if it never does."""

        def gain(link: int) -> Fraction:
            number = self._group_of[link]
            freed = cut[link] * rates[link] * (1 / carried[link] - 1 / self._by_level[levels[number] - 1][link])
            return freed / self._groups[number].levels[levels[number]][1]

        raised = False
        while not raised or sum(weight * rates[link] / carried[link] for link, weight in cut.items()) >= self._limit:
            low = [link for link in cut if link in self._group_of and levels[self._group_of[link]]]
            if not low:
                return False
            number, raised = self._group_of[max(low, key=gain)], True
            levels[number] -= 1
            for link in (link for link, own in self._group_of.items() if own == number):
                carried[link] = self._by_level[levels[number]][link]
        return True
