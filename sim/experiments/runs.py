"""One run: starting its engine, and measuring it. Every experiment is made of these."""

from collections.abc import Callable, Mapping

from ...base.deadline import Deadline
from ..engines.reference import ReferenceEngine
from ..engines.tally import Engine
from ..setup import Setup
from .cautions import early_end_of_trace
from .figures import flow_figures, link_figures
from .forecast import Forecast
from .simulation_result import SimulationResult
from .start_up import allow_for_start_up
from .statistics import Recorder, percentiles
from .strides import Strider
from .trend import Trend

Progress = Callable[[int, int], None]
"""Told now and then how much of how much is done."""


def start_engine(setup: Setup, slots: int = 0, engine: str = "fast", deadline: Deadline | None = None) -> Engine:
    """An engine at slot 0, for a run of so many slots if that is known. The fast one's searches end at a `deadline`."""
    if engine == "reference":
        return ReferenceEngine(setup, slots)
    from ..engines.fast import FastEngine  # It loads numba.

    return FastEngine(setup, slots, deadline)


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
    recorder = Recorder(slots)
    finished = _run_and_record(engine, recorder, slots, progress, Forecast(slots, speaks_for))
    tally, slots_run = engine.tally, engine.slot
    flows = flow_figures(setup.layout, tally, slots_run)
    arrived = sum(flow.arrived for flow in flows.values())
    delivered = sum(flow.delivered for flow in flows.values())
    timed = int(tally.timed.sum())
    shape = recorder.trend(arrived, setup.arrivals.length) if finished else Trend.GROWING
    trend, advice = allow_for_start_up(shape, setup, stopped=not finished)
    return SimulationResult(
        options=options,
        scheduler=setup.name,
        epsilon=setup.epsilon,
        slots=slots_run,
        seed=setup.seed,
        stopped=not finished,
        arrived=arrived,
        delivered=delivered,
        backlog=arrived - delivered,
        mean_backlog=int(tally.area(slots_run).sum()) / slots_run,
        throughput=delivered / slots_run,
        mean_delay=int(tally.delay.sum()) / timed if timed else None,
        mean_delay_interval=recorder.delay_interval(setup.warmup),
        delay_percentiles=percentiles(tally.histogram),
        trend=trend,
        warnings=(*warnings, *advice),
        flows=flows,
        links=link_figures(setup.layout, tally, slots_run),
        series=recorder.series(),
        instance=setup.policy.instance,
        _trace_ended=early_end_of_trace(setup, slots_run),
        _may_follow_shadow=setup.policy.follows_shadow or setup.policy.calls_python,
        _scenario=setup.layout.scenario,
    )


def _run_and_record(
    engine: Engine, recorder: Recorder, slots: int, progress: Progress | None, forecast: Forecast
) -> bool:
    """Run from mark to mark. False if the backlog passed its limit first."""

    def after_each_stride() -> None:
        forecast.note(engine.slot)
        if progress:
            progress(engine.slot, slots)

    strider = Strider(engine, after_each_stride)
    recorder.record(engine)
    for mark in recorder.marks:
        within_limit = strider.run_to(mark)
        recorder.record(engine)
        if not within_limit:
            return False
    return True
