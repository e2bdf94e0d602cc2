"""Whether any choice of routes on a topology can form a flow-loop."""

from collections import Counter
from itertools import pairwise

from ..base.errors import InputError, shown
from ..network.model import Scenario
from .structure import FlowLoop, shortest_cycle

_Arc = tuple[str, str]
"""The nodes from and to which some link leads."""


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
    component = _strong_components(list(link_of))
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
    cycle = shortest_cycle(onward, start)
    return FlowLoop(links=tuple(link_of[step] for step in pairwise([*cycle, start])), flows=())


def _strong_components(arcs: list[_Arc]) -> dict[str, int]:
    """Node → the number of its strong component."""
    import networkx as nx

    found = nx.strongly_connected_components(nx.DiGraph(arcs))
    return {node: number for number, nodes in enumerate(found) for node in nodes}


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
