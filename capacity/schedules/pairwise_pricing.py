"""Pricing on a conflict graph, where compiled searches and circuits can do the work."""

import random
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.deadline import Deadline
from .circuits.circuit import Circuit
from .independent import adjacency_masks, bits
from .pricing import Pricer, Prices, Schedule

if TYPE_CHECKING:
    from .pairwise import PairwiseSpace

_WORTH_COMPILED = 32
"""Links from which numba repays the time that it takes to import."""
_MOST_FOR_BRANCHING = 2000
"""Links up to which a square table of conflicts, or a circuit, is worth building."""
_ANNEALING_MOVES = 40_000_000
_SMALL_CIRCUIT, _LARGE_CIRCUIT = 10_000, 1_000_000
_MOST_BRANCHES, _BRANCHES_BETWEEN_CHECKS = 1_000_000, 20_000
_BRANCHES_BEFORE_CIRCUIT = 20_000
"""In all searches together. Many graphs need no more, and seeking a small circuit in vain takes far longer."""
_WALKS_BETWEEN_CHECKS = 8
_SHORT_WALK = 30


class Adjacency(NamedTuple):
    """A graph in compressed rows: the neighbours of v are `neighbours[starts[v] : starts[v + 1]]`."""

    starts: NDArray[np.int64]
    neighbours: NDArray[np.int64]

    @staticmethod
    def of(masks: Sequence[int]) -> "Adjacency":
        """The graph with these bit masks of neighbours."""
        rows = [list(bits(mask)) for mask in masks]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return Adjacency(starts, np.array([vertex for row in rows for vertex in row], np.int64))

    @property
    def tails(self) -> NDArray[np.int64]:
        """For each entry of `neighbours`, the vertex whose neighbour it is."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class PairwisePricer(Pricer):
    """Searches some links of a space that has no twins."""

    _space: "PairwiseSpace"

    def __init__(self, space: "PairwiseSpace", links: list[int], deadline: Deadline) -> None:
        super().__init__(space, links, deadline)
        self._masks = adjacency_masks(space.conflicts, links)
        self._rng = random.Random(0)
        self._compiled = len(links) > _WORTH_COMPILED
        self.efforts = (1, 4, 16) if self._compiled else (1,)
        self.by_matching = bool(space.matching_edges(links))
        """Whether schedules are matchings, so that exact pricing is quick."""
        self._hard = self._compiled and len(links) <= _MOST_FOR_BRANCHING and not self.by_matching
        self._branching_pays = self._hard
        self._branches = 0
        self.adjacency = Adjacency.of(self._masks)

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        chosen, blocked = 0, 0
        for vertex in schedule:
            chosen |= 1 << vertex
            blocked |= self._masks[vertex]
        everyone = (1 << len(self._masks)) - 1
        for vertex in bits(everyone & ~(chosen | blocked)) if order is None else order:
            if not blocked >> vertex & 1:
                chosen |= 1 << vertex
                blocked |= self._masks[vertex]
        return tuple(bits(chosen))

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Tabu walks, which start from the schedules `near` and take `effort` moves for each link."""
        if not self._compiled:
            return super().guess(prices, near, count, effort)
        from .kernels import tabu_search

        walks = np.zeros((count, len(prices)), np.bool_)
        for walk, schedule in zip(walks, self._rng.sample(near, min(count, len(near))), strict=False):
            walk[list(schedule)] = True
        for first in range(0, count, _WALKS_BETWEEN_CHECKS):
            self._deadline.check()
            batch = walks[first : first + _WALKS_BETWEEN_CHECKS]
            tabu_search(*self.adjacency, prices, batch, effort * len(prices), self._rng.getrandbits(30))
        return [self.complete(np.flatnonzero(walk).tolist()) for walk in walks]

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        from .kernels import tabu_search

        walk = np.zeros((1, len(prices)), np.bool_)
        walk[0, list(schedule)] = True
        tabu_search(*self.adjacency, prices, walk, _SHORT_WALK + 2 * len(schedule), self._rng.getrandbits(30))
        return self.complete(np.flatnonzero(walk).tolist())

    def anneal(self, prices: Prices) -> Schedule:
        """One heavy schedule by simulated annealing, which costs far more than a `guess`."""
        from .kernels import anneal

        self._deadline.check()
        found = np.zeros(len(prices), np.bool_)
        anneal(*self.adjacency, prices, found, _ANNEALING_MOVES // len(prices), self._rng.getrandbits(30))
        return self.complete(np.flatnonzero(found).tolist())

    def heaviest(self, weights: Mapping[int, int], above: int) -> Schedule | None:
        """By the first that works of: brief branching, a small circuit, long branching, a large circuit, the space."""
        found = None
        if self._branching_pays and self._branches < _BRANCHES_BEFORE_CIRCUIT:
            found = self._branch_and_bound(weights, above, _BRANCHES_BEFORE_CIRCUIT - self._branches)
        if found is None and self._branching_pays and not self._small_circuit:
            found = self._branch_and_bound(weights, above, _MOST_BRANCHES)
            # Sparse graphs fall apart, which only the other searches make use of.
            self._branching_pays = found is not None
        if found is not None:
            return self.complete(found) if found else None
        if circuit := self._small_circuit or self._large_circuit:
            weight, links = circuit.heaviest({self._links[position]: value for position, value in weights.items()})
            return self.complete(map(self._position.__getitem__, links)) if weight > above else None
        return super().heaviest(weights, above)

    # A long, narrow network has a small circuit, though it defeats the other searches.
    @cached_property
    def _small_circuit(self) -> Circuit | None:
        return self._space.circuit(self._links, _SMALL_CIRCUIT, self._deadline) if self._hard else None

    @cached_property
    def _large_circuit(self) -> Circuit | None:
        return self._space.circuit(self._links, _LARGE_CIRCUIT, self._deadline) if self._hard else None

    def _branch_and_bound(self, weights: Mapping[int, int], above: int, most_branches: int) -> list[int] | None:
        """The heaviest set above that weight, or an empty one if there is none; None if the search took too long."""
        from . import kernels

        order = sorted(weights, key=lambda vertex: (weights[vertex], vertex))
        graph = Adjacency.of(adjacency_masks(self._space.conflicts, [self._links[vertex] for vertex in order]))
        conflicts = np.zeros((len(order), len(order)), np.bool_)
        conflicts[graph.tails, graph.neighbours] = True
        # Weights may outgrow 64 bits. Rounded up they miss no heavier set, and each one met is weighed exactly here.
        dropped_bits = max(0, (sum(weights.values()) + above).bit_length() - 61)
        rounded_up = np.array([-(-weights[vertex] >> dropped_bits) for vertex in order], np.int64)
        candidates, frames = kernels.start_of_search(len(order))
        depth, last_branch, best = 0, self._branches + most_branches, list[int]()
        while depth >= 0 and self._branches < last_branch:
            self._deadline.check()
            floor = above >> dropped_bits
            depth, branches = kernels.branch_and_bound(
                *graph, conflicts, rounded_up, candidates, frames, depth, floor, _BRANCHES_BETWEEN_CHECKS
            )
            self._branches += branches
            met = [order[position] for position in frames[: max(depth, 0), kernels.TAKEN]]
            if (weight := sum(map(weights.__getitem__, met))) > above:
                best, above = met, weight
        return best if depth < 0 else None
