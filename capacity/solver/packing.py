"""Fitting demands into a given time without a linear program: peeling, first fit and colouring."""

import heapq
import math
import random
from collections.abc import Sequence

from ...network.deadline import Deadline
from ..schedules.conflict_graph import ConflictGraph
from ..schedules.independent import bits
from ..schedules.timeline import Plan, Timeline, makespan

_MOST_COLOURS = 256


def _pressures(graph: ConflictGraph, groups: list[int], demand: Sequence[int]) -> dict[int, int]:
    """Each group's demand plus that of its neighbours among `groups`."""
    chosen = set(groups)
    return {g: demand[g] + sum(map(demand.__getitem__, graph.neighbours[g] & chosen)) for g in groups}


def peel(graph: ConflictGraph, groups: list[int], demand: Sequence[int], room: int) -> tuple[list[int], list[int]]:
    """The groups that will find time within `room` wherever the rest go, in order of removal; and the rest."""
    pressure = _pressures(graph, groups, demand)
    peeled = [group for group in groups if pressure[group] <= room]
    core = set(groups).difference(peeled)
    for group in peeled:
        for other in graph.neighbours[group] & core:
            pressure[other] -= demand[group]
            if pressure[other] <= room:
                core.remove(other)
                peeled.append(other)
    return peeled, sorted(core)


def crowded_first(graph: ConflictGraph, groups: list[int], demand: Sequence[int]) -> list[int]:
    """The smallest-last order: the reverse of removing the least pressed group again and again."""
    pressure = _pressures(graph, groups, demand)
    order, left = [], set(groups)
    heap = sorted((value, group) for group, value in pressure.items())
    while heap:
        _, group = heapq.heappop(heap)
        if group in left:
            left.remove(group)
            order.append(group)
            for other in graph.neighbours[group] & left:
                pressure[other] -= demand[group]
                heapq.heappush(heap, (pressure[other], other))
    return order[::-1]


def first_fit(graph: ConflictGraph, order: list[int], demand: Sequence[int]) -> Plan:
    """Give each group in turn the earliest time that is free."""
    timeline = Timeline(graph)
    return {group: timeline.place(group, demand[group]) for group in order}


def pack(
    graph: ConflictGraph, groups: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
) -> Plan:
    """The shortest of several first fits. Groups that end after `room` move toward the front for the next."""
    pressure = _pressures(graph, groups, demand)
    order = sorted(groups, key=lambda group: -pressure[group])
    best = plan = first_fit(graph, order, demand)
    rng = random.Random(0)
    for _ in range(tries - 1):
        if makespan(best) <= room or not deadline.remaining:
            break
        places = {g: at * rng.random() / 2 if plan[g][-1][1] > room else at for at, g in enumerate(order)}
        order.sort(key=places.__getitem__)
        plan = first_fit(graph, order, demand)
        best = min(best, plan, key=makespan)
    return best


def colour(
    graph: ConflictGraph, groups: list[int], demand: Sequence[int], room: int, deadline: Deadline, tries: int
) -> Plan | None:
    """Fit within `room` by DSATUR with restarts, where the demands are few multiples of one length."""
    length = math.gcd(*(demand[group] for group in groups))
    if room // length > _MOST_COLOURS:
        return None
    position = {group: at for at, group in enumerate(groups)}
    adjacent = [[position[other] for other in sorted(graph.neighbours[group]) if other in position] for group in groups]
    needs, rng = [demand[group] // length for group in groups], random.Random(0)
    for attempt in range(tries):
        if not deadline.remaining:
            break
        if colours := _saturate(adjacent, needs, room // length, rng, shuffled=attempt % 2 == 1):
            return {
                g: [(c * length, (c + 1) * length) for c in bits(own)] for g, own in zip(groups, colours, strict=True)
            }
    return None


def _saturate(adjacent: list[list[int]], needs: list[int], count: int, rng: random.Random, shuffled: bool) -> list[int]:
    """Colour the vertex with the fewest colours to spare first. The result is empty if one runs out."""
    free, colours = [(1 << count) - 1] * len(needs), [0] * len(needs)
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
