"""Steps for spaces that limit how many links of a set are on: a node's radios, and the channels of a pool."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..schedules.plan import ScaledPlan
from ..schedules.space import ScheduleSpace, weigh
from ..schedules.timeline import CountingTimeline
from .cliques import heavier_clique, heavy_cliques
from .task import Finding, Peeled, Task


def counting_bounds(task: Task) -> Iterator[Finding]:
    """The strongest cut that the space knows without a search; and cliques that must share the pool's channels."""
    yield max(task.space.local_cuts, key=lambda cut: weigh(cut, task.demand))
    if rivalry := task.space.rivalry:
        for clique in heavy_cliques(rivalry, task.demand):
            yield dict.fromkeys(clique, Fraction(1, rivalry.channels))


def shared_clique_search(task: Task) -> Iterator[Finding]:
    """Of links that are all rivals, no more can be on than the pool has channels."""
    if rivalry := task.space.rivalry:
        above = int(task.room * rivalry.channels)
        if clique := heavier_clique(rivalry, task.links, task.demand, above, task.deadline):
            yield dict.fromkeys(clique, Fraction(1, rivalry.channels))


def peeling_by_counts(task: Task) -> Iterator[Finding]:
    """As for pairs, but a set that blocks a link only with k of its links on can do so for just 1/k of its demand."""
    peeled = _peeled(task.space, task.links, task.demand, int(task.room))
    if peeled:
        yield Peeled(peeled, sorted(set(task.links).difference(peeled)))


def first_fit_by_counts(task: Task) -> Iterator[Finding]:
    """Each link takes the earliest time in which nothing can block it. That needs no choice of channels."""
    if task.space.blockers(task.links[0]) is not None:
        timeline = CountingTimeline(task.space)
        neediest = sorted(task.links, key=task.demand.__getitem__, reverse=True)
        yield ScaledPlan({link: timeline.place(link, task.demand[link]) for link in neediest})


def _peeled(space: ScheduleSpace, links: list[int], demand: Sequence[int], room: int) -> list[int]:
    core = set(links)
    # For each link, [total demand, k] of each set that can block it; and for each link, the totals that it is part of.
    totals: dict[int, list[list[int]]] = {}
    part_of: defaultdict[int, list[tuple[int, list[int]]]] = defaultdict(list)
    for link in links:
        blockers = space.blockers(link)
        if blockers is None:
            continue
        totals[link] = []
        for others, most in blockers:
            members = others & core
            total = [sum(map(demand.__getitem__, members)), most]
            totals[link].append(total)
            watched = link, total
            for member in members:
                part_of[member].append(watched)

    def finds_time(link: int) -> bool:
        # Plans may split a unit of time, so each quotient is rounded up.
        return demand[link] + sum(-(-amount // most) for amount, most in totals[link]) <= room

    peeled = [link for link in totals if finds_time(link)]
    core.difference_update(peeled)
    for link in peeled:
        for other, total in part_of[link]:
            total[0] -= demand[link]
            if other in core and finds_time(other):
                core.remove(other)
                peeled.append(other)
    return peeled
