"""Stage 3: repeated records with a time are samples of one link, and become one record with their mean over time.

A sample holds until the next one on its channel, and one without a channel holds for all. That is how 6TiSCH's
simulator replays a trace.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ...base import limits
from ...base.errors import InputError, counted, shown
from ...base.numbers import ratio
from ...network.units import amount_and_unit, conversion
from ..account import Account, Topic
from ..options import ImportOptions
from ..times import TICKS_A_DAY, duration_in_ticks, is_time_of_day, read_times, ticks_or_none
from ..topology import LinkRecord, Topology, Trace
from ..vocabulary import NOT_WORKING, STATE_NAMES, States, share_or_none, type_name, with_plain_spaces
from .s2_attributes import LinkAttributes, QualityAttributes, value_of

_TIMES = ("datetime", "date_time", "timestamp", "time_stamp", "measured_at", "time", "zeit", "ts", "t", "time_s")
_DATES = ("date", "datum", "day")
BY_PERIOD = "by period"
_MOST_PERIODS = 10_000
_UPTIME = "share of the time up"
_PARTS = 10**15
"""Values are summed as whole numbers of so many parts, rounded down."""
_FINEST = 10**6
"""A mean with a greater denominator is rounded down, since exact loads would have all of them in theirs."""
_MISSED_SAMPLES = 3
"""A link that is sampled at a steady pace has gone silent once it misses more than so many."""


class _Sample(NamedTuple):
    """What one record measured, in `_PARTS`. `carried` is the capacity times the quality forward."""

    time: int
    forward: int
    back: int
    carried: int


class _Span(NamedTuple):
    """A sample, or None for silence, and how long it holds."""

    sample: _Sample | None
    start: int
    length: int


def weigh_samples(
    topology: Topology, attributes: LinkAttributes, options: ImportOptions, account: Account
) -> LinkAttributes:
    """Leave one record for each direction that was sampled. A file that only logs outages gains a quality by that."""
    columns = _time_columns(topology)
    if not columns:
        if options.period:
            raise InputError("--period needs measurements over time, and this file has no column with a time")
        return attributes
    series: defaultdict[tuple[str, ...], list[LinkRecord]] = defaultdict(list)
    for record in topology.links:
        link_type = type_name(value_of(record.attributes, attributes.type, ""))
        series[with_plain_spaces(record.source), with_plain_spaces(record.target), link_type].append(record)
    if len(series) == len(topology.links) and topology.trace is None and not options.period:
        return attributes

    channels = _hopped_channels(list(series.values()), attributes, topology.trace)
    if channels:
        attributes = replace(attributes, channel=None)
    if attributes.measured is None and any(STATE_NAMES & record.attributes.keys() for record in topology.links):
        for record in topology.links:
            record.attributes[_UPTIME] = "1"
        uptime = QualityAttributes(_UPTIME, _UPTIME)
        attributes = replace(attributes, measured=uptime, quality=None if options.ignore_quality else uptime)
    states = States(options)
    states.ask_about_unfamiliar([record.attributes for record in topology.links], "link")
    log = _Log(topology, columns, channels, attributes, states)
    periods = log.periods(options.period) if options.period else []
    merged = [log.merged(records, periods) for records in series.values()]

    over = f"time and {counted(len(channels), 'channel')}, with 0 where one has none" if len(channels) > 1 else "time"
    account.add(Topic.FILE, f"averaged {counted(len(topology.links), 'sample')} over {over}")
    dead = [record for record in merged if record.attributes["is_down"] == "True"]
    if dead and not options.keep_down:
        some = ", ".join(f"{record.source}->{record.target}" for record in dead[:3])
        account.add(
            Topic.FILE, f"found {counted(len(dead), 'direction')} dead at the end (--keep-down), such as {some}"
        )
    topology.links = merged
    return attributes


def _time_columns(topology: Topology) -> list[str]:
    """The attributes that together give a record's time."""
    if not topology.is_table and topology.trace is None:
        return []
    present = {name for record in topology.links for name in record.attributes}
    date, time = ([name for name in names if name in present][:1] for names in (_DATES, _TIMES))
    if date and time and not any(is_time_of_day(str(each.attributes.get(time[0]))) for each in topology.links):
        return time
    return date + time


def _hopped_channels(series: list[list[LinkRecord]], attributes: LinkAttributes, trace: Trace | None) -> set[str]:
    """All channels that the trace names, if links hop. They do not if most were measured on one channel each."""
    own = [{record.attributes.get(attributes.channel or "channel") for record in each} - {None} for each in series]
    if trace is None and 2 * sum(len(channels) > 1 for channels in own) < len(own):
        return set()
    return {_channel(name) for channels in (*own, trace.channels if trace else ()) for name in channels}


def _channel(name: object) -> str:
    return str(name).removesuffix(".0")


class _Log:
    """All samples of one file."""

    def __init__(
        self, topology: Topology, columns: list[str], channels: set[str], attributes: LinkAttributes, states: States
    ) -> None:
        self._columns, self._channels, self._attributes, self._states = columns, channels, attributes, states
        self._ticks = read_times({self._time(record): record.where for record in topology.links})
        trace = topology.trace or Trace()
        times = sorted(set(self._ticks.values()))
        self._clock = _Clock(times, ticks_or_none(trace.start), ticks_or_none(trace.end), self._usual_pace(topology))
        self._parts = cache(self._quality_in_parts)

    def _time(self, record: LinkRecord) -> str:
        for column in self._columns:
            if column not in record.attributes:
                raise InputError(f"{record.where}: this sample has no {shown(column)}; fill that in, or remove the row")
        return " ".join(str(record.attributes[column]) for column in self._columns)

    def _usual_pace(self, topology: Topology) -> int | None:
        """The pace at which this file samples its links, if it has one for half of them or more."""
        times: defaultdict[tuple[object, ...], set[int]] = defaultdict(set)
        for record in topology.links:
            channel = record.attributes.get("channel") if self._channels else None
            times[record.source, record.target, channel].add(self._ticks[self._time(record)])
        paces = [pace for own in times.values() if (pace := _steady_pace(_intervals(sorted(own))))]
        return round(median(paces)) if 2 * len(paces) >= len(times) else None

    def periods(self, length: str) -> list[range]:
        """From the start of the trace to its last sample."""
        times, ticks = self._clock.times, duration_in_ticks(length)
        starts = range(min(times[0], self._clock.start or times[0]), times[-1] + 1, ticks)
        limits.enforce(len(starts), _MOST_PERIODS, "periods in the trace", "give a longer --period")
        return [range(start, start + ticks) for start in starts]

    def merged(self, records: list[LinkRecord], periods: list[range]) -> LinkRecord:
        """The last record, with the means in place of its own values, and whether the link is dead at the end."""
        timed = self._in_order(records)
        last = timed[-1][1]
        fields = {name: value for name, value in last.attributes.items() if name not in STATE_NAMES}
        capacities, unit = self._capacities([record for _, record in timed])
        by_channel: dict[str, dict[int, _Sample]] = {channel: {} for channel in self._channels or [""]}
        for (time, record), capacity in zip(timed, capacities, strict=True):
            if sample := self._sample(time, record, capacity):
                named = record.attributes.get("channel") if self._channels else None
                for samples in by_channel.values() if named is None else [by_channel[_channel(named)]]:
                    samples[time] = min(sample, samples.get(time, sample))  # Of two at one time, the worse counts.
        spans = [list(self._clock.spans(list(samples.values()))) for samples in by_channel.values()]
        if not any(spans):
            return replace(last, attributes=fields | {"is_down": "False"})

        forward = _mean(spans, lambda sample: sample.forward)
        if quality := self._attributes.measured:
            fields[quality.back] = f"{ratio(100 * _rounded(_mean(spans, lambda sample: sample.back)))}%"
            fields[quality.forward] = f"{ratio(100 * _rounded(forward))}%"
        if self._attributes.capacity in fields and forward:
            fields[self._attributes.capacity] = (
                ratio(_rounded(_mean(spans, lambda sample: sample.carried) / forward)) + unit
            )
        if periods:
            mean = _mean(spans, lambda sample: sample.carried)
            fields[BY_PERIOD] = [_by_period(spans, period, mean) for period in periods]
        fields["is_down"] = str(not any(each and each[-1].sample and each[-1].sample.carried for each in spans))
        return replace(last, attributes=fields)

    def _in_order(self, records: list[LinkRecord]) -> list[tuple[int, LinkRecord]]:
        timed = [(self._ticks[self._time(record)], record) for record in records]
        if is_time_of_day(self._time(records[0])):
            for (before, _), (after, record) in pairwise(timed):
                if before - after > TICKS_A_DAY // 2 and not self._channels:
                    raise InputError(f"{record.where}: the times seem to pass midnight; give each its date")
        return sorted(timed, key=lambda pair: pair[0])

    def _capacities(self, records: list[LinkRecord]) -> tuple[list[Fraction | int], str]:
        """Each record's capacity, and the unit of all. A record without one has the least."""
        amounts: dict[int, Fraction] = {}
        common = None
        for at, record in enumerate(records):
            if self._attributes.capacity in record.attributes:
                amount, unit = amount_and_unit(
                    record.attributes[self._attributes.capacity], f"{record.where}: the capacity"
                )
                common = common if amounts else unit
                if (unit is None) != (common is None):
                    raise InputError(f"{record.where}: some capacities have a unit and others none; make them alike")
                amounts[at] = amount * conversion(unit, common) if unit and common else amount
        least = min(amounts.values(), default=1)
        return [amounts.get(at, least) for at in range(len(records))], f" {common}" if common else ""

    def _sample(self, time: int, record: LinkRecord, capacity: Fraction | int) -> _Sample | None:
        """None if the record measures nothing."""
        fields, quality = record.attributes, self._attributes.measured
        if self._states.of(fields) in NOT_WORKING:
            return _Sample(time, 0, 0, 0)
        values = [fields.get(name) for name in quality] if quality else ["1", "1"]
        if None in values:
            return None
        forward, back = (self._parts(str(value)) for value in values)
        if forward is None or back is None:
            raise InputError(f"{record.where}: the link quality is {shown(values[0])}, but must be between 0 and 1")
        return _Sample(time, forward, back, math.floor(capacity * forward))

    def _quality_in_parts(self, value: str) -> int | None:
        share = share_or_none(value, self._attributes.quality_in_percent)
        return math.floor(share * _PARTS) if share is not None and 0 <= share <= 1 else None


@dataclass(frozen=True)
class _Clock:
    """All times at which anything was measured, in order; and the start and the end, if the file states them."""

    times: list[int]
    start: int | None
    end: int | None
    usual_pace: int | None

    def spans(self, samples: list[_Sample]) -> Iterator[_Span]:
        """How long each of one channel's samples holds, and the silences between."""
        if not samples:
            return
        times = [sample.time for sample in samples]
        intervals = _intervals(times)
        steady_pace = _steady_pace(intervals) or self.usual_pace
        if not intervals and not steady_pace:
            yield _Span(samples[0], times[0], 1)
            return
        pace = steady_pace or round(median(intervals))
        if self.start is not None and self.start < times[0]:
            # Links are measured in turn, so a sample of the first round stands for the time before it.
            yield _Span(samples[0] if times[0] - self.start <= pace else None, self.start, times[0] - self.start)
        stated_end = self.end if self.end is not None and self.end > times[-1] else None
        for sample, until in zip(samples, [*times[1:], stated_end], strict=True):
            silent_until = self.times[-1] + pace if until is None else until
            if steady_pace and self._went_on(sample.time + _MISSED_SAMPLES * pace, silent_until):
                yield from (
                    _Span(sample, sample.time, pace),
                    _Span(None, sample.time + pace, silent_until - sample.time - pace),
                )
            else:
                yield _Span(sample, sample.time, pace if until is None else until - sample.time)

    def _went_on(self, after: int, before: int) -> bool:
        """Whether something was measured between these times. If not, it was the logger that paused."""
        return bisect_left(self.times, after + 1) < bisect_left(self.times, before)


def _intervals(times: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(times)]


def _steady_pace(intervals: list[int]) -> int | None:
    """The median of three or more intervals, if three in four are within a quarter of it."""
    if len(intervals) < 3:
        return None
    pace = round(median(intervals))
    regular = sum(4 * abs(interval - pace) <= pace for interval in intervals)
    return pace if 4 * regular >= 3 * len(intervals) else None


def _mean(channels: list[list[_Span]], value: Callable[[_Sample], int]) -> Fraction:
    """Each channel counts equally, as when a link hops over them all. One without samples delivered nothing."""
    total = Fraction(0)
    for spans in filter(None, channels):
        weighted = sum(value(sample) * length for sample, _, length in spans if sample)
        total += Fraction(weighted, sum(length for _, _, length in spans))
    return total / (len(channels) * _PARTS)


def _by_period(channels: list[list[_Span]], period: range, whole: Fraction) -> tuple[Fraction, Fraction]:
    """What the link carries in the period, forward and back, each as a multiple of its mean."""
    within = []
    for spans in channels:
        first = max(0, bisect_left(spans, period.start + 1, key=lambda span: span.start) - 1)
        overlapping = spans[first : bisect_left(spans, period.stop, key=lambda span: span.start)]
        clipped = (
            span._replace(length=min(span.start + span.length, period.stop) - max(span.start, period.start))
            for span in overlapping
        )
        within.append([span for span in clipped if span.length > 0] or overlapping[-1:])
    back = _mean(channels, lambda sample: sample.back)
    forward = whole and _mean(within, lambda sample: sample.carried) / whole
    return forward, back and _mean(within, lambda sample: sample.back) / back


def _rounded(mean: Fraction) -> Fraction:
    return mean if mean.denominator <= _FINEST else Fraction(math.floor(mean * _FINEST), _FINEST)
