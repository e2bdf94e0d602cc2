"""Evidence for the load: within [0, upper], every link is on for its demand, and conflicting links never overlap."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from ..arithmetic import as_integers
from ..audit import Audit
from ..interference import Change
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


def check_schedule(audit: Audit, schedule: Entry, upper: Fraction) -> None:
    """An interval includes its start and not its end, so one link may come on just as another goes off."""
    timetable = read_schedule(schedule)
    last_step = upper * timetable.steps_per_unit // 1
    coming_on, going_off = defaultdict(list), defaultdict(list)
    steps_on: defaultdict[str, int] = defaultdict(int)
    for link, intervals in timetable.intervals.items():
        if link not in audit.network.links:
            raise schedule.false("schedule-link", f"there is no link {quoted(link)}")
        counted_until = 0
        for start, end in sorted(intervals):
            audit.clock.tick()
            if not 0 <= start <= end <= last_step:
                raise schedule[link].false("schedule-range", "an interval runs backwards, or leaves [0, upper]")
            start = max(start, counted_until)  # Time that a link is given twice counts once.
            if start < end:
                coming_on[start].append(link)
                going_off[end].append(link)
                steps_on[link] += end - start
                counted_until = end

    for link, demand in audit.network.demand.items():
        audit.clock.tick()
        if steps_on[link] * demand.denominator < demand.numerator * timetable.steps_per_unit:
            raise schedule.false("schedule-demand", f"link {quoted(link)} gets less time than its demand")

    moments = sorted(coming_on.keys() | going_off.keys())
    clash = audit.interference.first_clash(Change(off=going_off[at], on=coming_on[at]) for at in moments)
    if clash is not None:
        first, second = map(quoted, clash)
        raise schedule.false("schedule-conflict", f"links {first} and {second} conflict, but are on together")
