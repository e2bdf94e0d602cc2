"""Up*/down* routing: climb toward a root, then descend. Such routes never form a flow-loop.

Number the nodes breadth first. Along a route, upward links lead to ever lower numbers and then downward links to ever
higher ones, so upward links by falling tail, then downward links by rising tail, is a monotone ranking.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping

from .turns import Roads, Route


class UpDown:
    """The order of nodes from one root, over two-way links; other parts of the network get roots of their own."""

    def __init__(self, roads: Roads, root: int) -> None:
        self._roads = roads
        self._number: dict[int, int] = {}
        for start in [root, *range(len(roads.leaving))]:
            queue = [] if start in self._number else [start]
            self._number.setdefault(start, len(self._number))
            for node in queue:
                for link in roads.leaving[node]:
                    if roads.two_way[link] and roads.heads[link] not in self._number:
                        self._number[roads.heads[link]] = len(self._number)
                        queue.append(roads.heads[link])
        self._down = [self._number[a] < self._number[b] for a, b in zip(roads.tails, roads.heads, strict=True)]

    def allows(self, route: Route) -> bool:
        """Whether the route never climbs after descending."""
        steps = [self._down[link] for link in route]
        return steps == sorted(steps)

    def routes(self, pairs: Mapping[int, tuple[int, int]]) -> dict[int, Route]:
        """The cheapest allowed route for each numbered pair of nodes that has one."""
        by_source = defaultdict(list)
        for key, (source, target) in pairs.items():
            by_source[source].append((key, target))
        found: dict[int, Route] = {}
        for source, wanted in by_source.items():
            reached = self._search(source, {target for _, target in wanted})
            found |= {key: reached[target] for key, target in wanted if target in reached}
        return found

    def _search(self, source: int, targets: set[int]) -> dict[int, Route]:
        roads, reached = self._roads, dict[int, Route]()
        heap: list[tuple[float, bool, Route, int]] = [(0.0, False, (), source)]
        best = {(source, False): 0.0}
        while heap and len(reached) < len(targets):
            cost, descending, route, node = heapq.heappop(heap)
            if cost > best[node, descending]:
                continue
            if node in targets:
                reached.setdefault(node, route)
            for link in roads.leaving[node]:
                state, offer = (roads.heads[link], self._down[link]), cost + roads.costs[link]
                if state[1] >= descending and offer < min(best.get(state, 1e300), best.get((state[0], False), 1e300)):
                    best[state] = offer
                    heapq.heappush(heap, (offer, state[1], (*route, link), state[0]))
        return reached
