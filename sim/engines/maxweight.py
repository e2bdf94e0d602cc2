"""MaxWeight for the reference engine: exact, plain, and apart from the code that the fast engine uses."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..setup import SUM_BITS, Setup
from .tally import GREATEST_SCALING

_WORTH_MATCHING = 24
"""Up to so many links, branching is quicker than networkx's matching."""


class _Best(NamedTuple):
    """A schedule. The value comes first, so that `max` picks the heavier."""

    value: int
    links: tuple[int, ...]


def rounded(weights: Sequence[float], bits: int) -> list[int]:
    """Whole numbers in proportion to the weights, rounded up to `bits` bits of the largest."""
    _, exponent = math.frexp(max(weights))
    scale = math.ldexp(1.0, min(GREATEST_SCALING, bits - exponent))
    return [math.ceil(weight * scale) for weight in weights]


class MaxWeight:
    """The heaviest feasible schedule. Links of weight 0 stay idle, and `Setup.tie_keys` settles ties."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._conflicts = setup.space.conflicts
        # The search may go a few calls deep for each link.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(self._conflicts) + 500))

    def __call__(self, weights: Sequence[float]) -> list[int]:
        whole, keys = rounded(weights, self._setup.weight_bits), self._setup.tie_keys
        # The keys lie below the weights' lowest bit, where they can only settle ties.
        value = {link: (weight << SUM_BITS) + keys[link] for link, weight in enumerate(whole) if weight > 0}
        return sorted(self._best(frozenset(value), value, {}).links)

    def _best(self, links: frozenset[int], value: Mapping[int, int], known: dict[frozenset[int], _Best]) -> _Best:
        """The best schedule of these links. `known` has those of the sets that this slot has met already."""
        if len(links) < 2:
            return _Best(sum(value[link] for link in links), tuple(links))
        if links not in known:
            known[links] = self._search(links, value, known)
        return known[links]

    def _search(self, links: frozenset[int], value: Mapping[int, int], known: dict[frozenset[int], _Best]) -> _Best:
        parts = self._setup.space.independent_parts(links)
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
        edges = self._setup.space.matching_edges(links)
        if edges is None:
            return ()
        graph = nx.Graph()
        for ends, link in zip(edges, links, strict=True):
            graph.add_edge(*ends, weight=value[link], link=link)
        return tuple(graph.edges[ends]["link"] for ends in nx.max_weight_matching(graph))
