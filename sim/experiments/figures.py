"""What a run measured, in all and of each flow and link; and intervals across independent runs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from ...base.answer import Answer
from ...base.errors import counted
from ...network.model import Scenario
from ...theory.queues import QueueLayout
from ..engines.tally import Engine, Tally, least_delay
from ..policies import Plugin
from ..setup import Setup, early_end_of_trace
from ..streams import Ints
from .keeping_up import Trend, trend_of
from .runs import Forecast, Progress, Run, Sample

_POINTS = 400
"""The samples of a run, besides that of slot 0."""
_BATCHES, _STUDENT_T = 20, 2.093
"""The batches of a run's own interval, and the 97.5% point of Student's t with one degree of freedom fewer."""
_PERCENTILES_IN_THOUSANDTHS = {"50": 500, "90": 900, "99": 990, "99.9": 999}


@dataclass(frozen=True)
class FlowFigures:
    """One flow in one run.

    Attributes:
        arrived: The packets that entered the network, the initial ones included.
        delivered: Those that crossed the flow's last link.
        backlog: Those that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets delivered in a slot, on average.
        mean_delay: The mean slots from arrival to delivery, of the packets born after any warm-up; None if none of
            them was delivered.
        max_delay: The longest such delay, or None.
    """

    arrived: int
    delivered: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    max_delay: int | None


@dataclass(frozen=True)
class LinkFigures:
    """One link over the whole of one run, any warm-up included.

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


def _flow_figures(layout: QueueLayout, tally: Tally, slots: int) -> dict[str, FlowFigures]:
    """Flow id → its figures after so many slots."""
    backlogs = _sums(tally.backlog(), layout.stage_flow)
    areas = _sums(tally.area(slots), layout.stage_flow)
    figures = {}
    for number, flow in enumerate(layout.scenario.flows):
        delivered, timed = int(tally.left[layout.last_stage[number]]), int(tally.timed[number])
        figures[flow.id] = FlowFigures(
            arrived=delivered + backlogs[number],
            delivered=delivered,
            backlog=backlogs[number],
            mean_backlog=areas[number] / slots,
            throughput=delivered / slots,
            mean_delay=int(tally.delay[number]) / timed if timed else None,
            max_delay=int(tally.longest[number]) if timed else None,
        )
    return figures


def _link_figures(layout: QueueLayout, tally: Tally, slots: int) -> dict[str, LinkFigures]:
    """Link id → its figures after so many slots."""
    joined = _sums(tally.entered, layout.stage_link)
    sent = _sums(tally.left, layout.stage_link)
    areas = _sums(tally.area(slots), layout.stage_link)
    return {
        link: LinkFigures(
            sent=sent[number],
            backlog=joined[number] - sent[number],
            mean_backlog=areas[number] / slots,
            throughput=sent[number] / slots,
            mean_delay=areas[number] / joined[number] if joined[number] else None,
            active_share=int(tally.active[number]) / slots,
        )
        for number, link in enumerate(layout.links)
    }


def _sums(by_stage: Ints, owner_of_stage: list[int]) -> list[int]:
    """The total over the stages of each flow, or of each link."""
    totals = np.zeros(max(owner_of_stage) + 1, np.int64)
    np.add.at(totals, owner_of_stage, by_stage)
    return [int(total) for total in totals]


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
    """What one run measured. Delays are in slots, and over the delivered packets that were born after any warm-up.

    With replications, `mean_delay`, its interval and `trend` are about them all, and the other figures about the first.

    Attributes:
        scheduler: The scheduler's name, or else `module:name` of its class or function.
        epsilon: The ε of the shadow queues.
        slots: The slots that were run.
        seed: The seed that repeats the run.
        stopped: Whether the run ended early, because the backlog passed its limit.
        arrived: The packets that entered, the initial ones included. It is `delivered` plus `backlog`.
        delivered: The packets that crossed their last link.
        backlog: The packets that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets delivered in a slot, on average.
        mean_delay: None if nothing was delivered. With replications, the mean of the runs' means.
        mean_delay_interval: With two or more replications, the 95% interval across them. For a single run it comes
            from 20 batch means, and is far too narrow under shadow queues, which remember the whole run. None if too
            little was delivered.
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
    replications: tuple["SimulationResult", ...] = field(default=(), kw_only=True)
    instance: Plugin | None = field(default=None, kw_only=True, compare=False)
    _trace_ended: int | None = field(default=None, kw_only=True, compare=False)  # its last slot, if the run went on
    _may_follow_shadow: bool = field(default=True, kw_only=True, compare=False)
    _scenario: Scenario | None = field(default=None, kw_only=True, compare=False)

    @property
    def _subject(self) -> Scenario | None:
        return self._scenario

    def _body(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if each.name not in _NO_KEYS and not each.name.startswith("_")]
        body = self._keys(*names)
        if self.replications:
            own = [name for name in names if name not in ("scheduler", "epsilon", "warnings", "series")]
            body["replications"] = [run._keys(*own) for run in self.replications]
        return body

    def _summary(self) -> str:
        delay = "nothing delivered" if self.mean_delay is None else f"mean delay {self.mean_delay:.4g}"
        return f"{self.scheduler}, {counted(self.slots, 'slot')}, {delay}, {self.trend}"


def measure(
    setup: Setup,
    engine: Engine,
    slots: int,
    options: Mapping[str, object],
    warnings: tuple[str, ...] = (),
    progress: Progress | None = None,
    speaks_for: int = 0,
) -> SimulationResult:
    """Run an engine that stands at slot 0, and work out the figures. Warn if `speaks_for` such runs will be long."""
    forecast = Forecast(slots, speaks_for)

    def after_stride() -> None:
        forecast.note(engine.slot)
        if progress:
            progress(engine.slot, slots)

    run = Run(setup, engine, after_stride)
    for mark in sorted({_divide_up(slots * point, _POINTS) for point in range(_POINTS + 1)}):
        if not run.stopped:
            run.sample_at(mark)
    tally, slots_run = engine.tally, engine.slot
    flows = _flow_figures(setup.layout, tally, slots_run)
    end, (trend, advice) = run.samples[-1], trend_of(run)
    arrived, backlog = int(end.arrived.sum()), int(end.backlog.sum())
    return SimulationResult(
        options=options,
        scheduler=setup.name,
        epsilon=setup.epsilon,
        slots=slots_run,
        seed=setup.seed,
        stopped=run.stopped,
        arrived=arrived,
        delivered=arrived - backlog,
        backlog=backlog,
        mean_backlog=int(end.area.sum()) / slots_run,
        throughput=(arrived - backlog) / slots_run,
        mean_delay=end.delay / end.timed if end.timed else None,
        mean_delay_interval=_delay_interval(run.samples, setup.warmup),
        delay_percentiles=_percentiles(tally.histogram),
        trend=trend,
        warnings=(*warnings, *advice),
        flows=flows,
        links=_link_figures(setup.layout, tally, slots_run),
        series=Series(
            slots=tuple(sample.slot for sample in run.samples),
            backlog=tuple(int(sample.backlog.sum()) for sample in run.samples),
            shadow=tuple(sample.shadow for sample in run.samples),
        ),
        instance=setup.policy.instance,
        _trace_ended=early_end_of_trace(setup, slots_run),
        _may_follow_shadow=setup.policy.follows_shadow or setup.policy.calls_python,
        _scenario=setup.layout.scenario,
    )


def _delay_interval(samples: Sequence[Sample], warmup: int) -> tuple[float, float] | None:
    """A batch-means interval for the ratio of delay to deliveries; None if a batch delivered nothing.

    It is a 95% interval only if the batches are nearly independent. Under shadow queues they are not: those are fed by
    the mean arrivals since slot 0, so a run's luck stays with all its batches.
    """
    usable = [sample for sample in samples if sample.slot > warmup]
    usable.insert(0, samples[-len(usable) - 1])  # Nothing was timed up to here.
    boundaries = [usable[(len(usable) - 1) * part // _BATCHES] for part in range(_BATCHES + 1)]
    timed = np.diff([sample.timed for sample in boundaries])
    delay = np.diff([sample.delay for sample in boundaries])
    if timed.min() == 0:
        return None
    mean = delay.sum() / timed.sum()
    half_width = _STUDENT_T * (delay - mean * timed).std(ddof=1) / timed.mean() / math.sqrt(_BATCHES)
    return max(0.0, float(mean - half_width)), float(mean + half_width)


def _percentiles(histogram: Ints) -> dict[str, int]:
    """The delays that 50, 90, 99 and 99.9% of the delivered packets stay within; to 0.2% where above 1,023 slots."""
    up_to_bucket = np.cumsum(histogram)
    delivered = int(up_to_bucket[-1])
    if not delivered:
        return {}
    delays = {}
    for name, thousandths in _PERCENTILES_IN_THOUSANDTHS.items():
        packets = _divide_up(thousandths * delivered, 1000)
        delays[name] = least_delay(int(np.searchsorted(up_to_bucket, packets)))
    return delays


def _divide_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor


class Estimate(NamedTuple):
    """A mean with its 95% interval. The mean needs one value, and the interval two."""

    size: int
    mean: float | None
    low: float | None
    high: float | None


def estimate(values: Iterable[float | None], least: float = -math.inf) -> Estimate:
    """Student's interval for the mean of independent values, cut off at `least`. Missing values are left out.

    Across independent runs it holds whatever each run remembers of its own past.
    """
    sample = [value for value in values if value is not None]
    if len(sample) < 2:
        return Estimate(len(sample), sample[0] if sample else None, None, None)
    from scipy.special import stdtrit  # A single run does without scipy.

    mean = fmean(sample)
    half_width = float(stdtrit(len(sample) - 1, 0.975)) * stdev(sample) / math.sqrt(len(sample))
    return Estimate(len(sample), mean, max(least, mean - half_width), mean + half_width)
