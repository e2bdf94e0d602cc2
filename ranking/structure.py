"""The succession graph, the paper's Definitions 1 to 4 on it, and whether any routes could form a loop.

All this looks at routes, and ignores rates.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..base.arguments import checks_arguments
from ..base.errors import InputError, listing, require_known, shown
from ..network.model import Scenario

SuccessionGraph = dict[str, dict[str, str]]
"""Link → the links that some flow crosses directly after it → the first such flow."""

_Arc = tuple[str, str]
"""The nodes from and to which some link leads."""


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


def _topological_order(graph: SuccessionGraph) -> list[str]:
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
    ordered = set(_topological_order(graph))
    predecessor = {after: link for link, successors in graph.items() if link not in ordered for after in successors}
    if not predecessor:
        return None
    start, seen = next(iter(predecessor)), set()
    while start not in seen:
        seen.add(start)
        start = predecessor[start]
    cycle = _shortest_cycle(graph, start)
    # The loop is told from the link that comes first in the scenario.
    on_cycle = set(cycle)
    first = cycle.index(next(link for link in graph if link in on_cycle))
    links = cycle[first:] + cycle[:first]
    flows = [graph[link][successor] for link, successor in pairwise([*links, links[0]])]
    return FlowLoop(tuple(links), tuple(flows))


def _shortest_cycle(graph: Mapping[str, Mapping[str, str]], start: str) -> list[str]:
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
    ordered = set(_topological_order(graph))
    return [component for component in components_of(graph) if ordered.issuperset(component)]


def acyclic_order(graph: SuccessionGraph, link_name: Callable[[str], str] = str) -> list[str]:
    """The topological order of all links; an error if flows form a loop."""
    order = _topological_order(graph)
    if len(order) < len(graph) and (loop := loop_in(graph)):
        links = listing(map(link_name, loop.links))
        raise InputError(f"the flows form a loop ({links}), so there are no flow-paths or ranks; see repair")
    return order


def find_possible_loop(scenario: Scenario) -> FlowLoop | None:
    """A directed cycle through three or more nodes, as links; routes can form a loop exactly when there is one.

    This sharpens Corollary 5: there is none just when every strong component is a tree of two-way links.
    """
    link_of: dict[_Arc, str] = {}
    for link in scenario.links:
        if link.source is None or link.target is None:
            raise InputError(f"link {shown(link.id)} has no endpoints, so possible routes are unknown; add flows")
        if link.usable:
            link_of.setdefault((link.source, link.target), link.id)
    successors: dict[str, list[str]] = {node: [] for arc in link_of for node in arc}
    for tail, head in link_of:
        successors[tail].append(head)
    component = {node: number for number, nodes in enumerate(strong_components(successors)) for node in nodes}
    inner_arcs = [(tail, head) for tail, head in link_of if component[tail] == component[head]]
    arc = _arc_on_long_cycle(inner_arcs, component)
    if arc is None:
        return None
    # A cycle that must leave `start` by this arc, and may not come straight back, has three nodes or more.
    start, second = arc
    onward: dict[str, dict[str, str]] = {node: {} for node in component}
    for tail, head in inner_arcs:
        if tail != start and (tail, head) != (second, start):
            onward[tail][head] = link_of[tail, head]
    onward[start][second] = link_of[arc]
    cycle = _shortest_cycle(onward, start)
    return FlowLoop(links=tuple(link_of[step] for step in pairwise([*cycle, start])), flows=())


def strong_components(graph: Mapping[str, Iterable[str]]) -> list[set[str]]:
    """The strong components of a graph that is given as vertex → its successors."""
    import networkx as nx

    return list(nx.strongly_connected_components(nx.from_dict_of_lists(graph, create_using=nx.DiGraph)))


def _arc_on_long_cycle(inner_arcs: list[_Arc], component: dict[str, int]) -> _Arc | None:
    """One of the arcs within strong components that lies on a cycle of three or more nodes.

    A one-way arc does, since the way back must go round. If all are two-way, a component with as many edges as nodes
    is no tree, and any edge of a cycle in it will do.
    """
    import networkx as nx

    present = set(inner_arcs)
    for tail, head in inner_arcs:
        if (head, tail) not in present:
            return tail, head
    node_count = Counter(component.values())
    arc_count = Counter(component[tail] for tail, _ in inner_arcs)
    for number, arcs in arc_count.items():
        if arcs >= 2 * node_count[number]:
            edges = nx.Graph([(tail, head) for tail, head in inner_arcs if component[tail] == number])
            tail, head = nx.find_cycle(edges)[0]
            return tail, head
    return None
