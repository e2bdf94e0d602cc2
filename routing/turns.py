"""Searching for routes that close no loop, given the successions already in use."""

import heapq
import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ..capacity.schedules.space import Cut, ScheduleSpace
from ..network.model import Scenario

Route = tuple[int, ...]

_STEEPNESS = 10
_BASE_PRICE = 0.02
_LABELS_A_NODE = 3


class Roads:
    """A scenario's links and nodes, numbered in its order."""

    def __init__(self, scenario: Scenario) -> None:
        nodes: dict[str | None, int] = {None: 0}  # Links without endpoints all hang on this one, and are never chosen.
        self.tails = [nodes.setdefault(link.source, len(nodes)) for link in scenario.links]
        self.heads = [nodes.setdefault(link.target, len(nodes)) for link in scenario.links]
        self.leaving: list[list[int]] = [[] for _ in nodes]
        for link, tail in enumerate(self.tails):
            if tail:
                self.leaving[tail].append(link)
        arcs = set(zip(self.tails, self.heads, strict=True))
        self.two_way = [(head, tail) in arcs for tail, head in zip(self.tails, self.heads, strict=True)]
        self.dead_end = [len({self.heads[link] for link in links}) < 2 for links in self.leaving]
        dearest = max(link.cost for link in scenario.links) or 1
        self.costs = [float(link.cost / dearest) + 1e-6 for link in scenario.links]

    def ends(self, route: Route) -> tuple[int, int]:
        """The first and the last node."""
        return self.tails[route[0]], self.heads[route[-1]]


class Successions:
    """A succession graph without a cycle, and for each link the set of links that lead to it."""

    def __init__(self, size: int, routes: Iterable[Route] = ()) -> None:
        self.ancestors = [0] * size
        self._after: list[set[int]] = [set() for _ in range(size)]
        for route in routes:
            self.add(route)

    def admits(self, route: Route) -> bool:
        """Whether the route closes no loop: none of its links leads to an earlier one."""
        behind = 0
        for link in route:
            if behind >> link & 1:
                return False
            behind |= self.ancestors[link]
        return True

    def add(self, route: Route) -> None:
        """Lay the route's successions."""
        ancestors = self.ancestors
        for link, successor in pairwise(route):
            self._after[link].add(successor)
            gained, stack = ancestors[link] | 1 << link, [successor]
            while stack:
                reached = stack.pop()
                if not ancestors[reached] >> link & 1:
                    ancestors[reached] |= gained
                    stack += self._after[reached]


class Congestion:
    """How full each known cut is, as a share of the load to keep to, and the price of a link that follows from that."""

    def __init__(self, scenario: Scenario, space: ScheduleSpace, cuts: Sequence[Cut]) -> None:
        slowest = min(link.capacity for link in scenario.links)
        time = [float(slowest / link.capacity) for link in scenario.links]
        self.uses: list[list[tuple[int, float]]] = [[] for _ in time]
        cuts = [*space.local_cuts, *cuts]
        for resource, cut in enumerate(cuts):
            for link, weight in cut.items():
                self.uses[link].append((resource, time[link] * float(weight)))
        self.fullness = [0.0] * len(cuts)
        self.prices = [math.exp(-_STEEPNESS)] * len(self.fullness)

    def shift(self, route: Route, amount: float) -> None:
        """Add a flow's traffic along a route, or take it away."""
        for link in route:
            for resource, share in self.uses[link]:
                self.fullness[resource] += amount * share
                self.prices[resource] = math.exp(_STEEPNESS * (min(self.fullness[resource], 20) - 1))

    def peak(self, route: Route) -> float:
        """The fullest cut on a route."""
        return max(self.fullness[resource] for link in route for resource, _ in self.uses[link])


def cheapest_route(roads: Roads, laid: Successions, congestion: Congestion, ends: tuple[int, int]) -> Route | None:
    """A cheap route that closes no loop. Only a few ways into each node are followed, so one may be missed."""
    source, target = ends
    heads, prices, uses, costs = roads.heads, congestion.prices, congestion.uses, roads.costs
    heap: list[tuple[float, Route, int]] = [(0.0, (), 0)]
    visits = [0] * len(roads.leaving)
    while heap:
        price, route, behind = heapq.heappop(heap)
        node = heads[route[-1]] if route else source
        if node == target:
            return route
        if visits[node] == _LABELS_A_NODE:
            continue
        visits[node] += 1
        behind |= laid.ancestors[route[-1]] if route else 0
        passed = {source, *map(heads.__getitem__, route)}
        for link in roads.leaving[node]:
            head = heads[link]
            blind = head != target and roads.dead_end[head] and roads.two_way[link]
            if not (blind or visits[head] == _LABELS_A_NODE or head in passed or behind >> link & 1):
                step = _BASE_PRICE * costs[link]
                for resource, share in uses[link]:
                    step += share * prices[resource]
                heapq.heappush(heap, (price + step, (*route, link), behind))
    return None
