"""The turns that routes take from link to link, kept free of cycles as routes are added."""

from collections.abc import Iterable
from itertools import pairwise

Route = tuple[int, ...]
"""Links, by their positions in the scenario."""


class Successions:
    """A growing succession graph without a cycle, on links numbered below `size`.

    `ancestors[link]` is always the set of links from which some chain of successions leads to it. Sets of links are
    bit masks here, which makes their union one quick operation.
    """

    def __init__(self, size: int, routes: Iterable[Route] = ()) -> None:
        self.ancestors = [0] * size
        self._successors: list[set[int]] = [set() for _ in range(size)]
        for route in routes:
            self.add(route)

    def admits(self, route: Route) -> bool:
        """Whether the route closes no loop: none of its links leads to an earlier one."""
        upstream = 0
        for link in route:
            if (upstream >> link) & 1:
                return False
            upstream |= self.ancestors[link]
        return True

    def add(self, route: Route) -> None:
        """Add the successions of a route that is admitted.

        Everything downstream of a new succession gains its first link and that link's ancestors. The walk stops where
        that link is an ancestor already, since its own ancestors then are too, there and further down.
        """
        ancestors = self.ancestors
        for link, successor in pairwise(route):
            self._successors[link].add(successor)
            gained = ancestors[link] | (1 << link)
            stack = [successor]
            while stack:
                reached = stack.pop()
                if not (ancestors[reached] >> link) & 1:
                    ancestors[reached] |= gained
                    stack += self._successors[reached]
