"""Where to look for lower bounds on the load: heavy cliques, odd sets, and bands around odd cycles."""

import heapq
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ...network.deadline import Deadline
from ..schedules.conflict_graph import ConflictGraph
from ..schedules.independent import IndependentSetSearch, OutOfStepsError, adjacency_masks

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


def odd_bands(graph: ConflictGraph, groups: list[int]) -> Iterator[list[int]]:
    """Ever wider bands of groups around one odd cycle of nodes, if there is any.

    A repeating pattern cannot close around an odd cycle, which no clique shows, and a band is narrow enough to solve.
    """
    ends = {g: pair for g in groups if len(pair := [s for s in graph.sites[g] if s < len(graph.site_names)]) == 2}
    around: dict[int, list[int]] = {}
    for a, b in ends.values():
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)
    nodes = _odd_cycle(around) if around else set()
    while nodes:
        touching = [group for group, pair in ends.items() if not nodes.isdisjoint(pair)]
        wider = {site for group in touching for site in ends[group]}
        if wider == nodes:
            return
        yield touching
        nodes = wider
        yield [group for group, pair in ends.items() if nodes.issuperset(pair)]


def _odd_cycle(around: dict[int, list[int]]) -> set[int]:
    """Breadth first, two neighbours at one depth close an odd cycle."""
    queue = [next(iter(around))]
    depth, parent = {queue[0]: 0}, dict[int, int]()
    for node in queue:
        for other in around[node]:
            if other not in depth:
                depth[other], parent[other] = depth[node] + 1, node
                queue.append(other)
            elif depth[other] == depth[node]:
                tips, cycle = {node, other}, {node, other}
                while len(tips) > 1:
                    tips = {parent[tip] for tip in tips}
                    cycle |= tips
                return cycle
    return set()
