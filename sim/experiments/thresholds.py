"""The `threshold` analysis: the load at which a scheduler breaks, by simulation."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Unpack

from ...base.answer import Answer, ExitStatus
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, TimeLimitError
from ...base.log import logged_step, steps_as_details
from ...base.numbers import Number, brief, positive
from ...capacity.load import find_load
from ...network.model import Scenario, recorded_options
from ...theory.schedulers import DEFAULT_SCHEDULER
from ..policies import SchedulerLike
from ..setup import Settings, prepare, run_warnings
from .keeping_up import Probe
from .runs import Progress, start_engine

_FINEST = Fraction(1, 10_000)
_STEP = Fraction(9, 20)
"""The loads tried are multiples of this share of the precision, and the answer spans one or two such steps. So the load
nearest to the threshold, whose run might never end, need not be decided."""
_FLATNESS = Fraction(1, 8)
"""As a share of the precision: the greatest shortfall of a flow that can count as keeping up."""
_FIRST_LOOK_COMPILED, _FIRST_LOOK_PYTHON = 2**17, 2**14
"""In slots. Queues that fill from empty must have time to level off."""


@dataclass(frozen=True)
class ThresholdRun:
    """One run of the search. `simulate` repeats it, with this load and so many slots.

    Attributes:
        load: The load to which the rates were scaled.
        keeps_up: True if every flow's backlog stayed flat, and False if the total grew steadily. None if the run had
            shown neither when the search moved on.
        slots: The slots that were run.
        arrived: The packets that entered.
        backlog: Those that still waited at the end.
        stopped: Whether the backlog passed its limit.
    """

    load: float
    keeps_up: bool | None
    slots: int
    arrived: int
    backlog: int
    stopped: bool


@dataclass(frozen=True, repr=False)
class ThresholdResult(Answer):
    """Two loads between which a scheduler breaks. This is evidence from finite runs, and never proof.

    Attributes:
        scheduler: The scheduler's name.
        epsilon: The ε of the shadow queues.
        keeps_up_at: The highest load at which a run kept up; 0 if none did.
        fails_at: The lowest load at which a run fell behind; or if none did, a load above 1, which nothing carries.
        complete: Whether the two are within the precision.
        evidence: A sentence on what the answer rests on.
        runs: All runs, by load.
        warnings: The settings that put the runs beyond the theorems, and what cut the search short apart from time.
    """

    command = "threshold"
    scheduler: str
    epsilon: Fraction
    keeps_up_at: float
    fails_at: float
    complete: bool
    runs: tuple[ThresholdRun, ...]
    warnings: tuple[str, ...]
    evidence: str = "Finite runs with one seed are evidence, not proof."

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if the search ended before it reached the precision."""
        return ExitStatus.SUCCESS if self.complete else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        return self._keys("scheduler", "epsilon", "keeps_up_at", "fails_at", "complete", "evidence", "runs", "warnings")

    def _summary(self) -> str:
        return f"{self.scheduler} keeps up at load {self.keeps_up_at:g} and fails at {self.fails_at:g}"


class _Search:
    """Narrows a bracket of loads, which are counted in steps. It assumes that a higher load is never easier."""

    def __init__(self, above_one: int, step: Fraction, tolerance: float, start: Callable[[Fraction], Probe]) -> None:
        self.low, self.high = 0, above_one
        self._step, self._tolerance, self._start = step, tolerance, start
        self._probes: dict[int, Probe] = {}  # those that may still be needed
        self._runs: dict[int, ThresholdRun] = {}

    @property
    def is_complete(self) -> bool:
        return self.high - self.low <= 2

    def narrow(self) -> bool:
        """Run at a third and at two thirds of the bracket by turns, until either is decided. False if neither can be.

        A run in the middle could be on the threshold itself. Of these two, one is always well away from it.
        """
        third = round((self.high - self.low) / 3)
        rivals = [self.low + third, self.high - third]
        self._probes = {place: probe for place, probe in self._probes.items() if place in rivals}
        while open_places := [place for place in rivals if not (place in self._runs and self._runs[place].stopped)]:
            place = min(open_places, key=lambda each: self._probes[each].engine.slot if each in self._probes else 0)
            keeps_up = self._go_on(place)
            if keeps_up is not None:
                self.low, self.high = (place, self.high) if keeps_up else (self.low, place)
                return True
        return False

    def _go_on(self, place: int) -> bool | None:
        load = place * self._step
        with logged_step(f"the run at load {float(load):g}") as log:
            if place not in self._probes:
                with steps_as_details():
                    self._probes[place] = self._start(load)
            probe, keeps_up = self._probes[place], None
            try:
                probe.run_to_next_look()
                if probe.falls_behind():
                    keeps_up = False
                elif probe.keeps_up(self._tolerance, flow_tolerance=self._tolerance):
                    keeps_up = True
            finally:  # A run that the time limit cuts short is listed too.
                end = probe.standing()
                self._runs[place] = ThresholdRun(
                    float(load), keeps_up, end.slot, int(end.arrived.sum()), int(end.backlog.sum()), probe.stopped
                )
            verdict = {True: "keeps up", False: "fails", None: "undecided"}[keeps_up]
            log.outcome = f"{verdict} after {end.slot:,} slots"
        return keeps_up

    def runs(self) -> tuple[ThresholdRun, ...]:
        return tuple(self._runs[place] for place in sorted(self._runs))


@checks_arguments
def threshold(
    scenario: Scenario,
    scheduler: SchedulerLike = DEFAULT_SCHEDULER,
    *,
    precision: Number = 0.02,
    seed: int = 0,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: Progress | None = None,
    **settings: Unpack[Settings],
) -> ThresholdResult:
    """Find the load at which a scheduler breaks, by scaling the rates and simulating. It is evidence, and never proof.

    Each run goes on until every flow's backlog stays flat, or the total grows steadily. Growth at a load that
    `check` guarantees is taken for a start-up, and the run goes on. Elsewhere, a scheduler whose queues fill at an even
    pace for longer than the run seems to break earlier than it does.

    Args:
        scenario: The network and its flows. Only the proportions of the rates matter; a flow without one counts as 1.
        scheduler: A built-in scheduler's name, or your own, as for `simulate`.
        precision: The greatest distance between the two loads of the answer; from 0.0001 to 1.
        seed: The seed of every run.
        time_limit: Seconds for the whole search; None for no limit.
        progress: Called now and then with how many steps of load are ruled out, and how many must be.
        arrivals: `poisson`, the default; `bernoulli`, `periodic`, `on-off` or `on-off:ON,OFF`. A trace is refused.
        state: Initial backlogs in packets, as a `State` or a mapping like a state file. By default all is empty.
        packet_unit: The rate that is one packet a slot; 1 by default.
        window: CSMA's contention window; 48 by default.
        weight: CSMA's weight function of x, or link id → function; the paper's `log(0.1*x)` by default.
        max_backlog: A run stops once its backlog has grown by more than this many packets; a million by default.
        warmup: Each run is judged only on what follows so many slots, as for a scheduler that learns; 0 by default.

    Returns:
        A load at which it keeps up and one at which it fails, with the runs behind them. If time runs out they are
        further apart than `precision`, and `complete` is False.

    Raises:
        InputError: There are no flows, the arrivals are a trace, or `simulate` would refuse an argument.
        LimitError: A run is too large to simulate.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.

    Cost:
        One call of `load_factor`, and some ten runs. On a small network they take a few million slots in all at the
        default precision, and four times as many at half of it.

    Example:
        >>> from lambdastar import example
        >>> threshold(example("relay"), "bp", precision=1)
        <ThresholdResult: bp keeps up at load 0.45 and fails at 1.35>
    """
    deadline, width = Deadline.of(time_limit), positive(precision, "the precision")
    if not _FINEST <= width <= 1:
        raise InputError(f"the precision is {brief(width)}, but must be from {brief(_FINEST)} to 1")
    base = scenario.scaled(1)
    load = find_load(base, time_limit=deadline.share(0.25))
    # Settings that suit the highest rates suit all, so bad ones are refused before anything runs.
    setup = prepare(base.scaled(1 / load.upper), scheduler, seed, **settings)
    if setup.arrivals.kind == "trace":
        raise InputError("a trace fixes the arrivals, so scaling the rates would change nothing; use simulate")

    def after_stride() -> None:
        deadline.check()
        if progress:
            progress(min(above_one - (search.high - search.low), above_one - 2), above_one - 2)

    def start(level: Fraction) -> Probe:
        deadline.check()
        own = prepare(base.scaled(level / load.upper), scheduler, seed, **settings)
        first_look = _FIRST_LOOK_PYTHON if own.policy.calls_python else _FIRST_LOOK_COMPILED
        return Probe(own, start_engine(own, deadline=deadline), first_look, after_stride)

    # Loads are scaled by the upper bound, but only the lower bound shows that one is too much for any scheduler.
    step = _STEP * width
    above_one = math.floor(load.upper / load.lower / step) + 1
    search, notes = _Search(above_one, step, float(_FLATNESS * width), start), []
    if load.lower < load.upper:
        notes.append(f"time ran out for the exact load, so true loads may be {brief(load.lower / load.upper)} of these")
    with suppress(TimeLimitError):
        while not search.is_complete:
            if not search.narrow():
                notes.append("runs passed --max-backlog before they showed a trend; raise it, or --packet-unit")
                break
    return ThresholdResult(
        options=recorded_options(scenario, **setup.options, **setup.policy.options, precision=width),
        scheduler=setup.name,
        epsilon=setup.epsilon,
        keeps_up_at=float(search.low * step),
        fails_at=float(search.high * step),
        complete=search.is_complete,
        runs=search.runs(),
        warnings=(*run_warnings(setup, search.high * step), *notes),
    )
