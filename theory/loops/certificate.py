"""A certificate that FLQ-MWS is stable despite flow-loops: a vector v > 0 with M*v < (1+ε)v.

The theorem is this project's own, and is not peer-reviewed; docs/loops.md states and proves it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import TimeLimitError
from ...network.model import Scenario, rate_of, sending
from ...network.numbers import Number, integers, positive
from ..schedulers import epsilon_of

MOST_PAIRS = 10_000_000
"""Pairs of links on one route, summed over routes."""
_ONE = 2**96
_DENSE, _EXACT = 400, 200

Row = dict[int, Any]


@dataclass(frozen=True)
class LoopCertificate:
    """The vector, over every link that carries flow, and the ε for which it holds."""

    epsilon: Fraction
    vector: Mapping[str, Fraction]


@dataclass(frozen=True)
class FailedSearch:
    """No certificate was found, which leaves stability unknown. The figures are floating-point diagnostics.

    `links` and `flows` weigh most in the `spectral_radius` of M*, which is None if the search did not finish.
    """

    epsilon: Fraction
    spectral_radius: float | None = None
    links: tuple[str, ...] = ()
    flows: tuple[str, ...] = ()


def certify_loops(
    scenario: Scenario, epsilon: Number | None = None, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> LoopCertificate | FailedSearch:
    """Search for the vector. It says nothing about the load, which must also have (1+ε)ρ < 1."""
    margin = positive(epsilon_of(scenario) if epsilon is None else epsilon, "epsilon")
    if sum(len(route) ** 2 for route in {flow.route for flow in scenario.flows}) > 2 * MOST_PAIRS:
        return FailedSearch(margin)
    try:
        return _Matrix(scenario, margin, Deadline.of(time_limit)).certify()
    except TimeLimitError:
        return FailedSearch(margin)


def loop_spectral_radius(scenario: Scenario, epsilon: Number | None = None) -> float:
    """The spectral radius of M*, in floating point. A certificate exists exactly when it is below 1+ε."""
    matrix = _Matrix(
        scenario, positive(epsilon_of(scenario) if epsilon is None else epsilon, "epsilon"), Deadline(None)
    )
    return max((matrix.perron(block)[0] for block in matrix.blocks() if len(block) > 1), default=0.0)


class _Matrix:
    """M*, row by row. Row l is kept multiplied by r_l, in whole multiples of the rates' common unit."""

    def __init__(self, scenario: Scenario, epsilon: Fraction, deadline: Deadline) -> None:
        self._flows, self._epsilon, self._deadline = sending(scenario).flows, epsilon, deadline
        self._growth = 1 + epsilon
        used = {link for flow in self._flows for link in flow.route}
        self._links = [link.id for link in scenario.links if link.id in used]
        self._number = {link: at for at, link in enumerate(self._links)}
        rates = integers(map(rate_of, self._flows))[0]
        common, routes = math.gcd(*rates), Counter[tuple[int, ...]]()
        for flow, rate in zip(self._flows, rates, strict=True):
            routes[tuple(map(self._number.__getitem__, flow.route))] += rate // common
        self._visits: list[list[tuple[tuple[int, ...], int, int]]] = [[] for _ in self._links]
        for route, rate in routes.items():
            for position, link in enumerate(route):
                self._visits[link].append((route, position, rate))
        self._through = [sum(rate for _, _, rate in visits) for visits in self._visits]
        self._rounded = [self._row(link, exact=False) for link in range(len(self._links))]

    def _row(self, link: int, exact: bool) -> Row:
        """Walk back along the segments that end at the link. Entries are times `_ONE`; rounded up unless `exact`."""
        self._deadline.check()
        row: Row = {}
        top, bottom = self._growth.numerator, self._growth.denominator
        stack: list[tuple[Any, int, Any]] = [(self._visits[link], 1, Fraction(_ONE) if exact else _ONE)]
        while stack:
            visits, back, product = stack.pop()
            branches: dict[int, list[Any]] = {}
            for visit in visits:
                if visit[1] >= back:
                    branches.setdefault(visit[0][visit[1] - back], []).append(visit)
            for first, sharing in branches.items():
                rate, whole = sum([visit[2] for visit in sharing]), top * self._through[first]
                row[first] = row.get(first, 0) + rate * product
                scaled = product * (whole - bottom * rate)
                stack.append((sharing, back + 1, scaled / whole if exact else -(-scaled // whole)))
        return row

    def blocks(self) -> list[list[int]]:
        """The strong components of the succession graph, upstream first."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self._links)))
        for link, visits in enumerate(self._visits):
            graph.add_edges_from((before, link) for before in {route[at - 1] for route, at, _ in visits if at})
        condensed = nx.condensation(graph)
        return [sorted(condensed.nodes[part]["members"]) for part in nx.topological_sort(condensed)]

    def certify(self) -> LoopCertificate | FailedSearch:
        vector: dict[int, int] = {}
        for block in self.blocks():
            for shape, rows in self._candidates(block):
                own = dict(zip(block, shape, strict=True))
                slack = [self._growth * self._through[k] * _ONE * own[k] - _dot(rows[k], own) for k in block]
                if min(shape) > 0 and min(slack) > 0:
                    break
            else:
                return self._failure(block)
            # Scale the block until it also outweighs what flows in from upstream, with a little to spare.
            need = max(_dot(self._rounded[k], vector) / room for k, room in zip(block, slack, strict=True))
            factor = math.floor(need * Fraction(1025, 1024)) + 1
            vector.update((k, factor * value) for k, value in own.items())
        return LoopCertificate(self._epsilon, {link: Fraction(vector[at]) for at, link in enumerate(self._links)})

    def _candidates(self, block: list[int]) -> Iterator[tuple[list[int], Mapping[int, Row] | list[Row]]]:
        """Vectors for one block, cheapest first, each with the rows to try it on."""
        if len(block) == 1:
            yield [1], self._rounded
            return
        inverse_rates = integers(Fraction(1, self._through[link]) for link in block)[0] if len(block) <= _EXACT else []
        if inverse_rates:  # This suits every simple cycle.
            yield [value // math.gcd(*inverse_rates) for value in inverse_rates], self._rounded
        yield self._floating_solution(block), self._rounded
        if inverse_rates and self.perron(block)[0] <= float(min(self._growth, Fraction(10**99))) * (1 + 1e-6):
            rows = {link: self._row(link, exact=True) for link in block}
            yield inverse_rates, rows
            yield self._exact_solution(block, rows), rows

    def _floats(self, block: list[int]) -> Any:
        import numpy as np

        place = {link: at for at, link in enumerate(block)}
        entries = [
            (value / (_ONE * self._through[link]), place[link], place[other])
            for link in block
            for other, value in self._rounded[link].items()
            if other in place
        ]
        values, rows, columns = zip(*entries, strict=True)
        if len(block) > _DENSE:
            from scipy.sparse import csc_array

            return csc_array((values, (rows, columns)), shape=(len(block),) * 2)
        dense = np.zeros((len(block),) * 2)
        dense[rows, columns] = values
        return dense

    def _floating_solution(self, block: list[int]) -> list[int]:
        import numpy as np

        matrix, ones, growth = self._floats(block), np.ones(len(block)), float(min(self._growth, Fraction(10**99)))
        try:
            if len(block) > _DENSE:
                from scipy.sparse import identity
                from scipy.sparse.linalg import splu

                solution = splu((growth * identity(len(block)) - matrix).tocsc()).solve(ones)
            else:
                solution = np.linalg.solve(growth * np.eye(len(block)) - matrix, ones)
        except (np.linalg.LinAlgError, RuntimeError):
            solution = -ones
        usable = np.isfinite(solution).all() and solution.min() > 0
        return [math.ceil(value * growth * 2**20) if usable else 0 for value in solution]

    def _exact_solution(self, block: list[int], rows: Mapping[int, Row]) -> list[int]:
        import flint

        self._deadline.check()
        entries = [
            self._growth * (k == j) - Fraction(rows[k].get(j, 0), _ONE * self._through[k]) for k in block for j in block
        ]
        matrix = flint.fmpq_mat(len(block), len(block), [flint.fmpq(x.numerator, x.denominator) for x in entries])
        try:
            solution = matrix.solve(flint.fmpq_mat(len(block), 1, [1] * len(block))).entries()
        except ZeroDivisionError:
            return [0] * len(block)
        # Each row has a slack of 1, and rounding up adds less than its row sum, which is below the number of links.
        return [int((value * 4 * len(self._links)).ceil()) for value in solution]

    def perron(self, block: list[int]) -> tuple[float, list[float]]:
        """A block's spectral radius, and each link's share in it: left times right Perron vector."""
        import numpy as np

        matrix, vectors = self._floats(block), []
        for side in (matrix, matrix.T):
            if len(block) > _DENSE:
                vector = np.ones(len(block))
                for _ in range(2000):
                    vector += side @ vector
                    vector /= vector.max()
            else:
                values, columns = np.linalg.eig(side)
                vector = np.abs(columns[:, values.real.argmax()])
            vectors.append(vector)
        right, left = vectors
        return float(left @ (matrix @ right) / (left @ right)), (left * right / (left @ right)).tolist()

    def _failure(self, block: list[int]) -> FailedSearch:
        radius, shares = self.perron(block)
        links = Counter({self._links[link]: round(share, 12) for link, share in zip(block, shares, strict=True)})
        rates = integers(map(rate_of, self._flows))[0]
        common, flows = math.gcd(*rates), dict[str, float]()
        for flow, rate in zip(self._flows, rates, strict=True):
            inside = [link for link in flow.route if link in links]
            if len(inside) > 1:
                flows[flow.id] = sum(links[k] * (rate // common / self._through[self._number[k]]) for k in inside)
        heaviest = sorted(flows, key=lambda flow: -round(flows[flow], 12))[:5]
        return FailedSearch(self._epsilon, radius, tuple(link for link, _ in links.most_common(5)), tuple(heaviest))


def _dot(row: Row, vector: Mapping[int, int]) -> Any:
    return sum(value * vector[link] for link, value in row.items() if link in vector)
