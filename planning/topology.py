"""What routes a topology offers: which flows have a choice, and which turns close no loop.

This is light to load, since `check` and `capacity` ask it too.
"""

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import pairwise

from ..network.elements import Flow
from ..network.model import Scenario, rate_of, routable_links
from ..network.shortest_paths import NO_NODE, NumberedTopology, Route

_HOP_COST = 1e-6
"""Added to every cost, so that fewer hops win where links are free."""
_MOST_WORK = 1_000_000
"""Links times searches that a hint may take."""


class Successions:
    """A growing succession graph without a cycle, on links numbered below `size`.

    `ancestors[link]` is always the set of links from which some chain of successions leads to it. Sets of links are
    bit masks here, which makes their union one quick operation.
    """

    def __init__(self, size: int, routes: Iterable[Route] = ()) -> None:
        self.ancestors = [0] * size
        self._successors: list[set[int]] = [set() for _ in range(size)]
        for route in routes:
            self.add(route)

    def admits(self, route: Route) -> bool:
        """Whether the route closes no loop: none of its links leads to an earlier one."""
        upstream = 0
        for link in route:
            if (upstream >> link) & 1:
                return False
            upstream |= self.ancestors[link]
        return True

    def add(self, route: Route) -> None:
        """Add the successions of a route that is admitted.

        Everything downstream of a new succession gains its first link and that link's ancestors. The walk stops where
        that link is an ancestor already, since its own ancestors then are too, there and further down.
        """
        ancestors = self.ancestors
        for link, successor in pairwise(route):
            self._successors[link].add(successor)
            gained = ancestors[link] | (1 << link)
            stack = [successor]
            while stack:
                reached = stack.pop()
                if not (ancestors[reached] >> link) & 1:
                    ancestors[reached] |= gained
                    stack += self._successors[reached]


class RoutableTopology(NumberedTopology):
    """All of a scenario's links, in its order, and the ways that they offer.

    Only the `routable` links leave a node or count as a way back, so no search chooses one that cannot be heard.
    By link: whether it is `two_way`.
    By node: the links `leaving` it, and whether it is a `dead_end`, from which at most one other node is a step away.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.links)
        self.routable = self.numbered(link.id for link in routable_links(scenario))
        self.leaving: list[list[int]] = [[] for _ in range(self.node_count)]
        for link in self.routable:
            if self.tails[link] != NO_NODE:
                self.leaving[self.tails[link]].append(link)
        arcs = {(self.tails[link], self.heads[link]) for link in self.routable}
        self.two_way = [(head, tail) in arcs for tail, head in zip(self.tails, self.heads, strict=True)]
        self.dead_end = [len({self.heads[link] for link in links}) < 2 for links in self.leaving]

    @cached_property
    def relative_costs(self) -> list[float]:
        """Each link's cost as a share of the greatest."""
        greatest = max(self.costs) or 1
        return [cost / greatest + _HOP_COST for cost in self.costs]

    def ends(self, route: Route) -> tuple[int, int]:
        """The first and the last node."""
        return self.tails[route[0]], self.heads[route[-1]]

    def has_endpoints(self, route: Route) -> bool:
        """Whether every link of the route joins two nodes."""
        return all(self.tails[link] != NO_NODE for link in route)

    def is_only_route(self, flow: Flow) -> bool:
        """Whether no other route serves the flow, short of one that has all of this one in it.

        Another would leave this one at some node, and meet it again at a later one. Nodes that were explored from an
        earlier point of departure lead to no later node, so each is explored once.
        """
        route = self.numbered(flow.route)
        first, last = self.ends(route)
        other_starts = set(self.node_numbers(flow.source)) - {first}
        other_ends = set(self.node_numbers(flow.target)) - {last}
        explored = {first}
        later = {self.heads[link] for link in route}
        if not later.isdisjoint(other_starts | other_ends):
            return False
        later |= other_ends
        stack = [link for node in other_starts for link in self.leaving[node]]
        for link in route:
            stack += [other for other in self.leaving[self.tails[link]] if other != link]
            while stack:
                head = self.heads[stack.pop()]
                if head in later:
                    return False
                if head not in explored:
                    explored.add(head)
                    stack += self.leaving[head]
            later.remove(self.heads[link])
            explored.add(self.heads[link])
        return True


def may_move(flow: Flow, scenario: Scenario) -> bool:
    """Whether the flow sends something, is not pinned, and crosses only links that have endpoints."""
    has_endpoints = all(scenario.link_by_id[link].source is not None for link in flow.route)
    return has_endpoints and not flow.pinned and bool(rate_of(flow))


def has_other_routes(scenario: Scenario, through: Collection[str] | None = None) -> bool:
    """Whether some flow, or some flow through these links, has another route; or they are too many to try."""
    crossing = (flow for flow in scenario.flows if through is None or any(link in through for link in flow.route))
    topology = RoutableTopology(scenario)
    for tried, flow in enumerate(flow for flow in crossing if may_move(flow, scenario)):
        if tried * len(scenario.links) > _MOST_WORK or not topology.is_only_route(flow):
            return True
    return False
