"""Least-cost routes. Ties go to fewer hops, then at each node to the link whose id sorts first."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from . import limits
from .model import Link
from .numbers import integers

_WORTH_COMPILED = 200_000
"""Destinations times links from which scipy repays the time that it takes to import."""


class Router:
    """Routes over the links that have endpoints."""

    def __init__(self, links: Iterable[Link]) -> None:
        self._links = sorted((link for link in links if link.source is not None), key=lambda link: link.id)
        self.nodes: dict[str, int] = {}
        self._tails = [self.nodes.setdefault(str(link.source), len(self.nodes)) for link in self._links]
        self._heads = [self.nodes.setdefault(str(link.target), len(self.nodes)) for link in self._links]
        costs, _ = integers(link.cost for link in self._links)
        self._lengths = [cost * len(self.nodes) + 1 for cost in costs]
        self._entering: list[list[int]] = [[] for _ in self.nodes]
        for number, head in enumerate(self._heads):
            self._entering[head].append(number)

    def routes(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[str, ...] | None]:
        """The route for each (source, destination), or None where there is none."""
        asked = defaultdict(list)
        for position, (source, target) in enumerate(pairs):
            if source in self.nodes and target in self.nodes:
                asked[self.nodes[target]].append(position)
        # Whole numbers below 2^53 add exactly in floating point, so both ways give the same routes.
        compiled = len(asked) * len(self._links) > _WORTH_COMPILED and sum(self._lengths) < 2**53
        trees = self._compiled_trees(list(asked)) if compiled else (self._tree([end]) for end in asked)
        found: list[tuple[str, ...] | None] = [None] * len(pairs)
        hops = 0
        for positions, tree in zip(asked.values(), trees, strict=True):
            for position in positions:
                found[position] = route = self._follow(tree, self.nodes[pairs[position][0]])
                hops += len(route or ())
            limits.enforce(hops, limits.ROUTE_HOPS, "route hops", "ask for fewer flows")
        return found

    def to_nearest(self, targets: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """For every other node that can reach one of `targets`, its route to the nearest."""
        tree = self._tree([self.nodes[target] for target in targets if target in self.nodes])
        found, hops = {}, 0
        for node, number in self.nodes.items():
            if route := self._follow(tree, number):
                found[node] = route
                hops += len(route)
                limits.enforce(hops, limits.ROUTE_HOPS, "route hops", "ask for fewer flows")
        return found

    def _follow(self, tree: Sequence[int], node: int) -> tuple[str, ...] | None:
        route = []
        while (link := tree[node]) >= 0:
            route.append(self._links[link].id)
            node = self._heads[link]
        return tuple(route) or None

    def _tree(self, targets: list[int]) -> Sequence[int]:
        """Each node's first link toward the nearest target, or -1."""
        tree = [-1] * len(self.nodes)
        best = dict.fromkeys(targets, (0, -1))
        heap = [(0, target) for target in sorted(best)]
        while heap:
            distance, node = heapq.heappop(heap)
            if distance > best[node][0]:
                continue
            tree[node] = best[node][1]
            for link in self._entering[node]:
                tail, offer = self._tails[link], (distance + self._lengths[link], link)
                known = best.get(tail)
                if known is None or offer < known:
                    best[tail] = offer
                    if known is None or offer[0] < known[0]:
                        heapq.heappush(heap, (offer[0], tail))
        return tree

    def _compiled_trees(self, targets: list[int]) -> Iterator[Sequence[int]]:
        import numpy as np
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        tails, heads, lengths = np.array(self._tails), np.array(self._heads), np.array(self._lengths, float)
        size = len(self.nodes)
        order = np.argsort(lengths, kind="stable")
        shortest = order[np.unique((heads * size + tails)[order], return_index=True)[1]]
        backwards = csr_matrix((lengths[shortest], (heads[shortest], tails[shortest])), shape=(size, size))
        batch = max(1, 1_000_000 // size)
        for start in range(0, len(targets), batch):
            for distance in dijkstra(backwards, indices=targets[start : start + batch]):
                distance[np.isinf(distance)] = np.nan
                tight = np.flatnonzero(distance[tails] == distance[heads] + lengths)
                tree = np.full(size, len(tails))
                np.minimum.at(tree, tails[tight], tight)
                yield np.where(tree == len(tails), -1, tree).tolist()
