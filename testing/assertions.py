"""Assertions that fail with the witness, and with a scenario file that can be pasted and rerun."""

import shlex
from typing import NoReturn

import numpy as np

from ..capacity.load import describe_bounds, load_factor
from ..network.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ..network.errors import ScheduleError, printable
from ..network.formats.writer import format_scenario
from ..network.model import Scenario, require_flows
from ..network.numbers import Number, brief, positive, whole
from ..ranking.structure import find_flow_loop
from ..sim.arrivals import ArrivalsLike
from ..sim.experiments.simulation import engine_name, start_engine
from ..sim.policies.protocols import SchedulerLike
from ..sim.setup import MOST_SLOTS, prepare
from ..theory.queues import with_traffic
from ..theory.verdict import Verdict, check

_SLOTS = {"fast": (2**15, 2**23), "reference": (2**10, 2**16)}
"""When each engine's run is first looked at, and when it is given up."""


def _fail(scenario: Scenario, witness: str, *command: object) -> NoReturn:
    __tracebackhide__ = True
    rerun = shlex.join(["lambdastar", str(command[0]), "case.yaml", *map(str, command[1:])])
    raise AssertionError(
        f"{printable(witness)}\nSave this as case.yaml, and run: {rerun}\n\n{format_scenario(scenario)}"
    )


def assert_guaranteed(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    extended: bool = False,
    require_scope: str | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> None:
    """The scheduler's stability theorem applies. The options are those of `check`."""
    __tracebackhide__ = True
    result = check(scenario, scheduler, extended=extended, require_scope=require_scope, time_limit=time_limit)
    if result.verdict is not Verdict.GUARANTEED:
        witness = f"{result.scheduler} is {result.verdict} ({', '.join(result.reasons)})"
        if load := result.capacity:
            witness += (
                f"; the load is {describe_bounds(load.lower, load.upper)}, set by {list(load.bottleneck.weights)}"
            )
        if result.loop:
            witness += f"; links {list(result.loop.links)} form a loop"
        _fail(scenario, witness, "check", "--scheduler", result.scheduler, *["--extended"] * extended)


def assert_no_flow_loop(scenario: Scenario) -> None:
    """The routes form no flow-loop, whatever the rates. A scenario without flows is an error, not a pass."""
    __tracebackhide__ = True
    require_flows(scenario)
    if loop := find_flow_loop(scenario):
        _fail(scenario, f"links {list(loop.links)} form a flow-loop, closed by flows {list(loop.flows)}", "rank")


def assert_load_below(scenario: Scenario, limit: Number = 1, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> None:
    """The load is proven to be strictly below `limit`. A scenario without rates is an error, not a pass."""
    __tracebackhide__ = True
    ceiling, load = positive(limit, "the limit"), load_factor(with_traffic(scenario), time_limit=time_limit)
    if load.upper >= ceiling:
        found = f"the load is {describe_bounds(load.lower, load.upper)}, not below {brief(ceiling)}"
        _fail(scenario, f"{found}; the bottleneck is {list(load.bottleneck.weights)}", "capacity")


def assert_keeps_up(
    scenario: Scenario,
    scheduler: SchedulerLike = "flq-mws",
    *,
    arrivals: ArrivalsLike = "poisson",
    seed: int = 0,
    slots: int | None = None,
) -> None:
    """In simulation, the scheduler comes to deliver what arrives. This is evidence either way, and never proof.

    The run doubles in length until at most 4% of all packets still wait, and in its second half the backlog grew by at
    most 1% of the arrivals, and no flow's by more than 3% of its own plus 5 packets. It fails if that has not happened
    within `slots`: 2^23 for a built-in scheduler, and 2^16 for your own. docs/testing.md explains the calibration.
    """
    __tracebackhide__ = True
    setup = prepare(scenario, scheduler, seed, arrivals=arrivals)
    kind, starts = engine_name(setup, None), np.array(setup.layout.first_stage)
    first, most = _SLOTS[kind]
    most = most if slots is None else whole(slots, "the number of slots", 2000, MOST_SLOTS)
    engine, before = start_engine(setup, kind), None
    rerun = "simulate", "--scheduler", setup.name, "--arrivals", arrivals, "--seed", seed, "--slots", most
    for end in reversed([most >> halvings for halvings in range(max(2, (most // first).bit_length()))]):
        try:
            within = engine.run(end - engine.slot)
        except ScheduleError as error:
            _fail(scenario, str(error), *rerun)
        arrived = engine.tally.entered[starts[:-1]]
        now = np.array([arrived, arrived - engine.tally.left[starts[1:] - 1]])
        came, grew = now if before is None else now - before
        if not within:
            break
        level = grew.sum() <= 0.01 * came.sum() and (grew <= 0.03 * came + 5).all()
        if before is not None and level and now[1].sum() <= 0.04 * arrived.sum():
            return
        before = now
    worst = int(grew.argmax())
    witness = (
        f"{setup.name} does not keep up at load {brief(load_factor(scenario).upper)}: after {engine.slot:,} slots, "
        f"{now[1, worst]:,} of the {now[0, worst]:,} packets of flow {setup.layout.scenario.flows[worst].id} still wait"
    )
    _fail(scenario, witness, *rerun)
