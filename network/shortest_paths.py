"""Least-cost routes. Ties go to fewer hops, then at each node to the link whose id sorts first.

This is the one search for a scenario's own routes. It runs backward from a destination, in whole numbers, and keeps
one link for each node. `routing/` has two searches under restrictions on turns, and each says why it cannot use this.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..base import limits
from ..base.numbers import integers
from ..base.values import End, nodes_of
from .elements import Link

Route = tuple[str, ...]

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


def routes_between(ends: Sequence[tuple[End, End]], links: Iterable[Link]) -> list[Route | None]:
    """The route for each (source, target), or None. Where an end is a tuple of nodes, the nearest of them is taken."""
    links = list(links)
    plain: dict[int, tuple[str, str]] = {}
    # Flows that share a tuple share one search, which starts there.
    to_any: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
    from_any: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, (source, target) in enumerate(ends):
        if isinstance(target, tuple):
            to_any[target].append(position)
        elif isinstance(source, tuple):
            from_any[source].append(position)
        else:
            plain[position] = source, target
    found: dict[int, Route | None] = {}
    if plain or to_any:
        router = Router(links)
        found.update(zip(plain, router.routes(list(plain.values())), strict=True))
        for targets, positions in to_any.items():
            starts = [nodes_of(ends[position][0]) for position in positions]
            found.update(zip(positions, router.to_nearest(starts, targets), strict=True))
    if from_any:
        router = Router(links, backward=True)
        for sources, positions in from_any.items():
            starts = [nodes_of(ends[position][1]) for position in positions]
            backward = router.to_nearest(starts, sources)
            found.update(zip(positions, (route and route[::-1] for route in backward), strict=True))
    return [found[position] for position in range(len(ends))]


class Router:
    """Routes over the links that have endpoints; or, if `backward`, against them."""

    def __init__(self, links: Iterable[Link], *, backward: bool = False) -> None:
        # Links are numbered in the order of their ids, so that a tie goes to the lower number.
        self._links = sorted((link for link in links if link.source is not None), key=lambda link: link.id)
        self.nodes: dict[str, int] = {}
        self._tails = [self.nodes.setdefault(str(link.source), len(self.nodes)) for link in self._links]
        self._heads = [self.nodes.setdefault(str(link.target), len(self.nodes)) for link in self._links]
        if backward:
            self._tails, self._heads = self._heads, self._tails
        # A route has fewer hops than there are nodes, so these lengths order routes by cost and then by hops.
        costs, _ = integers(link.cost for link in self._links)
        self._lengths = [cost * len(self.nodes) + 1 for cost in costs]
        self._entering: list[list[int]] = [[] for _ in self.nodes]
        self._shortest_leaving = [max(self._lengths, default=0)] * len(self.nodes)
        for link, (tail, head, length) in enumerate(zip(self._tails, self._heads, self._lengths, strict=True)):
            self._entering[head].append(link)
            if length < self._shortest_leaving[tail]:
                self._shortest_leaving[tail] = length
        self._hubs = {
            node: _Hub(entering, self._tails, self._lengths)
            for node, entering in enumerate(self._entering)
            if len(entering) > _HUB_LINKS
        }

    def routes(self, pairs: Sequence[tuple[str, str]]) -> list[Route | None]:
        """The route for each (source, destination), or None where there is none."""
        positions: dict[int, list[int]] = defaultdict(list)
        sources: dict[int, list[int]] = defaultdict(list)
        for position, (source, target) in enumerate(pairs):
            if source in self.nodes and target in self.nodes:
                positions[self.nodes[target]].append(position)
                sources[self.nodes[target]].append(self.nodes[source])
        found: list[Route | None] = [None] * len(pairs)
        hops = 0
        for destination, tree in self._trees(sources):
            for position, start in zip(positions[destination], sources[destination], strict=True):
                route = self._named(self._follow(tree, start))
                found[position] = route
                hops += len(route or ())
            limits.enforce(hops, limits.ROUTE_HOPS, "route hops", "ask for fewer flows")
        return found

    def to_nearest(self, starts: Sequence[Sequence[str]], targets: Iterable[str]) -> list[Route | None]:
        """For each group of starting nodes, the shortest route from one of them to one of `targets`, or None."""
        groups = [self._numbers(group) for group in starts]
        tree = self._tree(self._numbers(targets), [node for group in groups for node in group])
        found, hops = [], 0
        for group in groups:
            choices = filter(None, (self._follow(tree, node) for node in group))
            best = min(choices, key=lambda route: sum(map(self._lengths.__getitem__, route)), default=())
            found.append(self._named(best))
            hops += len(best)
            limits.enforce(hops, limits.ROUTE_HOPS, "route hops", "ask for fewer flows")
        return found

    def _numbers(self, nodes: Iterable[str]) -> list[int]:
        return [self.nodes[node] for node in nodes if node in self.nodes]

    def _follow(self, tree: _Tree, node: int) -> Sequence[int]:
        route = []
        while (link := tree[node]) != _NO_LINK:
            route.append(link)
            node = self._heads[link]
        return route

    def _named(self, route: Sequence[int]) -> Route | None:
        return tuple([self._links[link].id for link in route]) or None

    def _trees(self, sources: Mapping[int, list[int]]) -> Iterator[tuple[int, _Tree]]:
        """Each destination, with a tree that is right for its sources. Long searches, if many, go to scipy."""
        # Whole numbers below 2^53 add exactly in floating point, so both ways give the same routes.
        may_compile = self._worth_compiling(len(sources)) and sum(self._lengths) < 2**53
        budget = len(self._links) // _TRIAL_SHARE if may_compile else math.inf
        distant = []
        for target, starts in sources.items():
            try:
                yield target, self._tree([target], starts, budget)
            except _OverBudgetError:
                distant.append(target)
        if self._worth_compiling(len(distant)):
            yield from zip(distant, self._compiled_trees(distant), strict=True)
        else:
            for target in distant:
                yield target, self._tree([target], sources[target])

    def _worth_compiling(self, searches: int) -> bool:
        return searches * len(self._links) > _WORTH_COMPILED

    def _tree(self, targets: list[int], sources: Iterable[int], budget: float = math.inf) -> _Tree:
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
        tails, lengths = self._tails, self._lengths
        distance = dict.fromkeys(targets, 0)
        first_link: dict[int, int] = defaultdict(lambda: _NO_LINK)
        waiting = set(sources).difference(targets)
        few_sources = 2 * len(waiting) < len(self.nodes)  # Otherwise confirming costs more than it can spare.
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
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        tails, heads, lengths = np.array(self._tails), np.array(self._heads), np.array(self._lengths, float)
        size = len(self.nodes)
        # A sparse matrix would add up parallel links, so it gets only the shortest of each pair of nodes.
        by_length = np.argsort(lengths, kind="stable")
        _, first_of_pair = np.unique((heads * size + tails)[by_length], return_index=True)
        shortest = by_length[first_of_pair]
        backwards = csr_matrix((lengths[shortest], (heads[shortest], tails[shortest])), shape=(size, size))
        batch = max(1, 1_000_000 // size)
        past_last_link = len(tails)
        for start in range(0, len(targets), batch):
            for distance in dijkstra(backwards, indices=targets[start : start + batch]):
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
