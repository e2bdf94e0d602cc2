"""The `fluid` analysis: one trajectory, and when each part of the network empties."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import InputError
from ...network.model import Scenario, recorded_options
from ...network.numbers import Number, measured, positive
from ...network.result import Result, jsonable
from ...network.state import State, StateLike
from ...ranking.assignment import longest_path_ranks
from ...ranking.structure import FlowLoop, loop_in, succession_graph
from ..queues import QueueLayout
from ..schedulers import MAX_WEIGHT_SCHEDULERS, Queueing, epsilon_of, scheduler_kind
from .integration import integrate
from .residuals import TrajectoryCheck, check_trajectory
from .trajectory import Floats, Trajectory, grouped

_POINTS = 400


@dataclass(frozen=True, repr=False, eq=False)
class FluidResult(Result):
    """One solution of the fluid equations, computed in floating point. It is an observation, not a proof.

    `times`, `shadow`, `data` and `lyapunov` are thinned; `trajectory` has every step. `classes_empty_at` gives the
    time from which each hop class, or under FIFO without a loop each rank, stays empty (`classes` says which).
    `step_error` is the largest relative change in an emptying time or a total backlog when the step is doubled.
    `residuals` measures the trajectory against the fluid equations, if that was asked for and it is `complete`.
    """

    command = "fluid"
    scenario: Scenario
    scheduler: str
    epsilon: Fraction
    times: list[float]
    shadow: Mapping[str, Any]
    data: Mapping[str, list[float]]
    lyapunov: list[float]
    shadow_empty_at: float | None
    data_empty_at: float | None
    classes: str
    classes_empty_at: Mapping[int, float | None]
    step_error: float | None
    loop: FlowLoop | None
    complete: bool
    trajectory: Trajectory
    residuals: TrajectoryCheck | None = None

    def _body(self) -> dict[str, Any]:
        ends = self._keys("shadow_empty_at", "data_empty_at", "classes", "classes_empty_at", "step_error", "complete")
        body = {
            **self._keys("scheduler", "epsilon", "loop"),
            **ends,
            **self._keys("times", "shadow", "data", "lyapunov"),
        }
        if self.residuals is not None:
            body["residuals"] = jsonable(self.residuals.residuals)
        return body

    def _summary(self) -> str:
        ends = (("shadow", self.shadow_empty_at), ("data", self.data_empty_at))
        return ", ".join(f"{what} {'not empty' if at is None else f'empty at {at:.4g}'}" for what, at in ends)


def fluid(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    state: StateLike,
    until: Number,
    step: Number = 0.005,
    residuals: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> FluidResult:
    """Follow shadow and data fluid from `state` up to time `until`, each step being `step` times the time so far.

    A link whose shadow queue is empty gets just the service that keeps it so, since the proofs may count on no more. A
    real scheduler has spare slots, and may drain data much sooner.
    """
    kind, deadline = scheduler_kind(scheduler, MAX_WEIGHT_SCHEDULERS), Deadline.of(time_limit)
    layout, epsilon = QueueLayout(scenario, kind.queueing), epsilon_of(scenario)
    end, share = (
        measured(positive(until, "the end time"), "the end time"),
        measured(positive(step, "the step"), "the step"),
    )
    if not 1e-5 <= share <= 0.2:
        raise InputError(f"the step is {share:g}, but must be between 0.00001 and 0.2")
    shadow, data = (np.array([measured(amount, "an amount") for amount in part]) for part in layout.amounts(state))
    path = integrate(layout, epsilon, (shadow, data), end, share, deadline)
    complete = bool(path.times[-1] == end)
    coarse = integrate(layout, epsilon, (shadow, data), end, 2 * share, deadline) if complete else None
    graph = succession_graph(layout.scenario)
    loop, classes, stage_class = loop_in(graph), "hop", layout.stage_hop
    if kind.queueing is Queueing.FIFO and not loop:
        ranks = longest_path_ranks(graph)
        classes, stage_class = "rank", [ranks[layout.links[link]] for link in layout.stage_link]
    by_class = grouped(path.data, stage_class).T
    totals = path.shadow.sum(axis=1), path.data.sum(axis=1)
    last_busy = [row + offset for total in totals for row in np.flatnonzero(total)[-1:] for offset in (0, 1)]
    rows = np.unique(
        np.minimum([*np.linspace(0, len(path.times) - 1, _POINTS).astype(int), *last_busy], len(path.times) - 1)
    )
    settings = {"scheduler": kind.name, "state": State.of(state), "until": positive(until, ""), "step": share}
    return FluidResult(
        options=recorded_options(scenario, **settings, time_limit=deadline.seconds),
        scenario=layout.scenario,
        scheduler=kind.name,
        epsilon=epsilon,
        times=path.times[rows].tolist(),
        shadow=layout.by_link(path.shadow[rows].T.tolist()),
        data=dict(zip(layout.links, grouped(path.data[rows], layout.stage_link).T.tolist(), strict=True)),
        lyapunov=((path.shadow[rows] ** 2).sum(axis=1) / 2).tolist(),
        shadow_empty_at=_empty_from(path.times, totals[0]),
        data_empty_at=_empty_from(path.times, totals[1]),
        classes=classes,
        classes_empty_at={number: _empty_from(path.times, total) for number, total in enumerate(by_class, start=1)},
        step_error=_difference(path, coarse) if coarse and coarse.times[-1] == end else None,
        loop=loop,
        complete=complete,
        trajectory=path,
        residuals=check_trajectory(path, time_limit=deadline) if residuals and complete else None,
    )


def _empty_from(times: Floats, total: Floats) -> float | None:
    """The time from which `total` stays 0, found within its last step by continuing the slope before it."""
    if total[-1] > 0:
        return None
    if not total.any():
        return 0.0
    last = int(np.flatnonzero(total)[-1])
    slope = (total[last - 1] - total[last]) / (times[last] - times[last - 1]) if last else 0.0
    return float(min(times[last + 1], times[last] + total[last] / slope) if slope > 0 else times[last + 1])


def _difference(fine: Trajectory, coarse: Trajectory) -> float:
    errors = [0.0]
    pairs = [(a.sum(axis=1), b.sum(axis=1)) for a, b in ((fine.shadow, coarse.shadow), (fine.data, coarse.data))]
    size = max(a.max() for a, _ in pairs)
    for a, b in pairs:
        errors += [np.abs(np.interp(coarse.times, fine.times, a) - b).max() / size] if size else []
        if (first := _empty_from(fine.times, a)) and (second := _empty_from(coarse.times, b)):
            errors.append(abs(first - second) / first)
    return float(max(errors))
