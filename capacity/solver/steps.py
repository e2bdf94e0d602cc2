"""The steps of the solver, in the order in which they are tried. The cheap ones come first.

A heavy clique sets the time to beat. Links that are sure to find time within it are peeled off. The core that remains
is packed by heuristics; if it does not fit, a stronger bound may make more room; and column generation settles the
rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, takewhile
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ..schedules.graphs import adjacency_masks
from ..schedules.plan import ScaledPlan, lay_out, schedules_of
from ..schedules.space import Cut, ScheduleSpace, clique_cut, weigh
from .cuts import heavier_clique, heavy_cliques, odd_bands, odd_set
from .packing import colour, first_fit, most_pressed_first, pack, peel

_SOLVED_WHOLE = 200
"""Links up to which a core goes to column generation without trying its symmetries and its parts first."""
_WIDEST_BAND = 300
_WORTH_BALANCING = 150
_NEARLY_ALL = 0.9
_DEAREST_PARTS, _ROUNDS_BETWEEN_PARTS, _SHARE_FOR_A_PART = (100, 150, 200), 12, 0.25
_FEWEST_FOR_LISTING, _MOST_FOR_LISTING = 30, 3000
_PACKING_WORK = 400_000
"""How many conflicts the restarts of one heuristic may look at."""


class Bounds:
    """What is proven of the whole network so far. `cuts[0]` proves `lower`."""

    def __init__(self, room: Fraction) -> None:
        self.room = room
        """The time within which everything should fit: the lower bound, or more if the caller needs no less."""
        self.lower = Fraction(0)
        self.cuts: list[Cut] = []

    def add(self, cut: Cut, demand: Sequence[int]) -> None:
        """Keep a cut, in front if it is the strongest."""
        bound = weigh(cut, demand)
        self.cuts.insert(0 if bound > self.lower else len(self.cuts), cut)
        self.lower = max(self.lower, bound)
        self.room = max(self.room, bound)


class Task:
    """Some links that still have to be scheduled, in a space without twins and with whole-number demands."""

    def __init__(
        self, space: ScheduleSpace, demand: Sequence[int], deadline: Deadline, bounds: Bounds, links: list[int]
    ) -> None:
        self.space, self.deadline, self.bounds, self.links = space, deadline, bounds, links
        self.demand = demand
        """By link, for the whole space."""
        self.best: ScaledPlan | None = None
        """The shortest plan for these links so far."""

    @property
    def room(self) -> Fraction:
        """The time to fit within. It grows as soon as a step yields a stronger cut."""
        return self.bounds.room


class Peeled(NamedTuple):
    """Links that will find time wherever the `rest` go, if they are put back in reverse order."""

    links: list[int]
    rest: list[int]


class Split(NamedTuple):
    """Parts that can be scheduled apart from each other."""

    parts: list[list[int]]


Finding = Cut | ScaledPlan | Peeled | Split
"""A lower bound, a plan for all the task's links, or a smaller task."""


class Step(NamedTuple):
    """One thing to try on a task. It yields each finding at once, so that none is lost when time runs out."""

    name: str
    run: Callable[[Task], Iterator[Finding]]
    when: tuple[Callable[[Task], bool], ...] = ()
    """What must all hold for it to be tried."""
    quick: bool = False
    """Whether it runs even after the time is up. The quick steps alone give both bounds."""
    conclusive: bool = False
    """Whether a plan from it ends the task even if it does not fit, because no later step could do better."""


def _greedy_cliques(task: Task) -> Iterator[Finding]:
    """Also what radios and channels limit: the strongest local cut, and cliques that must share a pool."""
    space = task.space
    yield from map(clique_cut, heavy_cliques(space, task.demand))
    if _has_other_limits(task):  # Otherwise every local cut is a clique.
        yield max(space.local_cuts, key=lambda cut: weigh(cut, task.demand))
    if rivalry := space.rivalry:
        yield from map(rivalry.cut, heavy_cliques(rivalry, task.demand))


def _peeling(task: Task) -> Iterator[Finding]:
    peeled, rest = peel(task.space, task.links, task.demand, int(task.room))
    if peeled:
        yield Peeled(peeled, rest)


def _splitting(task: Task) -> Iterator[Finding]:
    parts = task.space.independent_parts(task.links)
    if len(parts) > 1:
        yield Split(parts)


def _listing(task: Task) -> Iterator[Finding]:
    """If the maximal schedules are few, no search is needed for any of them."""
    from ..schedules.pricing import few_maximal_schedules
    from .columns import ColumnGeneration

    schedules = few_maximal_schedules(adjacency_masks(task.space.conflicts, task.links), task.deadline)
    if schedules is None:
        return
    generation = ColumnGeneration(task.space, task.links, task.demand, task.deadline, listed=schedules)
    generation.run((), task.room)
    if generation.cut:
        yield generation.cut
    yield generation.plan()


def _first_fit(task: Task) -> Iterator[Finding]:
    is_slow = _has_other_limits(task) or (_is_large(task) and _conflict_count(task) > _PACKING_WORK // 8)
    tries = 1 if is_slow else 3
    yield ScaledPlan(pack(task.space, task.links, task.demand, int(task.room), task.deadline, tries))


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


def _pool_clique_search(task: Task) -> Iterator[Finding]:
    """Of links that are all rivals, no more can be on than the pool has channels."""
    if rivalry := task.space.rivalry:
        above = int(task.room * rivalry.channels)
        if clique := heavier_clique(rivalry, task.links, task.demand, above, task.deadline):
            yield rivalry.cut(clique)


def _odd_set(task: Task) -> Iterator[Finding]:
    if cut := odd_set(task.space, task.links):
        yield cut


def _tries(task: Task) -> int:
    """Restarts for a heuristic. A small core gets few, since column generation settles it quickly anyway.

    So does one with many conflicts, on which each takes long.
    """
    return min(60, 2 + len(task.links) // 8, 2 + _PACKING_WORK // (_conflict_count(task) + 1))


def _conflict_count(task: Task) -> int:
    return sum(len(task.space.conflicts[link]) for link in task.links)


def _colouring(task: Task) -> Iterator[Finding]:
    if plan := colour(task.space, task.links, task.demand, int(task.room), task.deadline, _tries(task)):
        yield ScaledPlan(plan)


def _repacking(task: Task) -> Iterator[Finding]:
    problem = task.demand, int(task.room), task.deadline
    if not _is_large(task):
        yield ScaledPlan(pack(task.space, task.links, *problem, _tries(task)))
        return
    from .repacking import best_order

    order = best_order(task.space, most_pressed_first(task.space, task.links, task.demand), *problem)
    yield ScaledPlan(first_fit(task.space, order, task.demand))


def _symmetry(task: Task) -> Iterator[Finding]:
    """A plan from few schedules and their images; then a bound, from narrow bands if they suffice."""
    from .symmetry import OrbitGeneration

    orbits = OrbitGeneration(task.space, task.links, task.demand, task.deadline)
    if not orbits.symmetric:
        return
    with suppress(TimeLimitError):  # The schedules found so far still make a plan.
        orbits.improve(task.room)
        for band in [] if orbits.by_matching else _bands(task, _WIDEST_BAND):
            if orbits.value > task.room:
                yield from _bound_from_first_fit(task, band)
        if orbits.value > task.room:
            yield orbits.prove()
    if plan := orbits.plan():
        yield plan


def _bands(task: Task, most_links: int) -> list[list[int]]:
    """Bands around an odd cycle, as long as they are much smaller than the whole."""
    most_links = min(most_links, len(task.links) * 2 // 3)
    return list(takewhile(lambda band: len(band) <= most_links, odd_bands(task.space, task.links)))


def _bound_from_first_fit(task: Task, part: list[int]) -> Iterator[Cut]:
    task.deadline.check()
    return _bound_from_part(task, part, schedules_of(first_fit(task.space, part, task.demand)), task.deadline)


def _bound_from_part(task: Task, part: list[int], seeds: Iterable[list[int]], deadline: Deadline) -> Iterator[Cut]:
    """The load of some links alone is a lower bound on that of all."""
    from .columns import ColumnGeneration

    generation = ColumnGeneration(task.space, part, task.demand, deadline)
    generation.run(seeds, task.room)
    if generation.cut:
        yield generation.cut


def _column_generation(task: Task) -> Iterator[Finding]:
    from .columns import ColumnGeneration

    generation = ColumnGeneration(task.space, task.links, task.demand, task.deadline)
    seeds, is_long = list(schedules_of(task.best.plan)) if task.best else [], len(task.links) > _WORTH_BALANCING
    if _was_solved_before(task):
        seeds += _within(task.space.served_well, task.links)
    elif is_long:
        generation.add_balanced(task.room)
    # Exact pricing comes last, and may never be reached. So in between, the dearest links give a bound on their own.
    for size in _DEAREST_PARTS if _has_other_limits(task) and _is_large(task) else ():
        if generation.run(seeds, task.room, _ROUNDS_BETWEEN_PARTS):
            break
        seeds, part = [], generation.dearest_links(size)
        known = _within(generation.schedules(), part)
        yield from _bound_from_part(task, part, known, task.deadline.share(_SHARE_FOR_A_PART))
    else:
        generation.run(seeds, task.room)
    if is_long:
        task.space.served_well = generation.schedules()
    if generation.cut:
        yield generation.cut
    yield generation.plan()


def _within(schedules: Iterable[Iterable[int]], links: list[int]) -> list[list[int]]:
    chosen = set(links)
    return [[link for link in schedule if link in chosen] for schedule in schedules]


def _has_no_bound(task: Task) -> bool:
    return not task.bounds.cuts


def _conflicts_suffice(task: Task) -> bool:
    return task.space.conflicts_suffice


def _has_other_limits(task: Task) -> bool:
    return not task.space.conflicts_suffice


def _has_blockers(task: Task) -> bool:
    return task.space.blockers(0) is not None


def _has_a_pool(task: Task) -> bool:
    return task.space.rivalry is not None


def _is_large(task: Task) -> bool:
    return len(task.links) > _SOLVED_WHOLE


def _is_dense(task: Task) -> bool:
    """Whether at least half of all pairs conflict."""
    count = len(task.links)
    if not _FEWEST_FOR_LISTING <= count <= _MOST_FOR_LISTING:
        return False
    chosen = set(task.links)
    return 2 * sum(len(task.space.conflicts[link] & chosen) for link in chosen) >= count * (count - 1)


def _was_solved_before(task: Task) -> bool:
    """Whether the space's last long search was about nearly the same links."""
    if len(task.links) <= _WORTH_BALANCING or not task.space.served_well:
        return False
    known = set(task.links).intersection(chain.from_iterable(task.space.served_well))
    return len(known) >= _NEARLY_ALL * len(task.links)


STEPS: tuple[Step, ...] = (
    Step("greedy cliques", _greedy_cliques, when=(_has_no_bound,), quick=True),
    Step("peeling", _peeling, when=(_has_blockers,), quick=True),
    Step("splitting", _splitting, quick=True),
    Step("listing all schedules", _listing, when=(_conflicts_suffice, _is_dense), conclusive=True),
    Step("first fit", _first_fit, when=(_has_blockers,), quick=True),
    Step("greedy schedules", _greedy_schedules, when=(_has_other_limits,), quick=True),
    Step("clique search", _clique_search),
    Step("search for a clique that shares the pool", _pool_clique_search, when=(_has_a_pool,)),
    Step("odd set", _odd_set),
    Step("column generation from earlier schedules", _column_generation, when=(_was_solved_before,), conclusive=True),
    Step("colouring", _colouring, when=(_conflicts_suffice,)),
    Step("repacking", _repacking, when=(_conflicts_suffice,)),
    Step("symmetry", _symmetry, when=(_conflicts_suffice, _is_large), conclusive=True),
    Step("column generation", _column_generation, conclusive=True),
)
