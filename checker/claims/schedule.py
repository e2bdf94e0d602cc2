"""Evidence for the load: within [0, upper], every link is on for its demand, and what is on together is feasible."""

from collections import defaultdict
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from ..arithmetic import as_integers
from ..audit import Audit
from ..on_air import CONFLICT, RADIOS, OnAir
from ..reading import Entry, quoted


class Timetable(NamedTuple):
    """Each link's intervals, with time counted in steps of 1/`steps_per_unit` so that every moment is whole."""

    intervals: dict[str, list[tuple[int, int]]]
    steps_per_unit: int


def read_schedule(schedule: Entry) -> Timetable:
    """Many intervals share their moments, so each moment is read once."""
    moments: dict[str, Fraction] = {}
    for _, intervals in schedule.members():
        for interval in intervals.items():
            texts = interval.texts()
            if len(texts) != 2:
                raise interval.unreadable("interval", "an interval is a start and an end")
            for position, text in enumerate(texts):
                if text not in moments:
                    moments[text] = interval.item(position).number()
    step, steps_per_unit = as_integers(moments, schedule.clock)
    by_link = {link: [(step[start], step[end]) for start, end in listed.value] for link, listed in schedule.members()}
    return Timetable(by_link, steps_per_unit)


def pool_channel(audit: Audit, entry: Entry) -> int:
    """The number of a channel of the pool."""
    if not 0 <= entry.integer() < (audit.network.channels or 0):
        raise entry.false("pool-channel", "the pool has no such channel")
    return entry.integer()


def switch_on(air: OnAir, link: str, channel: int | None, place: Entry) -> None:
    """Add a link to those that are on together, in a schedule or in a frame."""
    obstacle = air.obstacle(link, channel)
    if obstacle is None:
        air.add(link, channel)
    elif obstacle.kind == CONFLICT:
        raise place.false("conflict", obstacle.cause(link))
    elif obstacle.kind == RADIOS:
        raise place.false("radio-limit", obstacle.cause(link))
    else:
        raise place.false("threshold", obstacle.cause(link))


def check_schedule(audit: Audit, evidence: Entry, upper: Fraction) -> None:
    """An interval includes its start and not its end, so one link may come on just as another goes off."""
    schedule = evidence["schedule"]
    timetable = read_schedule(schedule)
    for link in timetable.intervals:
        if link not in audit.network.links:
            raise schedule.false("schedule-link", f"there is no link {quoted(link)}")
    channels = _read_channel_plan(audit, evidence, timetable)
    last_step = upper * timetable.steps_per_unit // 1
    coming_on, going_off = defaultdict(list), defaultdict(list)
    steps_on: defaultdict[str, int] = defaultdict(int)
    for link, intervals in timetable.intervals.items():
        counted_until = 0
        for (start, end), channel in sorted(zip(intervals, channels.get(link) or repeat(None), strict=False)):
            audit.clock.tick()
            if not 0 <= start <= end <= last_step:
                raise schedule[link].false("schedule-range", "an interval runs backwards, or leaves [0, upper]")
            if channel is not None and start < counted_until:
                raise schedule[link].false("one-channel", "a link of the pool has intervals that overlap")
            start = max(start, counted_until)  # Time that a link is given twice counts once.
            if start < end:
                coming_on[start].append((link, channel))
                going_off[end].append(link)
                steps_on[link] += end - start
                counted_until = end

    for link, demand in audit.network.demand.items():
        audit.clock.tick()
        if steps_on[link] * demand.denominator < demand.numerator * timetable.steps_per_unit:
            raise schedule.false("schedule-demand", f"link {quoted(link)} gets less time than its demand")

    air = OnAir(audit.interference)
    for moment in sorted(coming_on.keys() | going_off.keys()):
        for link in going_off[moment]:
            air.remove(link)
        for link, channel in coming_on[moment]:
            switch_on(air, link, channel, schedule)


def _read_channel_plan(audit: Audit, evidence: Entry, timetable: Timetable) -> dict[str, list[int]]:
    """For each link of the pool, the channel of each of its intervals."""
    if audit.network.channels is None:
        return {}
    plan = evidence["channel_plan"]
    channels = {link: [pool_channel(audit, entry) for entry in listed.items()] for link, listed in plan.members()}
    needed = {link: len(spans) for link, spans in timetable.intervals.items() if audit.interference.is_in_pool(link)}
    if {link: len(numbers) for link, numbers in channels.items()} != needed:
        raise plan.false("channel-plan", "each interval of each link of the pool, and no other, must have a channel")
    audit.mark_checked(plan)
    return channels
