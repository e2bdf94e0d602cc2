"""Algorithms on plain graphs: components, cliques, and heaviest independent sets for whole weights of any size.

A graph is a set of neighbours for each vertex, or a bit mask of them.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from ...base.deadline import Deadline

Neighbours = Sequence[set[int]] | Mapping[int, set[int]]

_MEMO_ENTRIES = 1_000_000
_BRANCHES_BETWEEN_CHECKS = 256
_CLIQUES_FOR_A_VERTEX = 6


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def adjacency_masks(neighbours: Neighbours, vertices: Sequence[int]) -> list[int]:
    """The graph on `vertices`, renumbered in that order, as one bit mask of neighbours for each."""
    bit = {vertex: 1 << position for position, vertex in enumerate(vertices)}
    chosen = set(vertices)
    return [sum(map(bit.__getitem__, neighbours[vertex] & chosen)) for vertex in vertices]


def components(neighbours: Sequence[set[int]], vertices: Iterable[int]) -> list[list[int]]:
    """The connected components of the graph on `vertices`, each in ascending order."""
    left = set(vertices)
    result = []
    for start in sorted(left):
        if start in left:
            left.remove(start)
            found = [start]
            for vertex in found:
                reached = neighbours[vertex] & left
                left -= reached
                found.extend(reached)
            result.append(sorted(found))
    return result


def clique_cover(adjacent: list[int], order: Iterable[int]) -> Iterator[int]:
    """Maximal cliques, as bit masks, that hold every vertex and every edge. They grow from the vertices in `order`."""
    apart = adjacent.copy()  # By vertex, its neighbours with which it shares no clique yet.
    for first in order:
        if not adjacent[first]:
            yield 1 << first
        while apart[first]:
            clique, joining = 1 << first, adjacent[first]
            while joining:
                member = (joining & apart[first] or joining).bit_length() - 1
                clique |= 1 << member
                joining &= adjacent[member]
            for member in bits(clique):
                apart[member] &= ~clique
            yield clique


def bounding_cliques(adjacent: list[int]) -> list[list[int]]:
    """All maximal cliques, which give the best bound; or a `clique_cover` if there are many for each vertex."""
    import networkx as nx

    graph = nx.from_dict_of_lists({vertex: list(bits(around)) for vertex, around in enumerate(adjacent)})
    most = _CLIQUES_FOR_A_VERTEX * len(adjacent)
    every = list(islice(nx.find_cliques(graph), most + 1))
    return sorted(map(sorted, every if len(every) <= most else map(bits, clique_cover(adjacent, graph))))


class OutOfBranchesError(Exception):
    """A search used up the branches that it was allowed."""


class IndependentSetSearch:
    """Branch and bound with a clique-cover bound, splitting into components and remembering what it has seen.

    Sets of vertices are bit masks, and `mask & -mask` is a set's first vertex. The bound is tightest when
    the vertices are numbered from light to heavy.
    """

    def __init__(
        self, adjacent: list[int], weights: list[int], deadline: Deadline, branches: int | None = None
    ) -> None:
        self._adjacent, self._weights, self._deadline = adjacent, weights, deadline
        self.branches_left = sys.maxsize if branches is None else branches
        self._memo: dict[int, tuple[int, int | None]] = {}
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(weights) + 500))

    def heavier_than(self, floor: int) -> list[int] | None:
        """The heaviest independent set if it weighs more than `floor`, else None."""
        weight, chosen = self._best((1 << len(self._weights)) - 1, floor)
        return None if weight <= floor or chosen is None else list(bits(chosen))

    def _best(self, mask: int, floor: int) -> tuple[int, int | None]:
        """The optimum within `mask` and its set; or a bound of at most `floor`, and None."""
        at_most_one_vertex = not mask & (mask - 1)
        if at_most_one_vertex:
            return (self._weights[mask.bit_length() - 1] if mask else 0), mask
        known = self._memo.get(mask)
        if known and (known[1] is not None or known[0] <= floor):
            return known
        self.branches_left -= 1
        if self.branches_left < 0:
            raise OutOfBranchesError
        if self.branches_left % _BRANCHES_BETWEEN_CHECKS == 0:
            self._deadline.spend(10 * _BRANCHES_BETWEEN_CHECKS)
            if len(self._memo) > _MEMO_ENTRIES:
                self._memo.clear()
        bound = self._cover(mask, floor)
        self._memo[mask] = result = (bound, None) if bound <= floor else self._branch(mask, floor)
        return result

    def _branch(self, mask: int, floor: int) -> tuple[int, int | None]:
        """As `_best`: by adding up separate components, or else by trying one vertex in and out."""
        part, pivot = self._component(mask)
        if part != mask:
            small, large = sorted((part, mask ^ part), key=int.bit_count)
            first, first_set = self._best(small, -1)
            second, second_set = self._best(large, floor - first)
            return first + second, None if first_set is None or second_set is None else first_set | second_set
        bit, own = 1 << pivot, self._weights[pivot]
        compatible = (mask ^ bit) & ~self._adjacent[pivot]
        inside, inside_set = self._best(compatible, floor - own)
        inside += own
        outside, outside_set = self._best(mask ^ bit, max(floor, inside))
        if max(inside, outside) <= floor:
            return max(inside, outside), None
        return (outside, outside_set) if outside > inside else (inside, (inside_set or 0) | bit)

    def _component(self, mask: int) -> tuple[int, int]:
        """One connected component of `mask`, and its vertex with the most neighbours."""
        adjacent = self._adjacent
        seen = todo = mask & -mask
        pivot = most = -1
        while todo:
            vertex = todo.bit_length() - 1
            around = adjacent[vertex] & mask
            todo = (todo ^ (1 << vertex)) | (around & ~seen)
            seen |= around
            degree = around.bit_count()
            if degree > most or (degree == most and vertex > pivot):
                pivot, most = vertex, degree
        return seen, pivot

    def _cover(self, mask: int, floor: int) -> int:
        """The cost of covering the weights with cliques, or any value above `floor` once it is past that.

        The first vertex that is not yet paid for starts a clique, and what it still lacks is paid to every member. An
        independent set has at most one vertex of each clique, so it weighs no more than the payments.
        """
        adjacent, left, total = self._adjacent, self._weights.copy(), 0
        while mask and total <= floor:
            low = mask & -mask
            vertex = low.bit_length() - 1
            share = left[vertex]
            total += share
            mask ^= low
            common = adjacent[vertex] & mask
            while common:
                low = common & -common
                vertex = low.bit_length() - 1
                left[vertex] -= share
                if left[vertex] <= 0:
                    mask ^= low
                common &= adjacent[vertex]
        return total


def heaviest_matching(edges: Sequence[tuple[int, int]], weights: Sequence[int]) -> list[int]:
    """The positions of the edges in a maximum-weight matching."""
    best: dict[tuple[int, int], int] = {}
    for position, edge in enumerate(edges):
        if weights[position] > (weights[best[edge]] if edge in best else 0):
            best[edge] = position
    number = {node: n for n, node in enumerate(sorted({node for edge in best for node in edge}))}
    kept = {(number[a], number[b]): position for (a, b), position in best.items()}
    triples = [(a, b, weights[position]) for (a, b), position in kept.items()]
    if max(weights, default=0) < 2**120:  # rustworkx computes in 128-bit integers.
        import rustworkx

        graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
        graph.extend_from_weighted_edge_list(triples)
        pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    else:
        import networkx

        pairs = networkx.max_weight_matching(networkx.Graph((a, b, {"weight": w}) for a, b, w in triples))
    return sorted(kept[(a, b) if (a, b) in kept else (b, a)] for a, b in pairs)
