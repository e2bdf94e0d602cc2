"""Assertions that fail with the witness, and with a scenario file that can be pasted and rerun."""

import json
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ..base.errors import ScheduleError, printable
from ..base.numbers import Number, brief, positive, whole
from ..capacity.changing.one_state import answers_for_one_state, any_load
from ..capacity.load import LoadResult, describe_bounds, find_load
from ..network.formats.writer import format_scenario
from ..network.model import Scenario, cut_off_ids, require_flows
from ..network.state import State, as_in_file
from ..ranking.structure import find_flow_loop
from ..sim.experiments.contenders import is_users
from ..sim.experiments.keeping_up import FEWEST_SLOTS_TO_PROBE, Trend, comes_to_keep_up, is_within_its_theorem
from ..sim.experiments.long_queues import Recovery, long_queues, usual_backlog
from ..sim.experiments.runs import Sample, start_engine
from ..sim.experiments.simulation import simulate
from ..sim.policies import SchedulerLike
from ..sim.setup import MOST_SLOTS, Settings, Setup, prepare, trace_warnings
from ..sim.streams import ArrivalsLike
from ..theory.queues import with_traffic
from ..theory.schedulers import DEFAULT_SCHEDULER
from ..theory.verdict import Verdict, check

_COMPILED_LENGTHS, _PYTHON_LENGTHS = (2**16, 2**23), (2**11, 2**16)
"""The slots after which a run is first looked at, and after which it is given up."""


def _fail(
    scenario: Scenario, witness: str, command: str, options: Sequence[object] = (), state: State | None = None
) -> NoReturn:
    __tracebackhide__ = True
    rerun = shlex.join(["lambdastar", command, "case.yaml", *map(str, options)])
    if state:
        rerun = f"echo {shlex.quote(json.dumps(as_in_file(state)))} | {rerun} --state -"
    raise AssertionError(
        f"{printable(witness)}\nSave this as case.yaml, and run: {rerun}\n\n{format_scenario(scenario)}"
    ) from None  # Pytest would print every frame of the simulator, with its arguments.


def _fail_if_cut_off(scenario: Scenario) -> None:
    __tracebackhide__ = True
    if cut_off := cut_off_ids(scenario):
        _fail(scenario, f"flows {list(cut_off)} are cut off", "check")


@checks_arguments
def assert_guaranteed(
    scenario: Scenario,
    scheduler: str = DEFAULT_SCHEDULER,
    *,
    extended: bool = False,
    weight: str | Mapping[str, str] | None = None,
    require_scope: str | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> None:
    """Assert that the scheduler's stability theorem applies: the verdict of `check` is `guaranteed`.

    Args:
        scenario: The network, with or without flows and rates.
        scheduler: A built-in scheduler's name.
        extended: Accept a loop certificate, which is not peer-reviewed.
        weight: CSMA's weight function, as for `check`.
        require_scope: `rates`, `routes` or `topology`, so that a scenario which lost its traffic cannot pass.
        time_limit: Seconds for the search; None for no limit. If they run out first, the assertion fails.

    Raises:
        AssertionError: The verdict is any other. The message has the witness and the scenario's file.
        InputError: The scheduler is unknown, or the scenario has another scope than the one required.

    Cost:
        That of `check`.

    Example:
        >>> from lambdastar import example
        >>> assert_guaranteed(example("line"), require_scope="rates")
    """
    __tracebackhide__ = True
    result = check(
        scenario, scheduler, extended=extended, weight=weight, require_scope=require_scope, time_limit=time_limit
    )
    if result.verdict is Verdict.GUARANTEED:
        return
    witness = f"{result.scheduler} is {result.verdict} ({', '.join(result.reasons)})"
    if result.cut_off:
        witness += f"; flows {list(result.cut_off)} are cut off"
    if load := result.capacity and result.capacity.snapshot:
        witness += f"; the load is {describe_bounds(load.lower, load.upper)}, set by {list(load.bottleneck.weights)}"
    if result.loop:
        witness += f"; links {list(result.loop.links)} form a loop"
    options = ["--scheduler", result.scheduler]
    if extended:
        options.append("--extended")
    for link, function in ({"*": weight} if isinstance(weight, str) else weight or {}).items():
        options += ["--weight", f"{link}={function}"]
    _fail(scenario, witness, "check", options)


@checks_arguments
def assert_no_flow_loop(scenario: Scenario) -> None:
    """Assert that the routes form no flow-loop, whatever the rates.

    Args:
        scenario: The network and its flows.

    Raises:
        AssertionError: There is a loop. The message has the witness and the scenario's file.
        InputError: There are no flows, which must not count as a pass.

    Cost:
        Linear in the route hops.

    Example:
        >>> from lambdastar import example
        >>> assert_no_flow_loop(example("flow-tree"))
    """
    __tracebackhide__ = True
    require_flows(scenario)
    if loop := find_flow_loop(scenario):
        _fail(scenario, f"links {list(loop.links)} form a flow-loop, closed by flows {list(loop.flows)}", "rank")


@checks_arguments
def assert_load_below(scenario: Scenario, limit: Number = 1, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> None:
    """Assert that the load is proven to be strictly below a limit.

    Args:
        scenario: The network and its flows, with rates.
        limit: A positive number. Below 1, the rates are inside Λ*.
        time_limit: Seconds for the search; None for no limit. If they run out, the upper bound so far is judged.

    Raises:
        AssertionError: A flow is cut off, or the load's upper bound is not below the limit. The message has the
            witness and the scenario's file.
        InputError: The limit is not positive, or there are no rates, which must not count as a pass.

    Cost:
        That of `load_factor`.

    Example:
        >>> from lambdastar import example
        >>> assert_load_below(example("line"), 0.81)
    """
    __tracebackhide__ = True
    ceiling = positive(limit, "the limit")
    _fail_if_cut_off(scenario)
    load = any_load(with_traffic(scenario), time_limit)
    if load.lower is None or load.upper is None:
        _fail(scenario, "flows are cut off in some state", "capacity")
    elif load.upper >= ceiling:
        found = f"the load is {describe_bounds(load.lower, load.upper)}, not below {brief(ceiling)}"
        _fail(scenario, f"{found}; the bottleneck is {list(load.snapshot.bottleneck.weights)}", "capacity")


@checks_arguments
@answers_for_one_state()
def assert_keeps_up(
    scenario: Scenario,
    scheduler: SchedulerLike = DEFAULT_SCHEDULER,
    *,
    arrivals: ArrivalsLike = "poisson",
    seed: int = 0,
    slots: int | None = None,
) -> None:
    """Assert that in simulation the scheduler comes to deliver what arrives. This is evidence, and never proof.

    A run from empty goes on until the backlog has been flat for half of the run. If that never happens, the
    backlog's rise at the end must be at most 0.5% of the arrivals. A shortfall under 1% may pass unseen.

    Further runs then start with long queues on links, bottlenecks and flows, and none may grow without end. They are
    left out for a trace, and where `check` guarantees the scheduler, since its theorem holds for every start.

    Args:
        scenario: The network and its flows, with rates in packets a slot.
        scheduler: A built-in scheduler's name, or your own scheduler.
        arrivals: The arrival process, as for `simulate`. A trace is judged only while it lasts, with a warning if that
            cuts the run short.
        seed: The seed of every run.
        slots: When to give up a run; at least 2,000. By default 2^23, or 2^16 for a scheduler written in Python.

    Raises:
        AssertionError: A flow is cut off, a run did not come to keep up within `slots`, or the scheduler failed or
            chose links that cannot be on together. The message has the witness, the start and the scenario's file.
        InputError: There are no rates, or `simulate` would refuse an argument.

    Cost:
        That of up to eight runs of up to `slots` slots. A run that keeps up, or whose long queues drain, ends early.

    Example:
        >>> from lambdastar import example
        >>> assert_keeps_up(example("relay"), "bp", slots=4000)
    """
    __tracebackhide__ = True
    _fail_if_cut_off(scenario)
    setup = prepare(scenario, scheduler, seed, arrivals=arrivals)
    first_look, give_up = _PYTHON_LENGTHS if setup.policy.calls_python else _COMPILED_LENGTHS
    most = give_up if slots is None else whole(slots, "the number of slots", FEWEST_SLOTS_TO_PROBE, MOST_SLOTS)
    for warning in trace_warnings(setup, most):
        warnings.warn(warning, stacklevel=3)
        most = max(1, setup.arrivals.length or 0)  # Any scheduler would catch up in the silence after the trace.

    def fail(witness: str, length: int = most, state: State | None = None) -> NoReturn:
        __tracebackhide__ = True
        options = ["--scheduler", _as_typed(scheduler), "--arrivals", arrivals, "--seed", seed, "--slots", length]
        _fail(scenario, witness, "simulate", options, state)

    try:
        keeps_up, probe = comes_to_keep_up(setup, start_engine(setup, most), first_look, most)
    except ScheduleError as error:
        fail(str(error))
    if not keeps_up:
        fail(f"{_does_not_keep_up(setup, find_load(scenario))}: {_what_waits(setup, probe.samples[-1])}")
    if setup.arrivals.kind == "trace" or is_within_its_theorem(setup):
        return

    load, usual = find_load(scenario), usual_backlog(probe)
    for start in long_queues(setup, load, min(first_look, most), usual):
        settings: Settings = {"arrivals": arrivals, "state": start.state}
        try:
            growing = _follow_up(prepare(scenario, scheduler, seed, **settings), first_look, most, usual)
        except ScheduleError as error:
            fail(f"from {start.name}: {error}", state=start.state)
        # A backlog that swings looks like growth only at some lengths. The command must show it, so that is tried.
        for end in reversed(growing):
            if simulate(scenario, scheduler, slots=end.slot, seed=seed, **settings).trend is Trend.GROWING:
                witness = f"{_does_not_keep_up(setup, load)} if it starts with {start.name}"
                fail(f"{witness}: after {end.slot:,} slots, {end.backlog.sum():,} packets wait", end.slot, start.state)


def _follow_up(setup: Setup, earliest_look: int, slots: int, usual: int) -> list[Sample]:
    """The looks at which a run from long queues was growing; none if it recovered within so many slots.

    One such look does not end the run, since a stable scheduler may let the backlog rise for a long time first.
    """
    doublings = max(1, slots // earliest_look).bit_length() - 1
    first_look = slots >> doublings  # So no look falls beyond the last slot.
    run, growing = Recovery(setup, start_engine(setup, slots), first_look, usual), []
    while run.engine.slot < first_look << doublings and not run.stopped:
        recovers = run.recovers()
        if recovers:
            return []
        if recovers is False or run.stopped:
            growing.append(run.samples[-1])
    return growing


def _does_not_keep_up(setup: Setup, load: LoadResult) -> str:
    return f"{setup.name} does not keep up at load {brief(load.upper)}"


def _what_waits(setup: Setup, end: Sample) -> str:
    worst = int((end.backlog / np.sqrt(1 + end.arrived)).argmax())  # The furthest beyond what chance leaves.
    return (
        f"after {end.slot:,} slots, {end.backlog[worst]:,} of the {end.arrived[worst]:,} packets of flow "
        f"{setup.layout.scenario.flows[worst].id} still wait"
    )


def _as_typed(scheduler: SchedulerLike) -> str:
    """What names a scheduler on the command line. A policy or an instance goes by a variable that holds it."""
    if isinstance(scheduler, str):
        return scheduler
    if hasattr(scheduler, "__qualname__"):
        return f"{scheduler.__module__}:{scheduler.__qualname__}"
    for module_name, module in list(sys.modules.items()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if value is scheduler and is_users(module_name):
                return f"{module_name}:{name}"
    return "YOUR_MODULE:ITS_VARIABLE"
