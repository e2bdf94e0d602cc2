"""Lower bounds on the load that need no linear program: heavy cliques and odd sets."""

import heapq
from collections.abc import Sequence
from fractions import Fraction

from ..network.conflicts import ConflictGraph
from ..network.deadline import Deadline
from .independent import IndependentSetSearch, OutOfStepsError, adjacency_masks

Cut = dict[int, Fraction]
"""Weights under which no feasible schedule weighs more than 1."""

_SEARCH_STEPS = 5000


def heavy_cliques(graph: ConflictGraph, demand: Sequence[int], count: int = 8) -> list[list[int]]:
    """Maximal cliques of groups, heaviest first, grown from the busiest sites and pairs of near sites."""
    busy = [sum(map(demand.__getitem__, groups)) for groups in graph.groups_at]
    seeds: list[tuple[int, int, int]] = []
    for site, near in enumerate(graph.near):
        other = max((other for other in near if other != site), key=busy.__getitem__, default=site)
        seeds.append((busy[site] + (busy[other] if other != site else 0), site, other))
    cliques = [[max(range(len(demand)), key=demand.__getitem__)]]
    for _, site, other in heapq.nlargest(count, seeds):
        if busy[site] or busy[other]:
            cliques.append(sorted({*graph.groups_at[site], *graph.groups_at[other]}))
    grown = {tuple(sorted(grow_clique(graph, clique, demand))) for clique in cliques}
    return [list(clique) for clique in sorted(grown, key=lambda found: (-sum(map(demand.__getitem__, found)), found))]


def grow_clique(graph: ConflictGraph, clique: list[int], demand: Sequence[int]) -> list[int]:
    """Add the heaviest group that conflicts with all of the clique, until there is none."""
    common = set.intersection(*sorted((graph.neighbours[group] for group in clique), key=len))
    grown = list(clique)
    for group in sorted(common, key=lambda group: (-demand[group], group)):
        if group in common:
            grown.append(group)
            common &= graph.neighbours[group]
    return grown


def heavier_clique(
    graph: ConflictGraph, groups: list[int], demand: Sequence[int], floor: int, deadline: Deadline
) -> list[int] | None:
    """The heaviest clique above `floor` that a search of bounded length finds among `groups`."""
    best, left, steps = None, set(groups), _SEARCH_STEPS + 20 * len(groups)
    for group in sorted(groups, key=lambda group: -demand[group]):
        deadline.check()
        left.remove(group)
        around = sorted(graph.neighbours[group] & left, key=lambda other: (demand[other], other))
        weights = [demand[other] for other in around]
        if demand[group] + sum(weights) <= floor:
            continue
        everyone = (1 << len(around)) - 1
        apart = [everyone ^ mask ^ (1 << own) for own, mask in enumerate(adjacency_masks(graph.neighbours, around))]
        search = IndependentSetSearch(apart, weights, deadline, steps)
        try:
            found = search.heavier_than(floor - demand[group])
        except OutOfStepsError:
            break
        steps = search.steps_left - len(around) // 8
        if found is not None:
            best = [group, *(around[position] for position in found)]
            floor = sum(map(demand.__getitem__, best))
    return best and grow_clique(graph, best, demand)


def odd_set(graph: ConflictGraph, groups: list[int]) -> Cut | None:
    """Edmonds' bound for the nodes of `groups`, if they are odd in number: 2k+1 nodes hold k links at a time."""
    edges = graph.matching_edges(groups)
    nodes = {site for edge in edges or () for site in edge}
    if len(nodes) % 2 == 0:
        return None
    return dict.fromkeys(groups, Fraction(2, len(nodes) - 1))
