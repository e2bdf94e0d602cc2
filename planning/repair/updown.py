"""Up*/down* routing: climb toward a root, then descend. Such routes never form a flow-loop.

Number the nodes breadth first. Along a route, upward links lead to ever lower numbers and then downward links to ever
higher ones, so upward links by falling tail, then downward links by rising tail, is a monotone ranking.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping

from ...base.deadline import Deadline
from ..topology import NumberedTopology
from ..turns import Route

_STEPS_WITHOUT_CLOCK = 100_000
"""These routes are the last resort of a repair, so this much search goes on even after the time is up."""


class UpDown:
    """The order of nodes from one root, over two-way links; other parts of the network get roots of their own."""

    def __init__(self, topology: NumberedTopology, root: int, deadline: Deadline) -> None:
        self._topology, self._deadline = topology, deadline
        self._steps = 0
        number = _breadth_first_numbers(topology, root)
        arcs = zip(topology.tails, topology.heads, strict=True)
        self._descends = [number[tail] < number[head] for tail, head in arcs]

    def allows(self, route: Route) -> bool:
        """Whether the route never climbs after descending."""
        descents = [self._descends[link] for link in route]
        return descents == sorted(descents)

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
        """Dijkstra's method on the states (node, whether the route has begun to descend).

        A route that is still climbing can go wherever a descending one can, so the latter is kept only if cheaper.

        `network.shortest_paths` could search these states too, but would choose other routes. It settles a tie by the
        id of the link that leaves a node, working back from the destination. Here the first offer from the source's
        side stands, and ties are the rule where links cost the same.
        """
        topology = self._topology
        reached: dict[int, Route] = {}
        heap: list[tuple[float, bool, Route, int]] = [(0.0, False, (), source)]
        least_cost = {(source, False): 0.0}
        while heap and len(reached) < len(targets):
            cost, descending, route, node = heapq.heappop(heap)
            if cost > least_cost[node, descending]:
                continue
            self._steps += 1
            if self._steps > _STEPS_WITHOUT_CLOCK:
                self._deadline.check()
            if node in targets:
                reached.setdefault(node, route)
            for link in topology.leaving[node]:
                head, descends = topology.heads[link], self._descends[link]
                if descending and not descends:
                    continue
                offer = cost + topology.costs[link]
                if offer < min(least_cost.get((head, descends), math.inf), least_cost.get((head, False), math.inf)):
                    least_cost[head, descends] = offer
                    heapq.heappush(heap, (offer, descends, (*route, link), head))
        return reached


def _breadth_first_numbers(topology: NumberedTopology, root: int) -> dict[int, int]:
    number: dict[int, int] = {}
    for start in [root, *range(topology.node_count)]:
        if start in number:
            continue
        number[start] = len(number)
        queue = [start]
        for node in queue:
            for link in topology.leaving[node]:
                head = topology.heads[link]
                if topology.two_way[link] and head not in number:
                    number[head] = len(number)
                    queue.append(head)
    return number
