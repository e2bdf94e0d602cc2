"""MaxWeight where schedules are matchings, by Edmonds' blossom method.

An edge's value is its weight with its tie key below the lowest bit, so one search settles both. Every vertex and every
blossom (an odd ring of vertices and smaller blossoms) has a *dual* of at least 0. The duals of an edge's two ends, with
twice those of the blossoms that hold both, are at least the edge's value; if they are equal to it, the edge is *tight*.
Only tight edges are matched or make up rings. Once every unmatched vertex also has the dual 0, the matching weighs as
much as the bound that the duals give, and so it is the heaviest. All numbers are whole.

A greedy start leaves few unmatched vertices with a positive dual. Each in turn becomes the root of an alternating tree.
As *time* runs, the duals of the tree's outer vertices fall and those of its inner ones rise. A heap holds the moments
at which an edge becomes tight or an inner blossom's dual runs out, as in Dijkstra's method, so a tree costs only what
it touches. It ends when it reaches an unmatched node or an outer vertex's dual runs out, and the path from there to the
root is flipped.

See Z. Galil, "Efficient algorithms for finding maximum matching in graphs", ACM Computing Surveys 18 (1986).
"""

from collections.abc import Sequence

import numpy as np

from ....base.deadline import Deadline
from ..pairwise import PairwiseSpace
from ..space import ScheduleSpace
from .matching_kernel import match
from .matching_state import EDGE, EVENT, NODE, PROGRESS
from .search import Ints


class MatchingSearch:
    """For a part that has `matching_edges`."""

    method = "matching"

    def __init__(self, space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> None:
        ends = space.matching_edges(part) if isinstance(space, PairwiseSpace) else None
        if ends is None:
            raise ValueError("the schedules of these links are not matchings")
        edge_of = {pair: edge for edge, pair in enumerate(dict.fromkeys(ends))}
        links = [(link, tie_keys[link], edge_of[pair]) for link, pair in zip(part, ends, strict=True)]
        sites, head = np.unique(np.ravel(list(edge_of)), return_inverse=True)
        vertices, tail = len(sites), head[np.arange(len(head)) ^ 1]

        # A blossom has at least three children, so there are at most half as many blossoms as vertices.
        nodes = np.zeros(vertices + vertices // 2, NODE)
        bounds = np.searchsorted(np.sort(tail), np.arange(vertices + 1))
        nodes["first_arc"][:vertices], nodes["end_arc"][:vertices] = bounds[:-1], bounds[1:]
        self._arrays = (
            np.array(links, np.int64),
            nodes,
            np.zeros(len(edge_of), EDGE),
            head.astype(np.uint32),
            np.argsort(tail, kind="stable").astype(np.uint32),
            np.zeros(len(head) + len(nodes), EVENT),  # No arc or blossom is queued twice at a time.
            np.zeros(vertices, np.uint32),
            np.zeros(vertices, np.uint32),
            np.zeros(1, PROGRESS),
        )

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """See `RepeatedSearch`. It takes polynomial time, and so does not look at the deadline."""
        match(weights, on, *self._arrays)
