"""The paper's Definitions 1 to 6, on the succession graph. They look at routes alone, and ignore rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..network.errors import InputError, listing
from ..network.model import Scenario, require_known

Successions = dict[str, dict[str, str]]
"""Link → the links that some flow crosses directly after it → the first such flow."""


@dataclass(frozen=True)
class FlowLoop:
    """`flows[i]` crosses `links[i]` and directly after it the next link, cyclically."""

    links: tuple[str, ...]
    flows: tuple[str, ...]


def succession_graph(scenario: Scenario) -> Successions:
    """An arrow from link a to link b wherever some flow crosses b directly after a. Unused links are left out."""
    used = {link for flow in scenario.flows for link in flow.route}
    graph: Successions = {link.id: {} for link in scenario.links if link.id in used}
    for flow in scenario.flows:
        for a, b in pairwise(flow.route):
            graph[a].setdefault(b, flow.id)
    return graph


def topological_order(graph: Successions) -> list[str]:
    """Links before their successors. Those on or behind a loop are missing."""
    waiting = dict.fromkeys(graph, 0)
    for successors in graph.values():
        for link in successors:
            waiting[link] += 1
    order = [link for link, count in waiting.items() if not count]
    for link in order:
        for successor in graph[link]:
            waiting[successor] -= 1
            if not waiting[successor]:
                order.append(successor)
    return order


def loop_in(graph: Successions) -> FlowLoop | None:
    """A shortest cycle through one link that lies on a cycle, in linear time."""
    ordered = set(topological_order(graph))
    previous = {b: a for a, successors in graph.items() if a not in ordered for b in successors}
    if not previous:
        return None
    start, seen = next(iter(previous)), set()
    while start not in seen:
        seen.add(start)
        start = previous[start]
    links = shortest_cycle(graph, start)
    on_loop = set(links)
    first = links.index(next(link for link in graph if link in on_loop))
    links = links[first:] + links[:first]
    return FlowLoop(tuple(links), tuple(graph[a][b] for a, b in pairwise([*links, links[0]])))


def shortest_cycle(graph: Mapping[str, Mapping[str, str]], start: str) -> list[str]:
    """The vertices of a shortest cycle through `start`, which must lie on one."""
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


def flows_connected(scenario: Scenario, first: str, second: str) -> bool:
    """Whether two flows share a directed link (Definition 1)."""
    a, b = _routes(scenario, first, second)
    return not set(a).isdisjoint(b)


def flows_communicate(scenario: Scenario, first: str, second: str) -> bool:
    """Whether a sequence of connected flows leads from one flow to the other (Definition 1)."""
    a, b = _routes(scenario, first, second)
    return any(a[0] in component and b[0] in component for component in components(scenario))


def components(scenario: Scenario) -> list[tuple[str, ...]]:
    """The links of each class of communicating flows (Definition 2)."""
    return components_of(succession_graph(scenario))


def components_of(graph: Successions) -> list[tuple[str, ...]]:
    """The weak components, each in the graph's order of links."""
    around = {link: list(successors) for link, successors in graph.items()}
    for link, successors in graph.items():
        for successor in successors:
            around[successor].append(link)
    leader: dict[str, str] = {}
    members: dict[str, list[str]] = {}
    for link in graph:
        stack = [link]
        while stack:
            if (reached := stack.pop()) not in leader:
                leader[reached] = link
                stack += around[reached]
        members.setdefault(leader[link], []).append(link)
    return [tuple(links) for links in members.values()]


def find_flow_loop(scenario: Scenario) -> FlowLoop | None:
    """A flow-loop (Definition 3), or None if there is none. It takes time linear in the route hops."""
    return loop_in(succession_graph(scenario))


def flow_trees(scenario: Scenario) -> list[tuple[str, ...]]:
    """The components that hold no flow-loop (Definition 4)."""
    graph = succession_graph(scenario)
    ordered = set(topological_order(graph))
    return [component for component in components_of(graph) if ordered.issuperset(component)]


def starting_links(scenario: Scenario) -> list[str]:
    """The links whose arrivals are all exogenous (Definition 5)."""
    return _sources(succession_graph(scenario))


def ending_links(scenario: Scenario) -> list[str]:
    """The links whose packets all leave the network (Definition 5)."""
    return [link for link, successors in succession_graph(scenario).items() if not successors]


def _sources(graph: Successions) -> list[str]:
    fed = {link for successors in graph.values() for link in successors}
    return [link for link in graph if link not in fed]


def acyclic_order(graph: Successions) -> list[str]:
    """The topological order of all links; an error if flows form a loop."""
    order = topological_order(graph)
    if len(order) < len(graph) and (loop := loop_in(graph)):
        raise InputError(
            f"the flows form a loop ({listing(loop.links)}), so there are no flow-paths or ranks; see repair"
        )
    return order


def count_flow_paths(scenario: Scenario) -> int:
    """How many flow-paths there are (Definition 5), without listing them."""
    return count_paths(succession_graph(scenario))


def count_paths(graph: Successions) -> int:
    """The number of paths from a source to a sink."""
    arriving, total = dict.fromkeys(_sources(graph), 1), 0
    for link in acyclic_order(graph):
        count = arriving.pop(link)  # Counts can be thousands of digits long, so none is kept past its use.
        total += 0 if graph[link] else count
        for successor in graph[link]:
            arriving[successor] = arriving.get(successor, 0) + count
    return total


def flow_paths(scenario: Scenario) -> Iterator[tuple[str, ...]]:
    """The flow-paths one at a time, in the order of the scenario's links. There may be exponentially many."""
    graph = succession_graph(scenario)
    acyclic_order(graph)
    position = {link: at for at, link in enumerate(graph)}
    return _walk(_sources(graph), {link: sorted(after, key=position.__getitem__) for link, after in graph.items()})


def _walk(sources: list[str], successors: dict[str, list[str]]) -> Iterator[tuple[str, ...]]:
    path: list[str] = []
    stack = [(0, link) for link in reversed(sources)]
    while stack:
        depth, link = stack.pop()
        path[depth:] = [link]
        stack += [(depth + 1, successor) for successor in reversed(successors[link])]
        if not successors[link]:
            yield tuple(path)


def depth_sets(ranking: Mapping[str, int]) -> dict[int, tuple[str, ...]]:
    """Rank k → the depth-k set: the links of that rank (Definition 6)."""
    result: dict[int, list[str]] = {}
    for link, rank in ranking.items():
        result.setdefault(rank, []).append(link)
    return {rank: tuple(result[rank]) for rank in sorted(result)}
