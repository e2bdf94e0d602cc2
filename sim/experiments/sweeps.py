"""The `sweep` analysis: simulations over a grid of schedulers, loads, ε and seeds."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, Unpack

from ...capacity.load import load_factor
from ...network import limits
from ...network.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ...network.errors import InputError, counted
from ...network.formats.files import FilePath
from ...network.formats.writer import to_dict
from ...network.model import Scenario, rate_of, recorded_options, sending
from ...network.numbers import Number, measured, not_negative, positive, whole
from ...network.result import Result, jsonable
from ...theory.schedulers import epsilon_of
from ..policies.protocols import SchedulerLike
from ..setup import MOST_SLOTS, Settings, prepare, scheduler_name
from .simulation import DEFAULT_SLOTS, Progress, engine_name, measure, run_warnings
from .sweep_file import Key, SweepFile, SweepRow
from .workers import run_locally, run_on_cluster

MOST_RUNS = 100_000


@dataclass(frozen=True, repr=False)
class SweepResult(Result):
    """The rows of the grid, of which `reused` were in the file already. Load 1 is at the mean rate `boundary_rate`."""

    command = "sweep"
    rows: tuple[SweepRow, ...]
    reused: int
    boundary_rate: Fraction
    warnings: tuple[str, ...]

    def _body(self) -> dict[str, Any]:
        return self._keys("rows", "reused", "boundary_rate", "warnings")

    def _summary(self) -> str:
        return f"{counted(len(self.rows), 'run')} of {', '.join(dict.fromkeys(row.scheduler for row in self.rows))}"


def sweep(
    scenario: Scenario,
    schedulers: Sequence[SchedulerLike],
    *,
    loads: Sequence[Number] | None = None,
    rates: Sequence[Number] | None = None,
    epsilons: Sequence[Number] | None = None,
    seeds: int = 1,
    slots: int = DEFAULT_SLOTS,
    output: FilePath | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: Progress | None = None,
    **settings: Unpack[Settings],
) -> SweepResult:
    """Simulate every combination, with seeds 0 to `seeds` − 1. The rows are the same wherever they ran.

    `loads` scale the scenario's rates, and `rates` give every flow the same one. With `output`, each row is saved as it
    finishes, and those already there are not run again. `time_limit` is for finding the load, not for the runs.
    """
    if (loads is None) == (rates is None):
        raise InputError("give either --loads or --rates, such as --loads 0.5,0.9")
    axis, slots = "loads" if rates is None else "rates", whole(slots, "the number of slots", 1, MOST_SLOTS)
    levels = [positive(level, f"each of the {axis}") for level in (loads if rates is None else rates) or ()]
    margins = [not_negative(value, "epsilon") for value in epsilons or [epsilon_of(scenario)]]
    named, seeds = _named(schedulers), whole(seeds, "the number of seeds", 1)
    jobs = None if jobs is None else whole(jobs, "the number of jobs", 1, 1024)
    limits.enforce(runs := len(named) * len(levels) * len(margins) * seeds, MOST_RUNS, "runs", "use a smaller grid")
    if not runs:
        raise InputError(f"a sweep needs at least one scheduler, and one of the {axis}")
    base = replace(scenario.scaled(1) if rates is None else scenario.with_rates(1), epsilon=None)
    load, flows = load_factor(base, time_limit=time_limit).upper, sending(base).flows
    mean_rate = sum(map(rate_of, flows), Fraction(0)) / len(flows)
    factors = [level / load if rates is None else level for level in levels]
    tasks, notes = {}, dict[str, None]()
    for name, scheduler in named.items():
        setup = prepare(base.scaled(max(factors)), scheduler, 0, **settings)
        if setup.arrivals.kind == "trace":
            raise InputError("a trace fixes the arrivals, so loads and seeds would change nothing; use simulate")
        for factor, epsilon in product(factors, margins):
            notes |= dict.fromkeys(run_warnings(replace(setup, epsilon=epsilon), factor * load))
            point = measured(factor * load, "a load"), measured(factor * mean_rate, "a rate")
            for seed in range(seeds):
                key: Key = (name, *point, measured(epsilon, "epsilon"), seed)
                tasks[key] = partial(_run, base, scheduler, factor, epsilon, key, slots, settings)
    shared = {"slots": slots, **{k: v for k, v in setup.options.items() if k not in ("scheduler", "seed")}}
    file = None if output is None else SweepFile(os.fspath(output), _digest(to_dict(base)), _described(shared))
    rows = {key: file.rows[key] for key in tasks if key in file.rows} if file else {}
    reused, missing = len(rows), [task for key, task in tasks.items() if key not in rows]
    if missing:
        modules = {name.partition(":")[0] for name in named if ":" in name}
        results = run_on_cluster(missing, cluster, modules) if cluster else run_locally(missing, jobs)
        with warnings.catch_warnings(), closing(results):
            warnings.filterwarnings("ignore", module="joblib")  # It remarks on the runs that an interruption cancels.
            if progress:
                progress(reused, len(tasks))
            for row in results:
                rows[row.key] = row
                if file:
                    file.add(row)
                if progress:
                    progress(len(rows), len(tasks))
    if file:
        file.rewrite()
    grid = {"schedulers": list(named), "loads": None, "rates": None, axis: levels, "epsilons": margins, "seeds": seeds}
    options = recorded_options(scenario, **grid, **shared)
    return SweepResult(options, tuple(rows[key] for key in tasks), reused, mean_rate / load, tuple(notes))


def _named(schedulers: Sequence[SchedulerLike]) -> dict[str, SchedulerLike]:
    named: dict[str, SchedulerLike] = {}
    for scheduler in [schedulers] if isinstance(schedulers, str) else schedulers:
        known = named.setdefault(name := scheduler_name(scheduler), scheduler)
        if known is not scheduler and not isinstance(scheduler, str):
            raise InputError(f"two schedulers would both be called {name} in the rows; give each a subclass of its own")
    return named


def _digest(value: object) -> str:
    return "sha256:" + hashlib.sha256(json.dumps(jsonable(value), sort_keys=True).encode()).hexdigest()[:16]


def _described(settings: Mapping[str, object]) -> str:
    texts = {**jsonable(settings), "state": settings["state"] and _digest(settings["state"])}
    return " ".join(f"{key}={''.join(str(value).split())}" for key, value in texts.items() if value is not None)


def _run(
    base: Scenario,
    scheduler: SchedulerLike,
    factor: Fraction,
    epsilon: Fraction,
    key: Key,
    slots: int,
    settings: Settings,
) -> SweepRow:
    setup = prepare(replace(base.scaled(factor), epsilon=epsilon), scheduler, key[-1], **settings)
    run = measure(setup, engine_name(setup, None), slots, {})
    low, high = run.mean_delay_interval or (None, None)
    delays = run.mean_delay, low, high, run.delay_percentiles.get("99")
    return SweepRow(*key, run.slots, *delays, run.throughput, run.backlog, run.mean_backlog, run.trend)
