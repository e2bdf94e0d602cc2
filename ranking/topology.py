"""Whether any choice of routes on a topology can form a flow-loop."""

from collections import Counter
from itertools import pairwise

from ..network.errors import InputError, shown
from ..network.model import Scenario
from .structure import FlowLoop, shortest_cycle


def find_possible_loop(scenario: Scenario) -> FlowLoop | None:
    """A directed cycle through three or more nodes, as links; routes can form a loop exactly when there is one.

    This sharpens Corollary 5: there is none just when every strong component is a tree of two-way links.
    """
    import networkx as nx

    arcs: dict[tuple[str, str], str] = {}
    for link in scenario.links:
        if link.source is None or link.target is None:
            raise InputError(f"link {shown(link.id)} has no endpoints, so possible routes are unknown; add flows")
        arcs.setdefault((link.source, link.target), link.id)
    graph = nx.DiGraph(list(arcs))
    part = {node: number for number, nodes in enumerate(nx.strongly_connected_components(graph)) for node in nodes}
    inner = [(a, b) for a, b in arcs if part[a] == part[b]]
    arc = next(((a, b) for a, b in inner if (b, a) not in arcs), None)
    if arc is None:
        nodes, links = Counter(part.values()), Counter(part[a] for a, _ in inner)
        cyclic = next((number for number, count in links.items() if count >= 2 * nodes[number]), None)
        if cyclic is None:
            return None
        arc = nx.find_cycle(nx.Graph([(a, b) for a, b in inner if part[a] == cyclic]))[0]
    onward: dict[str, dict[str, str]] = {node: {} for node in part}
    for a, b in inner:
        if (b, a) != arc and (a != arc[0] or b == arc[1]):
            onward[a][b] = arcs[a, b]
    cycle = shortest_cycle(onward, arc[0])
    return FlowLoop(tuple(arcs[step] for step in pairwise([*cycle, cycle[0]])), ())
