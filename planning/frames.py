"""`tdma_frame`: a table of whole slots that covers every demand, and the search for a short one."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from ..base import limits
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted
from ..base.log import logged_step
from ..base.numbers import Number, whole
from ..capacity.load import LoadResult, find_load
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.plan import (
    ChannelPlan,
    Plan,
    is_well_formed,
    lay_out,
    makespan,
    split_spans,
    switches_of,
    time_in,
)
from ..capacity.schedules.space import ScheduleSpace
from ..capacity.solver.packing import colour, pack
from ..capacity.solver.search import solve_load
from ..capacity.timetables import MOST_SLOTS, Frame
from ..network.model import Scenario, link_demands
from ..network.radios import is_in_pool

MOST_ENTRIES = 10_000_000
"""Pairs of a slot and a link that is on in it, each of which is a row of the table."""
_LENGTHS_TRIED_IN_TURN = 50
"""How many lengths that pass the known cuts are tried before skipping ahead."""
_LONGER_TRIED_IN_TURN = 2000
"""How far beyond the length asked for every length is still considered."""
_LONGEST_TRIED = 10**12
_PACKING_TRIES = 20


@checks_arguments
def tdma_frame(scenario: Scenario | LoadResult, most: Number, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> Frame:
    """A short frame in which every link is on for at least its demand's share of the slots.

    The search is heuristic: a frame that is returned is checked, but a shorter one may exist.

    Args:
        scenario: The network and its flows, or their result from `load_factor`, which saves finding the load again.
        most: The most slots that the frame may have, up to 100,000.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The frame. If none that short was found, it has no slots, and its length is one that works.

    Raises:
        InputError: `most` is not a whole number in range, or no flow sends anything.
        LimitError: The frame that was found has links on in more than 10,000,000 places.

    Cost:
        One search for the load, and one more for each length that the known bottlenecks do not rule out.

    Example:
        >>> from lambdastar import example
        >>> tdma_frame(example("triangle"), 10).slots
        (('C->A',), ('B->C',), ('A->B',))
    """
    deadline, most = Deadline.of(time_limit), frame_length(most)
    load = scenario if isinstance(scenario, LoadResult) else find_load(scenario, time_limit=deadline)
    return frame_for(load, most, deadline)


def frame_length(most: Number) -> int:
    """Read the most slots that a frame may have."""
    return whole(most, "the frame length", 1, MOST_SLOTS)


def frame_for(load: LoadResult, most: int, deadline: Deadline) -> Frame:
    """A frame of at most `most` slots for the result's scenario, if one is found."""
    if load.upper > 1:
        return Frame(None, ())

    return _FrameSearch(load, deadline).shortest(most)


class _FrameSearch:
    """Frames for a scenario of load at most 1, given the result that proves it."""

    def __init__(self, load: LoadResult, deadline: Deadline) -> None:
        by_name = link_demands(load.scenario)
        self._space = schedule_space(load.scenario, by_name)
        self._demands, self._load, self._deadline = list(by_name.values()), load, deadline
        self._cuts = [{self._space.index[name]: weight for name, weight in load.bottleneck.weights.items()}]
        moments = (moment for spans in load.schedule.values() for span in spans for moment in span)
        self._sure_length = math.lcm(*{moment.denominator for moment in moments})
        """In a frame this long, every interval of the schedule is a whole number of slots."""

    def shortest(self, most: int) -> Frame:
        """The first frame found. If that has more than `most` slots, only its length."""
        with logged_step(f"seeking a frame of at most {counted(most, 'slot')}") as log:
            length, plan = self._first_found(most)
            log.outcome = f"found one of {length:,}" if length <= most else "found none that short"
            spans = self._with_channels(plan, length) if plan else self._stretched_schedule()
            return self._frame(length, spans) if length <= most else self._length_alone(length, spans)

    def _length_alone(self, length: int, plan: ChannelPlan) -> Frame:
        """Intervals prove the length however great it is, where a table of slots would fill the memory."""
        scenario = self._load.scenario
        named = {self._space.links[link]: spans for link, spans in plan.items()}
        schedule = {
            link: tuple((Fraction(a, length), Fraction(b, length)) for a, b, _ in spans)
            for link, spans in named.items()
        }
        pooled = [link for link in named if is_in_pool(scenario.link_by_id[link], scenario)]
        channels = {link: tuple(channel for _, _, channel in named[link]) for link in pooled}
        return Frame(length, (), _proof=(schedule, channels if scenario.channels else None))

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

    def _with_channels(self, plan: Plan, length: int) -> ChannelPlan:
        served = all(time_in(plan[link]) >= demand * length for link, demand in enumerate(self._demands))
        if not (served and is_well_formed(plan) and self._space.allows(plan)):
            raise AssertionError("the frame that was found is not valid")
        return self._space.channel_plan(plan)

    def _stretched_schedule(self) -> ChannelPlan:
        """The result's own schedule and channels, which were checked when it was made."""
        length, plan = self._sure_length, {}
        for name, spans in self._load.schedule.items():
            channels = (self._load.channel_plan or {}).get(name, [0] * len(spans))
            timed = zip(spans, channels, strict=True)
            plan[self._space.index[name]] = [(int(a * length), int(b * length), channel) for (a, b), channel in timed]
        return plan

    def _frame(self, length: int, plan: ChannelPlan) -> Frame:
        scenario = self._load.scenario
        entries = sum(end - start for spans in plan.values() for start, end, _ in spans)
        cure = "lower the rates, or use the schedule of --json"
        limits.enforce(entries, MOST_ENTRIES, "entries in the frame's table", cure)
        starting: defaultdict[int, dict[int, int]] = defaultdict(dict)
        ending: defaultdict[int, list[int]] = defaultdict(list)
        for link, spans in plan.items():
            for start, end, channel in spans:
                starting[start][link] = channel
                ending[end].append(link)
        names = self._space.links
        pooled = {link for link in plan if is_in_pool(scenario.link_by_id[names[link]], scenario)}
        slots: list[tuple[str, ...]] = []
        channels: list[dict[str, int]] = []
        channel_of: dict[int, int] = {}
        for start, end in pairwise(sorted({0, *starting, *ending, length})):
            for link in ending[start]:
                del channel_of[link]
            channel_of.update(starting[start])
            slots += [tuple(map(names.__getitem__, sorted(channel_of)))] * (end - start)
            in_pool = sorted(channel_of.keys() & pooled)
            channels += [{names[link]: channel_of[link] for link in in_pool}] * (end - start)
        return Frame(length, tuple(slots), tuple(channels) if scenario.channels else None, scenario.link_by_id)


def _rounded_to_slots(plan: Plan, unit: int, needs: list[int]) -> Plan:
    """Each slot goes to the links that are on at its first instant, as far as they need it."""
    result = {}
    for link, spans in plan.items():
        rounded = ((_divided_up(start, unit), _divided_up(end, unit)) for start, end in spans)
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


def _divided_up(amount: int, divisor: int) -> int:
    return -(-amount // divisor)
