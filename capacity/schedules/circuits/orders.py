"""In which order to decide the vertices of a graph, so that few different cases are left to tell apart.

Deciding some vertices can cut the rest into branches that no longer affect each other. A `DecisionTree` records that.
Real meshes branch like trees, and an elimination order finds their cuts. A long, narrow network is better swept.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ....base.deadline import Deadline
from ..independent import adjacency_masks, bits

Neighbours = Sequence[set[int]] | Mapping[int, set[int]]

_FEW_VERTICES = 100
"""Up to so many vertices, an order is cheap enough to try more of them."""


class DecisionTree(NamedTuple):
    """The vertices by *level*. A branch has consecutive levels, of which its top, decided first, is the highest.

    Two neighbours are always in one line of descent. So once a top is decided, the branches below it are independent.
    """

    vertices: list[int]
    branch_start: list[int]  # by level: the lowest level in the branch of which it is the top


def decision_trees(
    neighbours: Neighbours, vertices: list[int], most_steps: int, deadline: Deadline
) -> Iterator[DecisionTree]:
    """A few trees that are likely to give a small circuit, the likeliest first. The first may take `most_steps`."""
    if order := _least_fill_order(neighbours, vertices, most_steps, deadline):
        yield _tree(neighbours, order)
    for order in narrow_orders(neighbours, vertices, deadline):
        yield _tree(neighbours, order[::-1])


def _tree(neighbours: Neighbours, bottom_up: list[int]) -> DecisionTree:
    """Each vertex in turn becomes the top of all the branches so far that hold a neighbour of it."""
    top_above: dict[int, int] = {}  # Followed to its end, it gives the top of a vertex's branch.
    branches: dict[int, list[int]] = {}  # by top: the tops directly below it
    for vertex in bottom_up:
        top_above[vertex], branches[vertex] = vertex, []
        for below in neighbours[vertex] & top_above.keys():
            top = below
            while top_above[top] != top:
                top_above[top] = top_above[top_above[top]]
                top = top_above[top]
            if top != vertex:
                top_above[top] = vertex
                branches[vertex].append(top)
    top_down, waiting = [], [vertex for vertex in bottom_up if top_above[vertex] == vertex]
    while waiting:
        top_down.append(waiting.pop())
        waiting += branches[top_down[-1]]
    by_level, size = top_down[::-1], dict[int, int]()
    for vertex in by_level:
        size[vertex] = 1 + sum(size[top] for top in branches[vertex])
    return DecisionTree(by_level, [level + 1 - size[vertex] for level, vertex in enumerate(by_level)])


def _least_fill_order(neighbours: Neighbours, vertices: list[int], most_steps: int, deadline: Deadline) -> list[int]:
    """Eliminate a vertex with the least fill-in, again and again. Empty if that takes more than `most_steps`."""
    if sum(len(neighbours[vertex]) for vertex in vertices) > most_steps:
        return []
    graph = _Elimination(adjacency_masks(neighbours, vertices), deadline)
    waiting = [graph.rank(vertex) for vertex in range(len(vertices))]
    heapq.heapify(waiting)
    order: dict[int, None] = {}
    while len(order) < len(vertices):
        deadline.check()
        rank = heapq.heappop(waiting)
        vertex = rank[-1]
        if vertex in order or rank != graph.rank(vertex):  # The entry is out of date.
            continue
        order[vertex] = None
        for changed in graph.eliminate(vertex):
            heapq.heappush(waiting, graph.rank(changed))
        if graph.steps > most_steps:
            return []
    return [vertices[vertex] for vertex in order]


class _Elimination:
    """A graph of bit masks, from which vertices are removed once their neighbours have been joined to each other.

    The *fill-in* of a vertex is the number of edges that this would add. It is kept up to date edge by edge.
    """

    def __init__(self, adjacent: list[int], deadline: Deadline) -> None:
        self._adjacent = adjacent
        self._fill_in = [self._unjoined_pairs(around) for around in deadline.watch(adjacent)]
        self.steps = 0

    def _unjoined_pairs(self, vertices: int) -> int:
        return sum((vertices & ~self._adjacent[vertex]).bit_count() - 1 for vertex in bits(vertices)) // 2

    def rank(self, vertex: int) -> tuple[int, int, int]:
        """The least is eliminated first. Of equals, the one with most neighbours has given the smaller circuits."""
        return self._fill_in[vertex], -self._adjacent[vertex].bit_count(), vertex

    def eliminate(self, vertex: int) -> Iterator[int]:
        """Remove it. Gives the other vertices whose rank may have changed."""
        adjacent, own_bit = self._adjacent, 1 << vertex
        changed = around = adjacent[vertex]
        for one in bits(around if self._fill_in[vertex] else 0):
            for other in bits(around & ~adjacent[one] & ~(1 << one)):
                changed |= self._join(one, other)
        for neighbour in bits(around):
            adjacent[neighbour] ^= own_bit
            self._fill_in[neighbour] -= (adjacent[neighbour] & ~around).bit_count()
        self.steps += changed.bit_count()
        return bits(changed & ~own_bit)

    def _join(self, one: int, other: int) -> int:
        """Add an edge. Gives the common neighbours, each of which now has one pair fewer to join."""
        adjacent, fill_in = self._adjacent, self._fill_in
        common = adjacent[one] & adjacent[other]
        for vertex in bits(common):
            fill_in[vertex] -= 1
        fill_in[one] += (adjacent[one] ^ common).bit_count()
        fill_in[other] += (adjacent[other] ^ common).bit_count()
        adjacent[one] |= 1 << other
        adjacent[other] |= 1 << one
        self.steps += common.bit_count()
        return common


def narrow_orders(neighbours: Neighbours, vertices: list[int], deadline: Deadline) -> Iterator[list[int]]:
    """A few orders in which to decide the vertices, each a sweep through the network."""
    return (_narrow_order(neighbours, vertices, start, deadline) for start in _starts(neighbours, vertices))


def _starts(neighbours: Neighbours, vertices: list[int]) -> list[int]:
    """Vertices to begin an order with: at the rim of the network, where conflicts are fewest, and at its centre."""
    by_degree = sorted(vertices, key=lambda vertex: len(neighbours[vertex]))
    if len(vertices) <= 2:
        return by_degree[:1]
    starts = by_degree[:6] + by_degree[-2:] if len(vertices) <= _FEW_VERTICES else [by_degree[0], by_degree[-1]]
    return list(dict.fromkeys(starts))


def _narrow_order(neighbours: Neighbours, vertices: list[int], start: int, deadline: Deadline) -> list[int]:
    """An order that keeps the frontier small: the vertices not yet placed that have a neighbour which is.

    Each step of a sweep has at most one case for each subset of the frontier. So the next vertex is the one of the
    frontier that brings the fewest others into it; of those, the one that joined it last.
    """
    order: list[int] = []
    unseen = set(vertices) - {start}
    joined_frontier_at = {start: 0}
    unseen_neighbours = {vertex: len(neighbours[vertex] & unseen) for vertex in vertices}
    while joined_frontier_at or unseen:
        deadline.check()
        if not joined_frontier_at:  # One component is finished, and another is left.
            joined_frontier_at[min(unseen)] = len(order)
            unseen -= joined_frontier_at.keys()
        vertex = min(joined_frontier_at, key=lambda v: (unseen_neighbours[v], -joined_frontier_at[v], v))
        order.append(vertex)
        del joined_frontier_at[vertex]
        for newcomer in neighbours[vertex] & unseen:
            unseen.remove(newcomer)
            joined_frontier_at[newcomer] = len(order)
            for other in neighbours[newcomer]:
                if other in unseen_neighbours:
                    unseen_neighbours[other] -= 1
    return order
