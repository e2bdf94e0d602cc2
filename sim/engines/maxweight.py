"""MaxWeight for the reference engine: exact, plain, and apart from the code that the fast engine uses."""

import heapq
import math
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...base.deadline import Deadline
from ...capacity.schedules.graphs import components
from ...capacity.schedules.space import SUM_BITS, obstacle
from ..setup import Setup
from .pace import Pace
from .tally import GREATEST_SCALING

_WORTH_MATCHING = 24
"""Up to so many links, branching is quicker than networkx's matching."""


class _Best(NamedTuple):
    """A schedule. The value comes first, so that `max` picks the heavier."""

    value: int
    links: tuple[int, ...]


class _Case(NamedTuple):
    """The schedules that have all the links `on`, and besides only some that are `open`. The least is the heaviest."""

    negated_value: int
    best: tuple[int, ...]  # The heaviest of them in which no two links conflict.
    on: tuple[int, ...]
    open: frozenset[int]


def rounded(weights: Sequence[float], bits: int) -> list[int]:
    """Whole numbers in proportion to the weights, rounded up to `bits` bits of the largest."""
    _, exponent = math.frexp(max(weights))
    scale = math.ldexp(1.0, min(GREATEST_SCALING, bits - exponent))
    return [math.ceil(weight * scale) for weight in weights]


class MaxWeight:
    """The heaviest feasible schedule. Links of weight 0 or less stay idle, and `Setup.tie_keys` settles ties."""

    def __init__(self, setup: Setup, slots: int) -> None:
        self._setup, self._space = setup, setup.space
        self._conflicts = setup.space.conflicts
        self._deadline, self._pace = Deadline(None), None
        if not self._space.conflicts_suffice:
            largest = max(map(len, self._space.independent_parts(range(len(self._conflicts)))))
            self._pace = Pace(slots, largest, cure="use the fast engine, or a smaller network")
        # The search may go a few calls deep for each link.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(self._conflicts) + 500))

    def __call__(self, weights: Sequence[float]) -> list[int]:
        whole = rounded([max(weight, 0.0) for weight in weights], self._setup.weight_bits)
        keys = self._setup.tie_keys
        # The keys lie below the weights' lowest bit, where they can only settle ties.
        value = {link: (weight << SUM_BITS) + keys[link] for link, weight in enumerate(whole) if weight > 0}
        if self._pace is None:
            return sorted(self._best(frozenset(value), value, {}).links)
        with self._pace.search() as self._deadline:
            parts = self._space.independent_parts(value)
            return sorted(link for part in parts for link in self._best_feasible(part, value))

    def _best_feasible(self, links: list[int], value: Mapping[int, int]) -> tuple[int, ...]:
        """The best schedule of these links, where a set can be infeasible though no two of its links conflict.

        The cases always hold every feasible schedule between them. So once the heaviest `best` is feasible, no other
        schedule beats it. Until then it has an obstacle, and its case is split by which link of that is the first off.
        """
        known: dict[frozenset[int], _Best] = {}

        def case(on: tuple[int, ...], others: frozenset[int]) -> _Case:
            still_open = others.difference(on, *(self._conflicts[link] for link in on))
            best = on + self._best(still_open, value, known).links
            return _Case(-sum(value[link] for link in best), best, on, still_open)

        cases = [case((), frozenset(links))]
        while True:
            heaviest = heapq.heappop(cases)
            self._deadline.spend(8 * len(heaviest.best) ** 2)  # `obstacle` tests them all, once without each.
            in_the_way = obstacle(self._space, sorted(heaviest.best, key=value.__getitem__, reverse=True))
            if not in_the_way:
                return heaviest.best
            undecided = [link for link in in_the_way if link in heaviest.open]
            for position, first_off in enumerate(undecided):
                on = (*heaviest.on, *undecided[:position])
                if self._space.is_feasible(on):
                    heapq.heappush(cases, case(on, heaviest.open - {first_off}))

    def _best(self, links: frozenset[int], value: Mapping[int, int], known: dict[frozenset[int], _Best]) -> _Best:
        """The best set of these links in which no two conflict. `known` has those that this slot has met already."""
        if len(links) < 2:
            return _Best(sum(value[link] for link in links), tuple(links))
        if links not in known:
            known[links] = self._search(links, value, known)
        return known[links]

    def _search(self, links: frozenset[int], value: Mapping[int, int], known: dict[frozenset[int], _Best]) -> _Best:
        self._deadline.spend(20 + 2 * len(links))
        parts = components(self._conflicts, links)
        if len(parts) > 1:
            found = [self._best(frozenset(part), value, known) for part in parts]
            return _Best(sum(best.value for best in found), tuple(link for best in found for link in best.links))
        if len(links) > _WORTH_MATCHING and (matched := self._matching(parts[0], value)):
            return _Best(sum(value[link] for link in matched), matched)
        # The link with the most conflicts is either on or off.
        link = max(links, key=lambda candidate: len(self._conflicts[candidate] & links))
        beside_it = self._best(links - self._conflicts[link] - {link}, value, known)
        if_on = _Best(beside_it.value + value[link], (*beside_it.links, link))
        if_off = self._best(links - {link}, value, known)
        return max(if_on, if_off)

    def _matching(self, links: list[int], value: Mapping[int, int]) -> tuple[int, ...]:
        """The heaviest matching, or nothing unless sharing a node is the links' only way to conflict."""
        import networkx as nx

        # Of several links between two nodes the graph keeps the last, which must be the heaviest.
        links = sorted(links, key=value.__getitem__)
        edges = self._matching_edges(links)
        if edges is None:
            return ()
        self._deadline.spend(len(links) ** 2)
        graph = nx.Graph()
        for ends, link in zip(edges, links, strict=True):
            graph.add_edge(*ends, weight=value[link], link=link)
        return tuple(graph.edges[ends]["link"] for ends in nx.max_weight_matching(graph))

    def _matching_edges(self, links: list[int]) -> Sequence[tuple[object, object]] | None:
        """The two ends of each link, if links conflict exactly when they share one."""
        if self._space.conflicts_suffice:
            return self._space.matching_edges(links)
        ends = {link: (self._setup.links[link].source, self._setup.links[link].target) for link in links}
        for link, (source, target) in ends.items():
            sharing = {other for other in links if other != link and (source in ends[other] or target in ends[other])}
            if source is None or sharing != self._conflicts[link] & ends.keys():
                return None
        return list(ends.values())
