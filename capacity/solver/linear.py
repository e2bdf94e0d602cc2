"""Covering linear programs: searched in floating point by HiGHS, then finished by the simplex method in rationals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint
import highspy
import numpy as np
from numpy.typing import NDArray

from ...network.deadline import Deadline

Column = Mapping[int, int | Fraction]
"""Row → coefficient."""

_PIVOTS_BETWEEN_CHECKS = 500


@dataclass(frozen=True)
class Optimum:
    """An exact optimum: the amount of each column in use, and the positive prices of the rows."""

    amounts: dict[int, Fraction]
    prices: dict[int, Fraction]


class CoveringProgram:
    """Minimise Σx subject to Ax ≥ demand and x ≥ 0, over columns that are added as they are found."""

    def __init__(self, demand: Sequence[int | Fraction]) -> None:
        self.demand = demand
        self.scale = max(demand)
        """Floating-point amounts are in this unit."""
        self.columns: list[Column] = []
        self._exact: _Simplex | None = None
        self._highs = highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4)):
            highs.setOptionValue(option, value)
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS_BETWEEN_CHECKS)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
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
        self._highs.addCols(
            count, np.ones(count), np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values
        )

    def approximate(self, deadline: Deadline) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Amounts and prices in floating point."""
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
            self._exact = _Simplex(self.demand, columns + surpluses)
        return self._exact.optimise(self.columns, deadline)


def _rational(value: int | Fraction) -> Any:
    return value if isinstance(value, int) else flint.fmpq(value.numerator, value.denominator)


class _Simplex:
    """The revised simplex method. Variable j ≥ 0 is a column; variable ~i is the surplus of row i."""

    def __init__(self, demand: Sequence[int | Fraction], basis: list[int]) -> None:
        self._demand = {row: _rational(value) for row, value in enumerate(demand)}
        self._basis = basis
        self._columns: dict[int, dict[int, Any]] = {~row: {row: -1} for row in self._demand}

    def optimise(self, columns: list[Column], deadline: Deadline) -> Optimum:
        for j in range(len(self._columns) - len(self._demand), len(columns)):
            self._columns[j] = {row: _rational(value) for row, value in columns[j].items()}
        costs = {variable: int(variable >= 0) for variable in self._columns}
        try:
            values = self._express(self._demand)
        except (ZeroDivisionError, ValueError):  # The floating-point basis is singular, or no basis at all.
            self._basis = [~row for row in self._demand]
            values = self._express(self._demand)
        if min(values.values()) < 0:
            values = self._make_feasible(values, costs, deadline)
        stalled = False
        while True:
            deadline.check()
            prices = self._prices(costs)
            reduced = {j: value for j, value in self._reduced(costs, prices).items() if value < 0}
            if not reduced:
                return Optimum(_fractions({j: x for j, x in values.items() if j >= 0}), _fractions(prices))
            entering = min(reduced) if stalled else min(reduced, key=reduced.__getitem__)  # Bland's rule cannot cycle.
            direction = self._express(self._columns[entering])
            step, leaving = min((values[j] / rate, j) for j, rate in direction.items() if rate > 0)
            values = {j: values[j] - step * rate for j, rate in direction.items() if j != leaving} | {entering: step}
            self._basis, stalled = list(values), step == 0

    def _make_feasible(self, values: dict[int, Any], costs: dict[int, Any], deadline: Deadline) -> dict[int, Any]:
        """Dual simplex steps under Bland's rule, with negative reduced costs shifted to zero."""
        reduced = {j: max(value, flint.fmpq(0)) for j, value in self._reduced(costs, self._prices(costs)).items()}
        while negative := [j for j, value in values.items() if value < 0]:
            deadline.check()
            leaving = min(negative)
            slopes = self._reduced({}, self._prices({leaving: 1}))
            step, entering = min((reduced[j] / slope, j) for j, slope in slopes.items() if slope > 0)
            reduced = {j: reduced[j] - step * slope for j, slope in slopes.items()}
            self._basis[self._basis.index(leaving)] = entering
            values = self._express(self._demand)
        return values

    def _square(self) -> tuple[list[int], list[int], Any]:
        """The rows without surplus, the columns in use, and the matrix where they cross."""
        basis = set(self._basis)
        rows, used = [row for row in self._demand if ~row not in basis], [j for j in self._basis if j >= 0]
        place = {row: at for at, row in enumerate(rows)}
        matrix = flint.fmpq_mat(len(rows), len(used))
        for at, j in enumerate(used):
            for row, value in self._columns[j].items():
                if row in place:
                    matrix[place[row], at] = value
        return rows, used, matrix

    def _express(self, vector: dict[int, Any]) -> dict[int, Any]:
        """The combination of basic variables that gives `vector`."""
        rows, used, matrix = self._square()
        result = dict(zip(used, _solve(matrix, [vector.get(row, 0) for row in rows]), strict=True))
        surplus = {j: -flint.fmpq(1) * vector.get(~j, 0) for j in self._basis if j < 0}
        for j, amount in result.items():
            for row, value in self._columns[j].items():
                if ~row in surplus:
                    surplus[~row] += amount * value
        return result | surplus

    def _prices(self, costs: dict[int, Any]) -> dict[int, Any]:
        """Row prices at which every basic variable is worth its cost."""
        rows, used, matrix = self._square()
        fixed = {~j: -flint.fmpq(costs[j]) for j in self._basis if j < 0 and costs.get(j)}
        rest = [costs.get(j, 0) - sum(y * self._columns[j].get(row, 0) for row, y in fixed.items()) for j in used]
        return fixed | dict(zip(rows, _solve(matrix.transpose(), rest), strict=True))

    def _reduced(self, costs: dict[int, Any], prices: dict[int, Any]) -> dict[int, Any]:
        unit = flint.fmpz(1)
        for price in prices.values():
            unit = unit.lcm(price.q)
        whole = [int((prices[row] * unit).p) if row in prices else 0 for row in self._demand]
        share = flint.fmpq(1, unit)
        return {
            j: costs.get(j, 0) - share * sum(whole[row] * value for row, value in column.items())
            for j, column in self._columns.items()
        }


def _solve(matrix: Any, right: list[Any]) -> list[Any]:
    return list(matrix.solve(flint.fmpq_mat(len(right), 1, right)).entries()) if right else []


def _fractions(values: dict[int, Any]) -> dict[int, Fraction]:
    return {key: Fraction(int(value.p), int(value.q)) for key, value in sorted(values.items()) if value}
