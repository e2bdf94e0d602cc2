"""Shortest routes for all flows at once, in floating point. Flows with one source share one search."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...base.deadline import Deadline
from .traffic import Batch, Floats, Numbers, Traffic

_CELLS_AT_ONCE = 2_000_000
"""Sources times links in one call, which bounds both the memory and the time between looks at the clock."""
_NO_LINK = -1
_NO_LENGTH = 1e-300
"""A sparse matrix could lose an arc of length 0."""


class Paths(ABC):
    """A search among some set of routes."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._tails, self._heads = np.array(traffic.tails), np.array(traffic.heads)

    def shortest(self, lengths: Floats, deadline: Deadline) -> Batch:
        """Each flow's shortest route under these positive lengths. The row of a flow that has none is empty."""
        traffic = self._traffic
        sources, rows = np.unique(traffic.sources, return_inverse=True)
        at_once = max(1, _CELLS_AT_ONCE // len(traffic.links))
        hops: list[tuple[Numbers, Numbers]] = []
        for first in deadline.watch(range(0, len(sources), at_once)):
            flows = np.flatnonzero((rows >= first) & (rows < first + at_once))
            hops += self._hops(lengths, sources[first : first + at_once], flows, rows[flows] - first)
        crossing, crossed = map(np.concatenate, zip(*hops, strict=True))
        return sparse.csr_array((np.ones(len(crossed)), (crossing, crossed)), shape=(len(rows), len(traffic.links)))

    def _nearest_targets(self, distance: Floats, flows: Numbers, rows: Numbers) -> Numbers:
        """The node at which each of these flows ends. `distance` has a row for each source."""
        traffic, nodes = self._traffic, self._traffic.targets[flows]
        for place in np.unique(nodes[nodes >= traffic.node_count]):
            members, ending = np.array(traffic.nodes_at(place)), np.flatnonzero(nodes == place)
            nodes[ending] = members[distance[np.ix_(rows[ending], members)].argmin(axis=1)]
        return nodes

    @abstractmethod
    def _hops(
        self, lengths: Floats, sources: Numbers, flows: Numbers, rows: Numbers
    ) -> Iterator[tuple[Numbers, Numbers]]:
        """Flows with their last links, then with the links before those, and so on. `rows` index their sources."""


class AnyPaths(Paths):
    """All routes, searched by Dijkstra's method."""

    def _hops(
        self, lengths: Floats, sources: Numbers, flows: Numbers, rows: Numbers
    ) -> Iterator[tuple[Numbers, Numbers]]:
        size, usable = self._traffic.node_count, np.array(self._traffic.usable)
        # Of parallel links only the shortest goes into the graph.
        by_length = usable[np.argsort(lengths[usable], kind="stable")]
        arcs, firsts = np.unique(self._tails[by_length] * size + self._heads[by_length], return_index=True)
        links = by_length[firsts]
        # A group of sources is one more node, from which an arc leads to each of them.
        groups = self._traffic.groups
        tails = np.concatenate([self._tails[links], *([size + at] * len(group) for at, group in enumerate(groups))])
        heads = np.concatenate([self._heads[links], *groups])
        weights = np.pad(lengths[links], (0, len(tails) - len(links)), constant_values=_NO_LENGTH)
        shape = (size + len(groups),) * 2
        graph = sparse.csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))), shape=shape)
        distance, before = dijkstra(graph, indices=sources, return_predecessors=True)
        nodes = self._nearest_targets(distance, flows, rows)
        while len(flows):
            previous = before[rows, nodes].astype(np.int64)
            yield flows, links[np.searchsorted(arcs, previous * size + nodes)]
            earlier = before[rows, previous]
            going_on = (earlier >= 0) & (earlier < size)
            flows, rows, nodes = flows[going_on], rows[going_on], previous[going_on]


class RisingPaths(Paths):
    """The routes that cross links only in a given order. That order is a monotone ranking, so they form no loop.

    One pass over the links in that order finds them. A walk that came back to a node would be no shorter there than it
    was the first time, so none does.
    """

    def __init__(self, traffic: Traffic, order: Sequence[int]) -> None:
        super().__init__(traffic)
        usable = set(traffic.usable)
        self.rank = {link: at for at, link in enumerate(order)}
        self._order = [link for link in order if link in usable]

    def _hops(
        self, lengths: Floats, sources: Numbers, flows: Numbers, rows: Numbers
    ) -> Iterator[tuple[Numbers, Numbers]]:
        traffic = self._traffic
        distance = np.full((traffic.node_count, len(sources)), np.inf)
        for column, source in enumerate(sources):
            distance[traffic.nodes_at(source), column] = 0
        last_link = np.full(distance.shape, _NO_LINK, np.int32)
        link_before = np.empty((len(traffic.links), len(sources)), np.int32)
        for link in self._order:
            tail, head = traffic.tails[link], traffic.heads[link]
            offer = distance[tail] + lengths[link]
            link_before[link] = last_link[tail]
            last_link[head][offer < distance[head]] = link
            np.minimum(distance[head], offer, out=distance[head])
        links = last_link[self._nearest_targets(distance.T, flows, rows), rows]
        while len(flows):
            going_on = links != _NO_LINK
            flows, rows, links = flows[going_on], rows[going_on], links[going_on]
            yield flows, links.astype(np.int64)
            links = link_before[links, rows]
