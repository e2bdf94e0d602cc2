"""The `threshold` analysis: the load at which a scheduler breaks, by simulation."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from typing import Any, Unpack

from ...base.answer import Answer, ExitStatus
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, TimeLimitError
from ...base.log import logged_step, steps_as_details
from ...base.numbers import Number, brief, positive
from ...capacity.changing.one_state import answers_for_one_state, any_load
from ...network.model import Scenario, recorded_options
from ...network.state import State, as_in_file
from ...theory.schedulers import DEFAULT_SCHEDULER, chooses_routes
from ..policies import SchedulerLike
from ..setup import Settings, prepare, run_warnings
from .keeping_up import Probe, is_within_its_theorem
from .loads import ON_THE_BEST_ROUTES, reference_load
from .long_queues import Recovery, Start, long_queues, usual_backlog
from .runs import Progress, start_engine

_FINEST = Fraction(1, 10_000)
_STEP = Fraction(9, 20)
"""The loads tried are multiples of this share of the precision, and the answer spans one or two such steps. So the load
nearest to the threshold, whose run might never end, need not be decided."""
_FLATNESS = Fraction(1, 8)
"""As a share of the precision: the greatest shortfall of a flow that can count as keeping up."""
_FIRST_LOOK_COMPILED, _FIRST_LOOK_PYTHON = 2**17, 2**14
"""In slots. Queues that fill from empty must have time to level off."""
_FOLLOW_UP = 8
"""A start that breaks a compiled scheduler is tried again at so many times its size."""
_MOST_LOOKS = 7
"""Until a run is eight times as long as at its first look."""


@dataclass(frozen=True)
class ThresholdRun:
    """One run of the search. `simulate` repeats it, with this load, this start and so many slots.

    Attributes:
        load: The load to which the rates were scaled.
        keeps_up: True if every flow's backlog stayed flat, or long queues drained; False if the total grew without
            end. None if the run had shown neither when the search moved on.
        slots: The slots that were run.
        arrived: The packets that entered.
        backlog: Those that still waited at the end.
        stopped: Whether the backlog passed its limit.
        start: What the queues held at first, in words.
    """

    load: float
    keeps_up: bool | None
    slots: int
    arrived: int
    backlog: int
    stopped: bool
    start: str


@dataclass(frozen=True, repr=False)
class ThresholdResult(Answer):
    """Two loads between which a scheduler breaks. This is evidence from finite runs, and never proof.

    Attributes:
        scheduler: The scheduler's name.
        epsilon: The ε of the shadow queues.
        keeps_up_at: The highest load at which it kept up from every start that was tried; 0 if there is none.
        fails_at: The lowest load at which a run fell behind; or if none did, a load above 1, which nothing carries.
        state: The start from which it failed there; None for the empty network.
        complete: Whether the two are within the precision, and every start was tried.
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
    state: State | None = field(default=None, kw_only=True)
    _untried: int = field(default=0, kw_only=True, compare=False)  # the starts, at `keeps_up_at`
    _scenario: Scenario | None = field(default=None, kw_only=True, compare=False)

    @property
    def _subject(self) -> Scenario | None:
        return self._scenario

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if the search ended before it reached the precision."""
        return ExitStatus.SUCCESS if self.complete else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        return {
            **self._keys("scheduler", "epsilon", "keeps_up_at", "fails_at"),
            "state": self.state and as_in_file(self.state),
            **self._keys("complete", "evidence", "runs", "warnings"),
        }

    def _summary(self) -> str:
        return f"{self.scheduler} keeps up at load {self.keeps_up_at:g} and fails at {self.fails_at:g}"


Look = Callable[[], bool | None]
"""Takes a run to its next look, and says whether it keeps up; None if that is still open."""


class _Search:
    """Narrows a bracket of loads, which are counted in steps. It assumes that a higher load is never easier.

    Attributes:
        starts: The first is the user's own, which is empty unless given. The long queues are added later.
        high: The lowest place at which a run failed, from the start with the number `breaking`.
        low: The highest at which it kept up from the start in hand.
    """

    def __init__(
        self, above_one: int, step: Fraction, first: Start, begin: Callable[[Fraction, Start], tuple[Probe, Look]]
    ) -> None:
        self.starts, self.breaking = [first], 0
        self.low, self.high = 0, above_one
        self.last_that_kept_up: Probe | None = None
        self._step, self._begin = step, begin
        self._kept_up_to: defaultdict[int, int] = defaultdict(int)  # by start
        self._open: dict[tuple[int, int], tuple[Probe, Look]] = {}  # by place and start: runs that may still be needed
        self._runs: dict[tuple[int, int], ThresholdRun] = {}

    @property
    def is_narrow(self) -> bool:
        return self.high - self.low <= 2

    @property
    def untried(self) -> list[int]:
        """The starts from which it has yet to keep up at `low`."""
        return [start for start in range(len(self.starts)) if self._kept_up_to[start] < self.low]

    def narrow(self, start: int) -> bool:
        """Run at a third and at two thirds of the bracket by turns, until it is narrow. False if both runs are stopped.

        A run in the middle could be on the threshold itself. Of these two, one is always well away from it.
        """
        self.low = self._kept_up_to[start]
        while not self.is_narrow:
            third = round((self.high - self.low) / 3)
            rivals = [(self.low + third, start), (self.high - third, start)]
            self._open = {run: probe for run, probe in self._open.items() if run in rivals}
            can_go_on = [run for run in rivals if not (run in self._runs and self._runs[run].stopped)]
            if not can_go_on:
                return False
            self._go_on(*min(can_go_on, key=lambda run: self._open[run][0].engine.slot if run in self._open else 0))
        return True

    def try_other_starts(self) -> None:
        """Narrow anew from any start that does not keep up at `low`, until all do."""
        while self.untried:
            start, place = self.untried[0], self.low
            # This load may be on that start's own threshold, where a run never ends.
            for _ in range(_MOST_LOOKS):
                if self._go_on(place, start) is not None or self._runs[place, start].stopped:
                    break
            if self._kept_up_to[start] < place and not self.narrow(start):
                return

    def _go_on(self, place: int, start: int) -> bool | None:
        load, name = place * self._step, self.starts[start].name
        with logged_step(f"the run at load {float(load):g} from {name}") as log:
            if (place, start) not in self._open:
                with steps_as_details():
                    self._open[place, start] = self._begin(load, self.starts[start])
            (probe, look), keeps_up = self._open[place, start], None
            try:
                keeps_up = look()
            finally:  # A run that the time limit cuts short is listed too.
                end = probe.standing()
                arrived, backlog = int(end.arrived.sum()), int(end.backlog.sum())
                run = ThresholdRun(float(load), keeps_up, end.slot, arrived, backlog, probe.stopped, name)
                self._runs[place, start] = run
            verdict = {True: "keeps up", False: "fails", None: "undecided"}[keeps_up]
            log.outcome = f"{verdict} after {end.slot:,} slots"
        if keeps_up:
            self.low = self._kept_up_to[start] = place
            self.last_that_kept_up = probe
        elif keeps_up is False:
            self.high, self.breaking = place, start
            self.low = self._kept_up_to[start]
        return keeps_up

    def runs(self) -> tuple[ThresholdRun, ...]:
        return tuple(self._runs[run] for run in sorted(self._runs))


def _keeps_up(probe: Probe, tolerance: float) -> bool | None:
    probe.run_to_next_look()
    if probe.falls_behind():
        return False
    return probe.keeps_up(tolerance, flow_tolerance=tolerance) or None


@checks_arguments
@answers_for_one_state(keeps_fast_fading=True)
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

    Each run goes on until every flow's backlog stays flat, or the total grows steadily. Where it keeps up from empty,
    it must also recover from long queues on links, bottlenecks and flows. Growth at a load that `check` guarantees is
    taken for a start-up, and the run goes on. Elsewhere, a scheduler whose queues fill at an even pace for longer than
    the run seems to break earlier than it does.

    Args:
        scenario: The network and its flows. Only the proportions of the rates matter; a flow without one counts as 1.
        scheduler: A built-in scheduler's name, or your own, as for `simulate`.
        precision: The greatest distance between the two loads of the answer; from 0.0001 to 1.
        seed: The seed of every run.
        time_limit: Seconds for the whole search; None for no limit.
        progress: Called now and then with how many steps of load are ruled out, and how many must be.
        arrivals: `poisson`, the default; `bernoulli`, `periodic`, `on-off` or `on-off:ON,OFF`. A trace is refused.
        state: Initial backlogs in packets, as a `State` or a mapping like a state file. They replace the empty start.
        packet_unit: The rate that is one packet a slot. By default the scenario's `unit`, `slot` and `packet` decide.
        window: CSMA's contention window; 48 by default.
        weight: CSMA's weight function of x, or link id → function; the paper's `log(0.1*x)` by default.
        max_backlog: A run stops once its backlog has grown by more than this many packets; a million by default.
        warmup: Each run is judged only on what follows so many slots, as for a scheduler that learns; 0 by default.

    Returns:
        A load at which it keeps up and one at which it fails, with the start that breaks it and the runs behind them.
        If time runs out first, `complete` is False.

    Raises:
        InputError: There are no flows, the arrivals are a trace, or `simulate` would refuse an argument.
        LimitError: A run is too large to simulate.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.

    Cost:
        One call of `load_factor`, and some twenty runs. On a small network they take a few million slots in all at the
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
    load = reference_load(base, chooses_routes(scheduler), deadline.share(0.25))
    if not load.lower:
        raise TimeLimitError("time ran out before anything was known of the best routes' load; raise --time-limit")
    # Settings that suit the highest rates suit all, so bad ones are refused before anything runs.
    setup = prepare(base.scaled(1 / load.upper), scheduler, seed, **settings)
    if setup.arrivals.kind == "trace":
        raise InputError("a trace fixes the arrivals, so scaling the rates would change nothing; use simulate")

    first_look = _FIRST_LOOK_PYTHON if setup.policy.calls_python else _FIRST_LOOK_COMPILED
    given = settings.get("state")
    first, usual = Start("empty", None, first_look), 0
    if given is not None:
        first = Start("the state given", State.of(given), first_look)

    def after_stride() -> None:
        deadline.check()
        if progress:
            progress(min(above_one - (search.high - search.low), above_one - 2), above_one - 2)

    def begin(level: Fraction, start: Start) -> tuple[Probe, Look]:
        deadline.check()
        from_start: Settings = {**settings, "state": start.state}
        own = prepare(base.scaled(level / load.upper), scheduler, seed, **from_start)
        engine = start_engine(own, deadline=deadline)
        if start is first:
            probe = Probe(own, engine, first_look, after_stride)
            return probe, partial(_keeps_up, probe, float(_FLATNESS * width))
        recovery = Recovery(own, engine, start.first_look, usual, after_stride)
        return recovery, recovery.recovers

    # Loads are scaled by the upper bound, but only the lower bound shows that one is too much for any scheduler.
    step = _STEP * width
    above_one = math.floor(load.upper / load.lower / step) + 1
    search, notes = _Search(above_one, step, first, begin), [ON_THE_BEST_ROUTES] * chooses_routes(scheduler)
    if load.lower < load.upper:
        notes.append(f"time ran out for the exact load, so true loads may be {brief(load.lower / load.upper)} of these")
    with suppress(TimeLimitError):
        search.narrow(start=0)
    kept_up, given_routes = search.last_that_kept_up, cache(lambda: any_load(base, deadline.share(0.25)).snapshot)
    if kept_up and not is_within_its_theorem(kept_up.setup, deadline):  # A theorem holds for every start.
        usual = usual_backlog(kept_up)
        search.starts += long_queues(kept_up.setup, given_routes(), first_look, usual)
    with suppress(TimeLimitError):
        search.try_other_starts()
        if kept_up and search.breaking and not setup.policy.calls_python:
            # Just above the threshold a queue grows so slowly that chance can drain it, unless it is longer still.
            longer = long_queues(kept_up.setup, given_routes(), _FOLLOW_UP * first_look, _FOLLOW_UP * usual)
            search.starts += longer[search.breaking - 1 : search.breaking]
            search.try_other_starts()
    complete = search.is_narrow and not search.untried
    if not complete and deadline.remaining:
        notes.append("runs passed --max-backlog before they showed a trend; raise it, or --packet-unit")
    return ThresholdResult(
        options=recorded_options(scenario, **setup.options, **setup.policy.options, precision=width),
        scheduler=setup.name,
        epsilon=setup.epsilon,
        keeps_up_at=float(search.low * step),
        fails_at=float(search.high * step),
        state=search.starts[search.breaking].state if search.high < above_one else None,
        complete=complete,
        runs=search.runs(),
        warnings=(*run_warnings(setup, search.high * step), *notes),
        _untried=len(search.untried),
        _scenario=scenario,
    )
