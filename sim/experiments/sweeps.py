"""The `sweep` analysis: simulations over a grid of schedulers, loads, ε and seeds."""

import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Unpack

from ...base import limits
from ...base.answer import jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ...base.errors import InputError, counted
from ...base.files import FilePath
from ...base.log import logged_step
from ...base.numbers import Number, measured, not_negative, positive, whole
from ...capacity.changing.one_state import answers_for_one_state
from ...network.formats.writer import to_dict
from ...network.model import Scenario, rate_of, recorded_options, sending
from ...theory.schedulers import chooses_routes, epsilon_of
from ..policies import Policy, SchedulerLike
from ..setup import Settings, Setup, prepare, run_warnings, seed_warnings
from .contenders import Contender, contenders, digest, modules_to_send
from .keeping_up import Trend, hump_warning
from .loads import ON_THE_BEST_ROUTES, reference_load
from .measuring import measure
from .runs import Progress, start_engine
from .simulation import run_length
from .sweep_file import Key, SweepFile, SweepRow, sole_writer
from .sweep_result import SweepResult
from .workers import run_locally, run_on_cluster

MOST_RUNS = 100_000


@dataclass(frozen=True)
class _Task:
    """One point of the grid, with all that another process needs to run it."""

    key: Key
    base: Scenario
    factor: Fraction  # for the rates of `base`
    epsilon: Fraction
    scheduler: SchedulerLike
    slots: int
    settings: Settings
    speaks_for: int = 0  # so many runs, in warning that they will be long

    def __call__(self) -> SweepRow:
        scenario = replace(self.base.scaled(self.factor), epsilon=self.epsilon)
        setup = prepare(scenario, self.scheduler, self.key.seed, **self.settings)
        engine = start_engine(setup, self.slots)
        result = measure(setup, engine, self.slots, options={}, speaks_for=self.speaks_for)
        low, high = result.mean_delay_interval or (None, None)
        return SweepRow(
            **self.key._asdict(),
            slots=result.slots,
            mean_delay=result.mean_delay,
            mean_delay_low=low,
            mean_delay_high=high,
            delay_p99=result.delay_percentiles.get("99"),
            throughput=result.throughput,
            backlog=result.backlog,
            mean_backlog=result.mean_backlog,
            trend=result.trend,
            warmup=result.warmup,
        )


@checks_arguments
@answers_for_one_state(keeps_fast_fading=True)
def sweep(
    scenario: Scenario,
    schedulers: str | Sequence[SchedulerLike],
    *,
    loads: Sequence[Number] | None = None,
    rates: Sequence[Number] | None = None,
    epsilons: Sequence[Number] | None = None,
    seeds: int = 1,
    slots: int | None = None,
    output: FilePath | None = None,
    resume: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: Progress | None = None,
    **settings: Unpack[Settings],
) -> SweepResult:
    """Simulate every combination, with seeds 0 to `seeds` − 1. The rows are the same wherever they ran.

    Args:
        scenario: The network and its flows.
        schedulers: Names of built-in schedulers, or your own, as for `simulate`. Those that share a name, as two
            instances of one class do, are told apart by their parameters.
        loads: Scale the scenario's rates to each of these loads. A flow without a rate counts as rate 1.
        rates: In place of `loads`, give every flow each of these rates.
        epsilons: The values of ε. By default the scenario's, or 0.005 if it has none.
        seeds: How many runs to make at each point.
        slots: The length of each run; 100,000 by default.
        output: A CSV file that gains each row as its run ends. Rows that it has already of a built-in scheduler or a
            `Policy` are not run again. Your own code is run again, and its earlier rows stay beside the new ones.
        resume: Reuse the latest rows of your own code too. They are found by its name and its short parameters, so
            this is your word that it has not changed.
        jobs: How many local processes to use; by default one for each core. With 1, this process makes the runs.
        cluster: The address of a Dask scheduler, to run there instead. For `tls://`, Dask's configuration names the
            certificates. While it has no workers, the sweep waits, and logs a warning that says so.
        time_limit: Seconds for finding the load, not for the runs; None for no limit.
        progress: Called with the runs done and the runs in all, as each ends.
        arrivals: `poisson`, the default; `bernoulli`, `periodic`, `on-off` or `on-off:ON,OFF`. A trace is refused.
        state: Initial backlogs in packets, as a `State` or a mapping like a state file. By default all is empty.
        packet_unit: The rate that is one packet a slot. By default the scenario's `unit`, `slot` and `packet` decide.
        window: CSMA's contention window; 48 by default.
        weight: CSMA's weight function of x, or link id → function; the paper's `log(0.1*x)` by default.
        max_backlog: A run stops once its backlog has grown by more than this many packets; a million by default.
        warmup: Leave so many first slots out of the means. By default that is found from each run.

    Returns:
        A row for each run of this grid, whether it was made now or found in `output`.

    Raises:
        InputError: Not exactly one of `loads` and `rates` is given, a setting is out of range, `output` belongs to
            another sweep, is in use by one or cannot be written, or no cluster answers.
        LimitError: The grid has more than 100,000 runs, or a run is too large to simulate.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.
        WorkerError: A process was lost. The rows in `output` are kept.

    Cost:
        One call of `load_factor`, and that of `simulate` for each missing row, shared among the processes.

    Example:
        >>> from lambdastar import example
        >>> sweep(example("relay"), ["flq-mws", "bp"], loads=[0.5, 0.9], seeds=2, slots=100, jobs=1)
        <SweepResult: 8 runs of flq-mws, bp>
    """
    if (loads is None) == (rates is None):
        raise InputError("give either --loads or --rates, such as --loads 0.5,0.9")
    by_load = rates is None
    axis, given = ("loads", loads) if by_load else ("rates", rates)
    levels = [positive(level, f"each of the {axis}") for level in given or ()]
    margins = [not_negative(value, "epsilon") for value in epsilons or [epsilon_of(scenario)]]
    named = contenders([schedulers] if isinstance(schedulers, str) else schedulers)
    seeds = whole(seeds, "the number of seeds", 1)
    jobs = None if jobs is None else whole(jobs, "the number of jobs", 1, 1024)
    size = len(named) * len(levels) * len(margins) * seeds
    limits.enforce(size, MOST_RUNS, "runs", "use a smaller grid")
    if not size:
        raise InputError(f"a sweep needs at least one scheduler, and one of the {axis}")

    # Every run is `base` with its rates multiplied by a factor, which multiplies the load alike.
    base = replace(scenario.scaled(1) if by_load else scenario.with_rates(1), epsilon=None)
    on_best_routes = by_load and any(chooses_routes(each.scheduler) for each in named)  # All get the same arrivals.
    base_load = reference_load(base, on_best_routes, time_limit).upper
    base_rate = _mean_rate(base)
    factors = [level / base_load for level in levels] if by_load else levels
    runs: dict[Key, _Task] = {}
    notes = [ON_THE_BEST_ROUTES] * on_best_routes
    with logged_step("set-up") as log:
        for contender in named:
            name, scheduler = contender.name, contender.scheduler
            # Settings that suit the highest rates suit all, so bad ones are refused before anything runs.
            setup = prepare(base.scaled(max(factors)), scheduler, 0, **settings)
            if setup.arrivals.kind == "trace":
                raise InputError("a trace fixes the arrivals, so loads and seeds would change nothing; use simulate")
            length = run_length(slots, setup)
            notes += seed_warnings(setup, seeds)
            for factor, epsilon in product(factors, margins):
                notes += run_warnings(replace(setup, epsilon=epsilon), factor * base_load)
                load, rate = measured(factor * base_load, "a load"), measured(factor * base_rate, "a rate")
                for seed in range(seeds):
                    key = Key(scheduler=name, load=load, rate=rate, epsilon=measured(epsilon, "epsilon"), seed=seed)
                    runs[key] = _Task(
                        key, base, factor=factor, epsilon=epsilon, scheduler=scheduler, slots=length, settings=settings
                    )
        shared = _shared_options(setup, length)
        log.outcome = counted(len(runs), "run")

    with nullcontext() if output is None else sole_writer(output):
        file = None if output is None else SweepFile(os.fspath(output), digest(to_dict(base)), _described(shared))
        notes += [warning for each in named if (warning := file.admit(each, resume))] if file else []
        saved = {key: row for key in runs if (row := file.saved(key))} if file else {}
        start = partial(_start, jobs=jobs, cluster=cluster, named=named)
        rows = _complete(runs, saved, file, start, progress)
    policies = {each.name: each.scheduler for each in named if isinstance(each.scheduler, Policy)}
    options = recorded_options(
        scenario,
        schedulers=[each.name for each in named],
        loads=levels if by_load else None,
        rates=None if by_load else levels,
        epsilons=margins,
        seeds=seeds,
        **shared,
        policies=policies,
    )
    return SweepResult(
        options=options,
        rows=tuple(rows[key] for key in runs),
        reused=len(saved),
        slot_seconds=setup.slot_seconds,
        _unit=scenario.unit,
        boundary_rate=base_rate / base_load,
        warnings=(*dict.fromkeys(notes), *_hump_warnings((rows[key] for key in runs), length)),
    )


def _complete(
    runs: Mapping[Key, _Task],
    saved: Mapping[Key, SweepRow],
    file: SweepFile | None,
    start: Callable[[Sequence[_Task]], Generator[SweepRow, None, None]],
    progress: Progress | None,
) -> dict[Key, SweepRow]:
    """The saved rows and those of the other runs, each of which goes into the file as soon as it ends."""
    rows = dict(saved)
    missing = [run for key, run in runs.items() if key not in saved]
    if missing:
        missing[0] = replace(missing[0], speaks_for=len(missing))
        with logged_step("the runs") as log, closing(start(missing)) as done:
            if progress:
                progress(len(rows), len(runs))
            for row in done:
                rows[row.key] = row
                if file:
                    file.add(row)
                if progress:
                    progress(len(rows), len(runs))
            log.outcome = f"{len(missing):,} finished, and {len(saved):,} were saved already"
    if file:
        file.rewrite()
    return rows


def _start(
    runs: Sequence[_Task], *, jobs: int | None, cluster: str | None, named: Sequence[Contender]
) -> Generator[SweepRow, None, None]:
    return run_on_cluster(runs, cluster, modules_to_send(named)) if cluster else run_locally(runs, jobs)


def _mean_rate(scenario: Scenario) -> Fraction:
    flows = sending(scenario).flows
    return sum(map(rate_of, flows), Fraction(0)) / len(flows)


def _shared_options(setup: Setup, slots: int) -> dict[str, object]:
    """The settings that all runs of a sweep have in common."""
    common = {name: value for name, value in setup.options.items() if name not in ("scheduler", "seed")}
    return {"slots": slots, **common}


def _described(settings: Mapping[str, object]) -> str:
    """The settings as one cell of `name=value` words. Stored rows are reused only if they have the same."""
    values = jsonable(settings)
    if settings["state"] is not None:
        values["state"] = digest(settings["state"])
    without_spaces = {name: "".join(str(value).split()) for name, value in values.items() if value is not None}
    return " ".join(f"{name}={value}" for name, value in without_spaces.items())


def _hump_warnings(rows: Iterable[SweepRow], slots: int) -> list[str]:
    """How to go on, for each scheduler that had a run of so many slots stopped in what is likely a hump."""
    stopped = dict.fromkeys(row.scheduler for row in rows if row.slots < slots and row.trend is Trend.INCONCLUSIVE)
    return [f"in some runs {hump_warning(scheduler, stopped=True)}, and write to a new file" for scheduler in stopped]
