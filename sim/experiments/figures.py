"""What a run measured, in all and of each flow and link; and intervals across independent runs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from statistics import fmean, stdev
from typing import Any, NamedTuple

from ...base.answer import Answer
from ...base.errors import counted
from ...network.model import Scenario
from ..policies import Plugin
from .keeping_up import Judgement, Trend


@dataclass(frozen=True)
class FlowFigures:
    """One flow in one run. Means leave out the warm-up.

    Attributes:
        arrived: The packets that entered the network, the initial ones included.
        delivered: Those that crossed the flow's last link.
        backlog: Those that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets delivered in a slot, on average.
        mean_delay: The mean slots from arrival to delivery, of the packets born after any warm-up; None if none of
            them was delivered.
        max_delay: The longest such delay, or None.
        dropped: Under a frame, the packets whose attempts ran out.
    """

    arrived: int
    delivered: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    max_delay: int | None
    dropped: int = 0


@dataclass(frozen=True)
class LinkFigures:
    """One link in one run. Means leave out the warm-up.

    Attributes:
        sent: The packets that crossed it.
        backlog: Those that still wait there at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets sent in a slot, on average.
        mean_delay: The mean slots that the packets which joined it have waited there; None if none joined.
        active_share: The share of the slots in which it was scheduled, with or without data.
    """

    sent: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    active_share: float


@dataclass(frozen=True, repr=False)
class Series:
    """The backlog over a run, at up to 401 evenly spaced points.

    Attributes:
        slots: The slots at whose end it was noted, from 0 to the last.
        backlog: The packets in the network at each.
        shadow: The sum of the shadow queues at each.
    """

    slots: tuple[int, ...]
    backlog: tuple[int, ...]
    shadow: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Series: {len(self.slots)} points>"


_NO_KEYS = ("options", "replications", "instance")
"""The fields that are not simply keys of the JSON form."""


@dataclass(frozen=True, repr=False)
class SimulationResult(Answer):
    """What one run measured. Means leave out the warm-up. Delays are in slots, of the packets born after it.

    With replications, `mean_delay`, its interval and `trend` are about them all, and the other figures about the first.

    Attributes:
        scheduler: The scheduler's name, or else `module:name` of its class or function.
        epsilon: The ε of the shadow queues.
        slots: The slots that were run.
        warmup: The first slots, which the means leave out. Unless it was given, it was found from the backlog.
        slot_seconds: The length of a slot, if the scenario tells it.
        seed: The seed that repeats the run.
        stopped: Whether the run ended early, because the backlog passed its limit.
        arrived: The packets that entered, the initial ones included. It is `delivered` + `dropped` + `backlog`.
        dropped: Under a frame, the packets whose attempts ran out.
        delivered: The packets that crossed their last link.
        backlog: The packets that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets delivered in a slot, on average.
        mean_delay: None if nothing was delivered. With replications, the mean of the runs' means. Unless the trend is
            steady it describes these slots, and not the scheduler.
        mean_delay_interval: Its 95% interval; None unless the trend is steady. It is across the runs, if there are
            several. A single run has one from batch means, unless its scheduler may remember the whole run.
        delay_percentiles: `"50"`, `"90"`, `"99"` and `"99.9"` → the delay; empty if nothing was delivered.
        trend: How the backlog moved, for as long as a trace lasted. With replications, the worst of the runs'.
        warnings: The settings that put the run beyond the theorems, or that make its figures misleading; and how to go
            on if it seems to have ended in a start-up hump.
        flows: The figures of each flow that sends.
        links: The figures of each link that carries flow.
        series: The backlog over time.
        replications: Each run's own result, if replications were asked for.
        instance: The copy of your own scheduler that ran, with all that it learnt; None for a name or a `Policy`.
    """

    command = "simulate"
    scheduler: str
    epsilon: Fraction
    slots: int
    warmup: int
    slot_seconds: float | None
    seed: int
    stopped: bool
    arrived: int
    delivered: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    mean_delay_interval: tuple[float, float] | None
    delay_percentiles: Mapping[str, int]
    trend: Trend
    warnings: tuple[str, ...]
    flows: Mapping[str, FlowFigures]
    links: Mapping[str, LinkFigures]
    series: Series
    dropped: int = field(default=0, kw_only=True)
    replications: tuple["SimulationResult", ...] = field(default=(), kw_only=True)
    instance: Plugin | None = field(default=None, kw_only=True, compare=False)
    _trace_ended: int | None = field(default=None, kw_only=True, compare=False)  # its last slot, if the run went on
    _judgement: Judgement = field(kw_only=True, compare=False)
    _standard_error: float | None = field(default=None, kw_only=True, compare=False)  # of the delay, by batch means
    _may_follow_shadow: bool = field(default=True, kw_only=True, compare=False)
    _scenario: Scenario | None = field(default=None, kw_only=True, compare=False)

    @property
    def mean_delay_ms(self) -> float | None:
        """The mean delay in milliseconds, if the length of a slot is known."""
        return in_milliseconds(self.mean_delay, self.slot_seconds)

    @property
    def _subject(self) -> Scenario | None:
        return self._scenario

    def _body(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if each.name not in _NO_KEYS and not each.name.startswith("_")]
        body = self._keys(*names, "mean_delay_ms")
        if self.replications:
            own = [name for name in names if name not in ("scheduler", "epsilon", "slot_seconds", "warnings", "series")]
            body["replications"] = [run._keys(*own) for run in self.replications]
        return body

    def _summary(self) -> str:
        delay = "nothing delivered" if self.mean_delay is None else f"mean delay {self.mean_delay:.4g}"
        found = f"the backlog {self._judgement.in_words}" if self._judgement.rises else f"{delay}, {self.trend}"
        return f"{self.scheduler}, {counted(self.slots, 'slot')}, {found}"


def in_milliseconds(slots: float | None, slot_seconds: float | None) -> float | None:
    """A delay in real time, if both are known."""
    return None if slots is None or slot_seconds is None else 1000 * slots * slot_seconds


class Estimate(NamedTuple):
    """A mean with its 95% interval. The mean needs one value, and the interval two."""

    size: int
    mean: float | None
    low: float | None
    high: float | None


def estimate(values: Iterable[float | None], least: float = -math.inf, least_spread: float = 0) -> Estimate:
    """Student's interval for the mean of independent values, cut off at `least`. Missing values are left out.

    Across independent runs it holds whatever each run remembers of its own past. Their standard deviation counts as
    at least `least_spread`.
    """
    sample = [value for value in values if value is not None]
    if len(sample) < 2:
        return Estimate(len(sample), sample[0] if sample else None, None, None)
    from scipy.special import stdtrit  # A single run does without scipy.

    mean = fmean(sample)
    half_width = float(stdtrit(len(sample) - 1, 0.975)) * max(stdev(sample), least_spread) / math.sqrt(len(sample))
    return Estimate(len(sample), mean, max(least, mean - half_width), mean + half_width)
