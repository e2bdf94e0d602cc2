"""Exact distances in a graph where most links have length 0, as they have under a bottleneck's weights."""

from collections.abc import Iterable

import rustworkx as rx

from ...base.deadline import Deadline
from ...network.shortest_paths import Ends, Graph, Nodes, ShortestPaths


class Distances:
    """Nodes that reach each other at length 0 are searched as one *part*, which leaves few."""

    def __init__(self, graph: Graph, deadline: Deadline) -> None:
        arcs = list(zip(graph.tails, graph.heads, graph.lengths, strict=True))
        free = rx.PyDiGraph()
        free.add_nodes_from(range(graph.node_count))
        free.add_edges_from_no_data([(tail, head) for tail, head, length in arcs if not length])
        parts = rx.strongly_connected_components(free)
        self._part_of = part_of = {node: part for part, nodes in enumerate(parts) for node in nodes}
        between = [(part_of[a], part_of[b], length) for a, b, length in arcs if part_of[a] != part_of[b]]
        tails, heads, self._lengths = ([arc[at] for arc in between] for at in range(3))
        self._paths = ShortestPaths(Graph(tails, heads, self._lengths, len(parts)), deadline.check)

    def parts(self, nodes: Nodes) -> Nodes:
        """Those that hold these nodes."""
        return tuple(sorted({self._part_of[node] for node in nodes}))

    def between(self, parts: Iterable[Ends]) -> dict[Ends, int]:
        """From the nearest of some parts to the nearest of others. A pair without a route is left out."""
        is_apart = {(sources, targets): set(sources).isdisjoint(targets) for sources, targets in parts}
        apart = dict(enumerate(pair for pair in is_apart if is_apart[pair]))
        found = {
            apart[key]: sum(map(self._lengths.__getitem__, route)) for key, route in self._paths.from_sources(apart)
        }
        return found | {pair: 0 for pair in is_apart if not is_apart[pair]}
