"""The steps of the solver, in the order in which they are tried. The cheap ones come first.

A heavy clique sets the time to beat. Links that are sure to find room within it are peeled off. The core that remains
is packed by heuristics; if it does not fit, a stronger bound may make more room; and column generation settles the
rest.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, takewhile

from ...base.errors import TimeLimitError
from ..schedules.independent import adjacency_masks
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import ScaledPlan, lay_out, schedules_of
from ..schedules.space import Cut, clique_cut
from .cliques import heavier_clique, heavy_cliques
from .counting import counting_bounds, first_fit_by_counts, peeling_by_counts, shared_clique_search
from .odd_cycles import odd_bands, odd_set
from .packing import colour, crowded_first, first_fit, most_pressed_first, pack, peel
from .task import Finding, Peeled, Split, Step, Task

_SOLVED_WHOLE = 200
"""Links up to which a core goes to column generation without trying its symmetries and its parts first."""
_WIDEST_BAND = 300
_WORTH_BALANCING = 150
_NEARLY_ALL = 0.9
_DEAREST_PARTS, _ROUNDS_BETWEEN_PARTS, _SHARE_FOR_A_PART = (100, 150, 200), 12, 0.25
_FEWEST_FOR_LISTING, _MOST_FOR_LISTING = 30, 3000
_PACKING_WORK = 400_000
"""How many conflicts the restarts of one heuristic may look at."""


def _greedy_cliques(task: Task) -> Iterator[Finding]:
    yield from map(clique_cut, heavy_cliques(task.space, task.demand))
    if _is_not_pairwise(task):
        yield from counting_bounds(task)


def _peeling(task: Task) -> Iterator[Finding]:
    peeled, rest = peel(task.pairwise, task.links, task.demand, int(task.room))
    if peeled:
        yield Peeled(peeled, rest)


def _splitting(task: Task) -> Iterator[Finding]:
    parts = task.space.independent_parts(task.links)
    if len(parts) > 1:
        yield Split(parts)


def _is_dense(task: Task) -> bool:
    """Whether at least half of all pairs conflict."""
    count = len(task.links)
    if not _FEWEST_FOR_LISTING <= count <= _MOST_FOR_LISTING:
        return False
    chosen = set(task.links)
    return 2 * sum(len(task.space.conflicts[link] & chosen) for link in chosen) >= count * (count - 1)


def _listing(task: Task) -> Iterator[Finding]:
    """If the maximal schedules are few, no search is needed for any of them."""
    from ..schedules.listing import ListedPricer, few_maximal_schedules
    from .columns import ColumnGeneration

    schedules = few_maximal_schedules(adjacency_masks(task.space.conflicts, task.links), task.deadline)
    if schedules is None:
        return
    pricer = ListedPricer(task.space, task.links, task.deadline, schedules)
    generation = ColumnGeneration(task.space, task.links, task.demand, task.deadline, pricer)
    generation.add(pricer.first_columns())
    generation.run((), task.room)
    if generation.cut:
        yield generation.cut
    yield generation.plan()


def _first_fit(task: Task) -> Iterator[Finding]:
    tries = 1 if _is_large(task) and _conflict_count(task) > _PACKING_WORK // 8 else 3
    yield ScaledPlan(pack(task.pairwise, task.links, task.demand, int(task.room), task.deadline, tries))


def _greedy_schedules(task: Task) -> Iterator[Finding]:
    """In any space: switch on the links that lack most, as far as they fit, until one of them has had its demand."""
    demand = {position: task.demand[link] for position, link in enumerate(task.links)}
    owed, timed_schedules = dict(demand), []
    pricer = task.space.pricer(task.links, task.deadline) if task.deadline.remaining else None
    while pricer and owed and task.deadline.remaining:
        schedule = pricer.complete([], sorted(owed, key=owed.__getitem__, reverse=True))
        length = min(owed[position] for position in schedule)
        timed_schedules.append((schedule, length))
        for position in schedule:
            owed[position] -= length
            if not owed[position]:
                del owed[position]
    timed_schedules += [((position,), length) for position, length in owed.items()]
    yield ScaledPlan({task.links[position]: spans for position, spans in lay_out(timed_schedules, demand).items()})


def _clique_search(task: Task) -> Iterator[Finding]:
    if clique := heavier_clique(task.space, task.links, task.demand, int(task.room), task.deadline):
        yield clique_cut(clique)


def _odd_set(task: Task) -> Iterator[Finding]:
    if cut := odd_set(task.pairwise, task.links):
        yield cut


def _tries(task: Task) -> int:
    """Restarts for a heuristic. A small core gets few, since column generation settles it quickly anyway.

    So does one with many conflicts, on which each takes long.
    """
    return min(60, 2 + len(task.links) // 8, 2 + _PACKING_WORK // (_conflict_count(task) + 1))


def _conflict_count(task: Task) -> int:
    return sum(len(task.space.conflicts[link]) for link in task.links)


def _colouring(task: Task) -> Iterator[Finding]:
    if plan := colour(task.pairwise, task.links, task.demand, int(task.room), task.deadline, _tries(task)):
        yield ScaledPlan(plan)


def _repacking(task: Task) -> Iterator[Finding]:
    problem = task.demand, int(task.room), task.deadline
    if not _is_large(task):
        yield ScaledPlan(pack(task.pairwise, task.links, *problem, _tries(task)))
        return
    from .repacking import best_order

    order = best_order(task.pairwise, most_pressed_first(task.pairwise, task.links, task.demand), *problem)
    yield ScaledPlan(first_fit(task.pairwise, order, task.demand))


def _symmetry(task: Task) -> Iterator[Finding]:
    """A plan from few schedules and their images; then a bound, from narrow bands if they suffice."""
    from .orbits import OrbitGeneration

    orbits = OrbitGeneration(task.pairwise, task.links, task.demand, task.deadline)
    if not orbits.symmetric:
        return
    with suppress(TimeLimitError):  # The schedules found so far still make a plan.
        orbits.improve(task.room)
        for band in [] if orbits.by_matching else _bands(task, _WIDEST_BAND):
            if orbits.value > task.room:
                yield from _bound_from_part(task, band)
        if orbits.value > task.room:
            yield orbits.prove()
    if plan := orbits.plan():
        yield plan


def _crowded_parts(task: Task) -> Iterator[Finding]:
    crowded = sorted(crowded_first(task.pairwise, task.links, task.demand)[: _SOLVED_WHOLE // 2])
    for part in [crowded, *_bands(task, _SOLVED_WHOLE)]:
        yield from _bound_from_part(task, part)


def _bands(task: Task, most_links: int) -> list[list[int]]:
    """Bands around an odd cycle, as long as they are much smaller than the whole."""
    most_links = min(most_links, len(task.links) * 2 // 3)
    return list(takewhile(lambda band: len(band) <= most_links, odd_bands(task.pairwise, task.links)))


def _bound_from_part(task: Task, part: list[int]) -> Iterator[Cut]:
    """The load of any part is a lower bound on that of the whole."""
    from .columns import ColumnGeneration

    task.deadline.check()
    generation = ColumnGeneration(task.space, part, task.demand, task.deadline)
    generation.run(schedules_of(first_fit(task.pairwise, part, task.demand)), task.room)
    if generation.cut:
        yield generation.cut


def _was_solved_before(task: Task) -> bool:
    """Whether the space's last long search was about nearly the same links."""
    if len(task.links) <= _WORTH_BALANCING or not task.space.served_well:
        return False
    known = set(task.links).intersection(chain.from_iterable(task.space.served_well))
    return len(known) >= _NEARLY_ALL * len(task.links)


def _column_generation(task: Task) -> Iterator[Finding]:
    from .columns import ColumnGeneration

    generation = ColumnGeneration(task.space, task.links, task.demand, task.deadline)
    seeds, is_long = list(schedules_of(task.best.plan)) if task.best else [], len(task.links) > _WORTH_BALANCING
    if _was_solved_before(task):
        seeds += _within(task.space.served_well, task.links)
    elif is_long:
        generation.add_balanced(task.room)
    # Exact pricing comes last, and may never be reached. So in between, the dearest links give a bound on their own.
    for size in _DEAREST_PARTS if _is_not_pairwise(task) and _is_large(task) else ():
        if generation.run(seeds, task.room, _ROUNDS_BETWEEN_PARTS):
            break
        seeds = []
        if cut := _bound_from_priced_part(task, generation.dearest_links(size), generation.schedules()):
            yield cut
    else:
        generation.run(seeds, task.room)
    if is_long:
        task.space.served_well = generation.schedules()
    if generation.cut:
        yield generation.cut
    yield generation.plan()


def _bound_from_priced_part(task: Task, part: list[int], seeds: Iterable[Iterable[int]]) -> Cut | None:
    """The load of some links alone is a lower bound on that of all."""
    from .columns import ColumnGeneration

    generation = ColumnGeneration(task.space, part, task.demand, task.deadline.share(_SHARE_FOR_A_PART))
    generation.run(_within(seeds, part), task.room)
    return generation.cut


def _within(schedules: Iterable[Iterable[int]], links: list[int]) -> list[list[int]]:
    chosen = set(links)
    return [[link for link in schedule if link in chosen] for schedule in schedules]


def _is_large(task: Task) -> bool:
    return len(task.links) > _SOLVED_WHOLE


def _is_not_pairwise(task: Task) -> bool:
    return not isinstance(task.space, PairwiseSpace)


STEPS: tuple[Step, ...] = (
    Step("greedy cliques", _greedy_cliques, applies=lambda task: not task.bounds.cuts, quick=True),
    Step("peeling", _peeling, needs_pairwise=True, quick=True),
    Step("peeling by counts", peeling_by_counts, applies=_is_not_pairwise, quick=True),
    Step("splitting", _splitting, quick=True),
    Step("listing all schedules", _listing, applies=_is_dense, needs_pairwise=True, conclusive=True),
    Step("first fit", _first_fit, needs_pairwise=True, quick=True),
    Step("first fit by counts", first_fit_by_counts, applies=_is_not_pairwise, quick=True),
    Step("greedy schedules", _greedy_schedules, applies=_is_not_pairwise, quick=True),
    Step("clique search", _clique_search),
    Step("search for a clique that shares the pool", shared_clique_search, applies=_is_not_pairwise),
    Step("odd set", _odd_set, needs_pairwise=True),
    Step("column generation from earlier schedules", _column_generation, applies=_was_solved_before, conclusive=True),
    Step("colouring", _colouring, needs_pairwise=True),
    Step("repacking", _repacking, needs_pairwise=True),
    Step("symmetry", _symmetry, applies=_is_large, needs_pairwise=True, conclusive=True),
    Step("crowded parts", _crowded_parts, applies=_is_large, needs_pairwise=True),
    Step("column generation", _column_generation, conclusive=True),
)
