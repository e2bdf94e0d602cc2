"""The search for a TDMA frame: whole slots that cover every demand."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain, pairwise

from ...network import limits
from ...network.deadline import Deadline
from ...network.errors import counted
from ...network.log import logged_step
from ...network.model import Scenario, link_demands
from ..schedules.models import require_pairwise, schedule_space
from ..schedules.plan import Plan, is_well_formed, makespan, split_spans, time_in
from ..solver.packing import colour, pack
from ..solver.search import solve_load
from ..timetables import Frame, Intervals

MOST_ENTRIES = 10_000_000
"""Pairs of a slot and a link that is on in it, each of which is a row of the table."""
_LENGTHS_TRIED_IN_TURN = 50
"""How many lengths that pass the known cuts are tried before skipping ahead."""
_LONGER_TRIED_IN_TURN = 2000
"""How far beyond the length asked for every length is still considered."""
_LONGEST_TRIED = 10**12
_PACKING_TRIES = 20


class FrameSearch:
    """Frames for a scenario of load at most 1, given the schedule and the bottleneck's weights that prove its load."""

    def __init__(
        self, scenario: Scenario, schedule: Intervals, bottleneck: Mapping[str, Fraction], deadline: Deadline
    ) -> None:
        by_name = link_demands(scenario)
        self._space = require_pairwise(schedule_space(scenario, by_name), "a frame")
        self._demands, self._schedule, self._deadline = list(by_name.values()), schedule, deadline
        self._cuts = [{self._space.index[name]: weight for name, weight in bottleneck.items()}]
        moments = (moment for spans in schedule.values() for span in spans for moment in span)
        self._sure_length = math.lcm(*{moment.denominator for moment in moments})
        """In a frame this long, every interval of the schedule is a whole number of slots."""

    def shortest(self, most: int) -> Frame:
        """The first frame found. If that has more than `most` slots, only its length."""
        with logged_step(f"seeking a frame of at most {counted(most, 'slot')}") as log:
            length, plan = self._first_found(most)
            log.outcome = f"found one of {length:,}" if length <= most else "found none that short"
            if length > most:
                return Frame(length, ())
            return self._frame(length, plan or self._stretched_schedule())

    def _first_found(self, most: int) -> tuple[int, Plan | None]:
        for length in self._lengths(most):
            if plan := self._attempt(length):
                return length, plan
        return self._sure_length, None

    def _lengths(self, most: int) -> Iterator[int]:
        """Each length below the sure one that the known cuts allow, while that is cheap; then ever sparser ones."""
        length, tried = 0, 0
        while length < min(self._sure_length - 1, _LONGEST_TRIED) and self._deadline.remaining:
            skipping = tried > _LENGTHS_TRIED_IN_TURN or length > most + _LONGER_TRIED_IN_TURN
            following = length + 1 + length // 8 if skipping else length + 1
            length = most if length < most < following else following  # The length asked for is never skipped.
            if length < self._sure_length and self._cuts_allow(length):
                tried += 1
                yield length

    def _slots_needed(self, link: int, length: int) -> int:
        demand = self._demands[link]
        return _divided_up(demand.numerator * length, demand.denominator)

    def _cuts_allow(self, length: int) -> bool:
        weighted = (sum(y * self._slots_needed(link, length) for link, y in cut.items()) for cut in self._cuts)
        return all(slots <= length for slots in weighted)

    def _attempt(self, length: int) -> Plan | None:
        """Solve with slots that may be split. If even that is too long, its cut rules out other lengths too."""
        needs = [self._slots_needed(link, length) for link in range(len(self._demands))]
        solution = solve_load(self._space, list(map(Fraction, needs)), self._deadline, enough=length)
        if solution.upper > length:
            self._cuts.append(solution.cuts[0])
            return None
        rounded = self._rounded_to_slots(solution.plan, solution.unit, needs)
        return rounded if makespan(rounded) <= length else self._packed(needs, length)

    def _rounded_to_slots(self, plan: Plan, unit: int, needs: list[int]) -> Plan:
        """Each slot goes to the links that are on at its first instant; what they then lack goes into the gaps."""
        timeline, result = self._space.timeline(), {}
        for link, spans in plan.items():
            rounded = ((_divided_up(start, unit), _divided_up(end, unit)) for start, end in spans)
            slots = [(start, end) for start, end in rounded if start < end]
            result[link] = next(split_spans(slots, [min(needs[link], time_in(slots))]))
            timeline.take(link, result[link])
        for link, spans in result.items():
            if lacking := needs[link] - time_in(spans):
                result[link] = sorted(spans + timeline.place(link, lacking))
        return result

    def _packed(self, needs: list[int], length: int) -> Plan | None:
        """Whole slots from the start, by colouring or first fit."""
        merged = self._space.merged
        space, totals = require_pairwise(merged.space, "a frame"), merged.totals(needs)
        problem = space, list(range(len(totals))), totals, length, self._deadline, _PACKING_TRIES
        merged_plan = colour(*problem) or pack(*problem)
        if makespan(merged_plan) > length:
            return None
        return merged.original_plan(merged_plan, needs)

    def _stretched_schedule(self) -> Plan:
        length = self._sure_length
        return {
            self._space.index[name]: [(int(start * length), int(end * length)) for start, end in spans]
            for name, spans in self._schedule.items()
        }

    def _frame(self, length: int, plan: Plan) -> Frame:
        served = all(time_in(plan[link]) >= demand * length for link, demand in enumerate(self._demands))
        if not (served and is_well_formed(plan) and self._space.allows(plan)):
            raise AssertionError("the frame that was found is not valid")
        entries = sum(map(time_in, plan.values()))
        limits.enforce(
            entries, MOST_ENTRIES, "entries in the frame's table", "lower the rates, or use the schedule of --json"
        )
        switching: defaultdict[int, set[int]] = defaultdict(set)
        for link, spans in plan.items():
            for moment in chain.from_iterable(spans):
                switching[moment] ^= {link}  # Where one span ends as the next begins, the two switches cancel.
        slots: list[tuple[str, ...]] = []
        active: set[int] = set()
        for start, end in pairwise(sorted({0, *switching, length})):
            active ^= switching[start]
            slots += [tuple(self._space.links[link] for link in sorted(active))] * (end - start)
        return Frame(length, tuple(slots))


def _divided_up(amount: int, divisor: int) -> int:
    return -(-amount // divisor)
