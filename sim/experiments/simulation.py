"""Making a run: `simulate` measures it, `scaled_trajectory` puts it on the fluid scale, and a `Simulator` steps it."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from statistics import fmean
from typing import Any, Unpack

import numpy as np

from ...base.arguments import ArgumentError, checks_arguments
from ...base.errors import InputError, LimitError, TimeLimitError, counted, require_known
from ...base.log import logged_step
from ...base.numbers import Number, positive, whole
from ...capacity.changing.one_state import answers_for_one_state, any_load, one_state
from ...capacity.frame_tables import FrameLike
from ...network.model import Scenario, recorded_options
from ...network.state import State, StateLike
from ...theory.fluid_model.trajectory import Trajectory
from ...theory.schedulers import DEFAULT_SCHEDULER, chooses_routes
from ..engines.reference import ReferenceEngine, Slot
from ..policies import Packet, Plugin, SchedulerLike, SlotView
from ..setup import (
    MOST_BACKLOG,
    MOST_SLOTS,
    Settings,
    Setup,
    prepare,
    run_warnings,
    seed_warnings,
    table_to_follow,
    trace_warnings,
)
from ..streams import ArrivalsLike
from .figures import SimulationResult, estimate
from .keeping_up import Trend, worst_trend
from .measuring import measure
from .runs import Progress, side_by_side, start_engine

DEFAULT_SLOTS = 100_000
MOST_REPLICATIONS = 10_000
ENGINES = ("fast", "reference")
_SECONDS_FOR_LOAD = 2
"""A run needs the load only to warn of too large an ε."""


@checks_arguments
@answers_for_one_state(keeps_fast_fading=True)
def simulate(
    scenario: Scenario,
    scheduler: SchedulerLike = DEFAULT_SCHEDULER,
    *,
    slots: Number | None = None,
    seed: int = 0,
    replications: int | None = None,
    engine: str | None = None,
    frame: FrameLike | None = None,
    frame_length: Number | None = None,
    reliability: Number | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Settings],
) -> SimulationResult:
    """Run a scheduler at packet level. One seed gives every scheduler, and both engines, the same arrivals.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: A built-in scheduler's name; a `Policy`; your own `Scheduler` or `Discipline` as a class or an
            instance, or a function of the `SlotView`; or `module:name` of one of those.
        slots: How many slots to run; by default 100,000, or as many as a trace has.
        seed: Decides the arrivals and every other random choice.
        replications: Make so many runs, with the seeds from `seed` on, and give the delay's interval across them.
        engine: `fast`, the default, or `reference`. They give the same run.
        frame: Follow this table in place of a scheduler: a file with the columns `slot` and `link`, or a `Frame`.
        frame_length: The table's length, if it ends in idle slots.
        reliability: Under a frame, packets get the attempts that `frame` gives them for this; 0.999 by default.
        progress: Called now and then with the slots done and the slots asked for.
        arrivals: `poisson`, the default; `bernoulli`, `periodic`, `on-off` or `on-off:ON,OFF`; `bursts`, the default
            under a frame, which keeps to each flow's rate and burst; or a trace, as a CSV file or as flow id → the
            packets in slots 1, 2, ...
        state: Initial backlogs in packets, as a `State` or a mapping like a state file. By default all is empty.
        packet_unit: The rate that is one packet a slot. By default the scenario's `unit`, `slot` and `packet` decide.
        window: CSMA's contention window; 48 by default.
        weight: CSMA's weight function of x; the paper's `log(0.1*x)` by default. Or link id → function, with `"*"` for
            the rest.
        max_backlog: A run stops once its backlog has grown by more than this many packets; a million by default.
        warmup: Leave so many first slots out of the means. By default that is found from the run.

    Returns:
        Delays, throughput and backlog, in all and for each flow and link, and the backlog's trend. This is evidence
        from finite runs, and never proof.

    Raises:
        InputError: The flows have no rates, a name is unknown, a setting is out of range, a weight is +∞ or has no
            value, or CSMA meets `channels`, `sinr` or `radios` above 1.
        LimitError: Too many packets would arrive or be sent in one slot, or wait at the start; or under radios, a pool
            or SINR, exact MaxWeight would take hours.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.

    Cost:
        Linear in the slots and the replications. On the fast engine a slot of CSMA is linear in the links and
        conflicts, and one of MaxWeight in its circuit, which is small for real meshes. A network too wide for one needs
        a search in each slot, which can be exponential. The first use compiles for some seconds.

    Example:
        >>> from lambdastar import example
        >>> run = simulate(example("line"), "hq-mws", slots=500, seed=1, engine="reference")
        >>> run.slots, run.arrived == run.delivered + run.backlog
        (500, True)
    """
    if frame is not None:
        scenario = one_state(scenario)
    with logged_step("set-up") as log:
        table = table_to_follow(scenario, scheduler, frame, frame_length, reliability)
        setup = prepare(scenario, scheduler, seed, table=table, **settings)
        slots = run_length(slots, setup)
        count = 1 if replications is None else whole(replications, "the number of replications", 1, MOST_REPLICATIONS)
        engine = engine or ENGINES[0]
        require_known([engine], dict.fromkeys(ENGINES), "engine")
        flows, links = counted(len(setup.layout.rates), "flow"), counted(len(setup.layout.links), "link")
        log.outcome = f"{flows} on {links}, for the {engine} engine"
    least_load = Fraction(0)
    if setup.policy.follows_shadow and setup.epsilon > 0:
        with suppress(TimeLimitError):  # The load is only for a warning.
            least_load = any_load(scenario, _SECONDS_FOR_LOAD).lower or least_load
    warnings = (*run_warnings(setup, least_load), *trace_warnings(setup, slots))
    done = [0] * count

    def run(number: int, check: Callable[[], None]) -> SimulationResult:
        def note_progress(slot: int, _: int) -> None:
            check()
            done[number] = slot
            if progress:
                progress(sum(done), count * slots)

        own = setup.with_seed(setup.seed + number)
        if number and setup.policy.calls_python:  # Each run has a copy of its own of a user's scheduler.
            own = prepare(scenario, scheduler, own.seed, table=table, **settings)
        options = recorded_options(
            scenario, **own.options, **own.policy.options, slots=slots, engine=engine, replications=None
        )
        options |= {"frame": table and table.frame.length, "reliability": table and table.reliability}
        running = start_engine(own, slots, engine)
        with logged_step("the run") as log:
            result = measure(own, running, slots, options, warnings, note_progress, 0 if number else count)
            log.outcome = f"{counted(result.delivered, 'packet')} delivered in {counted(result.slots, 'slot')}"
        return result

    runs = side_by_side(
        run,
        count,
        count > 1 and not setup.policy.calls_python and start_engine(setup, slots, engine).runs_without_python,
    )
    return runs[0] if replications is None else _together(runs, seed_warnings(setup, count))


def _together(runs: Sequence[SimulationResult], warnings: Sequence[str]) -> SimulationResult:
    """The first run, with the delay of them all, and the trend of the worst."""
    # Ten runs may agree by chance. Their own batches, where those are valid, show how much such runs really differ.
    errors = [run._standard_error for run in runs if run._standard_error is not None]
    spread = math.sqrt(fmean(error**2 for error in errors)) if errors else 0
    first, delay = runs[0], estimate((run.mean_delay for run in runs), least=0, least_spread=spread)
    trend = worst_trend(run.trend for run in runs)
    worst = max((run for run in runs if run.trend is trend), key=lambda run: run._judgement.rises)
    interval = None if delay.low is None or delay.high is None or trend is not Trend.STEADY else (delay.low, delay.high)
    if 0 < delay.size < len(runs):
        warnings = [*warnings, f"only {delay.size:,} of the {len(runs):,} runs have a delay; use more slots"]
    return replace(
        first,
        options={**first.options, "replications": len(runs)},
        mean_delay=delay.mean,
        mean_delay_interval=interval if len(runs) > 1 else first.mean_delay_interval,
        trend=trend,
        warnings=(*dict.fromkeys(warning for run in runs for warning in run.warnings), *warnings),
        replications=tuple(runs),
        _judgement=worst._judgement,
    )


def run_length(slots: Number | None, setup: Setup) -> int:
    """The number of slots, checked."""
    default = setup.arrivals.length or DEFAULT_SLOTS
    length = whole(default if slots is None else slots, "the number of slots", 1, MOST_SLOTS)
    if setup.warmup and setup.warmup >= length:
        raise InputError(
            f"a warm-up of {counted(setup.warmup, 'slot')} leaves nothing of a run of {length:,} to measure; "
            "--slots includes the warm-up, so raise it"
        )
    return length


def _require_given_routes(scheduler: SchedulerLike) -> None:
    if chooses_routes(scheduler):
        raise InputError(f"{scheduler} keeps its packets at nodes, and this shows them at links; use simulate")


_POINTS = 500


@checks_arguments
@answers_for_one_state()
def scaled_trajectory(
    scenario: Scenario,
    scheduler: SchedulerLike = DEFAULT_SCHEDULER,
    *,
    state: StateLike,
    until: Number,
    scale: int,
    seed: int = 0,
    arrivals: ArrivalsLike = "poisson",
) -> Trajectory:
    """Simulate `scale` × `until` slots from `scale` times the state, and divide all amounts and times by `scale`.

    As the scale grows this approaches a fluid limit (Lemma 11), which `check_trajectory` can hold against the fluid
    model's equations.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: A built-in scheduler's name, or your own `Scheduler` or `Discipline` as a class or an instance.
        state: The initial backlogs on the fluid scale. The scaled data is rounded to whole packets.
        until: The end time on the fluid scale.
        scale: The slots in one unit of time, and the packets in one unit of fluid.
        seed: Decides the arrivals and every other random choice.
        arrivals: An arrival process or a trace, as for `simulate`.

    Returns:
        The run at up to 750 times, which lie closer together near the start.

    Raises:
        InputError: The flows have no rates, the scheduler is unknown, or the state or a number is out of range.
        LimitError: The backlog starts above five million packets, or grows by that many.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.

    Cost:
        That of `simulate` for `scale` × `until` slots.

    Example:
        >>> from lambdastar import example
        >>> scaled_trajectory(example("relay"), state={"shadow": {"A->B": 1}}, until=2, scale=10)
        <Trajectory: 21 points up to time 2>
    """
    _require_given_routes(scheduler)
    start, scale = State.of(state), whole(scale, "the scale", 1)
    slots = whole(math.ceil(positive(until, "the end time") * scale), "the number of slots", 1, MOST_SLOTS)
    setup = prepare(
        scenario, scheduler, seed, arrivals=arrivals, state=_scaled(start, scale), max_backlog=MOST_BACKLOG // 10
    )
    for warning in trace_warnings(setup, slots):
        warnings.warn(warning, stacklevel=3)
    engine = start_engine(setup, slots)
    # The running average a(t)/t moves fastest at the start, so the points crowd there.
    evenly, early = np.linspace(0, slots, _POINTS), np.geomspace(1, slots, _POINTS // 2)
    marks = np.unique(np.rint([*evenly, *early]).astype(int))
    arrived, departed, data, shadow, service = [], [], [], [], []
    for mark in marks.tolist():
        if not engine.run(mark - engine.slot):
            raise LimitError(f"the backlog passed the limit of {setup.max_backlog:,} packets; use a smaller scale")
        tally = engine.tally
        arrived.append((tally.entered - setup.packets) / scale)
        departed.append(tally.left / scale)
        data.append(tally.backlog() / scale)
        shadow.append(engine.shadow_queues / scale)
        service.append(tally.offered / scale)
    return Trajectory(
        layout=setup.layout,
        epsilon=setup.epsilon,
        times=marks / scale,
        arrived=np.array(arrived),
        departed=np.array(departed),
        data=np.array(data),
        shadow=np.array(shadow),
        service=np.array(service),
    )


def _scaled(state: State, scale: int) -> StateLike:
    """The state with every amount multiplied, and the data rounded to whole packets."""
    shadow: dict[str, object] = {}
    for link, entry in state.shadow.items():
        if isinstance(entry, Mapping):
            shadow[link] = {hop: amount * scale for hop, amount in entry.items()}
        else:
            shadow[link] = entry * scale
    data = {
        flow: {link: round(amount * scale) for link, amount in by_link.items()} for flow, by_link in state.data.items()
    }
    return {"shadow": shadow, "data": data}


class Simulator:
    """A run of the reference engine to step through and inspect. It is the run that `simulate` measures.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: As for `simulate`.
        seed: Decides the arrivals and every other random choice.
        frame: A table to follow in place of a scheduler, as for `simulate`.
        reliability: What decides the attempts under that table.
        settings: `arrivals`, `state`, `packet_unit`, `window` and `weight`, as for `simulate`. `max_backlog` is
            accepted, but stepping never stops of itself.

    Raises:
        InputError: The flows have no rates, the scheduler is unknown, or a setting is out of range.

    Example:
        >>> from lambdastar import example
        >>> simulator = Simulator(example("relay"), "flq-mws", arrivals="periodic")
        >>> [simulator.step().schedule for _ in range(6)]
        [(), (), (), (), (), ('A->B',)]
    """

    @checks_arguments
    def __init__(
        self,
        scenario: Scenario,
        scheduler: SchedulerLike = DEFAULT_SCHEDULER,
        *,
        seed: int = 0,
        frame: FrameLike | None = None,
        reliability: Number | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        table = table_to_follow(scenario, scheduler, frame, None, reliability)
        _require_given_routes(scheduler)
        setup = prepare(scenario, scheduler, seed, table=table, **settings)
        self._engine, self._instance = ReferenceEngine(setup), setup.policy.instance

    def step(self, schedule: Iterable[str] | Mapping[str, object] | None = None) -> Slot:
        """Run one slot.

        Args:
            schedule: What a `Scheduler` would return: the ids of the links to activate, or link → the flow whose
                packets it sends. Left out, the simulator's own scheduler chooses.

        Returns:
            What was sent, what was delivered and what arrived in it.

        Raises:
            ScheduleError: Your own scheduler failed; or its links, or those given, are unknown or cannot be on
                together. The slot is then not run.
            LimitError: Under radios, a pool or SINR, the search for this slot's schedule is out of reach.
            InputError: A weight is +∞ or has no value.
        """
        if schedule is not None and (isinstance(schedule, str) or not isinstance(schedule, Iterable)):
            raise ArgumentError(f"a schedule is a list of link ids, or link → flow, and not {schedule!r:.60}")
        return self._engine.step(schedule)

    @checks_arguments
    def queue(self, link: str) -> list[Packet]:
        """The packets that wait at a link.

        Args:
            link: The id of a link that carries flow.

        Returns:
            The packets in the order in which they will leave. With a queue for each hop or flow, as under HQ-MWS and
            back-pressure, they come queue by queue.

        Raises:
            InputError: The link is unknown or carries no flow.
        """
        return self._engine.queue(link)

    @property
    def view(self) -> SlotView:
        """What a `Scheduler` would be shown for the next slot."""
        return self._engine.view()

    @property
    def instance(self) -> Plugin | None:
        """The copy of your own scheduler that runs; None for a built-in one or a `Policy`."""
        return self._instance

    @property
    def slot(self) -> int:
        """How many slots have been run."""
        return self._engine.slot

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        return self._engine.backlog

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, or where it has one for each hop or flow, {hop or flow: amount}."""
        return self._engine.shadow

    def __repr__(self) -> str:
        return f"<Simulator: slot {self.slot:,}, backlog {sum(self.backlog.values()):,}>"
