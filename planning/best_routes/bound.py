"""The exact lower bound on every routing's load that follows from prices on cuts.

If the prices sum to at most 1, then no schedule outweighs 1 under y = Σ price × cut. So the load of any routing is at
least its demands weighted by y, which is Σ rate × the route's length under y ÷ capacity. No route beats the shortest.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

import networkx as nx

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...capacity.bottleneck import describe_cut
from ...capacity.schedules.space import Cut
from ...network.model import ZERO
from ..turns import Route
from .result import RoutingBound, SharedBottleneck
from .traffic import Traffic


class Lengths:
    """The links' lengths under some prices, as whole numbers."""

    def __init__(self, traffic: Traffic, cuts: Sequence[Cut], prices: Mapping[int, Fraction]) -> None:
        self._traffic = traffic
        self._priced = [(cuts[cut], prices[cut]) for cut in sorted(prices, key=lambda cut: -prices[cut])]
        whole_prices, price_unit = integers(price for _, price in self._priced)
        weights = [ZERO] * len(traffic.links)
        for (cut, _), price in zip(self._priced, whole_prices, strict=True):
            for link, weight in cut.items():
                weights[link] += price * weight
        pairs = zip(weights, traffic.links, strict=True)
        self._lengths, unit = integers(weight and weight / link.effective_capacity for weight, link in pairs)
        self._unit = unit * price_unit * traffic.rate_unit

    def bound(self, deadline: Deadline) -> RoutingBound:
        """The bound with its proof. Nodes that reach each other at length 0 are searched as one."""
        traffic, lengths = self._traffic, self._lengths
        free = nx.DiGraph((traffic.tails[link], traffic.heads[link]) for link in traffic.usable if not lengths[link])
        stand_in = list(range(traffic.node_count))
        for nodes in nx.strongly_connected_components(free):
            first = min(nodes)
            for node in nodes:
                stand_in[node] = first
        leaving = self._leaving(stand_in)
        total = sum(rate * length for rate, length in zip(traffic.staying_rates, lengths, strict=True))
        for sources, flows in deadline.watch(self._flows_by_sources(stand_in).items()):
            distance, _ = _search(leaving, sources)
            for flow in flows:
                targets = (stand_in[node] for node in traffic.nodes_at(traffic.targets[flow]))
                total += traffic.rates[flow] * min(distance[node] for node in targets if node in distance)
        bottlenecks = ((describe_cut(traffic.scenario, traffic.space, cut), price) for cut, price in self._priced)
        shared = (SharedBottleneck(found.kind, found.weights, found.nodes, price) for found, price in bottlenecks)
        return RoutingBound(Fraction(total, self._unit), tuple(shared))

    def shortest_routes(self, deadline: Deadline) -> list[Route]:
        """Each flow's shortest route."""
        traffic, nodes = self._traffic, range(self._traffic.node_count)
        leaving, routes = self._leaving(nodes), list(traffic.given)
        for sources, flows in deadline.watch(self._flows_by_sources(nodes).items()):
            distance, last_link = _search(leaving, sources)
            for flow in flows:
                targets = [node for node in traffic.nodes_at(traffic.targets[flow]) if node in distance]
                backward = [last_link[min(targets, key=distance.__getitem__)]]
                while traffic.tails[backward[-1]] not in sources:
                    backward.append(last_link[traffic.tails[backward[-1]]])
                routes[flow] = tuple(reversed(backward))
        return routes

    def _leaving(self, stand_in: Sequence[int]) -> dict[int, list[tuple[int, int, int]]]:
        """For each node that stands for itself, the length, head and number of each link to another."""
        leaving = defaultdict(list)
        for link in self._traffic.usable:
            tail, head = stand_in[self._traffic.tails[link]], stand_in[self._traffic.heads[link]]
            if tail != head:
                leaving[tail].append((self._lengths[link], head, link))
        return leaving

    def _flows_by_sources(self, stand_in: Sequence[int]) -> dict[frozenset[int], list[int]]:
        places = self._traffic.sources.tolist()
        sources = {place: frozenset(stand_in[node] for node in self._traffic.nodes_at(place)) for place in set(places)}
        flows = defaultdict(list)
        for flow, place in enumerate(places):
            flows[sources[place]].append(flow)
        return flows


def _search(
    leaving: Mapping[int, list[tuple[int, int, int]]], sources: frozenset[int]
) -> tuple[dict[int, int], dict[int, int]]:
    """Dijkstra's method in whole numbers of any size: each node's distance and last link. Ties go to fewer hops."""
    distance: dict[int, int] = {}
    last_link: dict[int, int] = {}
    heap = [(0, 0, source, -1) for source in sorted(sources)]
    while heap:
        far, hops, node, link = heapq.heappop(heap)
        if node not in distance:
            distance[node], last_link[node] = far, link
            for length, head, onward in leaving.get(node, ()):
                if head not in distance:
                    heapq.heappush(heap, (far + length, hops + 1, head, onward))
    return distance, last_link
