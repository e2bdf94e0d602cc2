"""Two ways to find a route that closes no flow-loop: the cheapest that the other routes admit, and up*/down*."""

import heapq
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from ..base.deadline import Deadline
from ..capacity.schedules.space import Cut
from ..network.shortest_paths import Graph, Route, ShortestPaths
from .topology import RoutableTopology, Successions

_STEEPNESS = 10
"""A cut's price is exp(this × (fullness − 1))."""
_FULLEST_PRICED = 20
"""Prices stop rising at this fullness, so that they cannot overflow."""
_COST_WEIGHT = 0.02
"""How much a link's own cost counts beside the prices of its cuts."""
_ROUTES_PER_NODE = 3
_WORK_WITHOUT_CLOCK = 1_000_000
"""Links times searches that go on even after the time is up, since up*/down* routes are a repair's last resort."""


class Congestion:
    """How full each cut is, as a share of the load to keep to, and the price that follows from that.

    `uses[link]` lists each cut that holds the link, with the fullness that a unit of traffic on the link adds to it.
    These floats only guide the search: the load of a routing is found exactly, elsewhere.
    """

    def __init__(self, topology: RoutableTopology, cuts: Sequence[Cut]) -> None:
        least_capacity = min(link.effective_capacity for link in topology.links)
        airtime = [_quotient(least_capacity, link.effective_capacity) for link in topology.links]
        self.uses: list[list[tuple[int, float]]] = [[] for _ in topology.links]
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


def _quotient(smaller: Fraction, larger: Fraction) -> float:
    """The float nearest to their quotient, without the cost of reducing it to lowest terms first."""
    return smaller.numerator * larger.denominator / (smaller.denominator * larger.numerator)


def cheapest_route(
    topology: RoutableTopology, in_use: Successions, congestion: Congestion, ends: tuple[int, int], deadline: Deadline
) -> Route | None:
    """A cheap route between two nodes that `in_use` admits. One may be missed, but none that is returned closes a loop.

    Whether a link may come next depends on the whole route so far: it must not lead to any link of it. The cheapest
    way into a node may therefore have no way on, and Dijkstra's method, with its one label for a node, does not apply.
    That is why this search stands apart from `network.shortest_paths`. It extends whole routes, cheapest first, and
    follows only the first few into each node.
    """
    source, target = ends
    heads, prices, uses, costs = topology.heads, congestion.prices, congestion.uses, topology.relative_costs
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

    def __init__(self, topology: RoutableTopology, root: int, deadline: Deadline) -> None:
        self._topology, self._deadline = topology, deadline
        self._work = 0
        number = _breadth_first_numbers(topology, root)
        arcs = zip(topology.tails, topology.heads, strict=True)
        self._descends = [number[tail] < number[head] for tail, head in arcs]

    def allows(self, route: Route) -> bool:
        """Whether the route never climbs after descending."""
        descents = [self._descends[link] for link in route]
        return descents == sorted(descents)

    def routes(self, pairs: Mapping[int, tuple[int, int]]) -> dict[int, Route]:
        """The cheapest allowed route for each numbered pair of nodes that has one."""
        size, links = self._topology.node_count, self._topology.routable
        ends = {key: ((source,), (size + target,)) for key, (source, target) in pairs.items()}
        found = self._paths.from_sources(ends)
        return {key: tuple([links[arc] for arc in arcs if arc < len(links)]) for key, arcs in found}

    def _count_search(self) -> None:
        self._work += len(self._topology.links)
        if self._work > _WORK_WITHOUT_CLOCK:
            self._deadline.check()

    @cached_property
    def _paths(self) -> ShortestPaths:
        """A graph with two copies of the nodes. Routes climb in the first, cross to the second, and descend there."""
        topology, size = self._topology, self._topology.node_count
        tails = [topology.tails[link] + size * self._descends[link] for link in topology.routable]
        heads = [topology.heads[link] + size * self._descends[link] for link in topology.routable]
        costs = [topology.costs[link] for link in topology.routable]
        graph = Graph([*tails, *range(size)], [*heads, *range(size, 2 * size)], costs + [0] * size, 2 * size)
        return ShortestPaths(graph, self._count_search)


def _breadth_first_numbers(topology: RoutableTopology, root: int) -> dict[int, int]:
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
