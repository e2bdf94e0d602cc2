"""The matrix M* of theory/proofs.md, and for each of its blocks a vector with M*v < (1+ε)v.

Vectors are guessed, mostly in floating point, and each is checked in whole numbers. If the spectral radius is below
1+ε, the solution of ((1+ε)I − M*)v = 1 is positive, and leaves each row a slack of 1.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...network.model import Scenario, rate_of, sending

_LARGEST_DENSE_BLOCK = 400
_FIXED_POINT_ONE = 2**96
_POWER_ITERATIONS = 2000

Entry = int | Fraction
Row = dict[int, Entry]
"""Column → entry of M*, times the row's `scale`. Zeros are left out."""
Block = list[int]
"""The links of a strong component of the succession graph."""

_LARGEST_EXACT_BLOCK = 200
_RADIUS_ERROR = 1e-6
"""Exact arithmetic is tried unless the floating-point radius is above 1+ε by more than this share."""

_SPARE = Fraction(1025, 1024)
"""A block is scaled this much more than it must be, so that a checker can round too."""


@dataclass(slots=True)
class _Crossing:
    """The flows that take `route`, at the link that has `position` on it."""

    route: tuple[int, ...]
    position: int
    rate: int


class _Perron(NamedTuple):
    """A block's spectral radius, and each link's share in it: its left times its right Perron vector."""

    radius: float
    shares: list[float]


class LoopMatrix:
    """M* over the `links` that carry flow, which are numbered in the scenario's order.

    M* depends only on ratios of rates, so `flow_rates` and `link_rates` are whole multiples of the rates' common unit.
    No entry of `rounded_rows` is below the true one, so M*v < (1+ε)v holds wherever it holds for those rows.
    """

    def __init__(self, scenario: Scenario, epsilon: Fraction, deadline: Deadline) -> None:
        self.flows = sending(scenario).flows
        self.growth = 1 + epsilon
        self.deadline = deadline
        used = {link for flow in self.flows for link in flow.route}
        self.links = [link.id for link in scenario.links if link.id in used]
        self.link_number = {link: at for at, link in enumerate(self.links)}
        rates, _ = integers(map(rate_of, self.flows))
        unit = math.gcd(*rates)
        self.flow_rates = [rate // unit for rate in rates]
        route_rates = Counter[tuple[int, ...]]()
        for flow, rate in zip(self.flows, self.flow_rates, strict=True):
            route_rates[tuple(map(self.link_number.__getitem__, flow.route))] += rate
        self._crossings: list[list[_Crossing]] = [[] for _ in self.links]
        for route, rate in route_rates.items():
            for position, link in enumerate(route):
                self._crossings[link].append(_Crossing(route, position, rate))
        self.link_rates = [sum(crossing.rate for crossing in crossings) for crossings in self._crossings]
        self.rounded_rows = {link: self.row(link, exact=False) for link in range(len(self.links))}

    def scale(self, link: int) -> int:
        """What the link's row is multiplied by: the link's rate, and the unit of fixed-point numbers."""
        return self.link_rates[link] * _FIXED_POINT_ONE

    def row(self, link: int, *, exact: bool) -> Row:
        """The link's row, rounded up to whole numbers unless `exact`.

        The segments that end at the link form a tree, in which a child is one link longer at the front. Walk it,
        carrying the product of 1 − θ over the segments passed. Each segment adds its rate times that product to the
        column of its first link. All terms are positive, so rounding each product up can only raise an entry.
        """
        self.deadline.check()
        row: Row = {}
        numerator, denominator = self.growth.numerator, self.growth.denominator
        one = Fraction(_FIXED_POINT_ONE) if exact else _FIXED_POINT_ONE
        stack: list[tuple[list[_Crossing], int, Entry]] = [(self._crossings[link], 1, one)]
        while stack:
            crossings, steps_back, product = stack.pop()
            by_first_link: dict[int, list[_Crossing]] = {}
            for crossing in crossings:
                if crossing.position >= steps_back:
                    by_first_link.setdefault(crossing.route[crossing.position - steps_back], []).append(crossing)
            for first, on_segment in by_first_link.items():
                rate = sum([crossing.rate for crossing in on_segment])
                row[first] = row.get(first, 0) + rate * product
                # θ = rate ÷ (growth × the rate of the first link), so 1 − θ = (divisor − denominator × rate) ÷ divisor.
                divisor = numerator * self.link_rates[first]
                dividend = product * (divisor - denominator * rate)
                longer_product = Fraction(dividend, divisor) if exact else (dividend + divisor - 1) // divisor
                stack.append((on_segment, steps_back + 1, longer_product))
        return row

    def blocks(self) -> list[Block]:
        """The strong components, upstream first. A row has entries only in its own block and in earlier ones."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self.links)))
        for link, crossings in enumerate(self._crossings):
            predecessors = {crossing.route[crossing.position - 1] for crossing in crossings if crossing.position > 0}
            graph.add_edges_from((predecessor, link) for predecessor in predecessors)
        condensed = nx.condensation(graph)
        return [sorted(condensed.nodes[part]["members"]) for part in nx.topological_sort(condensed)]

    def floats(self, block: Block) -> Any:
        """A block of two or more links as a numpy array, or past `_LARGEST_DENSE_BLOCK` as a sparse one."""
        import numpy as np

        place = {link: at for at, link in enumerate(block)}
        values, rows, columns = [], [], []
        for link in block:
            scale = self.scale(link)
            for other, entry in self.rounded_rows[link].items():
                if other in place:
                    values.append(entry / scale)
                    rows.append(place[link])
                    columns.append(place[other])
        shape = (len(block), len(block))
        if len(block) > _LARGEST_DENSE_BLOCK:
            from scipy.sparse import csc_array

            return csc_array((values, (rows, columns)), shape=shape)
        dense = np.zeros(shape)
        dense[rows, columns] = values
        return dense

    def perron(self, block: Block) -> _Perron:
        """The spectral radius of a block of two or more links, in floating point."""
        matrix = self.floats(block)
        right, left = _perron_vector(matrix), _perron_vector(matrix.T)
        radius = left @ (matrix @ right) / (left @ right)
        return _Perron(float(radius), (left * right / (left @ right)).tolist())


def _perron_vector(matrix: Any) -> Any:
    """The positive eigenvector of an irreducible matrix without negative entries."""
    import numpy as np

    size = matrix.shape[0]
    if size <= _LARGEST_DENSE_BLOCK:
        values, vectors = np.linalg.eig(matrix)
        return np.abs(vectors[:, values.real.argmax()])
    # Iterate I + M, which has the same vector. The powers of M itself may go round a cycle for ever.
    vector = np.ones(size)
    for _ in range(_POWER_ITERATIONS):
        vector += matrix @ vector
        vector /= vector.max()
    return vector


class _Candidate(NamedTuple):
    """A value for each link of the block, and the rows to try it on: rounded up, or exact."""

    values: list[int]
    rows: Mapping[int, Row]


def block_values(matrix: LoopMatrix, block: Block, upstream: Mapping[int, int]) -> list[int] | None:
    """Values with which the block's rows hold, given those of the blocks before it; None if none were found.

    A block's own entries must leave each of its rows some slack. Scaling them scales that slack, while what the rows
    take from upstream stays as it is, so a large enough multiple outweighs it.
    """

    for candidate in _candidates(matrix, block):
        slack = _slack(matrix, block, candidate)
        if min(candidate.values) > 0 and min(slack.values()) > 0:
            least_factor = max(_dot(matrix.rounded_rows[link], upstream) / slack[link] for link in block)
            factor = math.floor(least_factor * _SPARE) + 1
            return [factor * value for value in candidate.values]
    return None


def _slack(matrix: LoopMatrix, block: Block, candidate: _Candidate) -> dict[int, Fraction]:
    """(1+ε)v − M*v within the block, in the scale of each row."""
    values = dict(zip(block, candidate.values, strict=True))
    return {
        link: matrix.growth * (matrix.scale(link) * value) - _dot(candidate.rows[link], values)
        for link, value in values.items()
    }


def _dot(row: Row, vector: Mapping[int, int]) -> Entry:
    return sum(entry * vector[link] for link, entry in row.items() if link in vector)


def _candidates(matrix: LoopMatrix, block: Block) -> Iterator[_Candidate]:
    """Vectors for one block, cheapest first."""
    if len(block) == 1:  # No link follows itself, so this block of M* is 0.
        yield _Candidate([1], matrix.rounded_rows)
        return
    is_small = len(block) <= _LARGEST_EXACT_BLOCK
    if is_small:
        inverse_rates, _ = integers(Fraction(1, matrix.link_rates[link]) for link in block)
        common = math.gcd(*inverse_rates)
        # The vector 1/r suits every simple cycle.
        yield _Candidate([value // common for value in inverse_rates], matrix.rounded_rows)
    if solution := _floating_solution(matrix, block):
        yield _Candidate(solution, matrix.rounded_rows)
    if is_small and matrix.perron(block).radius <= _float_growth(matrix) * (1 + _RADIUS_ERROR):
        exact_rows = {link: matrix.row(link, exact=True) for link in block}
        yield _Candidate(inverse_rates, exact_rows)
        if solution := _exact_solution(matrix, block, exact_rows):
            yield _Candidate(solution, exact_rows)


def _float_growth(matrix: LoopMatrix) -> float:
    """1+ε, kept within the range of floats."""
    return float(min(matrix.growth, Fraction(10**99)))


def _floating_solution(matrix: LoopMatrix, block: Block) -> list[int] | None:
    """The solution in floating point, scaled to whole numbers; None unless it is positive."""
    import numpy as np

    entries, ones, growth = matrix.floats(block), np.ones(len(block)), _float_growth(matrix)
    try:
        if len(block) > _LARGEST_DENSE_BLOCK:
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
