"""Vectors that may have M*v < (1+ε)v on one block. They are guesses: `certificate` checks each exactly.

If the spectral radius is below 1+ε, the solution of ((1+ε)I − M*)v = 1 is positive, and leaves each row a slack of 1.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ...base.numbers import integers
from .matrix import LARGEST_DENSE_BLOCK, Block, LoopMatrix, Row

_LARGEST_EXACT_BLOCK = 200
_RADIUS_ERROR = 1e-6
"""Exact arithmetic is tried unless the floating-point radius is above 1+ε by more than this share."""


class Candidate(NamedTuple):
    """A value for each link of the block, and the rows to try it on: rounded up, or exact."""

    values: list[int]
    rows: Mapping[int, Row]


def candidates(matrix: LoopMatrix, block: Block) -> Iterator[Candidate]:
    """Vectors for one block, cheapest first."""
    if len(block) == 1:  # No link follows itself, so this block of M* is 0.
        yield Candidate([1], matrix.rounded_rows)
        return
    is_small = len(block) <= _LARGEST_EXACT_BLOCK
    if is_small:
        inverse_rates, _ = integers(Fraction(1, matrix.link_rates[link]) for link in block)
        common = math.gcd(*inverse_rates)
        # The vector 1/r suits every simple cycle.
        yield Candidate([value // common for value in inverse_rates], matrix.rounded_rows)
    if solution := _floating_solution(matrix, block):
        yield Candidate(solution, matrix.rounded_rows)
    if is_small and matrix.perron(block).radius <= _float_growth(matrix) * (1 + _RADIUS_ERROR):
        exact_rows = {link: matrix.row(link, exact=True) for link in block}
        yield Candidate(inverse_rates, exact_rows)
        if solution := _exact_solution(matrix, block, exact_rows):
            yield Candidate(solution, exact_rows)


def _float_growth(matrix: LoopMatrix) -> float:
    """1+ε, kept within the range of floats."""
    return float(min(matrix.growth, Fraction(10**99)))


def _floating_solution(matrix: LoopMatrix, block: Block) -> list[int] | None:
    """The solution in floating point, scaled to whole numbers; None unless it is positive."""
    import numpy as np

    entries, ones, growth = matrix.floats(block), np.ones(len(block)), _float_growth(matrix)
    try:
        if len(block) > LARGEST_DENSE_BLOCK:
            from scipy.sparse import identity
            from scipy.sparse.linalg import splu

            solution = splu((growth * identity(len(block)) - entries).tocsc()).solve(ones)
        else:
            solution = np.linalg.solve(growth * np.eye(len(block)) - entries, ones)
    except (np.linalg.LinAlgError, RuntimeError):  # The system is singular.
        return None
    if not np.isfinite(solution).all() or solution.min() <= 0:
        return None
    # Each value is at least 1/growth, so this keeps 20 bits or more of it.
    return [math.ceil(value * growth * 2**20) for value in solution]


def _exact_solution(matrix: LoopMatrix, block: Block, rows: Mapping[int, Row]) -> list[int] | None:
    """The solution in rationals, scaled to whole numbers; None if the system is singular."""
    import flint

    matrix.deadline.check()
    size = len(block)
    system = flint.fmpq_mat(size, size)
    for row, link in enumerate(block):
        for column, other in enumerate(block):
            diagonal = matrix.growth if link == other else 0
            entry = diagonal - Fraction(rows[link].get(other, 0), matrix.scale(link))
            system[row, column] = flint.fmpq(entry.numerator, entry.denominator)
    try:
        solution = system.solve(flint.fmpq_mat(size, 1, [1] * size)).entries()
    except ZeroDivisionError:
        return None
    # Each row has a slack of 1, and rounding up adds less than its row sum, which is below the number of links.
    return [int((value * 4 * len(matrix.links)).ceil()) for value in solution]
