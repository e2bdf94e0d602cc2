"""Covering linear programs: searched in floating point by HiGHS, then finished by the simplex method in rationals.

A program minimises Σx, or Σ cost × x with no cost below 0, subject to Ax − s = demand, with x ≥ 0 and s ≥ 0. Variable j
≥ 0 is the amount of column j, and variable ~i, which is −i − 1, is the surplus of row i. A *basis* has as many
variables as there are rows; all others are 0.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple

import flint
import highspy
import numpy as np

from ...base.deadline import Deadline
from ..schedules.arrays import Floats

Column = Mapping[int, int | Fraction]
"""Row → coefficient."""
Vector = dict[int, Any]
"""Row or variable → an int or one of flint's rationals, which are far quicker than `Fraction`."""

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
_ALWAYS_DENSE = 100
"""Rows up to which flint is quicker than looking for sparse pivots."""
_MOST_NEW_ENTRIES = 64
_QUICK_DENSE = 1000
"""Rows up to which a dense solve ends within about a second, and so needs no process of its own."""


@dataclass(frozen=True)
class Optimum:
    """An exact optimum: the amount of each column in use, and the positive prices of the rows."""

    amounts: dict[int, Fraction]
    prices: dict[int, Fraction]


class _Square(NamedTuple):
    """The part of a basis that needs solving: the rows without surplus, the columns in use, and where they cross."""

    basis: list[int]
    rows: list[int]
    columns: list[int]
    matrix: "SparseMatrix"


class Simplex:
    """The revised simplex method in rationals, on one program whose columns may grow between calls.

    The basis given need be neither feasible nor valid.
    """

    def __init__(self, demand: Sequence[int | Fraction], basis: list[int]) -> None:
        self._demand = {row: _rational(value) for row, value in enumerate(demand)}
        self._basis = basis
        self._columns: dict[int, Vector] = {~row: {row: -1} for row in self._demand}
        self._deadline = Deadline(None)
        self._last_square: _Square | None = None

    def optimise(self, columns: list[Column], deadline: Deadline, column_costs: Sequence[int] = ()) -> Optimum:
        """The optimum over these columns, which begin with those of the last call."""
        self._deadline, self._last_square = deadline, None
        already_known = len(self._columns) - len(self._demand)
        for j in range(already_known, len(columns)):
            self._columns[j] = {row: _rational(value) for row, value in columns[j].items()}
        costs = {variable: 1 if variable >= 0 else 0 for variable in self._columns} | dict(enumerate(column_costs))
        values = self._feasible_values(costs)
        stalled = False
        while True:
            deadline.check()
            prices = self._prices(costs)
            improving = {j: cost for j, cost in self._reduced_costs(costs, prices).items() if cost < 0}
            if not improving:
                return Optimum(_fractions({j: x for j, x in values.items() if j >= 0}), _fractions(prices))
            # The steepest variable is usually quickest, but only Bland's rule, the lowest one, cannot cycle.
            entering = min(improving) if stalled else min(improving, key=improving.__getitem__)
            direction = self._express(self._columns[entering])
            ratio, leaving = min((values[j] / rate, j) for j, rate in direction.items() if rate > 0)
            values = {j: values[j] - ratio * rate for j, rate in direction.items() if j != leaving} | {entering: ratio}
            self._basis, stalled = list(values), ratio == 0

    def _feasible_values(self, costs: Vector) -> Vector:
        """The basic variables, once none is negative.

        Rounding can leave some a hair below 0. Dual simplex pivots under Bland's rule mend that; they need reduced
        costs that are not negative, and any will do, so negative ones are taken as 0.
        """
        try:
            values = self._express(self._demand)
        except ZeroDivisionError:  # The floating-point basis is singular, or no basis at all.
            self._basis = [~row for row in self._demand]
            values = self._express(self._demand)
        if min(values.values()) >= 0:
            return values
        reduced = {j: max(cost, flint.fmpq(0)) for j, cost in self._reduced_costs(costs, self._prices(costs)).items()}
        while negative := [j for j, value in values.items() if value < 0]:
            self._deadline.check()
            leaving = min(negative)
            slopes = self._reduced_costs({}, self._prices({leaving: 1}))  # How fast each variable raises that one.
            ratio, entering = min((reduced[j] / slope, j) for j, slope in slopes.items() if slope > 0)
            reduced = {j: reduced[j] - ratio * slope for j, slope in slopes.items()}
            self._basis[self._basis.index(leaving)] = entering
            values = self._express(self._demand)
        return values

    def _square(self) -> _Square:
        if self._last_square is None or self._last_square.basis != self._basis:
            basis = set(self._basis)
            rows, columns = [row for row in self._demand if ~row not in basis], [j for j in self._basis if j >= 0]
            crossing = {j: {row: a for row, a in self._columns[j].items() if ~row not in basis} for j in columns}
            self._last_square = _Square(list(self._basis), rows, columns, SparseMatrix(rows, crossing, self._deadline))
        return self._last_square

    def _express(self, vector: Vector) -> Vector:
        """The combination of basic variables that gives `vector`. The surpluses follow from the columns' amounts."""
        square = self._square()
        amounts = square.matrix.solve({row: vector.get(row, 0) for row in square.rows})
        surpluses = {j: -flint.fmpq(1) * vector.get(~j, 0) for j in self._basis if j < 0}
        for j, amount in amounts.items():
            for row, value in self._columns[j].items():
                if ~row in surpluses:
                    surpluses[~row] += amount * value
        return amounts | surpluses

    def _prices(self, costs: Vector) -> Vector:
        """Row prices at which every basic variable is worth its cost. A basic surplus sets its row's price alone."""
        square = self._square()
        set_by_surplus = {~j: -flint.fmpq(costs[j]) for j in self._basis if j < 0 and costs.get(j)}
        unpaid = {
            j: costs.get(j, 0) - sum(price * self._columns[j].get(row, 0) for row, price in set_by_surplus.items())
            for j in square.columns
        }
        return set_by_surplus | square.matrix.solve_transposed(unpaid)

    def _reduced_costs(self, costs: Vector, prices: Vector) -> Vector:
        """Each variable's cost less its worth at these prices, summed in whole numbers for speed."""
        denominator = flint.fmpz(1)
        for price in prices.values():
            denominator = denominator.lcm(price.q)
        whole_prices = [int((prices[row] * denominator).p) if row in prices else 0 for row in self._demand]
        unit = flint.fmpq(1, denominator)
        return {
            j: costs.get(j, 0) - unit * sum(map(mul, map(whole_prices.__getitem__, column), column.values()))
            for j, column in self._columns.items()
        }


def _rational(value: int | Fraction) -> Any:
    return value if isinstance(value, int) else flint.fmpq(value.numerator, value.denominator)


def _fractions(values: Vector) -> dict[int, Fraction]:
    return {key: Fraction(int(value.p), int(value.q)) for key, value in sorted(values.items()) if value}


class CoveringProgram:
    """Minimise Σx subject to Ax ≥ demand and x ≥ 0, over columns that are added as they are found."""

    def __init__(self, demand: Sequence[int | Fraction]) -> None:
        self.demand = demand
        self.scale = max(max(demand), -min(demand))
        """Floating-point amounts are in this unit."""
        self.columns: list[Column] = []
        self._costs: list[int] = []
        self._exact: Simplex | None = None
        self._highs = highs = highspy.Highs()
        for option, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(option, value)
        lower = np.array([float(value / self.scale) for value in demand])
        none = np.zeros(0, np.int32)
        highs.addRows(len(demand), lower, np.full(len(demand), np.inf), 0, none, none, np.zeros(0))

    def add(self, columns: Sequence[Column], cost: int = 1) -> None:
        """Add columns, each of this cost."""
        self.columns += columns
        count = len(columns)
        self._costs += [cost] * count
        starts = np.cumsum([0, *map(len, columns)][:-1], dtype=np.int32)
        rows = np.array([row for column in columns for row in column], np.int32)
        values = np.array([value for column in columns for value in column.values()], float)
        costs, lower, upper = np.full(count, float(cost)), np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, lower, upper, len(rows), starts, rows, values)

    def approximate(self, deadline: Deadline) -> tuple[Floats, Floats]:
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
        self._costs = [self._costs[position] for position in np.sort(order[:keep])]
        return dropped

    def solve(self, deadline: Deadline) -> Optimum:
        """The exact optimum over the columns so far, from the last basis on."""
        if self._exact is None:
            basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
            columns = [j for j, status in enumerate(basis.col_status) if status == basic]
            surpluses = [~i for i, status in enumerate(basis.row_status) if status == basic]
            self._exact = Simplex(self.demand, columns + surpluses)
        return self._exact.optimise(self.columns, deadline, self._costs)


class _Pivot(NamedTuple):
    """A pivot's place and value, and the other entries of its row and its column then."""

    row: int
    column: int
    value: Any
    rest_of_row: Vector
    rest_of_column: Vector


class SparseMatrix:
    """A matrix that is eliminated once, for solving many times. A singular one raises `ZeroDivisionError`.

    A basis of a long network has thousands of rows with two or three entries each. Gaussian elimination takes those
    apart in linear time, as long as each pivot is chosen to create few new entries (Markowitz's rule). What is left
    when no such pivot remains is dense, and goes to flint.
    """

    def __init__(self, rows: Sequence[int], columns: Mapping[int, Vector], deadline: Deadline) -> None:
        if len(rows) != len(columns):
            raise ZeroDivisionError("the matrix is not square")
        self._deadline = deadline
        self._columns = {column: dict(entries) for column, entries in columns.items()}
        self._rows: dict[int, Vector] = {row: {} for row in rows}
        """With `_columns`, the same entries twice: those that are not eliminated yet."""
        for column, entries in columns.items():
            for row, value in entries.items():
                self._rows[row][column] = value
        self._pivots: list[_Pivot] = []
        if len(rows) > _ALWAYS_DENSE:
            self._eliminate()

    def solve(self, right: Vector) -> Vector:
        """The x, by column, for which Ax is `right`, by row."""
        return self._solve(right, self._pivots, self._rows, list(self._columns))

    def solve_transposed(self, right: Vector) -> Vector:
        """The y, by row, for which yA is `right`, by column. The same pivots serve, with rows and columns swapped."""
        swapped = [_Pivot(p.column, p.row, p.value, p.rest_of_column, p.rest_of_row) for p in self._pivots]
        return self._solve(right, swapped, self._columns, list(self._rows))

    def _solve(self, right: Vector, pivots: list[_Pivot], equations: dict[int, Vector], unknowns: list[int]) -> Vector:
        """Do to the right side what was done to the rows; solve the dense rest; and substitute backward."""
        right = dict(right)
        for pivot in pivots:
            if right[pivot.row]:
                multiple = right[pivot.row] / pivot.value
                for row, value in pivot.rest_of_column.items():
                    right[row] -= multiple * value
        solution = self._solve_dense(list(equations.values()), unknowns, [right[row] for row in equations])
        for pivot in reversed(pivots):
            known = sum(value * solution[column] for column, value in pivot.rest_of_row.items())
            solution[pivot.column] = (right[pivot.row] - known) / pivot.value
        return solution

    def _solve_dense(self, equations: list[Vector], unknowns: list[int], right: list[Any]) -> Vector:
        if len(unknowns) <= _QUICK_DENSE:
            return _dense_solution(equations, unknowns, right)
        from ...base.interruptible import call_interruptibly

        return call_interruptibly(_dense_solution, equations, unknowns, right, deadline=self._deadline)

    def _eliminate(self) -> None:
        """Pivot wherever that is cheap. A row or column is looked at again, shortest first, whenever it changes."""
        waiting = [(len(entries), True, row) for row, entries in self._rows.items()]
        waiting += [(len(entries), False, column) for column, entries in self._columns.items()]
        heapq.heapify(waiting)
        while waiting:
            length, is_row, line = heapq.heappop(waiting)
            own, crossing = (self._rows, self._columns) if is_row else (self._columns, self._rows)
            if line not in own or len(own[line]) != length:  # It has changed since, and has another place in line.
                continue
            if not length:
                raise ZeroDivisionError("the matrix is singular")
            partner = min(own[line], key=lambda other: len(crossing[other]))
            if (length - 1) * (len(crossing[partner]) - 1) > _MOST_NEW_ENTRIES:
                continue
            self._deadline.check()
            pivot = self._pivot_on(line, partner) if is_row else self._pivot_on(partner, line)
            for row in pivot.rest_of_column:
                heapq.heappush(waiting, (len(self._rows[row]), True, row))
            for column in pivot.rest_of_row:
                heapq.heappush(waiting, (len(self._columns[column]), False, column))

    def _pivot_on(self, row: int, column: int) -> _Pivot:
        """Take out a row and a column, after subtracting multiples of the row to clear the column."""
        rest_of_row, rest_of_column = self._rows.pop(row), self._columns.pop(column)
        value = flint.fmpq(1) * rest_of_row.pop(column)
        del rest_of_column[row]
        for other_column in rest_of_row:
            del self._columns[other_column][row]
        for other_row, below in rest_of_column.items():
            entries = self._rows[other_row]
            del entries[column]
            for other_column, beside in rest_of_row.items():
                changed = entries.get(other_column, 0) - below * beside / value
                if changed:
                    entries[other_column] = self._columns[other_column][other_row] = changed
                else:
                    del entries[other_column], self._columns[other_column][other_row]
        self._pivots.append(_Pivot(row, column, value, rest_of_row, rest_of_column))
        return self._pivots[-1]


def _dense_solution(equations: list[Vector], unknowns: list[int], right: list[Any]) -> Vector:
    if not unknowns:
        return {}
    position = {unknown: at for at, unknown in enumerate(unknowns)}
    matrix = flint.fmpq_mat(len(equations), len(unknowns))
    for row, entries in enumerate(equations):
        for unknown, value in entries.items():
            matrix[row, position[unknown]] = value
    solution = matrix.solve(flint.fmpq_mat(len(right), 1, right))
    return dict(zip(unknowns, solution.entries(), strict=True))
