"""Square linear systems in rationals, of any size, without losing sight of the clock.

A basis of a long network has thousands of rows with two or three entries each. Gaussian elimination takes those apart
in linear time, as long as each pivot is chosen to create few new entries (Markowitz's rule). What is left when no such
pivot remains is dense, and goes to flint.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import flint

from ...base.deadline import Deadline

Vector = dict[int, Any]
"""Row or column → an int or one of flint's rationals."""

_ALWAYS_DENSE = 100
"""Rows up to which flint is quicker than looking for sparse pivots."""
_MOST_NEW_ENTRIES = 64
_QUICK_DENSE = 1000
"""Rows up to which a dense solve ends within about a second, and so needs no process of its own."""


class _Pivot(NamedTuple):
    """One step of elimination: the pivot's place and value, and the other entries of its row and its column then."""

    row: int
    column: int
    value: Any
    rest_of_row: Vector
    rest_of_column: Vector


class SparseMatrix:
    """A matrix that is eliminated once, for solving many times. A singular one raises `ZeroDivisionError`."""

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
