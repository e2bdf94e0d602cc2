"""Taking a run to its end, and working out its figures for the slots after the warm-up."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...theory.queues import QueueLayout
from ..destinations import DestinationLayout
from ..engines.tally import Engine, Tally, least_delay, sample_spacing
from ..setup import Setup, early_end_of_trace
from ..streams import Ints
from .figures import FlowFigures, LinkFigures, Series, SimulationResult
from .keeping_up import Trend, hump_warning, judge
from .runs import Forecast, Progress, Run, Sample

_BATCHES, _STUDENT_T = 5, 2.776
"""The batches of a run's own interval, and the 97.5% point of Student's t with one degree of freedom fewer."""


_PERCENTILES_IN_THOUSANDTHS = {"50": 500, "90": 900, "99": 990, "99.9": 999}


class _Totals(NamedTuple):
    """Sums from slot 0 up to some slot, as in `Tally`."""

    slots: int
    delivered: Ints  # by flow
    flow_area: Ints
    joined: Ints  # by link, like the rest
    left: Ints
    sent: Ints
    link_area: Ints
    active: Ints

    def since(self, earlier: "_Totals") -> "_Totals":
        return _Totals._make(map(operator.sub, self, earlier))


class _Ledger:
    """Keeps the totals at each slot where the warm-up may end."""

    def __init__(self, layout: QueueLayout, engine: Engine) -> None:
        self._engine, self._links = engine, len(layout.links)
        self._first_stages, self._last_stages = np.array(layout.first_stage[:-1]), np.array(layout.last_stage)
        self._link_of_stage = np.array(layout.stage_link)
        self._chooses_routes = isinstance(layout, DestinationLayout)
        start = self.totals()
        self.at = {0: start._replace(joined=np.zeros_like(start.joined))}  # Initial packets join within the run.

    def totals(self) -> _Totals:
        slot, tally = self._engine.slot, self._engine.tally
        area = tally.area(slot)
        totals = _Totals(
            slots=slot,
            delivered=(tally.left - tally.dropped)[self._last_stages],
            flow_area=np.add.reduceat(area, self._first_stages),
            joined=self._by_link(tally.entered),
            left=self._by_link(tally.left),
            sent=self._by_link(tally.left - tally.dropped),
            link_area=self._by_link(area),
            active=tally.active.copy(),
        )
        if not self._chooses_routes:
            return totals
        crossed = tally.crossed.copy()  # A packet counts at a link only once it has crossed that.
        return totals._replace(joined=crossed, left=crossed, sent=crossed, link_area=tally.waited_to_cross.copy())

    def _by_link(self, by_stage: Ints) -> Ints:
        sums = np.zeros(self._links, np.int64)
        np.add.at(sums, self._link_of_stage, by_stage)
        return sums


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

    run, ledger = Run(setup, engine, after_stride), _Ledger(setup.layout, engine)
    _go_to_the_end(run, ledger, slots)
    judgement, end, whole = judge(run), run.samples[-1], ledger.totals()
    # A run can be stopped before a warm-up that was given has ended. No packet born after that is delivered then.
    kept = whole.since(ledger.at.get(judgement.warmup, ledger.at[0]))
    delays = _Delays.of(engine.tally, first_cohort=judgement.warmup // engine.cohorts.slots)
    arrived, backlog = int(end.arrived.sum()), int(end.backlog.sum())
    mean_delay = _mean(delays.total.sum(), delays.packets.sum())
    may_remember = setup.policy.follows_shadow or setup.policy.calls_python
    has_interval = judgement.trend is Trend.STEADY and not may_remember and not early_end_of_trace(setup, slots)
    error = _standard_error(mean_delay, run.samples, judgement.warmup) if has_interval else None
    is_a_hump = judgement.rises and judgement.trend is Trend.INCONCLUSIVE
    return SimulationResult(
        options=options,
        scheduler=setup.name,
        epsilon=setup.epsilon,
        slots=engine.slot,
        warmup=judgement.warmup,
        slot_seconds=setup.slot_seconds,
        seed=setup.seed,
        stopped=run.stopped,
        arrived=arrived,
        delivered=int(whole.delivered.sum()),
        dropped=int(engine.tally.dropped.sum()),
        backlog=backlog,
        mean_backlog=int(kept.flow_area.sum()) / kept.slots,
        throughput=int(kept.delivered.sum()) / kept.slots,
        mean_delay=mean_delay,
        mean_delay_interval=_delay_interval(mean_delay, error),
        delay_percentiles=_percentiles(delays.histogram),
        trend=judgement.trend,
        warnings=(*warnings, hump_warning(setup.name, stopped=run.stopped)) if is_a_hump else warnings,
        flows=_flow_figures(setup.layout, engine.tally, whole, kept, delays),
        links=_link_figures(setup.layout, whole, kept),
        series=Series(
            slots=tuple(sample.slot for sample in run.samples),
            backlog=tuple(int(sample.backlog.sum()) for sample in run.samples),
            shadow=tuple(sample.shadow for sample in run.samples),
        ),
        instance=setup.policy.instance,
        _trace_ended=early_end_of_trace(setup, engine.slot),
        _judgement=judgement,
        _standard_error=error,
        _may_follow_shadow=may_remember,
        _scenario=setup.layout.scenario,
    )


def _go_to_the_end(run: Run, ledger: _Ledger, slots: int) -> None:
    """Sample the run evenly, and note its totals wherever a cohort begins."""
    cohorts = run.engine.cohorts
    sampled = {*range(0, slots, sample_spacing(slots)), slots}
    noted = {cohort * cohorts.slots for cohort in range(1, cohorts.last + 1)}
    for slot in sorted(sampled | noted):
        run.go_to(slot)
        if slot in sampled or run.stopped:
            run.samples.append(run.standing())
        if run.stopped:
            return
        if slot in noted:
            ledger.at[slot] = ledger.totals()


class _Delays(NamedTuple):
    """Of the delivered packets that were born after the warm-up. All but the histogram are by flow."""

    packets: Ints
    total: Ints
    longest: Ints
    histogram: Ints

    @staticmethod
    def of(tally: Tally, first_cohort: int) -> "_Delays":
        return _Delays(
            packets=tally.timed[first_cohort:].sum(axis=0),
            total=tally.delay[first_cohort:].sum(axis=0),
            longest=tally.longest[first_cohort:].max(axis=0),
            histogram=tally.histogram[first_cohort:].sum(axis=0),
        )


def _mean(total: int, count: int) -> float | None:
    return int(total) / int(count) if count else None


def _flow_figures(
    layout: QueueLayout, tally: Tally, whole: _Totals, kept: _Totals, delays: _Delays
) -> dict[str, FlowFigures]:
    figures, waiting = {}, np.add.reduceat(tally.backlog(), layout.first_stage[:-1])
    dropped = np.add.reduceat(tally.dropped, layout.first_stage[:-1]).tolist()
    for number, flow in enumerate(layout.scenario.flows):
        delivered, backlog = int(whole.delivered[number]), int(waiting[number])
        figures[flow.id] = FlowFigures(
            arrived=delivered + dropped[number] + backlog,
            dropped=dropped[number],
            delivered=delivered,
            backlog=backlog,
            mean_backlog=int(kept.flow_area[number]) / kept.slots,
            throughput=int(kept.delivered[number]) / kept.slots,
            mean_delay=_mean(delays.total[number], delays.packets[number]),
            max_delay=int(delays.longest[number]) if delays.packets[number] else None,
        )
    return figures


def _link_figures(layout: QueueLayout, whole: _Totals, kept: _Totals) -> dict[str, LinkFigures]:
    return {
        link: LinkFigures(
            sent=int(whole.sent[number]),
            backlog=int(whole.joined[number] - whole.left[number]),
            mean_backlog=int(kept.link_area[number]) / kept.slots,
            throughput=int(kept.sent[number]) / kept.slots,
            mean_delay=_mean(kept.link_area[number], kept.joined[number]),
            active_share=int(kept.active[number]) / kept.slots,
        )
        for number, link in enumerate(layout.links)
    }


def _delay_interval(mean: float | None, error: float | None) -> tuple[float, float] | None:
    """Delays are skewed, and a run that missed the rare long queues has too low a mean and too little spread at once.

    So the interval is made on a logarithmic scale.
    """
    if mean is None or error is None:
        return None
    factor = math.exp(_STUDENT_T * error / mean)
    return mean / factor, mean * factor


def _standard_error(mean: float | None, samples: Sequence[Sample], warmup: int) -> float | None:
    """That of the ratio of delay to deliveries, by batch means; None if a batch delivered nothing.

    It is right only if the batches are nearly independent. Under shadow queues they are not: those are fed by the mean
    arrivals since slot 0, so a run's luck stays with all its batches.
    """
    usable = [sample for sample in samples if sample.slot >= warmup]
    boundaries = [usable[(len(usable) - 1) * part // _BATCHES] for part in range(_BATCHES + 1)]
    timed = np.diff([sample.timed for sample in boundaries])
    delay = np.diff([sample.delay for sample in boundaries])
    if mean is None or timed.min() == 0:
        return None
    return float((delay - mean * timed).std(ddof=1) / timed.mean() / math.sqrt(_BATCHES))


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
