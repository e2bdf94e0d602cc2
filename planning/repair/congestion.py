"""Prices that steer routes away from bottlenecks, and the search for a cheap route that closes no loop."""

import heapq
import math
from collections.abc import Sequence

from ...base.deadline import Deadline
from ...capacity.schedules.space import Cut
from ...network.model import Scenario
from ..topology import NumberedTopology, quotient
from ..turns import Route, Successions

_STEEPNESS = 10
"""A cut's price is exp(this × (fullness − 1))."""
_FULLEST_PRICED = 20
"""Prices stop rising at this fullness, so that they cannot overflow."""
_COST_WEIGHT = 0.02
"""How much a link's own cost counts beside the prices of its cuts."""
_ROUTES_PER_NODE = 3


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
