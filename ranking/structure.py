"""The succession graph, and on it the paper's Definitions 1 to 4 and 6. They look at routes, and ignore rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..base.arguments import checks_arguments
from ..base.errors import InputError, listing
from ..network.model import Scenario, require_known

SuccessionGraph = dict[str, dict[str, str]]
"""Link → the links that some flow crosses directly after it → the first such flow."""


@dataclass(frozen=True)
class FlowLoop:
    """A cycle of links, each of which some flow crosses directly before the next (Definition 3).

    Attributes:
        links: The links, in order.
        flows: `flows[i]` crosses `links[i]` and then the next link, cyclically. Empty for a loop that routes on a
            topology could form, where no flows are given.
    """

    links: tuple[str, ...]
    flows: tuple[str, ...]


def succession_graph(scenario: Scenario) -> SuccessionGraph:
    """An arrow from link a to link b wherever some flow crosses b directly after a. Unused links are left out."""
    used = {link for flow in scenario.flows for link in flow.route}
    graph: SuccessionGraph = {link.id: {} for link in scenario.links if link.id in used}
    for flow in scenario.flows:
        for a, b in pairwise(flow.route):
            graph[a].setdefault(b, flow.id)
    return graph


def topological_order(graph: SuccessionGraph) -> list[str]:
    """Links before their successors, by Kahn's method. Those on a loop, or downstream of one, are missing."""
    unlisted_predecessors = dict.fromkeys(graph, 0)
    for successors in graph.values():
        for link in successors:
            unlisted_predecessors[link] += 1
    order = [link for link, count in unlisted_predecessors.items() if not count]
    for link in order:
        for successor in graph[link]:
            unlisted_predecessors[successor] -= 1
            if not unlisted_predecessors[successor]:
                order.append(successor)
    return order


def loop_in(graph: SuccessionGraph) -> FlowLoop | None:
    """A shortest cycle through one link that lies on a cycle, in linear time.

    Every link that the topological order misses has a predecessor that it misses too. So a walk backward among them
    never ends, and the first link that it repeats lies on a cycle.
    """
    ordered = set(topological_order(graph))
    predecessor = {after: link for link, successors in graph.items() if link not in ordered for after in successors}
    if not predecessor:
        return None
    start, seen = next(iter(predecessor)), set()
    while start not in seen:
        seen.add(start)
        start = predecessor[start]
    cycle = shortest_cycle(graph, start)
    # The loop is told from the link that comes first in the scenario.
    on_cycle = set(cycle)
    first = cycle.index(next(link for link in graph if link in on_cycle))
    links = cycle[first:] + cycle[:first]
    flows = [graph[link][successor] for link, successor in pairwise([*links, links[0]])]
    return FlowLoop(tuple(links), tuple(flows))


def shortest_cycle(graph: Mapping[str, Mapping[str, str]], start: str) -> list[str]:
    """The vertices of a shortest cycle through `start`, which must lie on one, by breadth-first search."""
    parent, queue = {start: start}, [start]
    for vertex in queue:
        if start in graph[vertex]:
            break
        for successor in graph[vertex]:
            if successor not in parent:
                parent[successor] = vertex
                queue.append(successor)
    cycle = [vertex]
    while cycle[-1] != start:
        cycle.append(parent[cycle[-1]])
    return cycle[::-1]


def _routes(scenario: Scenario, *flows: str) -> list[tuple[str, ...]]:
    routes = {flow.id: flow.route for flow in scenario.flows}
    require_known(flows, routes, "flow")
    return [routes[flow] for flow in flows]


@checks_arguments
def flows_connected(scenario: Scenario, first: str, second: str) -> bool:
    """Whether two flows share a directed link (Definition 1).

    Args:
        scenario: The network and its flows.
        first: A flow's id.
        second: Another flow's id, or the same.

    Returns:
        True if some link is on both routes.

    Raises:
        InputError: There is no such flow.

    Cost:
        Linear in the number of flows and the two routes.

    Example:
        >>> from lambdastar import example
        >>> flows_connected(example("flow-loop"), "f1", "f2"), flows_connected(example("flow-loop"), "f1", "f3")
        (True, False)
    """
    one_route, other_route = _routes(scenario, first, second)
    return not set(one_route).isdisjoint(other_route)


@checks_arguments
def flows_communicate(scenario: Scenario, first: str, second: str) -> bool:
    """Whether a sequence of connected flows leads from one flow to the other (Definition 1).

    Args:
        scenario: The network and its flows.
        first: A flow's id.
        second: Another flow's id, or the same.

    Returns:
        True if their routes lie in one component.

    Raises:
        InputError: There is no such flow.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> flows_communicate(example("flow-loop"), "f1", "f3")
        True
    """
    one_route, other_route = _routes(scenario, first, second)
    # A route lies within one component, so its first link tells which.
    return any(one_route[0] in component and other_route[0] in component for component in components(scenario))


@checks_arguments
def components(scenario: Scenario) -> list[tuple[str, ...]]:
    """The links of each class of communicating flows (Definition 2).

    Args:
        scenario: The network and its flows.

    Returns:
        The components, with links in the scenario's order. A link that no flow crosses is in none.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> components(example("triangle"))
        [('A->B',), ('B->C',), ('C->A',)]
    """
    return components_of(succession_graph(scenario))


def components_of(graph: SuccessionGraph) -> list[tuple[str, ...]]:
    """The weak components, each in the graph's order of links."""
    neighbours = {link: list(successors) for link, successors in graph.items()}
    for link, successors in graph.items():
        for successor in successors:
            neighbours[successor].append(link)
    first_of_component: dict[str, str] = {}
    members: dict[str, list[str]] = {}
    for link in graph:
        stack = [link]
        while stack:
            reached = stack.pop()
            if reached not in first_of_component:
                first_of_component[reached] = link
                stack += neighbours[reached]
        members.setdefault(first_of_component[link], []).append(link)
    return [tuple(links) for links in members.values()]


@checks_arguments
def find_flow_loop(scenario: Scenario) -> FlowLoop | None:
    """A flow-loop (Definition 3): a cycle of links, each of which some flow crosses directly before the next.

    Args:
        scenario: The network and its flows.

    Returns:
        One loop and the flows that form it, or None if there is none.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> find_flow_loop(example("flow-loop")).links
        ('2', '3', '4', '5', '6', '7')
        >>> find_flow_loop(example("line")) is None
        True
    """
    return loop_in(succession_graph(scenario))


@checks_arguments
def flow_trees(scenario: Scenario) -> list[tuple[str, ...]]:
    """The components that hold no flow-loop (Definition 4).

    Args:
        scenario: The network and its flows.

    Returns:
        The links of each such component, in the scenario's order.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> flow_trees(example("relay")), flow_trees(example("flow-loop"))
        ([('A->B', 'B->C', 'uplink')], [])
    """
    graph = succession_graph(scenario)
    ordered = set(topological_order(graph))
    return [component for component in components_of(graph) if ordered.issuperset(component)]


def acyclic_order(graph: SuccessionGraph, link_name: Callable[[str], str] = str) -> list[str]:
    """The topological order of all links; an error if flows form a loop."""
    order = topological_order(graph)
    if len(order) < len(graph) and (loop := loop_in(graph)):
        links = listing(map(link_name, loop.links))
        raise InputError(f"the flows form a loop ({links}), so there are no flow-paths or ranks; see repair")
    return order


@checks_arguments
def depth_sets(ranking: Mapping[str, int]) -> dict[int, tuple[str, ...]]:
    """The depth-k sets of a ranking: the links of each rank (Definition 6).

    Args:
        ranking: Link id → its rank.

    Returns:
        Rank → its links, from the lowest rank up.

    Cost:
        Linear in the links, plus sorting the ranks.

    Example:
        >>> depth_sets({"a": 2, "b": 1, "c": 2})
        {1: ('b',), 2: ('a', 'c')}
    """
    result: dict[int, list[str]] = {}
    for link, rank in ranking.items():
        result.setdefault(rank, []).append(link)
    return {rank: tuple(result[rank]) for rank in sorted(result)}
