"""Placing links in time, first come first served."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from .conflict_graph import ConflictGraph
from .plan import Plan, Span, earliest_free
from .space import ScheduleSpace

Boundaries = list[int]
"""A union of spans as its ascending start, end, start, end, and so on."""


class Timeline:
    """The time that is taken around each site of a conflict graph.

    A link is blocked whenever a site near one of its own is in use. A hub is near a thousand sites, and must neither
    tell them all nor ask them all. So of two near sites, the *minor* one, which has fewer sites near it, looks after
    the pair: it reports the time it takes to the major one, and asks what time the major one has taken.

    Partners have no site in common, and ask each other.
    """

    def __init__(self, graph: ConflictGraph) -> None:
        self._graph = graph
        self._taken: defaultdict[int, Boundaries] = defaultdict(list)
        self._reported: defaultdict[int, Boundaries] = defaultdict(list)
        self._spans_of_group: dict[int, list[Span]] = {}
        self._majors: dict[int, list[int]] = {}

    def busy(self, link: int) -> list[Span]:
        """Spans, possibly overlapping, in which the link cannot be on."""
        group = self._graph.group_of[link]
        spans = [span for rival in self._graph.partners.get(group, ()) for span in self._spans_of_group.get(rival, ())]
        for site in self._graph.sites[group]:
            taken_by_majors = map(self._taken.__getitem__, self._major_sites(site))
            for boundaries in (self._reported[site], self._taken[site], *taken_by_majors):
                if boundaries:
                    spans += zip(boundaries[::2], boundaries[1::2], strict=True)
        return spans

    def take(self, link: int, spans: list[Span]) -> None:
        """Record that the link is on in `spans`."""
        group = self._graph.group_of[link]
        self._spans_of_group.setdefault(group, []).extend(spans)
        for site in self._graph.sites[group]:
            _unite(self._taken[site], spans)
            for major in self._major_sites(site):
                _unite(self._reported[major], spans)

    def place(self, link: int, amount: int) -> list[Span]:
        """Give the link the earliest free time that adds up to `amount`."""
        spans = earliest_free(self.busy(link), amount)
        self.take(link, spans)
        return spans

    def _major_sites(self, site: int) -> list[int]:
        if site not in self._majors:
            near = self._graph.near
            own_standing = len(near[site]), site
            self._majors[site] = [other for other in near[site] if (len(near[other]), other) > own_standing]
        return self._majors[site]


class CountingTimeline:
    """The same for a space that names each link's `blockers`: a link takes time in which none of them blocks it."""

    def __init__(self, space: ScheduleSpace) -> None:
        self._space = space
        self._plan: Plan = {}

    def take(self, link: int, spans: list[Span]) -> None:
        """Record that the link is on in `spans`."""
        self._plan[link] = spans

    def place(self, link: int, amount: int) -> list[Span]:
        """Give the link the earliest time that is surely free, and that adds up to `amount`."""
        blockers = self._space.blockers(link)
        assert blockers is not None
        busy: list[Span] = []
        for others, needed in blockers:
            spans = [span for other in self._plan.keys() & others for span in self._plan[other]]
            starts, ends = sorted(start for start, _ in spans), sorted(end for _, end in spans)
            # At least k links are on from the (i+k)-th start up to the (i+1)-th end, wherever that comes later.
            busy += [(start, end) for start, end in zip(starts[needed - 1 :], ends, strict=False) if start < end]
        self.take(link, earliest_free(busy, amount))
        return self._plan[link]


def _unite(boundaries: Boundaries, spans: list[Span]) -> None:
    """Add spans to a union. Boundaries that a span covers vanish, and its own count only where they fall in a gap."""
    for start, end in spans:
        first_covered, after_covered = bisect_left(boundaries, start), bisect_right(boundaries, end)
        # A moment with an even number of boundaries before it lies in a gap.
        own = [start] if first_covered % 2 == 0 else []
        if after_covered % 2 == 0:
            own.append(end)
        boundaries[first_covered:after_covered] = own
