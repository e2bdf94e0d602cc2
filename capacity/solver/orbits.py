"""Column generation on a symmetric core, where one good schedule and its images can serve every link.

Averaging an optimum over the symmetries gives another, so the program needs only a row for each orbit.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...base.deadline import Deadline
from ...base.numbers import integers
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import ScaledPlan, lay_out
from ..schedules.pricing import Schedule
from ..schedules.space import Cut
from .linear import CoveringProgram
from .simplex import Optimum
from .symmetry import find_symmetries, images, orbits_of

_MOST_INTERVALS = 2_500_000
_PATIENCE = 6
"""Annealings in a row that find nothing better, after which the schedules are taken as good enough."""


class OrbitGeneration:
    """The least time in which `links` get their demands. It can be used only if `symmetric`."""

    def __init__(self, space: PairwiseSpace, links: list[int], demand: Sequence[int], deadline: Deadline) -> None:
        self._links, self._deadline, self._demand = links, deadline, [demand[link] for link in links]
        self._pricer = pricer = space.pricer(links, deadline)
        most_images = _MOST_INTERVALS // len(pricer.complete(()))
        self._generators = find_symmetries(pricer.adjacency, self._demand, most_images, deadline)
        self.symmetric, self.by_matching = bool(self._generators), pricer.by_matching
        self._orbit: list[int] = orbits_of(self._generators).tolist() if self.symmetric else [0] * len(links)
        orbit_demands = [0] * (max(self._orbit) + 1)
        for orbit, amount in zip(self._orbit, self._demand, strict=True):
            orbit_demands[orbit] += amount
        self._program, self._schedules = CoveringProgram(orbit_demands), list[Schedule]()
        one_vertex_of_orbit = {orbit: vertex for vertex, orbit in enumerate(self._orbit)}
        for vertex in one_vertex_of_orbit.values():
            self._add(pricer.complete([vertex]))
        self._optimum = self._solve()

    @property
    def value(self) -> Fraction:
        """The time that the schedules found so far take."""
        return sum(self._optimum.amounts.values(), Fraction(0))

    def improve(self, enough: Fraction) -> None:
        """Add schedules by annealing while they help."""
        if self.by_matching:  # Exact pricing is as quick.
            return
        failures = 0
        while failures < _PATIENCE and self.value > enough:
            prices = self._prices()
            schedule = self._pricer.anneal(np.array(prices, float))
            if sum(map(prices.__getitem__, schedule)) > 1:
                self._add(schedule)
                self._optimum, failures = self._solve(), 0
            else:
                failures += 1

    def prove(self) -> Cut:
        """Price exactly until no schedule helps, and return the cut that proves the optimum."""
        while True:
            prices = self._prices()
            whole, one = integers(prices)
            schedule = self._pricer.heaviest({vertex: weight for vertex, weight in enumerate(whole) if weight}, one)
            if schedule is None:
                return {link: price for link, price in zip(self._links, prices, strict=True) if price}
            self._add(schedule)
            self._optimum = self._solve()

    def plan(self) -> ScaledPlan | None:
        """Each schedule's time, shared equally among its images; None if that takes too many intervals."""
        schedules, amounts, intervals_left = [], [], _MOST_INTERVALS
        for number, amount in self._optimum.amounts.items():
            schedule = self._schedules[number]
            found = images(schedule, self._generators, intervals_left // len(schedule), ordered=False)
            intervals_left -= len(found) * len(schedule)
            if intervals_left < 0:
                return None
            schedules += found
            amounts += [amount / len(found)] * len(found)
        lengths, unit = integers(amounts)
        demand = {vertex: amount * unit for vertex, amount in enumerate(self._demand)}
        plan = lay_out(zip(schedules, lengths, strict=True), demand)
        return ScaledPlan({self._links[vertex]: spans for vertex, spans in plan.items()}, unit)

    def _add(self, schedule: Schedule) -> None:
        self._schedules.append(schedule)
        self._program.add([Counter(map(self._orbit.__getitem__, schedule))])

    def _solve(self) -> Optimum:
        self._program.approximate(self._deadline)
        return self._program.solve(self._deadline)

    def _prices(self) -> list[Fraction]:
        """Each vertex has the price of its orbit."""
        return [self._optimum.prices.get(orbit, Fraction(0)) for orbit in self._orbit]
