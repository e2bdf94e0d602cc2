"""The revised simplex method in rationals, which finishes exactly what floating point has nearly solved.

It minimises Σx subject to Ax − s = demand, with x ≥ 0 and s ≥ 0. Variable j ≥ 0 is the amount of column j, and variable
~i, which is −i − 1, is the surplus of row i. A *basis* has as many variables as there are rows; all others are 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple

import flint

from ...base.deadline import Deadline
from .elimination import SparseMatrix

Column = Mapping[int, int | Fraction]
"""Row → coefficient."""
Vector = dict[int, Any]
"""Row or variable → an int or one of flint's rationals, which are far quicker than `Fraction`."""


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
    matrix: SparseMatrix


class Simplex:
    """One program, whose columns may grow between calls. The basis given need be neither feasible nor valid."""

    def __init__(self, demand: Sequence[int | Fraction], basis: list[int]) -> None:
        self._demand = {row: _rational(value) for row, value in enumerate(demand)}
        self._basis = basis
        self._columns: dict[int, Vector] = {~row: {row: -1} for row in self._demand}
        self._deadline = Deadline(None)
        self._last_square: _Square | None = None

    def optimise(self, columns: list[Column], deadline: Deadline) -> Optimum:
        """The optimum over these columns, which begin with those of the last call."""
        self._deadline, self._last_square = deadline, None
        already_known = len(self._columns) - len(self._demand)
        for j in range(already_known, len(columns)):
            self._columns[j] = {row: _rational(value) for row, value in columns[j].items()}
        costs = {variable: 1 if variable >= 0 else 0 for variable in self._columns}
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
            step, leaving = min((values[j] / rate, j) for j, rate in direction.items() if rate > 0)
            values = {j: values[j] - step * rate for j, rate in direction.items() if j != leaving} | {entering: step}
            self._basis, stalled = list(values), step == 0

    def _feasible_values(self, costs: Vector) -> Vector:
        """The basic variables, once none is negative.

        Rounding can leave some a hair below 0. Dual simplex steps under Bland's rule mend that; they need reduced costs
        that are not negative, and any will do, so negative ones are taken as 0.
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
            step, entering = min((reduced[j] / slope, j) for j, slope in slopes.items() if slope > 0)
            reduced = {j: reduced[j] - step * slope for j, slope in slopes.items()}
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
