"""`tdma_frame`: a short table that gives each link more than its mean demand. It says nothing of delay."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from ...base import limits
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import counted
from ...base.log import logged_step
from ...base.numbers import Number, whole
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.frame_tables import packets_in_a_cell
from ...capacity.load import LoadResult, find_load
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.plan import ChannelPlan, Plan, is_well_formed, time_in
from ...capacity.timetables import MOST_SLOTS, Frame
from ...network.model import Scenario, link_demands, timing_of
from ...network.radios import is_in_pool
from .fitting import DEFAULT_HOPPING, Fitter, suiting

MOST_ENTRIES = 10_000_000
"""Pairs of a slot and a link that is on in it, each of which is a row of the table."""
_LENGTHS_TRIED_IN_TURN = 50
"""How many lengths that pass the known cuts are tried before skipping ahead."""
_LONGER_TRIED_IN_TURN = 2000
"""How far beyond the length asked for every length is still considered."""
_LONGEST_TRIED = 10**12


@checks_arguments
@answers_for_one_state()
def tdma_frame(scenario: Scenario | LoadResult, most: Number, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> Frame:
    """A short frame in which every link is on for more than its demand's share of the slots.

    With just its share, a link's queue would never settle. With a pool of channels the length is odd, so that each cell
    meets all 16 of a hopping sequence. `frame` bounds delays too.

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
    if load.scenario.slot and load.scenario.packet:
        load = find_load(_with_whole_packets(load.scenario), time_limit=deadline)
    if load.upper >= 1:
        return Frame(None, ())
    return _FrameSearch(load, deadline).shortest(most)


def _with_whole_packets(scenario: Scenario) -> Scenario:
    unit, in_use = timing_of(scenario).packet_unit, link_demands(scenario)
    links = (
        replace(link, capacity=unit * packets_in_a_cell(link, unit, scenario)) if link.id in in_use else link
        for link in scenario.links
    )
    return replace(scenario, links=tuple(links))


class _FrameSearch:
    """Frames for a scenario of load below 1, given the result that proves it."""

    def __init__(self, load: LoadResult, deadline: Deadline) -> None:
        by_name = link_demands(load.scenario)
        self._space = schedule_space(load.scenario, by_name)
        self._demands, self._load, self._deadline = list(by_name.values()), load, deadline
        cut = {self._space.index[name]: weight for name, weight in load.bottleneck.weights.items()}
        self._fitter = Fitter(self._space, deadline, [cut])
        self._hopping = DEFAULT_HOPPING if (load.scenario.channels or 1) > 1 else 1
        self._moments = sorted({moment for spans in load.schedule.values() for span in spans for moment in span})
        self._sure_length = suiting(math.ceil((len(self._moments) - 1) / (1 - load.upper)), self._hopping)
        """The schedule leaves so much of a frame this long that each of its stretches can have one more slot."""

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
            needs = self._needs(length)
            solution = self._fitter.in_parts_of_slots(needs, length)
            if solution and (plan := self._fitter.in_whole_slots(needs, length, solution)):
                return length, plan
        return self._sure_length, None

    def _lengths(self, most: int) -> Iterator[int]:
        """Each length below the sure one that the known cuts allow, while that is cheap; then ever sparser ones."""
        length, tried, last = 0, 0, suiting(most, self._hopping, step=-1)
        while length < min(self._sure_length - 1, _LONGEST_TRIED) and self._deadline.remaining:
            skipping = tried > _LENGTHS_TRIED_IN_TURN or length > most + _LONGER_TRIED_IN_TURN
            following = suiting(length + 1 + length // 8 if skipping else length + 1, self._hopping)
            length = last if length < last < following else following  # The length asked for is never skipped.
            if length < self._sure_length and self._fitter.fewest_slots(self._needs(length)) <= length:
                tried += 1
                yield length

    def _needs(self, length: int) -> list[int]:
        return [demand.numerator * length // demand.denominator + 1 for demand in self._demands]

    def _with_channels(self, plan: Plan, length: int) -> ChannelPlan:
        served = all(time_in(plan[link]) > demand * length for link, demand in enumerate(self._demands))
        if not (served and is_well_formed(plan) and self._space.allows(plan)):
            raise AssertionError("the frame that was found is not valid")
        return self._space.channel_plan(plan)

    def _stretched_schedule(self) -> ChannelPlan:
        """The result's own schedule and channels, which were checked when it was made."""
        stretches = (math.floor((end - start) * self._sure_length) + 1 for start, end in pairwise(self._moments))
        slot_at, plan = dict(zip(self._moments, accumulate(stretches, initial=0), strict=True)), {}
        for name, spans in self._load.schedule.items():
            channels = (self._load.channel_plan or {}).get(name, [0] * len(spans))
            timed = zip(spans, channels, strict=True)
            plan[self._space.index[name]] = [(slot_at[a], slot_at[b], channel) for (a, b), channel in timed]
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
