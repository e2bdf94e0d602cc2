"""The load of a conflict graph under given demands: its weighted fractional chromatic number, with both proofs.

A heavy clique sets the time to beat. Links that are sure to find room within it are peeled off; the core that remains
is packed by heuristics, or else solved by column generation; the peeled links then fill the gaps.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile

from ...network.deadline import Deadline
from ...network.errors import TimeLimitError
from ...network.numbers import integers
from ..schedules.conflict_graph import ConflictGraph, components
from ..schedules.timeline import Plan, Timeline, deal, is_feasible, makespan, schedules_of
from .cliques import Cut, heavier_clique, heavy_cliques, odd_bands, odd_set
from .packing import colour, crowded_first, first_fit, pack, peel

_LONG_DENOMINATOR = 2**256
_WIDEST_BAND = 300
_SOLVED_WHOLE = 200
"""Groups up to which a core goes to column generation without trying its symmetries and its parts first."""


@dataclass(frozen=True)
class Solution:
    """Bounds on the load. `cuts[0]` proves the lower one; `plan`, in units of 1/`unit`, proves the upper one."""

    lower: Fraction
    upper: Fraction
    cuts: list[Cut]
    plan: Plan
    unit: int


def weigh(cut: Cut, demands: Sequence[Fraction] | Sequence[int]) -> Fraction:
    """The lower bound on the load that a cut gives."""
    return sum((weight * demands[member] for member, weight in cut.items()), Fraction(0))


def solve_load(
    graph: ConflictGraph, demands: Sequence[Fraction], deadline: Deadline, *, enough: int = 0, planned: bool = True
) -> Solution:
    """Bound the load of the links' demands, exactly unless time runs out or it is found to be at most `enough`.

    Unless `planned`, peeled links are not put back: the plan is empty, and the upper bound rests on the peeling.
    """
    if math.lcm(*{demand.denominator for demand in demands}) < _LONG_DENOMINATOR:
        return _solve(graph, demands, deadline, enough, planned)
    # Measured capacities give a common denominator of thousands of digits. Only the bottleneck needs its own.
    grid = Fraction(2) ** (max(d.numerator.bit_length() - d.denominator.bit_length() for d in demands if d) - 64)
    rounded = [demand and math.ceil(demand / grid) * grid for demand in demands]
    for _ in range(8):
        found = _solve(graph, rounded, deadline, enough, planned)
        lower = weigh(found.cuts[0], demands)
        if lower == found.upper or found.upper <= enough or not deadline.remaining:
            return Solution(lower, found.upper, found.cuts, found.plan, found.unit)
        for link in found.cuts[0]:
            rounded[link] = demands[link]
    return _solve(graph, demands, deadline, enough, planned)


def _solve(
    graph: ConflictGraph, demands: Sequence[Fraction], deadline: Deadline, enough: int, planned: bool
) -> Solution:
    amounts, unit = integers(demands)
    search = _Search(graph, [sum(amounts[link] for link in links) for links in graph.members], enough * unit, deadline)
    search.run()
    cuts = [{link: y for group, y in cut.items() for link in graph.members[group]} for cut in search.cuts]
    if not planned:
        upper = max([search.room, *map(_length, search.pieces)])
        return Solution(search.lower / unit, upper / unit, cuts, {}, unit)
    by_group, finer = search.assemble()
    plan: Plan = {}
    for group, spans in by_group.items():
        links = graph.members[group]
        plan.update(zip(links, deal(spans, (amounts[link] * finer for link in links)), strict=True))
    served = all(sum(b - a for a, b in plan.get(link, ())) >= amount * finer for link, amount in enumerate(amounts))
    if not (served and is_feasible(graph, plan)):
        raise AssertionError("the solver built a schedule that is not valid")
    return Solution(search.lower / unit, Fraction(makespan(plan), unit * finer), cuts, plan, unit * finer)


def _length(piece: tuple[Plan, int]) -> Fraction:
    return Fraction(makespan(piece[0]), piece[1])


class _Search:
    """One solve, on groups with whole-number demands."""

    def __init__(self, graph: ConflictGraph, demand: list[int], enough: int, deadline: Deadline) -> None:
        self._graph, self._demand, self._deadline = graph, demand, deadline
        self.lower = Fraction(0)
        self.room = Fraction(enough)
        """The time within which everything should fit: the lower bound, or more if that is enough."""
        self.cuts: list[Cut] = []
        self.pieces: list[tuple[Plan, int]] = []
        self._peeled: list[int] = []

    def run(self) -> None:
        for clique in heavy_cliques(self._graph, self._demand):
            self._offer(dict.fromkeys(clique, Fraction(1)))
        parts = [[group for group, amount in enumerate(self._demand) if amount]]
        while parts:
            peeled, core = peel(self._graph, parts.pop(), self._demand, int(self.room))
            self._peeled += peeled
            found = components(self._graph.neighbours, core)
            if len(found) != 1:
                parts += sorted(found, key=lambda part: sum(map(self._demand.__getitem__, part)))
            elif not self._settle(core):
                parts.append(core)

    def _offer(self, cut: Cut | None) -> bool:
        """Keep a cut, and say whether it made more room."""
        if not cut:
            return False
        value = weigh(cut, self._demand)
        self.cuts.insert(0 if value > self.lower else len(self.cuts), cut)
        raised, self.lower, self.room = value > self.room, max(self.lower, value), max(self.room, value)
        return raised

    def _settle(self, core: list[int]) -> bool:
        """Schedule a core that does not peel; or make more room and return False, so that it is peeled again."""
        graph, demand, deadline, room = self._graph, self._demand, self._deadline, int(self.room)
        best = pack(graph, core, demand, room, deadline, tries=3)
        with suppress(TimeLimitError):
            if makespan(best) > room:
                clique = heavier_clique(graph, core, demand, room, deadline)
                if self._offer(dict.fromkeys(clique or (), Fraction(1))) or self._offer(odd_set(graph, core)):
                    return False
                tries = min(60, 2 + len(core) // 8)
                best = colour(graph, core, demand, room, deadline, tries) or pack(
                    graph, core, demand, room, deadline, tries
                )
            if makespan(best) > room and len(core) > _SOLVED_WHOLE:
                if piece := self._by_symmetry(core):
                    self.pieces.append(min(piece, (best, 1), key=_length))
                    return True
                crowded = sorted(crowded_first(graph, core, demand)[: _SOLVED_WHOLE // 2])
                if self._parts_make_room([crowded, *self._bands(core, _SOLVED_WHOLE)]):
                    return False
        piece = best, 1
        if makespan(best) > room and deadline.remaining:
            piece = min(piece, self._generate(core, best), key=_length)
        self.pieces.append(piece)
        return True

    def _by_symmetry(self, core: list[int]) -> tuple[Plan, int] | None:
        from .orbits import OrbitGeneration

        orbits = OrbitGeneration(self._graph, core, self._demand, self._deadline)
        if not orbits.symmetric:
            return None
        with suppress(TimeLimitError):
            orbits.improve(self.room)
            for band in [] if orbits.by_matching else self._bands(core, _WIDEST_BAND):
                if orbits.value > self.room:
                    self._parts_make_room([band])
            if orbits.value > self.room:
                self._offer(orbits.prove())
        return orbits.plan()

    def _bands(self, core: list[int], most: int) -> list[list[int]]:
        return list(takewhile(lambda band: len(band) <= min(most, len(core) * 2 // 3), odd_bands(self._graph, core)))

    def _parts_make_room(self, parts: list[list[int]]) -> bool:
        """The load of any part bounds that of the whole."""
        room = self.room
        for part in parts:
            self._deadline.check()
            self._generate(part, first_fit(self._graph, part, self._demand))
        return self.room > room

    def _generate(self, groups: list[int], start: Plan) -> tuple[Plan, int]:
        from .columns import ColumnGeneration

        generation = ColumnGeneration(self._graph, groups, self._demand, self._deadline)
        with suppress(TimeLimitError):
            generation.run(schedules_of(start), self.room)
        self._offer(generation.cut)
        return generation.plan()

    def assemble(self) -> tuple[Plan, int]:
        """The cores' schedules in one unit of time, with the peeled groups put back, last first."""
        unit = math.lcm(*(finer for _, finer in self.pieces))
        timeline, plan = Timeline(self._graph), {}
        for piece, finer in self.pieces:
            factor = unit // finer
            for group, spans in piece.items():
                plan[group] = spans if factor == 1 else [(start * factor, end * factor) for start, end in spans]
                if self._peeled:
                    timeline.take(group, plan[group])
        for group in reversed(self._peeled):
            plan[group] = timeline.place(group, self._demand[group] * unit)
        return plan, unit
