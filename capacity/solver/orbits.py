"""Column generation on a symmetric component, where one good schedule and its images can serve every link.

Averaging an optimum over the symmetries gives another, so the program needs only a row for each orbit.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...network.deadline import Deadline
from ...network.numbers import integers
from ..schedules.conflict_graph import ConflictGraph
from ..schedules.pricing import Pricer, Schedule
from ..schedules.timeline import Plan, lay_out
from .cliques import Cut
from .linear import CoveringProgram, Optimum
from .symmetry import find_symmetries, images, orbits_of

_MOST_INTERVALS = 2_500_000
_PATIENCE = 6
"""Coolings in a row that find nothing better, after which the schedules are taken as good enough."""


class OrbitGeneration:
    """The least time in which `groups` get their demands. It can be used only if `symmetric`."""

    def __init__(self, graph: ConflictGraph, groups: list[int], demand: Sequence[int], deadline: Deadline) -> None:
        self._groups, self._deadline, self._demand = groups, deadline, [demand[group] for group in groups]
        self._pricer = pricer = Pricer(graph, groups, deadline)
        size = len(pricer.complete(()))
        self._generators = find_symmetries(
            pricer.starts, pricer.adjacent, self._demand, _MOST_INTERVALS // size, deadline
        )
        self.symmetric, self.by_matching = bool(self._generators), pricer.by_matching
        self._orbit: list[int] = orbits_of(self._generators).tolist() if self.symmetric else [0] * len(groups)
        totals = [0] * (max(self._orbit) + 1)
        for orbit, amount in zip(self._orbit, self._demand, strict=True):
            totals[orbit] += amount
        self._program, self._schedules = CoveringProgram(totals), list[Schedule]()
        for vertex in dict(zip(self._orbit, range(len(groups)), strict=True)).values():
            self._add(pricer.complete([vertex]))
        self._optimum = self._solve()

    @property
    def value(self) -> Fraction:
        """The time that the schedules found so far take."""
        return sum(self._optimum.amounts.values(), Fraction(0))

    def _add(self, schedule: Schedule) -> None:
        self._schedules.append(schedule)
        self._program.add([Counter(map(self._orbit.__getitem__, schedule))])

    def _solve(self) -> Optimum:
        self._program.approximate(self._deadline)
        return self._program.solve(self._deadline)

    def _prices(self) -> list[Fraction]:
        return [self._optimum.prices.get(orbit, Fraction(0)) for orbit in self._orbit]

    def improve(self, enough: Fraction) -> None:
        """Add schedules by heuristics while they help, unless exact pricing is as quick."""
        failures = _PATIENCE * self._pricer.by_matching
        while failures < _PATIENCE and self.value > enough:
            prices = self._prices()
            schedule, failures = self._pricer.crystal(np.array(prices, float)), failures + 1
            if sum(map(prices.__getitem__, schedule)) > 1:
                self._add(schedule)
                self._optimum, failures = self._solve(), 0

    def prove(self) -> Cut:
        """Price exactly until no schedule helps, and return the cut that proves the optimum."""
        while True:
            prices = self._prices()
            whole, unit = integers(prices)
            schedule = self._pricer.heaviest({vertex: weight for vertex, weight in enumerate(whole) if weight}, unit)
            if schedule is None:
                return {group: price for group, price in zip(self._groups, prices, strict=True) if price}
            self._add(schedule)
            self._optimum = self._solve()

    def plan(self) -> tuple[Plan, int] | None:
        """Each schedule's images in turn, and how many units make one unit of demand; None if that is too long."""
        columns, room = [], _MOST_INTERVALS
        for number, amount in self._optimum.amounts.items():
            schedule = self._schedules[number]
            found = images(schedule, self._generators, room // len(schedule), ordered=False)
            if (room := room - len(found) * len(schedule)) < 0:
                return None
            columns += [(image, amount / len(found)) for image in found]
        lengths, unit = integers(length for _, length in columns)
        timed = zip((image for image, _ in columns), lengths, strict=True)
        plan = lay_out(timed, {vertex: amount * unit for vertex, amount in enumerate(self._demand)})
        return {self._groups[vertex]: spans for vertex, spans in plan.items()}, unit
