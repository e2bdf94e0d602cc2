"""Placing links in time, first come first served."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

from .conflict_graph import ConflictGraph

Span = tuple[int, int]
Plan = dict[int, list[Span]]
"""When each group or link is on, in whole units of time."""


class Timeline:
    """The time that is taken around each site.

    A hub is near a thousand sites, so of two near sites only the lesser looks after the pair: it reports what it takes
    to the greater, and asks the greater what that has taken.
    """

    def __init__(self, graph: ConflictGraph) -> None:
        self._graph = graph
        self._taken: defaultdict[int, list[int]] = defaultdict(list)
        self._heard: defaultdict[int, list[int]] = defaultdict(list)
        self._on: Plan = {}
        self._greater: dict[int, list[int]] = {}

    def _greater_sites(self, site: int) -> list[int]:
        if site not in self._greater:
            near = self._graph.near
            self._greater[site] = [other for other in near[site] if (len(near[other]), other) > (len(near[site]), site)]
        return self._greater[site]

    def busy(self, group: int) -> list[Span]:
        """Spans, possibly overlapping, in which the group cannot be on."""
        spans = [span for rival in self._graph.rivals[group] for span in self._on.get(rival, ())]
        for site in self._graph.shared_sites[group]:
            for edges in (
                self._heard[site],
                self._taken[site],
                *map(self._taken.__getitem__, self._greater_sites(site)),
            ):
                if edges:
                    spans += zip(edges[::2], edges[1::2], strict=True)
        return spans

    def take(self, group: int, spans: list[Span]) -> None:
        """Record that the group is on in `spans`."""
        self._on.setdefault(group, []).extend(spans)
        for site in self._graph.shared_sites[group]:
            for edges in (self._taken[site], *map(self._heard.__getitem__, self._greater_sites(site))):
                for start, end in spans:
                    low, high = bisect_left(edges, start), bisect_right(edges, end)
                    edges[low:high] = (start, end)[low % 2 : 2 - high % 2]

    def place(self, group: int, amount: int) -> list[Span]:
        """Give the group the earliest free time that adds up to `amount`."""
        spans = earliest_free(self.busy(group), amount)
        self.take(group, spans)
        return spans


def earliest_free(busy: list[Span], amount: int) -> list[Span]:
    """The first `amount` of time outside the busy spans."""
    spans, now = [], 0
    for start, end in sorted(busy):
        if start - now >= amount:
            break
        if start > now:
            spans.append((now, start))
            amount -= start - now
        if end > now:
            now = end
    return [*spans, (now, now + amount)]


def makespan(plan: Plan) -> int:
    """When the last span ends."""
    return max(spans[-1][1] for spans in plan.values() if spans) if plan else 0


def deal(spans: list[Span], amounts: Iterable[int]) -> Iterator[list[Span]]:
    """Cut the spans into consecutive shares of the given lengths."""
    rest = spans[::-1]
    for amount in amounts:
        share = []
        while amount:
            start, end = rest.pop()
            if end - start > amount:
                rest.append((start + amount, end))
                end = start + amount
            share.append((start, end))
            amount -= end - start
        yield share


def lay_out(columns: Iterable[tuple[Iterable[int], int]], demand: dict[int, int]) -> Plan:
    """Run schedules one after another for the given lengths. Each member stops once it has its demand."""
    plan: Plan = {member: [] for member in demand}
    left, now = dict(demand), 0
    for members, length in columns:
        whole = (now, now + length)
        for member in members:
            if share := min(left[member], length):
                left[member] -= share
                spans = plan[member]
                if spans and spans[-1][1] == now:
                    spans[-1] = (spans[-1][0], now + share)
                else:
                    spans.append(whole if share == length else (now, now + share))
        now += length
    return plan


def schedules_of(plan: Plan) -> Iterator[list[int]]:
    """The sets that are on together, in order of time."""
    changes: defaultdict[int, set[int]] = defaultdict(set)
    for member, spans in plan.items():
        for span in spans:
            for moment in span:
                changes[moment] ^= {member}
    active: set[int] = set()
    for moment in sorted(changes):
        active ^= changes[moment]
        if active:
            yield sorted(active)


def is_feasible(graph: ConflictGraph, plan: Plan) -> bool:
    """Whether no two conflicting links of the plan are ever on together."""
    starts: defaultdict[int, list[int]] = defaultdict(list)
    ends: defaultdict[int, list[int]] = defaultdict(list)
    for link, spans in plan.items():
        for start, end in spans:
            if not 0 <= start < end:
                return False
            starts[start].append(graph.group_of[link])
            ends[end].append(graph.group_of[link])
    active: set[int] = set()
    for moment in sorted({*starts, *ends}):
        active.difference_update(ends[moment])
        for group in starts[moment]:
            if group in active or not active.isdisjoint(graph.neighbours[group]):
                return False
            active.add(group)
    return True
