"""Shortest routes under lengths that are mostly 0, and what it means that two scenarios carry the same traffic."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from .audit import Audit
from .scenario import Flow, Network


def rate_of(flow: Flow) -> Fraction:
    """A flow without a rate counts as rate 1."""
    return Fraction(1) if flow.rate is None else flow.rate


def is_tied_down(network: Network, flow: Flow) -> bool:
    """Whether it can have no other route."""
    return flow.pinned or any(network.links[link].ends is None for link in flow.route)


def traffic_of(network: Network) -> dict[object, Fraction]:
    """The rates, by all that rerouting must keep: the whole flow, its ends, and a route that cannot change."""
    rates: defaultdict[object, Fraction] = defaultdict(Fraction)
    for name, flow in (network.flows | network.cut_off).items():
        route = tuple(flow.route) if is_tied_down(network, flow) else None
        rates[flow.part_of or name, flow.sources, flow.targets, route] += rate_of(flow)
    return rates


class Paths:
    """`arcs` are the links that a route could take, with their ends. A link without a length has 0.

    Nodes that are joined both ways at length 0 are equally far from everything, so one can stand for them all. Few
    links have a length, and so little of the graph is left.
    """

    def __init__(self, audit: Audit, arcs: Mapping[str, tuple[str, str]], lengths: Mapping[str, int]) -> None:
        self._network, self._clock, self._lengths = audit.network, audit.clock, lengths
        free: defaultdict[str, set[str]] = defaultdict(set)
        for name, (sender, receiver) in arcs.items():
            if not lengths.get(name):
                free[sender].add(receiver)
        self._place: dict[str, str] = {}
        for first in audit.network.nodes:
            waiting = [first]
            while waiting:
                audit.clock.tick()
                if (node := waiting.pop()) not in self._place:
                    self._place[node] = first
                    waiting += [other for other in free[node] if node in free[other]]
        self._leaving: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)
        for name, (sender, receiver) in arcs.items():
            if self._place[sender] != self._place[receiver]:
                self._leaving[self._place[sender]].append((lengths.get(name, 0), self._place[receiver]))
        self._searched: dict[frozenset[str], dict[str, int]] = {}

    def length(self, flow: Flow) -> int:
        """Of the shortest route that a flow which has one could take."""
        if is_tied_down(self._network, flow):
            return sum(self._lengths.get(link, 0) for link in flow.route)
        return min(self.between(flow.sources, flow.targets))

    def between(self, sources: Iterable[str], targets: Iterable[str]) -> list[int]:
        """From the nearest of the sources to each target that can be reached."""
        self._clock.tick()
        if (starts := frozenset(map(self._place.__getitem__, sources))) not in self._searched:
            self._searched[starts] = self._distances(starts)
        distance = self._searched[starts]
        return [distance[self._place[node]] for node in targets if self._place[node] in distance]

    def _distances(self, sources: frozenset[str]) -> dict[str, int]:
        """Dijkstra's method."""
        distance: dict[str, int] = {}
        offers = [(0, source) for source in sorted(sources)]
        while offers:
            self._clock.tick()
            offer, node = heapq.heappop(offers)
            if node not in distance:
                distance[node] = offer
                for length, receiver in self._leaving[node]:
                    heapq.heappush(offers, (offer + length, receiver))
        return distance
