"""Fitting so many whole slots for each link into a frame, in any order; and the lengths that suit hopping."""

import math
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction

from ...base.deadline import Deadline
from ...capacity.schedules.plan import Plan, lay_out, makespan, split_spans, switches_of, time_in
from ...capacity.schedules.space import Cut, ScheduleSpace, weigh
from ...capacity.solver.packing import colour, pack
from ...capacity.solver.search import Solution, solve_load

DEFAULT_HOPPING = 16
_PACKING_TRIES = 20


def suiting(length: int, hopping: int, step: int = 1) -> int:
    """The next length from this one on with which each cell meets every channel of the hopping sequence in turn."""
    while math.gcd(length, hopping) > 1:
        length += step
    return length


class Fitter:
    """Keeps the cuts of all needs that did not fit, since they rule out others without a search."""

    def __init__(self, space: ScheduleSpace, deadline: Deadline, cuts: Iterable[Cut] = ()) -> None:
        self._space, self._deadline, self._cuts = space, deadline, list(cuts)

    def fewest_slots(self, needs: Sequence[int]) -> int:
        """What the known cuts show that these needs take."""
        return max([*needs, *(math.ceil(weigh(cut, needs)) for cut in self._cuts)])

    def in_parts_of_slots(self, needs: Sequence[int], length: int) -> Solution | None:
        """A plan in which slots may be split, or None if even that is too long."""
        solution = solve_load(self._space, list(map(Fraction, needs)), self._deadline, enough=length)
        if solution.upper > length:
            self._cuts.append(solution.cuts[0])
            return None
        return solution

    def in_whole_slots(self, needs: list[int], length: int, solution: Solution) -> Plan | None:
        """A plan of whole slots, starting from that one. None if it was not found."""
        rounded = _rounded_to_slots(solution.plan, solution.unit, needs)
        if not self._space.conflicts_suffice:
            return self._filled_slot_by_slot(rounded, needs, length)
        filled = _with_gaps_filled(self._space, rounded, needs)
        return filled if makespan(filled) <= length else self._packed(needs, length)

    def _packed(self, needs: list[int], length: int) -> Plan | None:
        """Whole slots from the start, by colouring or first fit."""
        merged = self._space.merged
        space, totals = merged.space, merged.totals(needs)
        problem = space, list(range(len(totals))), totals, length, self._deadline, _PACKING_TRIES
        merged_plan = colour(*problem) or pack(*problem)
        if makespan(merged_plan) > length:
            return None
        return merged.original_plan(merged_plan, needs)

    def _filled_slot_by_slot(self, rounded: Plan, needs: list[int], length: int) -> Plan | None:
        """In any space: add to the rounded plan where links fit, or else begin anew, in ever other orders."""
        rng, urgency = random.Random(0), [float(need) for need in needs]
        for attempt in range(_PACKING_TRIES):
            plan = self._topped_up(rounded if attempt == 0 else {}, needs, urgency, length)
            short = [link for link, need in enumerate(needs) if time_in(plan[link]) < need]
            if not short or not self._deadline.remaining:
                break
            for link in short:
                urgency[link] *= 1.5 + rng.random()
        return None if short else plan

    def _topped_up(self, plan: Plan, needs: list[int], urgency: list[float], length: int) -> Plan:
        """The plan, with the links that lack slots added to each slot in turn as far as they fit."""
        lacking = {link: lack for link, need in enumerate(needs) if (lack := need - time_in(plan.get(link, ())))}
        timed_schedules: list[tuple[list[int], int]] = []
        now, planned = 0, set[int]()
        for moment, going_off, coming_on in [*switches_of(plan), (length, [], [])]:
            while now < moment and self._deadline.remaining:
                waiting = sorted(lacking, key=lambda link: -urgency[link] * lacking[link] / needs[link])
                schedule = self._space.fill(sorted(planned), waiting)
                added = set(schedule) - planned
                slots = min([moment - now, *(lacking[link] for link in added)])
                timed_schedules.append((schedule, slots))
                now += slots
                for link in added:
                    lacking[link] -= slots
                    if not lacking[link]:
                        del lacking[link]
            planned = planned.difference(going_off).union(coming_on)
        return lay_out(timed_schedules, dict(enumerate(needs)))


def _rounded_to_slots(plan: Plan, unit: int, needs: list[int]) -> Plan:
    """Each slot goes to the links that are on at its first instant, as far as they need it."""
    result = {}
    for link, spans in plan.items():
        rounded = ((divided_up(start, unit), divided_up(end, unit)) for start, end in spans)
        slots = [(start, end) for start, end in rounded if start < end]
        result[link] = next(split_spans(slots, [min(needs[link], time_in(slots))]))
    return result


def _with_gaps_filled(space: ScheduleSpace, plan: Plan, needs: list[int]) -> Plan:
    """Each link gets what it lacks in the earliest slots that are free."""
    timeline, result = space.timeline(), dict(plan)
    for link, spans in plan.items():
        timeline.take(link, spans)
    for link, spans in plan.items():
        if lacking := needs[link] - time_in(spans):
            result[link] = sorted(spans + timeline.place(link, lacking))
    return result


def divided_up(amount: int, divisor: int) -> int:
    """The quotient, rounded up."""
    return -(-amount // divisor)
