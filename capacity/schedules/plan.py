"""Plans, which say when each link is on, and the arithmetic of spans of time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

Span = tuple[int, int]
"""From a start up to an end, in whole units of time."""
Plan = dict[int, list[Span]]
"""Link → the spans in which it is on, in order and apart from each other."""
ChannelPlan = dict[int, list[tuple[int, int, int]]]
"""A plan in which each span also has the pool's channel that the link is on, or 0."""


class ScaledPlan(NamedTuple):
    """A plan in which `unit` units of time make one unit of demand, so that fractions of one stay whole numbers."""

    plan: Plan
    unit: int = 1

    @property
    def length(self) -> Fraction:
        """When the plan ends, in units of demand."""
        return Fraction(makespan(self.plan), self.unit)


def makespan(plan: Plan) -> int:
    """When the last span ends."""
    return max((spans[-1][1] for spans in plan.values() if spans), default=0)


def time_in(spans: Iterable[Span]) -> int:
    """The spans' total length."""
    return sum(end - start for start, end in spans)


def is_well_formed(plan: Plan) -> bool:
    """Whether every span starts at time 0 or later, and ends after it starts."""
    return all(0 <= start < end for spans in plan.values() for start, end in spans)


def earliest_free(busy: list[Span], amount: int) -> list[Span]:
    """The first `amount` of time outside the busy spans, which may overlap."""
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


def mirrored(spans: list[Span], end: int) -> list[Span]:
    """The spans with time running back from `end`."""
    return [(end - stop, end - start) for start, stop in reversed(spans)]


def split_spans(spans: list[Span], amounts: Iterable[int]) -> Iterator[list[Span]]:
    """Cut the spans into consecutive shares of the given lengths."""
    unused = spans[::-1]  # The earliest is last, where it is quick to take.
    for amount in amounts:
        share = []
        while amount:
            start, end = unused.pop()
            if end - start > amount:
                unused.append((start + amount, end))
                end = start + amount
            share.append((start, end))
            amount -= end - start
        yield share


def lay_out(timed_schedules: Iterable[tuple[Iterable[int], int]], demand: Mapping[int, int]) -> Plan:
    """Run schedules one after another, each for its length of time. A link stops once it has had its demand."""
    plan: Plan = {link: [] for link in demand}
    owed, now = dict(demand), 0
    for schedule, length in timed_schedules:
        whole_span = (now, now + length)  # One object for all its links, of which there can be millions in all.
        for link in schedule:
            share = min(owed[link], length)
            if not share:
                continue
            owed[link] -= share
            spans = plan[link]
            if spans and spans[-1][1] == now:
                spans[-1] = (spans[-1][0], now + share)
            else:
                spans.append(whole_span if share == length else (now, now + share))
        now += length
    return plan


def switches_of(plan: Plan) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each moment at which something changes, in order, with the links that then go off and those that come on."""
    switching: defaultdict[int, set[int]] = defaultdict(set)
    for link, spans in plan.items():
        for span in spans:
            for moment in span:
                switching[moment] ^= {link}  # Where one span ends as the next begins, the two switches cancel.
    active: set[int] = set()
    for moment in sorted(switching):
        yield moment, sorted(switching[moment] & active), sorted(switching[moment] - active)
        active ^= switching[moment]


def schedules_of(plan: Plan) -> Iterator[list[int]]:
    """The sets of links that are on together, in order of time."""
    active: set[int] = set()
    for _, going_off, coming_on in switches_of(plan):
        active.difference_update(going_off)
        active.update(coming_on)
        if active:
            yield sorted(active)
