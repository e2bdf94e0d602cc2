"""Orders of the links. Routes that all follow one order form no flow-loop, since it is a monotone ranking."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise

import rustworkx as rx

from ...base.deadline import Deadline
from ..turns import Route
from .traffic import Traffic

Turn = tuple[int, int]
"""A link, and one that a route may cross directly after it."""

_MOST_SPARE_TURNS = 20_000


def link_order(traffic: Traffic, kept: Iterable[Route], wanted: Iterable[Route], deadline: Deadline) -> list[int]:
    """An order that the flows that stay and the `kept` routes follow; together they must form no loop.

    The turns of the wanted routes are then let in one by one, unless they close a loop. That takes a search, but only
    within a strongly connected part of all these turns.
    """
    turns = list(dict.fromkeys(chain.from_iterable(map(pairwise, chain(traffic.staying_routes, kept, wanted)))))
    admitted, within_parts = rx.PyDiGraph(), rx.PyDiGraph(check_cycle=True)
    for graph in (admitted, within_parts):
        graph.add_nodes_from(range(len(traffic.links)))
    admitted.add_edges_from_no_data(turns)
    part_of = {link: part for part, links in enumerate(rx.strongly_connected_components(admitted)) for link in links}
    for link, successor in deadline.watch(turns):
        if part_of[link] == part_of[successor]:
            try:
                within_parts.add_edge(link, successor, None)
            except rx.DAGWouldCycle:
                admitted.remove_edge(link, successor)
    return list(rx.topological_sort(admitted))


def follows(route: Route, rank: Mapping[int, int]) -> bool:
    """Whether the ranks rise along the route."""
    return all(rank[link] < rank[successor] for link, successor in pairwise(route))


def spare_turns(traffic: Traffic) -> Iterator[Turn]:
    """Turns that a detour might take: none that leads straight back. Hubs have too many, so they come last."""
    entering: list[list[int]] = [[] for _ in range(traffic.node_count)]
    leaving: list[list[int]] = [[] for _ in range(traffic.node_count)]
    for link in traffic.usable:
        entering[traffic.heads[link]].append(link)
        leaving[traffic.tails[link]].append(link)
    left = _MOST_SPARE_TURNS
    for into, out_of in sorted(zip(entering, leaving, strict=True), key=lambda links: len(links[0]) * len(links[1])):
        left -= len(into) * len(out_of)
        if left < 0:
            return
        yield from ((a, b) for a in into for b in out_of if traffic.tails[a] != traffic.heads[b])
