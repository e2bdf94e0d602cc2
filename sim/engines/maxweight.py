"""MaxWeight for the reference engine: exact, plain, and apart from the code that the fast engine uses."""

import math
import sys
from collections.abc import Mapping, Sequence

from ..setup import Setup

_WORTH_MATCHING = 24
Best = tuple[int, tuple[int, ...]]


def rounded(weights: Sequence[float], bits: int) -> list[int]:
    """Whole numbers in proportion to the weights, rounded up to `bits` bits of the largest."""
    scale = math.ldexp(1.0, min(900, bits - math.frexp(max(weights))[1]))
    return [math.ceil(weight * scale) for weight in weights]


class MaxWeight:
    """The heaviest feasible schedule. Links of weight 0 stay idle, and `Setup.tie_keys` settles ties."""

    def __init__(self, setup: Setup, conflicts: Sequence[set[int]]) -> None:
        self._setup, self._conflicts = setup, conflicts
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(conflicts) + 500))

    def __call__(self, weights: Sequence[float]) -> list[int]:
        whole, keys = rounded(weights, self._setup.weight_bits), self._setup.tie_keys
        value = {link: weight << 62 | keys[link] for link, weight in enumerate(whole) if weight > 0}
        return sorted(self._best(frozenset(value), value, {})[1])

    def _best(self, links: frozenset[int], value: Mapping[int, int], known: dict[frozenset[int], Best]) -> Best:
        if len(links) < 2:
            return sum(value[link] for link in links), tuple(links)
        if links not in known:
            parts = self._setup.space.independent_parts(links)
            if len(parts) > 1:
                found = [self._best(frozenset(part), value, known) for part in parts]
                known[links] = sum(weight for weight, _ in found), tuple(k for _, chosen in found for k in chosen)
            elif len(links) > _WORTH_MATCHING and (matched := self._matching(parts[0], value)):
                known[links] = sum(value[link] for link in matched), matched
            else:
                link = max(links, key=lambda candidate: len(self._conflicts[candidate] & links))
                weight, others = self._best(links - self._conflicts[link] - {link}, value, known)
                known[links] = max((weight + value[link], (*others, link)), self._best(links - {link}, value, known))
        return known[links]

    def _matching(self, links: list[int], value: Mapping[int, int]) -> tuple[int, ...]:
        """The heaviest matching, or nothing unless sharing a node is the links' only way to conflict."""
        import networkx as nx

        links = sorted(links, key=value.__getitem__)
        edges = self._setup.space.matching_edges(links)
        if edges is None:
            return ()
        nodes = nx.Graph((*edge, {"weight": value[k], "link": k}) for edge, k in zip(edges, links, strict=True))
        return tuple(nodes.edges[pair]["link"] for pair in nx.max_weight_matching(nodes))
