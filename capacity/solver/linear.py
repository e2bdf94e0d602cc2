"""Covering linear programs: searched in floating point by HiGHS, then finished by the simplex method in rationals."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from ...base.deadline import Deadline
from .simplex import Column, Optimum, Simplex

_PIVOTS_BETWEEN_CHECKS = 500
_PRIMAL_SIMPLEX = 4
"""HiGHS' number for the method that can go on from the last basis once columns have been added."""
_HIGHS_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": _PRIMAL_SIMPLEX,
    "simplex_iteration_limit": _PIVOTS_BETWEEN_CHECKS,
    "dual_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
}


class CoveringProgram:
    """Minimise Σx subject to Ax ≥ demand and x ≥ 0, over columns that are added as they are found."""

    def __init__(self, demand: Sequence[int | Fraction]) -> None:
        self.demand = demand
        self.scale = max(demand)
        """Floating-point amounts are in this unit."""
        self.columns: list[Column] = []
        self._exact: Simplex | None = None
        self._highs = highs = highspy.Highs()
        for option, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(option, value)
        lower = np.array([float(value / self.scale) for value in demand])
        none = np.zeros(0, np.int32)
        highs.addRows(len(demand), lower, np.full(len(demand), np.inf), 0, none, none, np.zeros(0))

    def add(self, columns: Sequence[Column]) -> None:
        """Add columns, each of cost 1."""
        self.columns += columns
        count = len(columns)
        starts = np.cumsum([0, *map(len, columns)][:-1], dtype=np.int32)
        rows = np.array([row for column in columns for row in column], np.int32)
        values = np.array([value for column in columns for value in column.values()], float)
        costs, lower, upper = np.ones(count), np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, lower, upper, len(rows), starts, rows, values)

    def approximate(self, deadline: Deadline) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Amounts and prices in floating point. HiGHS stops every so many pivots, so that time can run out."""
        self._exact = None
        for _ in range(20 + len(self.demand)):
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
            deadline.check()
        solution = self._highs.getSolution()
        return np.maximum(solution.col_value, 0.0), np.maximum(solution.row_dual, 0.0)

    def drop_idle(self, keep: int) -> list[Column]:
        """Forget all but the `keep` columns nearest to entering the last floating-point basis. Return the dropped."""
        basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in self._highs.getBasis().col_status])
        order = np.argsort(np.where(basic, -1.0, self._highs.getSolution().col_dual), kind="stable")
        doomed = np.sort(order[keep:]).astype(np.int32)
        self._highs.deleteCols(len(doomed), doomed)
        dropped = [self.columns[position] for position in doomed]
        self.columns = [self.columns[position] for position in np.sort(order[:keep])]
        return dropped

    def solve(self, deadline: Deadline) -> Optimum:
        """The exact optimum over the columns so far, from the last basis on."""
        if self._exact is None:
            basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
            columns = [j for j, status in enumerate(basis.col_status) if status == basic]
            surpluses = [~i for i, status in enumerate(basis.row_status) if status == basic]
            self._exact = Simplex(self.demand, columns + surpluses)
        return self._exact.optimise(self.columns, deadline)
