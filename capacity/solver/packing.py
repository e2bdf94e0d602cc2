"""Fitting demands into a given time without a linear program: peeling, first fit and colouring.

Peeling and first fit need the links' `blockers`, and colouring needs conflicts to suffice. A link's *pressure* is its
own demand plus that of the links that it conflicts with.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...base.deadline import Deadline
from ..schedules.graphs import bits
from ..schedules.plan import Plan, makespan
from ..schedules.space import ScheduleSpace

if TYPE_CHECKING:
    import random

_MOST_COLOURS = 256


def _seeded() -> "random.Random":
    import random  # Loaded here, since most networks are solved without a restart.

    return random.Random(0)


def _pressures(space: ScheduleSpace, links: list[int], demand: Sequence[int]) -> dict[int, int]:
    chosen, conflicts = set(links), space.conflicts
    return {link: demand[link] + sum(map(demand.__getitem__, conflicts[link] & chosen)) for link in links}


@dataclass(slots=True)
class _Count:
    """The demand that is left in one of a link's blockers."""

    link: int
    demand: int
    needed: int

    def time_blocked(self) -> int:
        """The longest that `needed` of its links can be on together. Plans may split a unit, so it is rounded up."""
        return -(-self.demand // self.needed)


def peel(space: ScheduleSpace, links: list[int], demand: Sequence[int], room: int) -> tuple[list[int], list[int]]:
    """The links that will find time within `room` wherever the rest go, in order of removal; and the rest.

    Here a link's pressure also has the time for which its blockers can keep it off. If that is within the room, the
    link has enough time left even if all of them, and all its rivals, are in its way at different times. Taking it away
    lowers their pressure in turn.
    """
    pressure, core = _pressures(space, links, demand), set(links)
    counts_with: defaultdict[int, list[_Count]] = defaultdict(list)
    for link in links:
        for others, needed in space.blockers(link) or ():
            members = others & core
            count = _Count(link, sum(map(demand.__getitem__, members)), needed)
            pressure[link] += count.time_blocked()
            for member in members:
                counts_with[member].append(count)
    peeled = [link for link in links if pressure[link] <= room]
    core.difference_update(peeled)
    for link in peeled:
        relieved = space.conflicts[link] & core
        for other in relieved:
            pressure[other] -= demand[link]
        for count in counts_with.get(link, ()):
            if count.link in core:
                before = count.time_blocked()
                count.demand -= demand[link]
                pressure[count.link] -= before - count.time_blocked()
                relieved.add(count.link)
        freed = [other for other in relieved if pressure[other] <= room]
        core.difference_update(freed)
        peeled += freed
    return peeled, sorted(core)


def most_pressed_first(space: ScheduleSpace, links: list[int], demand: Sequence[int]) -> list[int]:
    """The links by falling pressure."""
    pressure = _pressures(space, links, demand)
    return sorted(links, key=lambda link: -pressure[link])


def first_fit(space: ScheduleSpace, order: list[int], demand: Sequence[int]) -> Plan:
    """Give each link in turn the earliest time that is free."""
    timeline = space.timeline()
    return {link: timeline.place(link, demand[link]) for link in order}


def pack(
    space: ScheduleSpace, links: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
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
    space: ScheduleSpace, links: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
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
