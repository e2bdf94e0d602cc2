"""The pieces into which a network falls when one connection or node is lost, from one depth-first search."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping

Piece = Callable[[str], Hashable]
"""Node → something that is equal for nodes that are still joined, if directions do not count."""


class Pieces:
    """Nodes are numbered as the search meets them, so those under one have the numbers up to its `_end`.

    What is under a node hangs on it alone, if no connection from there leads to an earlier node (Tarjan).
    """

    def __init__(self, connections: Mapping[Hashable, tuple[str, str]]) -> None:
        around = defaultdict(list)
        for connection, (one, other) in connections.items():
            around[one].append((connection, other))
            around[other].append((connection, one))
        self._number: dict[str, int] = {}
        self._end: dict[str, int] = {}
        self._root: dict[str, str] = {}
        self._hanging: defaultdict[str, list[str]] = defaultdict(list)
        self._under_bridge: dict[Hashable, str] = {}
        earliest: dict[str, int] = {}
        for root in (node for node in around if node not in self._number):
            self._number[root] = earliest[root] = len(self._number)
            path: list[tuple[str, Hashable, Iterator[tuple[Hashable, str]]]] = [(root, None, iter(around[root]))]
            while path:
                node, way_in, onward = path[-1]
                for connection, other in onward:
                    if other not in self._number:
                        self._number[other] = earliest[other] = len(self._number)
                        path.append((other, connection, iter(around[other])))
                        break
                    if connection != way_in:
                        earliest[node] = min(earliest[node], self._number[other])
                else:
                    path.pop()
                    self._end[node], self._root[node] = len(self._number), root
                    if path:
                        above = path[-1][0]
                        earliest[above] = min(earliest[above], earliest[node])
                        self._hanging[above] += [node] * (earliest[node] >= self._number[above])
                        self._under_bridge |= {way_in: node} if earliest[node] > self._number[above] else {}

    def without_connection(self, connection: Hashable) -> Piece:
        """By the key that it was given under."""
        return self._apart([self._under_bridge[connection]] if connection in self._under_bridge else [], None)

    def without_node(self, node: str) -> Piece:
        """It is then a piece of its own."""
        return self._apart(self._hanging.get(node, []), node)

    def _apart(self, tops: list[str], lost: str | None) -> Piece:
        starts = [self._number[top] for top in tops]

        def piece(node: str) -> Hashable:
            if node == lost or node not in self._number:
                return (node,)
            at = bisect_right(starts, self._number[node]) - 1
            return at if at >= 0 and self._number[node] < self._end[tops[at]] else self._root[node]

        return piece
