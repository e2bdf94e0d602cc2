"""Finding schedules that improve a restricted linear program: quickly at first, exactly at last."""

import random
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...network.deadline import Deadline
from .conflict_graph import ConflictGraph
from .diagram import Diagram, build_diagram
from .independent import adjacency_masks, bits, heaviest_groups

Schedule = tuple[int, ...]

_WORTH_COMPILED = 32
"""Groups from which numba repays the time that it takes to import."""
_COMPILED_MOST = 2000
_ANNEALING = 40_000_000
_FEW_NODES, _MOST_NODES = 10_000, 2_000_000
_SLICE, _STEPS = 20_000, 1_000_000


class Pricer:
    """Searches one component. Schedules are tuples of positions in `groups`."""

    def __init__(self, graph: ConflictGraph, groups: list[int], deadline: Deadline) -> None:
        self._graph, self._groups, self._deadline = graph, groups, deadline
        self._masks = adjacency_masks(graph.neighbours, groups)
        self._rng = random.Random(0)
        self.compiled = len(groups) > _WORTH_COMPILED
        self.by_matching = bool(graph.matching_edges(groups))
        self._branching_pays = self.compiled and len(groups) <= _COMPILED_MOST and not self.by_matching
        self.starts, self.adjacent = _compressed([list(bits(mask)) for mask in self._masks])

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        """The schedule with links added until it is maximal."""
        chosen, blocked = 0, 0
        for vertex in schedule:
            chosen |= 1 << vertex
            blocked |= self._masks[vertex]
        for vertex in bits((1 << len(self._masks)) - 1 & ~(chosen | blocked)) if order is None else order:
            if not blocked >> vertex & 1:
                chosen |= 1 << vertex
                blocked |= self._masks[vertex]
        return tuple(bits(chosen))

    def guess(self, prices: NDArray[np.float64], near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Up to `count` heavy schedules, with no promise that they are the heaviest."""
        if not self.compiled:
            order = np.argsort(-prices, kind="stable").tolist()
            return [self.complete([first], order) for first in order[:count]]
        from .kernels import tabu_search

        sets = np.zeros((count, len(prices)), np.bool_)
        for row, schedule in zip(sets, self._rng.sample(near, min(count, len(near))), strict=False):
            row[list(schedule)] = True
        for first in range(0, count, 8):
            self._deadline.check()
            seed = self._rng.getrandbits(30)
            tabu_search(self.starts, self.adjacent, prices, sets[first : first + 8], effort * len(prices), seed)
        return [self.complete(np.flatnonzero(row).tolist()) for row in sets]

    def crystal(self, prices: NDArray[np.float64]) -> Schedule:
        """One heavy schedule by slow cooling, which costs far more than a `guess`."""
        from .kernels import anneal

        self._deadline.check()
        found = np.zeros(len(prices), np.bool_)
        anneal(self.starts, self.adjacent, prices, found, _ANNEALING // len(prices), self._rng.getrandbits(30))
        return self.complete(np.flatnonzero(found).tolist())

    def heaviest(self, weights: dict[int, int], floor: int) -> Schedule | None:
        """The heaviest schedule, if it weighs more than `floor`. Exact."""
        if self._branching_pays and not self._small_diagram:
            finished, found = self._branch(weights, floor)
            if finished:
                return self.complete(found) if found else None
            self._branching_pays = False  # Sparse graphs fall apart, which only the other searches make use of.
        by_group = {self._groups[vertex]: weight for vertex, weight in weights.items()}
        if diagram := self._small_diagram or self._large_diagram:
            weight, links = diagram.heaviest({self._graph.members[group][0]: w for group, w in by_group.items()})
            chosen = {self._graph.group_of[link] for link in links if weight > floor}
        else:
            chosen = set(heaviest_groups(self._graph, by_group, self._deadline, floor) or ())
        return self.complete(at for at, group in enumerate(self._groups) if group in chosen) if chosen else None

    @cached_property
    def _small_diagram(self) -> Diagram | None:
        return self._diagram(_FEW_NODES)

    @cached_property
    def _large_diagram(self) -> Diagram | None:
        return self._diagram(_MOST_NODES)

    def _diagram(self, most: int) -> Diagram | None:
        """A long, narrow network has a small diagram, though it defeats the other searches."""
        wanted = self.compiled and not self.by_matching and len(self._groups) <= _COMPILED_MOST
        return build_diagram(self._graph, self._groups, most, self._deadline) if wanted else None

    def _branch(self, weights: dict[int, int], floor: int) -> tuple[bool, list[int]]:
        from .kernels import branch_and_bound

        order = sorted(weights, key=lambda vertex: (weights[vertex], vertex))
        masks = adjacency_masks(self._graph.neighbours, [self._groups[vertex] for vertex in order])
        starts, adjacent = _compressed([list(bits(mask)) for mask in masks])
        size = len(order)
        conflicts = np.zeros((size, size), np.bool_)
        conflicts[np.repeat(np.arange(size), np.diff(starts)), adjacent] = True
        stack, frames = np.zeros((size + 1, size), np.int64), np.zeros((size + 1, 4), np.int64)
        stack[0], frames[0, :2] = np.arange(size), (size, -2)
        # Weights may outgrow 64 bits. Rounded up they miss no heavier set, and each one met is weighed exactly here.
        shift = max(0, (sum(weights.values()) + floor).bit_length() - 61)
        values = np.array([-(-weights[vertex] >> shift) for vertex in order], np.int64)
        state, steps = np.array([0, floor >> shift], np.int64), _STEPS
        best: list[int] = []
        while state[0] >= 0 and steps > 0:
            self._deadline.check()
            steps -= _SLICE - branch_and_bound(starts, adjacent, conflicts, values, stack, frames, state, _SLICE)
            met = [order[position] for position in frames[: max(state[0], 0), 3]]
            if (weight := sum(map(weights.__getitem__, met))) > floor:
                best, floor, state[1] = met, weight, weight >> shift
        return bool(state[0] < 0), best


def _compressed(rows: list[list[int]]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return np.cumsum([0, *map(len, rows)], dtype=np.int64), np.array([v for row in rows for v in row], np.int64)
