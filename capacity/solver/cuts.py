"""Lower bounds that need no linear program.

Links that all conflict must take turns, so the total demand of such a clique is one. Others come from an odd number of
nodes, which no clique shows.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ...base.deadline import Deadline
from ..schedules.graphs import IndependentSetSearch, OutOfBranchesError, adjacency_masks
from ..schedules.space import Cut, Rivalry, ScheduleSpace

_BRANCHES, _BRANCHES_A_LINK = 5000, 20


def heavy_cliques(
    space: ScheduleSpace | Rivalry, demand: Sequence[int], count: int = 8, deadline: Deadline | None = None
) -> list[list[int]]:
    """Maximal cliques, heaviest first, grown from the busiest link and from the `count` busiest places."""
    busiest_link = max(range(len(demand)), key=demand.__getitem__)
    seeds = {(busiest_link,), *map(tuple, space.busiest_cliques(demand, count))}  # Around a hub, many are the same.
    in_time = deadline.watch(seeds) if deadline else seeds
    grown = {tuple(sorted(grow_clique(space, list(seed), demand))) for seed in in_time}
    return [list(clique) for clique in sorted(grown, key=lambda found: (-sum(map(demand.__getitem__, found)), found))]


def grow_clique(space: ScheduleSpace | Rivalry, clique: list[int], demand: Sequence[int]) -> list[int]:
    """Add the busiest link that conflicts with all of the clique, until there is none."""
    conflicts = space.conflicts
    candidates = set.intersection(*sorted((conflicts[link] for link in clique), key=len))
    grown = list(clique)
    for link in sorted(candidates, key=lambda link: (-demand[link], link)):
        if link in candidates:
            grown.append(link)
            candidates &= conflicts[link]
    return grown


def heavier_clique(
    space: ScheduleSpace | Rivalry, links: list[int], demand: Sequence[int], above: int, deadline: Deadline
) -> list[int] | None:
    """The heaviest clique above that weight which a search of bounded length finds among `links`.

    A clique is sought from its busiest link, among that link's neighbours, as an independent set of their complement.
    """
    best, untried = None, set(links)
    branches_left = _BRANCHES + _BRANCHES_A_LINK * len(links)
    for link in sorted(links, key=lambda link: -demand[link]):
        deadline.check()
        untried.remove(link)
        around = sorted(space.conflicts[link] & untried, key=lambda other: (demand[other], other))
        weights = [demand[other] for other in around]
        if demand[link] + sum(weights) <= above:
            continue
        everyone = (1 << len(around)) - 1
        complement = [everyone ^ mask ^ (1 << own) for own, mask in enumerate(adjacency_masks(space.conflicts, around))]
        search = IndependentSetSearch(complement, weights, deadline, branches_left)
        try:
            found = search.heavier_than(above - demand[link])
        except OutOfBranchesError:
            break
        branches_left = search.branches_left - len(around) // 8  # Building the complement is work too.
        if found is not None:
            best = [link, *(around[position] for position in found)]
            above = sum(map(demand.__getitem__, best))
    return None if best is None else grow_clique(space, best, demand)


def odd_set(space: ScheduleSpace, links: list[int]) -> Cut | None:
    """Edmonds' bound for the nodes of these links, if they are odd in number: 2k+1 nodes hold k links at a time."""
    edges = space.matching_edges(links)
    nodes = {node for edge in edges or () for node in edge}
    if len(nodes) % 2 == 0:
        return None
    return dict.fromkeys(links, Fraction(2, len(nodes) - 1))


def odd_bands(space: ScheduleSpace, links: list[int]) -> Iterator[list[int]]:
    """Ever wider bands of links around one odd cycle of nodes, if there is any.

    A repeating pattern cannot close around an odd cycle, and a band is narrow enough to be solved exactly.
    """
    ends = {link: pair for link in links if (pair := space.ends(link))}
    around: dict[int, list[int]] = {}
    for a, b in ends.values():
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)
    nodes = _odd_cycle(around) if around else set()
    while nodes:
        touching = [link for link, pair in ends.items() if not nodes.isdisjoint(pair)]
        wider = {node for link in touching for node in ends[link]}
        if wider == nodes:
            return
        yield touching
        nodes = wider
        yield [link for link, pair in ends.items() if nodes.issuperset(pair)]


def _odd_cycle(around: dict[int, list[int]]) -> set[int]:
    """Breadth first, two neighbours at one depth close an odd cycle with the ways back to their common ancestor."""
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
