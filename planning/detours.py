"""Two ways to find a route that closes no flow-loop: the cheapest that the other routes admit, and up*/down*."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..base.deadline import Deadline
from ..capacity.schedules.space import Cut
from ..network.model import Scenario
from .topology import NumberedTopology, Route, Successions, quotient

_STEEPNESS = 10
"""A cut's price is exp(this × (fullness − 1))."""
_FULLEST_PRICED = 20
"""Prices stop rising at this fullness, so that they cannot overflow."""
_COST_WEIGHT = 0.02
"""How much a link's own cost counts beside the prices of its cuts."""
_ROUTES_PER_NODE = 3

_STEPS_WITHOUT_CLOCK = 100_000
"""These routes are the last resort of a repair, so this much search goes on even after the time is up."""


class Congestion:
    """How full each cut is, as a share of the load to keep to, and the price that follows from that.

    `uses[link]` lists each cut that holds the link, with the fullness that a unit of traffic on the link adds to it.
    These floats only guide the search: the load of a routing is found exactly, elsewhere.
    """

    def __init__(self, scenario: Scenario, cuts: Sequence[Cut]) -> None:
        least_capacity = min(link.effective_capacity for link in scenario.links)
        airtime = [quotient(least_capacity, link.effective_capacity) for link in scenario.links]
        self.uses: list[list[tuple[int, float]]] = [[] for _ in scenario.links]
        for number, cut in enumerate(cuts):
            for link, weight in cut.items():
                self.uses[link].append((number, airtime[link] * float(weight)))
        self.fullness = [0.0] * len(cuts)
        self.prices = [math.exp(-_STEEPNESS)] * len(cuts)

    def add(self, route: Route, amount: float) -> None:
        """Put a flow's traffic on a route."""
        for link in route:
            for cut, share in self.uses[link]:
                self.fullness[cut] += amount * share
                self.prices[cut] = math.exp(_STEEPNESS * (min(self.fullness[cut], _FULLEST_PRICED) - 1))

    def remove(self, route: Route, amount: float) -> None:
        """Take a flow's traffic off a route."""
        self.add(route, -amount)

    def move(self, old: Route, new: Route, amount: float) -> None:
        """Move a flow's traffic from one route to another."""
        self.remove(old, amount)
        self.add(new, amount)

    def peak(self, route: Route) -> float:
        """The fullness of the fullest cut on a route."""
        return max(self.fullness[cut] for link in route for cut, _ in self.uses[link])


def cheapest_route(
    topology: NumberedTopology, in_use: Successions, congestion: Congestion, ends: tuple[int, int], deadline: Deadline
) -> Route | None:
    """A cheap route between two nodes that `in_use` admits. One may be missed, but none that is returned closes a loop.

    Whether a link may come next depends on the whole route so far: it must not lead to any link of it. The cheapest
    way into a node may therefore have no way on, and Dijkstra's method, with its one label for a node, does not apply.
    That is why this search stands apart from `network.shortest_paths` and `updown`. It extends whole routes, cheapest
    first, and follows only the first few into each node.
    """
    source, target = ends
    heads, prices, uses, costs = topology.heads, congestion.prices, congestion.uses, topology.costs
    heap: list[tuple[float, Route, int]] = [(0.0, (), 0)]
    visits = [0] * topology.node_count
    while heap:
        price, route, upstream = heapq.heappop(heap)  # `upstream` is the mask of the links that lead into the route.
        node = heads[route[-1]] if route else source
        if node == target:
            return route
        if visits[node] == _ROUTES_PER_NODE:
            continue
        deadline.check()
        visits[node] += 1
        if route:
            upstream |= in_use.ancestors[route[-1]]
        passed = {source, *map(heads.__getitem__, route)}
        for link in topology.leaving[node]:
            head = heads[link]
            only_leads_back = head != target and topology.dead_end[head] and topology.two_way[link]
            if only_leads_back or visits[head] == _ROUTES_PER_NODE or head in passed or (upstream >> link) & 1:
                continue
            link_price = _COST_WEIGHT * costs[link]
            for cut, share in uses[link]:
                link_price += share * prices[cut]
            heapq.heappush(heap, (price + link_price, (*route, link), upstream))
    return None


class UpDown:
    """Up*/down* routing: climb toward a root, then descend. Such routes never form a flow-loop.

    Number the nodes breadth first over two-way links; other parts of the network get roots of their own. Along a route,
    upward links lead to ever lower numbers and then downward links to ever higher ones, so upward links by falling
    tail, then downward links by rising tail, is a monotone ranking.
    """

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
