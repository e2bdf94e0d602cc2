"""The matrix M* of docs/loops.md: in whole numbers for proofs, and in floating point for guesses and diagnostics."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...network.model import Scenario, rate_of, sending

LARGEST_DENSE_BLOCK = 400
_FIXED_POINT_ONE = 2**96
_POWER_ITERATIONS = 2000

Entry = int | Fraction
Row = dict[int, Entry]
"""Column → entry of M*, times the row's `scale`. Zeros are left out."""
Block = list[int]
"""The links of a strong component of the succession graph."""


@dataclass(slots=True)
class _Crossing:
    """The flows that take `route`, at the link that has `position` on it."""

    route: tuple[int, ...]
    position: int
    rate: int


class Perron(NamedTuple):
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
        """A block of two or more links as a numpy array, or past `LARGEST_DENSE_BLOCK` as a sparse one."""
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
        if len(block) > LARGEST_DENSE_BLOCK:
            from scipy.sparse import csc_array

            return csc_array((values, (rows, columns)), shape=shape)
        dense = np.zeros(shape)
        dense[rows, columns] = values
        return dense

    def perron(self, block: Block) -> Perron:
        """The spectral radius of a block of two or more links, in floating point."""
        matrix = self.floats(block)
        right, left = _perron_vector(matrix), _perron_vector(matrix.T)
        radius = left @ (matrix @ right) / (left @ right)
        return Perron(float(radius), (left * right / (left @ right)).tolist())


def _perron_vector(matrix: Any) -> Any:
    """The positive eigenvector of an irreducible matrix without negative entries."""
    import numpy as np

    size = matrix.shape[0]
    if size <= LARGEST_DENSE_BLOCK:
        values, vectors = np.linalg.eig(matrix)
        return np.abs(vectors[:, values.real.argmax()])
    # Iterate I + M, which has the same vector. The powers of M itself may go round a cycle for ever.
    vector = np.ones(size)
    for _ in range(_POWER_ITERATIONS):
        vector += matrix @ vector
        vector /= vector.max()
    return vector
