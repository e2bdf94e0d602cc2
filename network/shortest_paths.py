"""Shortest paths, on links and nodes that have numbers.

`routes_between` gives a scenario's own routes. Under it, `ShortestPaths` is exact, on any graph with whole lengths, and
`FloatPaths` is scipy's search from many nodes at once.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, product
from typing import Any, NamedTuple

from ..base import limits
from ..base.numbers import integers
from ..base.values import End, nodes_of
from .elements import Link

Route = tuple[int, ...]
"""Links, by their numbers."""
Nodes = tuple[int, ...]
"""The nodes that will do for one end of a route."""
Ends = tuple[Nodes, Nodes]
"""A route's sources and targets."""

NO_NODE = 0
"""Both ends of every link that has no endpoints. No other link touches it, so no search chooses such a link."""

_WORTH_COMPILED = 200_000
"""Destinations times links from which scipy repays the time that it takes to import."""
_TRIAL_SHARE = 64
"""A search is left to scipy after one link in this many. So small a trial adds little to scipy's pass over them all."""
_HUB_LINKS = 32
"""A node that more links enter is a hub."""

_NO_LINK = -1
_Tree = Mapping[int, int] | Sequence[int]
"""Node → the first link of its route, or `_NO_LINK`."""

# The events of a search. At equal distances they happen in this order.
_SETTLE_NODE, _EXPAND_HUB, _CONFIRM_SOURCE = range(3)


class NumberedTopology:
    """Links are numbered in the order given, and nodes from 1. By link, `tails` and `heads` are its two nodes."""

    def __init__(self, links: Iterable[Link]) -> None:
        self.links = list(links)
        self._ids = [link.id for link in self.links]
        self._nodes: dict[str | None, int] = {None: NO_NODE}
        self.tails = [self._nodes.setdefault(link.source, len(self._nodes)) for link in self.links]
        self.heads = [self._nodes.setdefault(link.target, len(self._nodes)) for link in self.links]
        self.node_count = len(self._nodes)

    @cached_property
    def link_number(self) -> dict[str, int]:
        """Link id → its number."""
        return {link: number for number, link in enumerate(self._ids)}

    @cached_property
    def costs(self) -> list[int]:
        """Whole numbers in proportion to the links' costs."""
        costs, _ = integers(link.cost for link in self.links)
        return costs

    def node_numbers(self, end: End | None) -> Nodes:
        """The nodes that will do for this end of a flow, less those that no link touches."""
        return tuple([self._nodes[node] for node in nodes_of(end) if node in self._nodes])

    def numbered(self, route: Iterable[str]) -> Route:
        """A route by the numbers of its links."""
        return tuple(map(self.link_number.__getitem__, route))

    def named(self, route: Route) -> tuple[str, ...]:
        """A route by the ids of its links."""
        return tuple(map(self._ids.__getitem__, route))


def routes_between(ends: Sequence[tuple[End, End]], links: Iterable[Link]) -> list[tuple[str, ...]]:
    """The least-cost route for each (source, target), or an empty one. Of a tuple of nodes, the nearest is taken.

    Ties go to fewer hops, and then at each node to the link whose id sorts first. From a tuple of sources to one
    target, that is the link into the node; otherwise it is the link out of it.
    """
    return Router(links).between(ends) if ends else []


class Router:
    """`routes_between`, for asking many times."""

    def __init__(self, links: Iterable[Link]) -> None:
        self._topology = topology = NumberedTopology(sorted(links, key=lambda link: link.id))
        self._paths = ShortestPaths(Graph(topology.tails, topology.heads, topology.costs, topology.node_count))

    def between(self, ends: Sequence[tuple[End, End]], without: Collection[str] = ()) -> list[tuple[str, ...]]:
        """No route has a link that they are to do `without`."""
        topology, paths = self._topology, self._paths
        numbers = {end: topology.node_numbers(end) for end in set(chain.from_iterable(ends))}
        # Flows that share a tuple share one search, which starts there.
        to_targets: dict[int, Ends] = {}
        from_sources: dict[int, Ends] = {}
        for position, (source, target) in enumerate(ends):
            starts_at_source = isinstance(source, tuple) and not isinstance(target, tuple)
            (from_sources if starts_at_source else to_targets)[position] = numbers[source], numbers[target]
        found: list[tuple[str, ...]] = [()] * len(ends)
        hops, avoided = 0, {topology.link_number[link] for link in without if link in topology.link_number}
        with paths.avoiding(avoided):
            for position, route in chain(paths.to_targets(to_targets), paths.from_sources(from_sources)):
                found[position] = topology.named(route) if avoided.isdisjoint(route) else ()
                hops += len(route)
                limits.enforce(hops, limits.ROUTE_HOPS, "route hops", "ask for fewer flows")
        return found


class Graph(NamedTuple):
    """By link, its two nodes and its length, which is a whole number of any size and not negative."""

    tails: Sequence[int]
    heads: Sequence[int]
    lengths: Sequence[int]
    node_count: int


class ShortestPaths:
    """Exact shortest routes. Ties go to fewer hops.

    Both searches take numbered ends, and yield each number that has a route with that route, in no order. A route has
    at least one link, so a source that is also a target does not count. `before_search` may raise, to stop them.
    """

    def __init__(self, graph: Graph, before_search: Callable[[], None] = lambda: None) -> None:
        self._graph, self._before_search = graph, before_search

    def to_targets(self, ends: Mapping[int, Ends]) -> Iterator[tuple[int, Route]]:
        """One search for all that have the same targets. Of equal ways out of a node, the lowest link is taken."""
        if ends:
            yield from self._backward.routes(ends)

    def from_sources(self, ends: Mapping[int, Ends]) -> Iterator[tuple[int, Route]]:
        """One search for all that have the same sources. Of equal ways into a node, the lowest link is taken."""
        if ends:
            swapped = {key: (targets, sources) for key, (sources, targets) in ends.items()}
            yield from ((key, route[::-1]) for key, route in self._forward.routes(swapped))

    @contextmanager
    def avoiding(self, links: Collection[int]) -> Iterator[None]:
        """Meanwhile, each of these links is longer than any route without them."""

        def lengthen(sign: int) -> None:
            for search, link in product((self._backward, self._forward) if links else (), links):
                search.lengthen(link, sign * self._beyond_any_route)

        lengthen(1)
        try:
            yield
        finally:
            lengthen(-1)

    @cached_property
    def _beyond_any_route(self) -> int:
        return (sum(self._graph.lengths) + 1) * self._graph.node_count

    @cached_property
    def _backward(self) -> "_Search":
        return _Search(self._graph, self._before_search)

    @cached_property
    def _forward(self) -> "_Search":
        tails, heads, lengths, node_count = self._graph
        return _Search(Graph(heads, tails, lengths, node_count), self._before_search)


class _Search:
    """Searches that run backward from the targets, and keep one link for each node."""

    def __init__(self, graph: Graph, before_search: Callable[[], None]) -> None:
        tails, heads, lengths, node_count = graph
        self._tails, self._heads, self._node_count, self._before_search = tails, heads, node_count, before_search
        # A route has fewer hops than there are nodes, so these lengths order routes by length and then by hops.
        self._lengths = [length * node_count + 1 for length in lengths]
        self._entering: list[list[int]] = [[] for _ in range(node_count)]
        self._shortest_leaving = [max(self._lengths, default=0)] * node_count
        for link, (tail, head, length) in enumerate(zip(tails, heads, self._lengths, strict=True)):
            self._entering[head].append(link)
            if length < self._shortest_leaving[tail]:
                self._shortest_leaving[tail] = length
        self._hubs = {
            node: _Hub(entering, tails, self._lengths)
            for node, entering in enumerate(self._entering)
            if len(entering) > _HUB_LINKS
        }

    def lengthen(self, link: int, by: int) -> None:
        self._lengths[link] += by

    def routes(self, ends: Mapping[int, Ends]) -> Iterator[tuple[int, Route]]:
        keys: defaultdict[Nodes, list[int]] = defaultdict(list)
        all_sources: defaultdict[Nodes, list[int]] = defaultdict(list)
        for key, (sources, targets) in ends.items():
            keys[targets].append(key)
            all_sources[targets] += sources
        for targets, tree in self._trees(all_sources):
            for key in keys[targets]:
                sources, _ = ends[key]
                if route := self._follow(tree, sources[0]) if len(sources) == 1 else self._nearest(tree, sources):
                    yield key, route

    def _nearest(self, tree: _Tree, sources: Nodes) -> Route:
        choices = filter(None, (self._follow(tree, source) for source in sources))
        return min(choices, key=lambda route: sum(map(self._lengths.__getitem__, route)), default=())

    def _follow(self, tree: _Tree, node: int) -> Route:
        route = []
        while (link := tree[node]) != _NO_LINK:
            route.append(link)
            node = self._heads[link]
        return tuple(route)

    def _trees(self, sources: Mapping[Nodes, list[int]]) -> Iterator[tuple[Nodes, _Tree]]:
        """Each set of targets, with a tree that is right for its sources. Long searches, if many, go to scipy."""
        # Whole numbers below 2^53 add exactly in floating point, so both ways give the same routes.
        may_compile = self._worth_compiling(len(sources)) and sum(self._lengths) < 2**53
        budget = len(self._tails) // _TRIAL_SHARE if may_compile else math.inf
        distant: list[int] = []
        for targets, starts in sources.items():
            try:
                yield targets, self._tree(targets, starts, budget if len(targets) == 1 else math.inf)
            except _OverBudgetError:
                distant += targets
        if self._worth_compiling(len(distant)):
            yield from zip([(target,) for target in distant], self._compiled_trees(distant), strict=True)
        else:
            for target in distant:
                yield (target,), self._tree((target,), sources[target,])

    def _worth_compiling(self, searches: int) -> bool:
        return searches * len(self._tails) > _WORTH_COMPILED

    def _tree(self, targets: Nodes, sources: Iterable[int], budget: float = math.inf) -> _Tree:
        """First links toward the nearest target, right for `sources` and the nodes on their routes.

        This is Dijkstra's method, stopped when no source is waiting. When an event at distance d comes up, every link
        that leads to a target in less than d has been offered to its tail. Two shortcuts keep that true, and spare
        the nodes that no source needs.

        - A source is confirmed before it is settled, at its distance less its shortest link. By then every node that
          could offer it as good a route is settled, and has made its offer.
        - A hub offers links at once only to the waiting sources. Its other links are put off to the least distance
          that any of them can give, and often the search is over by then.

        It gives up with `_OverBudgetError` rather than look at more than `budget` links.
        """
        self._before_search()
        tails, lengths = self._tails, self._lengths
        distance = dict.fromkeys(targets, 0)
        first_link: dict[int, int] = defaultdict(lambda: _NO_LINK)
        waiting = set(sources).difference(targets)
        few_sources = 2 * len(waiting) < self._node_count  # Otherwise confirming costs more than it can spare.
        heap = [(0, _SETTLE_NODE, target) for target in sorted(distance)]
        while heap and waiting:
            radius, event, node = heapq.heappop(heap)
            if event == _CONFIRM_SOURCE:
                waiting.discard(node)
                continue
            here, links = distance[node], self._entering[node]
            if event == _SETTLE_NODE:
                if radius > here:  # A shorter route has been found since.
                    continue
                waiting.discard(node)
                if node in self._hubs and len(waiting) < len(links):
                    hub = self._hubs[node]
                    heapq.heappush(heap, (here + hub.shortest, _EXPAND_HUB, node))
                    links = hub.links_from(waiting)
            budget -= len(links)
            if budget < 0:
                raise _OverBudgetError
            for link in links:
                tail, offer = tails[link], here + lengths[link]
                known = distance.get(tail)
                if known is None or offer < known:
                    distance[tail], first_link[tail] = offer, link
                    heapq.heappush(heap, (offer, _SETTLE_NODE, tail))
                    if few_sources and tail in waiting:
                        heapq.heappush(heap, (offer - self._shortest_leaving[tail], _CONFIRM_SOURCE, tail))
                elif offer == known and link < first_link[tail]:
                    first_link[tail] = link
        return first_link

    def _compiled_trees(self, targets: list[int]) -> Iterator[_Tree]:
        """The tree of all nodes for each target. scipy finds the distances, and the ties are broken here."""
        import numpy as np

        tails, heads, lengths = np.array(self._tails), np.array(self._heads), np.array(self._lengths, float)
        size = self._node_count
        backward = FloatPaths(heads, tails, lengths, size)
        batch = max(1, 1_000_000 // size)
        past_last_link = len(tails)
        for start in range(0, len(targets), batch):
            distances, _ = backward.from_sources(targets[start : start + batch])
            for distance in distances:
                self._before_search()
                distance[np.isinf(distance)] = np.nan  # Unlike infinity, this equals nothing.
                on_shortest_route = np.flatnonzero(distance[tails] == distance[heads] + lengths)
                tree = np.full(size, past_last_link)
                np.minimum.at(tree, tails[on_shortest_route], on_shortest_route)
                yield np.where(tree == past_last_link, _NO_LINK, tree).tolist()


class _Hub:
    """The links that enter a node which has many, by their tails."""

    def __init__(self, entering: list[int], tails: Sequence[int], lengths: Sequence[int]) -> None:
        self.shortest = min(lengths[link] for link in entering)
        self._by_tail: dict[int, list[int]] = {}
        for link in entering:
            self._by_tail.setdefault(tails[link], []).append(link)

    def links_from(self, nodes: Iterable[int]) -> list[int]:
        return [link for node in nodes for link in self._by_tail.get(node, ())]


class _OverBudgetError(Exception):
    """A search would have to look at more links than it was allowed."""


class FloatPaths:
    """Dijkstra's method in floating point, by scipy. The links' ends and positive lengths are numpy arrays."""

    def __init__(self, tails: Any, heads: Any, lengths: Any, node_count: int) -> None:
        import numpy as np
        from scipy.sparse import csr_array

        # A sparse matrix would add up parallel links, so it gets only the shortest of each pair of nodes.
        by_length = np.argsort(lengths, kind="stable")
        self._pairs, first_of_pair = np.unique((tails * node_count + heads)[by_length], return_index=True)
        self._links, self._node_count = by_length[first_of_pair], node_count
        ends = tails[self._links].astype(np.int32), heads[self._links].astype(np.int32)
        self._matrix = csr_array((lengths[self._links], ends), shape=(node_count, node_count))

    def from_sources(self, sources: Any) -> tuple[Any, Any]:
        """With a row for each source: each node's distance, and the node before it, which is negative if none is."""
        from scipy.sparse.csgraph import dijkstra

        distance, before = dijkstra(self._matrix, indices=sources, return_predecessors=True)
        return distance, before

    def links_between(self, tails: Any, heads: Any) -> Any:
        """The link that routes take from each of these nodes to the next."""
        return self._links[self._pairs.searchsorted(tails * self._node_count + heads)]
