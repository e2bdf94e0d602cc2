"""Generated traffic: the patterns of `import --traffic`."""

import random
from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate

from .. import limits
from ..errors import InputError, counted, listing, shown
from ..model import Link, require_known
from ..numbers import whole
from ..shortest_paths import Router

Route = tuple[str, ...]
PATTERNS = "to:NODES, from:NODES, all-pairs, random:N, one-hop or a CSV file"
_CURE = "use random:N with a smaller N, or to:NODES"


def is_pattern(text: str) -> bool:
    """Whether `text` names a pattern and not a file."""
    return text in ("all-pairs", "one-hop") or text.startswith(("to:", "from:", "random:"))


def generate_routes(
    pattern: str, links: Sequence[Link], nodes: Collection[str], gateways: Sequence[str], rng: random.Random
) -> tuple[list[Route], str]:
    """The routes of one pattern, and a sentence on the nodes that it had to leave out (or '')."""
    kind, _, argument = pattern.partition(":")
    if kind == "one-hop":
        return [(link.id,) for link in links], ""
    if kind in ("to", "from"):
        return _to_or_from(kind, _named_nodes(argument, nodes, gateways), links, nodes)
    pairs = _ConnectedPairs(links)
    if not pairs.count:
        raise InputError(f"traffic {shown(pattern)} needs links with endpoints; use one-hop")
    count = pairs.count if kind == "all-pairs" else whole(argument, "the N of random:N", 1)
    limits.enforce(count, limits.GENERATED_FLOWS, "generated flows", _CURE)
    numbers = range(count) if kind == "all-pairs" else [rng.randrange(pairs.count) for _ in range(count)]
    routes = [route for route in Router(links).routes([pairs[number] for number in numbers]) if route]
    apart = len(nodes) * (len(nodes) - 1) - pairs.count
    return routes, f"kept to connected nodes; {counted(apart, 'ordered pair')} have no route" if apart else ""


def _named_nodes(text: str, nodes: Collection[str], gateways: Sequence[str]) -> list[str]:
    named: list[str] = []
    for name in [text] if text in nodes else [part if part in nodes else part.strip() for part in text.split(",")]:
        if name == "gateways" and name not in nodes:
            if not gateways:
                raise InputError("the file marks no gateways; name the nodes instead, as in --traffic to:A,B")
            named.extend(gateways)
        else:
            require_known([name], dict.fromkeys(nodes), "node")
            named.append(name)
    return named


def _to_or_from(kind: str, ends: list[str], links: Sequence[Link], nodes: Collection[str]) -> tuple[list[Route], str]:
    if kind == "from":
        links = [replace(link, source=link.target, target=link.source) for link in links]
    found = Router(links).to_nearest(ends)
    if not found:
        raise InputError(f"no other node has a route {kind} {listing(ends)}; choose a node that has links")
    routes = [found[node] if kind == "to" else found[node][::-1] for node in nodes if node in found]
    served = {*found, *ends}
    apart = [node for node in nodes if node not in served]
    note = f"kept to connected nodes; no route for {counted(len(apart), 'node')} ({listing(apart, 3)})"
    return routes, note if apart else ""


class _ConnectedPairs:
    """The ordered pairs of nodes that have a route, numbered without listing them."""

    def __init__(self, links: Sequence[Link]) -> None:
        arcs = {(link.source, link.target) for link in links if link.source is not None}
        import networkx as nx

        graph = nx.DiGraph(sorted(arcs))
        condensed = nx.condensation(graph)
        self._sources: list[tuple[str, int, list[str]]] = []
        listed = 0
        for part, members in condensed.nodes(data="members"):
            below = (condensed.nodes[other]["members"] for other in nx.descendants(condensed, part))
            reach = sorted(members) + sorted(node for nodes in below for node in nodes)
            listed += len(reach)
            limits.enforce(listed, 2_000_000, "one-way connections between nodes", "list the flows in a CSV file")
            self._sources.extend((reach[own], own, reach) for own in range(len(members)))
        self._sources.sort(key=lambda source: source[0])
        self._starts = list(accumulate((len(reach) - 1 for _, _, reach in self._sources), initial=0))
        self.count = self._starts[-1]

    def __getitem__(self, number: int) -> tuple[str, str]:
        position = bisect_right(self._starts, number) - 1
        source, own, reach = self._sources[position]
        offset = number - self._starts[position]
        return source, reach[offset + (offset >= own)]
