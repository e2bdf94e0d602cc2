"""The `simulate` analysis: one run, and what it measured."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from ...capacity.load import load_factor
from ...network.errors import InputError, counted
from ...network.model import Scenario, recorded_options, require_known
from ...network.numbers import Number, brief, whole
from ...network.result import Result
from ...theory.csma_model.weights import Membership, weight_class
from ...theory.schedulers import PAPER_WEIGHT, Queueing
from ..engines.reference import ReferenceEngine
from ..engines.tally import Engine
from ..policies.protocols import SchedulerLike
from ..setup import MOST_SLOTS, Settings, Setup, prepare
from .statistics import Recorder, Series, Trend, percentiles

DEFAULT_SLOTS = 100_000
ENGINES = ("fast", "reference")
Progress = Callable[[int, int], None]
"""Told now and then how much of how much is done."""


@dataclass(frozen=True)
class FlowFigures:
    """One flow's packets, its throughput in packets a slot, and its delay in slots."""

    arrived: int
    delivered: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    max_delay: int | None


@dataclass(frozen=True)
class LinkFigures:
    """One link's packets, the mean wait in slots of those that joined it, and the share of slots it was active."""

    sent: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    active_share: float


@dataclass(frozen=True, repr=False)
class SimulationResult(Result):
    """What one run measured. `arrived` includes the initial packets, and so is `delivered` plus `backlog`.

    If `stopped`, the backlog passed its limit after `slots` slots. Delays are over all delivered packets.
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

    def _body(self) -> dict[str, Any]:
        return self._keys(*(field.name for field in fields(self) if field.name != "options"))

    def _summary(self) -> str:
        delay = "nothing delivered" if self.mean_delay is None else f"mean delay {self.mean_delay:.4g}"
        return f"{self.scheduler}, {counted(self.slots, 'slot')}, {delay}, {self.trend}"


def simulate(
    scenario: Scenario,
    scheduler: SchedulerLike = "flq-mws",
    *,
    slots: Number = DEFAULT_SLOTS,
    seed: int = 0,
    engine: str | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Settings],
) -> SimulationResult:
    """Run a scheduler at packet level. One seed gives every scheduler, and both engines, the same arrivals.

    `engine` is `fast` for a built-in scheduler and `reference` for your own, unless you say otherwise. The `settings`
    are `arrivals`, `state`, `packet_unit`, `window`, `weight` and `max_backlog`; docs/simulation.md explains each.
    """
    setup, slots = prepare(scenario, scheduler, seed, **settings), whole(slots, "the number of slots", 1, MOST_SLOTS)
    engine = engine_name(setup, engine)
    options = recorded_options(scenario, **setup.options, slots=slots, engine=engine)
    load = load_factor(scenario, time_limit=2).lower if _follows_shadow(setup) and setup.epsilon else Fraction(0)
    return measure(setup, engine, slots, options, run_warnings(setup, load), progress)


def engine_name(setup: Setup, engine: str | None) -> str:
    """The engine asked for, or the fastest that can run the scheduler."""
    own = setup.scheduler is not None or setup.discipline is not None
    require_known([engine] if engine else [], dict.fromkeys(ENGINES), "engine")
    if own and engine == "fast":
        raise InputError("the fast engine runs only the built-in schedulers; use --engine reference")
    return engine or ("reference" if own else "fast")


def start_engine(setup: Setup, engine: str) -> Engine:
    """The named engine at slot 0."""
    if engine == "reference":
        return ReferenceEngine(setup)
    from ..engines.fast import FastEngine

    return FastEngine(setup)


def _follows_shadow(setup: Setup) -> bool:
    return setup.scheduler is None and setup.layout.queueing is not Queueing.PER_FLOW


def run_warnings(setup: Setup, load: Fraction) -> tuple[str, ...]:
    """The settings that put a run beyond the theorems, given a lower bound on its load."""
    found = []
    if _follows_shadow(setup) and load < 1 <= (1 + setup.epsilon) * load:
        found.append(
            f"ε = {brief(setup.epsilon)} is too large for the guarantee, which needs ε < {brief(1 / load - 1)}"
        )
    if setup.csma and setup.window < 2:
        found.append("with a window of 1, links that conflict always collide")
    if setup.csma and (setup.weight.text == PAPER_WEIGHT or weight_class(setup.weight.text).in_c is Membership.NO):
        found.append(f"the weight {setup.weight.text} is outside the class C that the CSMA theorems need")
    return tuple(found)


def measure(
    setup: Setup,
    engine: str,
    slots: int,
    options: Mapping[str, object],
    warnings: tuple[str, ...] = (),
    progress: Progress | None = None,
) -> SimulationResult:
    """Run from mark to mark, in strides short enough for progress to show."""
    running, recorder, stride, within = start_engine(setup, engine), Recorder(setup.layout, slots), 1, True
    recorder.record(running)
    for mark in recorder.marks:
        while within and running.slot < mark:
            began = time.monotonic()
            within = running.run(min(stride, mark - running.slot))
            stride = min(2 * stride, slots) if time.monotonic() - began < 0.1 else max(1, stride // 2)
            if progress:
                progress(running.slot, slots)
        recorder.record(running)
        if not within:
            break
    flows, links = _flow_figures(setup, running), _link_figures(setup, running)
    arrived, delivered = sum(f.arrived for f in flows.values()), sum(f.delivered for f in flows.values())
    return SimulationResult(
        options=options,
        scheduler=setup.name,
        epsilon=setup.epsilon,
        slots=running.slot,
        seed=setup.seed,
        stopped=not within,
        arrived=arrived,
        delivered=delivered,
        backlog=arrived - delivered,
        mean_backlog=int(running.tally.area(running.slot).sum()) / running.slot,
        throughput=delivered / running.slot,
        mean_delay=int(running.tally.delay.sum()) / delivered if delivered else None,
        mean_delay_interval=recorder.delay_interval(),
        delay_percentiles=percentiles(running.tally.histogram),
        trend=recorder.trend(arrived) if within else Trend.GROWING,
        warnings=warnings,
        flows=flows,
        links=links,
        series=recorder.series(),
    )


def _flow_figures(setup: Setup, engine: Engine) -> dict[str, FlowFigures]:
    tally, slots, starts = engine.tally, engine.slot, np.array(setup.layout.first_stage)
    held, area = (np.add.reduceat(values, starts[:-1]) for values in (tally.entered - tally.left, tally.area(slots)))
    rows = np.column_stack([tally.left[starts[1:] - 1], held, area, tally.delay, tally.longest]).tolist()
    return {
        flow.id: FlowFigures(
            out + held, out, held, area / slots, out / slots, delay / out if out else None, longest if out else None
        )
        for flow, (out, held, area, delay, longest) in zip(setup.layout.scenario.flows, rows, strict=True)
    }


def _link_figures(setup: Setup, engine: Engine) -> dict[str, LinkFigures]:
    tally, slots, layout = engine.tally, engine.slot, setup.layout
    sums = np.zeros((len(layout.links), 3), np.int64)
    np.add.at(sums, layout.stage_link, np.column_stack([tally.entered, tally.left, tally.area(slots)]))
    rows = np.column_stack([sums, tally.active]).tolist()
    return {
        link: LinkFigures(out, joined - out, area / slots, out / slots, area / joined if joined else None, on / slots)
        for link, (joined, out, area, on) in zip(layout.links, rows, strict=True)
    }
