"""Column generation for one component of the conflict graph, with bounds that are proven at every moment."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...network.deadline import Deadline
from ...network.numbers import integers
from ..schedules.conflict_graph import ConflictGraph
from ..schedules.pricing import Pricer, Schedule
from ..schedules.timeline import Plan, lay_out
from .cliques import Cut
from .linear import CoveringProgram

_GAIN = 1 + 1e-8
"""What a schedule must weigh for HiGHS to take it."""
_GRID = 2**40
_SMOOTHING = 0.7
_EFFORTS = (1, 4, 16)
_COLUMNS_A_ROUND = 32


class ColumnGeneration:
    """The least time in which `groups` get their demands."""

    def __init__(self, graph: ConflictGraph, groups: list[int], demand: Sequence[int], deadline: Deadline) -> None:
        self._groups, self._deadline = groups, deadline
        self._demand = [demand[group] for group in groups]
        self._pricer = Pricer(graph, groups, deadline)
        self._program = CoveringProgram(self._demand)
        self._shares = np.array([value / self._program.scale for value in self._demand])
        self._known: set[Schedule] = set()
        self._centre: NDArray[np.float64] | None = None
        self._mixture: Mapping[Schedule, Fraction | float] = {}
        self._exact = False
        self.cut: Cut | None = None
        """The best lower bound so far."""

    def run(self, seeds: Iterable[list[int]], enough: Fraction) -> None:
        """Work until the optimum is proven, or the groups fit within `enough`. `TimeLimitError` leaves valid bounds."""
        position = {group: at for at, group in enumerate(self._groups)}
        self._add(self._pricer.complete(position[group] for group in seed) for seed in seeds)
        room = float(min(enough / self._program.scale, Fraction(len(self._groups) + 1)))
        while True:
            self._deadline.check()
            amounts, prices = self._program.approximate(self._deadline)
            used = {tuple(self._program.columns[j]): float(amounts[j]) for j in np.flatnonzero(amounts)}
            self._mixture, self._exact = used, False
            value = amounts.sum()
            if value < room * (1 - 1e-7) and self._rounded()[2] <= enough:
                return
            if len(self._program.columns) > 3 * len(self._groups) + 200:
                self._known.difference_update(map(tuple, self._program.drop_idle(2 * len(self._groups))))
                self._program.approximate(self._deadline)
            if value > room * (1 + 1e-9) and self._add(self._guess(prices, list(used))):
                continue
            if self._finish(enough):
                return

    def _guess(self, prices: NDArray[np.float64], near: list[Schedule]) -> list[Schedule]:
        """Improving schedules, sought first at prices drawn toward the best seen so far (Wentges' smoothing)."""
        efforts = _EFFORTS if self._pricer.compiled else _EFFORTS[:1]
        for pull, effort in [(_SMOOTHING, 1)] * (self._centre is not None) + [(0, effort) for effort in efforts]:
            trial = prices if self._centre is None else pull * self._centre + (1 - pull) * prices
            found = self._pricer.guess(trial, near, _COLUMNS_A_ROUND, effort)
            scaled = trial / max(1e-9, *(trial[list(schedule)].sum() for schedule in found + near[:8]))
            if self._centre is None or scaled @ self._shares > self._centre @ self._shares:
                self._centre = scaled
            improving = [s for s in found if s not in self._known and prices[list(s)].sum() > _GAIN]
            if improving:
                return improving
        return []

    def _finish(self, enough: Fraction) -> bool:
        """Solve and price exactly. False if that found a schedule which floating point can go on with."""
        while True:
            optimum = self._program.solve(self._deadline)
            self._mixture = {tuple(self._program.columns[j]): amount for j, amount in optimum.amounts.items()}
            self._exact = True
            if sum(optimum.amounts.values()) <= enough:
                return True
            whole, unit = integers(optimum.prices.values())
            weights = dict(zip(optimum.prices, whole, strict=True))
            schedule = self._pricer.heaviest(weights, unit)
            heaviest = unit if schedule is None else sum(weights.get(vertex, 0) for vertex in schedule)
            self._offer({self._groups[vertex]: Fraction(weight, heaviest) for vertex, weight in weights.items()})
            if schedule is None:
                return True
            self._add([schedule])
            if Fraction(heaviest, unit) > _GAIN:
                return False

    def _offer(self, cut: Cut) -> None:
        demand = dict(zip(self._groups, self._demand, strict=True))
        self.cut = max(cut, self.cut or {}, key=lambda weights: sum(y * demand[g] for g, y in weights.items()))

    def _add(self, schedules: Iterable[Schedule]) -> bool:
        new = [schedule for schedule in dict.fromkeys(schedules) if schedule not in self._known]
        self._known.update(new)
        if new:
            self._program.add([dict.fromkeys(schedule, 1) for schedule in new])
        return bool(new)

    def _rounded(self) -> tuple[list[tuple[Schedule, int]], int, Fraction]:
        """The mixture in whole units, with what rounding left short made up; the units in 1; and its length."""
        if self._exact:
            lengths, unit = integers(Fraction(x) for x in self._mixture.values())
        else:
            unit = max(1, _GRID >> int(self._program.scale).bit_length())
            lengths = [math.ceil(Fraction(x) * self._program.scale * unit) for x in self._mixture.values()]
        columns = list(zip(self._mixture, lengths, strict=True))
        short = [value * unit for value in self._demand]
        for schedule, length in columns:
            for vertex in schedule:
                short[vertex] -= length
        columns += [((vertex,), amount) for vertex, amount in enumerate(short) if amount > 0]
        return columns, unit, Fraction(sum(length for _, length in columns), unit)

    def plan(self) -> tuple[Plan, int]:
        """The best schedule so far, and how many of its units make one unit of demand."""
        columns, unit, _ = self._rounded()
        plan = lay_out(columns, {vertex: value * unit for vertex, value in enumerate(self._demand)})
        return {self._groups[vertex]: spans for vertex, spans in plan.items()}, unit
