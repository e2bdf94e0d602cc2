"""Fitting demands into a given time without a linear program: peeling, first fit and colouring.

All of it needs a pairwise space, in which a link may be on whenever none that it conflicts with is. A link's *pressure*
is its own demand plus that of the links that it conflicts with.
"""

import heapq
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...base.deadline import Deadline
from ..schedules.independent import bits
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import Plan, makespan

if TYPE_CHECKING:
    import random

_MOST_COLOURS = 256


def _seeded() -> "random.Random":
    import random  # Loaded here, since most networks are solved without a restart.

    return random.Random(0)


def _pressures(space: PairwiseSpace, links: list[int], demand: Sequence[int]) -> dict[int, int]:
    chosen, conflicts = set(links), space.conflicts
    return {link: demand[link] + sum(map(demand.__getitem__, conflicts[link] & chosen)) for link in links}


def peel(space: PairwiseSpace, links: list[int], demand: Sequence[int], room: int) -> tuple[list[int], list[int]]:
    """The links that will find time within `room` wherever the rest go, in order of removal; and the rest.

    A link whose pressure is within the room has enough time left even if all its rivals are on at different times.
    Taking it away lowers their pressure in turn.
    """
    pressure = _pressures(space, links, demand)
    peeled = [link for link in links if pressure[link] <= room]
    core = set(links).difference(peeled)
    for link in peeled:
        for other in space.conflicts[link] & core:
            pressure[other] -= demand[link]
            if pressure[other] <= room:
                core.remove(other)
                peeled.append(other)
    return peeled, sorted(core)


def crowded_first(space: PairwiseSpace, links: list[int], demand: Sequence[int]) -> list[int]:
    """The smallest-last order: the reverse of removing the link of least pressure again and again."""
    pressure = _pressures(space, links, demand)
    order, left = [], set(links)
    heap = sorted((value, link) for link, value in pressure.items())
    while heap:
        _, link = heapq.heappop(heap)
        if link in left:
            left.remove(link)
            order.append(link)
            for other in space.conflicts[link] & left:
                pressure[other] -= demand[link]
                heapq.heappush(heap, (pressure[other], other))
    return order[::-1]


def most_pressed_first(space: PairwiseSpace, links: list[int], demand: Sequence[int]) -> list[int]:
    """The links by falling pressure."""
    pressure = _pressures(space, links, demand)
    return sorted(links, key=lambda link: -pressure[link])


def first_fit(space: PairwiseSpace, order: list[int], demand: Sequence[int]) -> Plan:
    """Give each link in turn the earliest time that is free."""
    timeline = space.timeline()
    return {link: timeline.place(link, demand[link]) for link in order}


def pack(
    space: PairwiseSpace, links: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
) -> Plan:
    """The shortest of several first fits. Links that end after `room` move toward the front for the next."""
    order = most_pressed_first(space, links, demand)
    best = plan = first_fit(space, order, demand)
    if makespan(best) <= room:
        return best
    rng = _seeded()
    for _ in range(tries - 1):
        if makespan(best) <= room or not deadline.remaining:
            break
        late = {link for link, spans in plan.items() if spans[-1][1] > room}
        places = {link: at * rng.random() / 2 if link in late else at for at, link in enumerate(order)}
        order.sort(key=places.__getitem__)
        plan = first_fit(space, order, demand)
        best = min(best, plan, key=makespan)
    return best


def colour(
    space: PairwiseSpace, links: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
) -> Plan | None:
    """Fit within `room` by DSATUR with restarts, where the demands are few multiples of one length: a colour."""
    length = math.gcd(*(demand[link] for link in links))
    if room // length > _MOST_COLOURS:
        return None
    position = {link: at for at, link in enumerate(links)}
    adjacent = [[position[other] for other in sorted(space.conflicts[link]) if other in position] for link in links]
    needs, rng = [demand[link] // length for link in links], _seeded()
    for attempt in range(tries):
        if not deadline.remaining:
            break
        if colours := _dsatur(adjacent, needs, room // length, rng, shuffled=attempt % 2 == 1):
            spans = ([(number * length, (number + 1) * length) for number in bits(own)] for own in colours)
            return dict(zip(links, spans, strict=True))
    return None


def _dsatur(adjacent: list[list[int]], needs: list[int], count: int, rng: "random.Random", shuffled: bool) -> list[int]:
    """Each vertex's colours as a bit mask, or an empty list if one runs out of them.

    The vertex with the fewest colours to spare goes first, and takes those that its neighbours would miss least.
    """
    every_colour = (1 << count) - 1
    free, colours = [every_colour] * len(needs), [0] * len(needs)
    ties = [rng.random() - len(around) for around in adjacent]
    heap = sorted((count - need, ties[vertex], vertex) for vertex, need in enumerate(needs))
    while heap:
        spare, _, vertex = heapq.heappop(heap)
        if colours[vertex]:
            continue
        if spare < 0:
            return []
        options = list(bits(free[vertex]))
        if spare:
            if shuffled:
                rng.shuffle(options)
            waiting = [free[other] for other in adjacent[vertex] if not colours[other]]
            options.sort(key=lambda option: sum(mask >> option & 1 for mask in waiting))
        colours[vertex] = own = sum(1 << option for option in options[: needs[vertex]])
        for other in adjacent[vertex]:
            if not colours[other] and free[other] & own:
                free[other] &= ~own
                heapq.heappush(heap, (free[other].bit_count() - needs[other], ties[other], other))
    return colours
