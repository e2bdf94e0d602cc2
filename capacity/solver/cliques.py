"""Heavy cliques. Links that all conflict must take turns, so their total demand is a lower bound on the load."""

from collections.abc import Sequence

from ...base.deadline import Deadline
from ..schedules.independent import IndependentSetSearch, OutOfStepsError, adjacency_masks
from ..schedules.space import Rivalry, ScheduleSpace

_SEARCH_STEPS, _SEARCH_STEPS_A_LINK = 5000, 20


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
    steps_left = _SEARCH_STEPS + _SEARCH_STEPS_A_LINK * len(links)
    for link in sorted(links, key=lambda link: -demand[link]):
        deadline.check()
        untried.remove(link)
        around = sorted(space.conflicts[link] & untried, key=lambda other: (demand[other], other))
        weights = [demand[other] for other in around]
        if demand[link] + sum(weights) <= above:
            continue
        everyone = (1 << len(around)) - 1
        complement = [everyone ^ mask ^ (1 << own) for own, mask in enumerate(adjacency_masks(space.conflicts, around))]
        search = IndependentSetSearch(complement, weights, deadline, steps_left)
        try:
            found = search.heavier_than(above - demand[link])
        except OutOfStepsError:
            break
        steps_left = search.steps_left - len(around) // 8  # Building the complement is work too.
        if found is not None:
            best = [link, *(around[position] for position in found)]
            above = sum(map(demand.__getitem__, best))
    return None if best is None else grow_clique(space, best, demand)
