"""The `fluid` analysis: one trajectory, and when each part of the network empties."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...base.answer import Answer, ExitStatus, jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, counted
from ...base.log import logged_step
from ...base.numbers import Number, measured, positive
from ...capacity.changing.one_state import answers_for_one_state
from ...network.model import Scenario, recorded_options
from ...network.state import State, StateLike
from ...ranking.monotonicity import longest_path_ranks
from ...ranking.structure import FlowLoop, loop_in, succession_graph
from ..queues import QueueLayout
from ..schedulers import MAX_WEIGHT_SCHEDULERS, Queueing, epsilon_of, scheduler_kind
from .residuals import TrajectoryCheck, check_trajectory
from .trajectory import Floats, Ints, Trajectory, summed_by

_POINTS = 400
"""About how many times a result's own series keep."""


@dataclass(frozen=True, repr=False, eq=False)
class FluidResult(Answer):
    """One solution of the fluid equations, computed in floating point. It is an observation, not a proof.

    Attributes:
        scenario: The scenario, without its flows of rate 0.
        scheduler: The scheduler's name.
        epsilon: The ε that was used.
        times: Up to about 400 of the times reached. The next three fields have a value for each.
        shadow: Link → its shadow backlogs; for HQ-MWS, link → hop → backlogs.
        data: Link → its data backlogs, over all flows.
        lyapunov: V = ½Σq̂² of the shadow backlogs.
        shadow_empty_at: The time from which all shadow queues stay empty; None if they are not empty at the end.
        data_empty_at: The same for data.
        classes: How data is classed: by `rank` of its link under FIFO without a loop, and else by `hop`.
        classes_empty_at: Rank or hop → the time from which its data stays empty, or None.
        step_error: The largest relative change in an emptying time or a total backlog when the step is doubled; None
            if time ran out.
        loop: A flow-loop, if the flows form one.
        complete: Whether the end time was reached before the time limit.
        trajectory: Every step.
        residuals: The trajectory measured against the fluid equations, if that was asked for and it is `complete`.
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

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if time ran out before the end."""
        return ExitStatus.SUCCESS if self.complete else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        body = self._keys("scheduler", "epsilon", "loop")
        body |= self._keys("shadow_empty_at", "data_empty_at", "classes", "classes_empty_at", "step_error", "complete")
        body |= self._keys("times", "shadow", "data", "lyapunov")
        if self.residuals is not None:
            body["residuals"] = jsonable(self.residuals.residuals)
        return body

    def _summary(self) -> str:
        def state(empty_at: float | None) -> str:
            return "not empty" if empty_at is None else f"empty at {empty_at:.4g}"

        return f"shadow {state(self.shadow_empty_at)}, data {state(self.data_empty_at)}"


@checks_arguments
@answers_for_one_state()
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
    """Follow shadow and data fluid from a state, and see when each part of the network empties.

    A link whose shadow queue is empty gets just the service that keeps it so, since the proofs may count on no more. A
    real scheduler has spare slots, and may drain data much sooner.

    Args:
        scenario: The network and its flows, with rates. Without an ε of its own, 0.005 is used.
        scheduler: `hq-mws`, `plq-mws` or `flq-mws`.
        state: Backlogs at time 0, as `{"shadow": {link: amount}, "data": {flow: {link: amount}}}`; what is left out is
            0. Under `hq-mws` a link's shadow backlog is `{hop: amount}`.
        until: The end time.
        step: Each step is this share of the time so far, from 0.00001 to 0.2.
        residuals: Also measure the trajectory with `check_trajectory`, if it is complete.
        time_limit: Seconds, after which the trajectory so far is returned; None for no limit.

    Returns:
        The trajectory, its emptying times, and an estimate of their error.

    Raises:
        InputError: The flows have no rates, the scheduler is another, the state does not suit the scenario, or `until`
            or `step` is out of range.
        LimitError: More than 400 queues contend, there are too many steps, or a number is too extreme for floats.
        TimeLimitError: Time ran out while the residuals were measured.

    Cost:
        About ln(until)/step steps, each with a few least-squares problems, and half as many again for the error.

    Example:
        >>> from lambdastar import example
        >>> result = fluid(example("triangle"), state={"shadow": {"A->B": 1}}, until=20)
        >>> round(result.shadow_empty_at, 1), result.complete
        (10.5, True)
    """
    from .integration import Backlogs, integrate  # This loads numba, which the result and its plot do not need.

    kind, deadline = scheduler_kind(scheduler, MAX_WEIGHT_SCHEDULERS), Deadline.of(time_limit)
    layout, epsilon = QueueLayout(scenario, kind.queueing), epsilon_of(scenario)
    exact_end = positive(until, "the end time")
    end = measured(exact_end, "the end time")
    share = measured(positive(step, "the step"), "the step")
    if not 1e-5 <= share <= 0.2:
        raise InputError(f"the step is {share:g}, but must be between 0.00001 and 0.2")
    shadow, data = layout.amounts(state)
    start = Backlogs(shadow=_as_floats(shadow), data=_as_floats(data))

    with logged_step("integration") as log:
        path = integrate(layout, epsilon, start, end, share, deadline)
        log.outcome = f"{counted(len(path.times) - 1, 'step')} up to time {path.times[-1]:g}"
    complete = bool(path.times[-1] == end)
    step_error = None
    if complete:
        with logged_step("integration with the step doubled") as log:
            coarse = integrate(layout, epsilon, start, end, 2 * share, deadline)
            step_error = _largest_change(path, coarse) if coarse.times[-1] == end else None
            log.outcome = "time ran out" if step_error is None else f"a change of {step_error:.2%}"

    graph = succession_graph(layout.scenario)
    loop = loop_in(graph)
    classes, stage_class = "hop", layout.stage_hop
    if kind.queueing is Queueing.FIFO and not loop:
        ranks = longest_path_ranks(graph)
        classes, stage_class = "rank", [ranks[layout.links[link]] for link in layout.stage_link]
    class_totals = enumerate(summed_by(path.data, stage_class).T, start=1)
    rows = _rows_to_keep(path)
    options = recorded_options(
        scenario, scheduler=kind.name, state=State.of(state), until=exact_end, step=share, time_limit=deadline.seconds
    )
    return FluidResult(
        options=options,
        scenario=layout.scenario,
        scheduler=kind.name,
        epsilon=epsilon,
        times=path.times[rows].tolist(),
        shadow=layout.by_link(path.shadow[rows].T.tolist()),
        data=dict(zip(layout.links, summed_by(path.data[rows], layout.stage_link).T.tolist(), strict=True)),
        lyapunov=((path.shadow[rows] ** 2).sum(axis=1) / 2).tolist(),
        shadow_empty_at=_empty_from(path.times, path.shadow.sum(axis=1)),
        data_empty_at=_empty_from(path.times, path.data.sum(axis=1)),
        classes=classes,
        classes_empty_at={number: _empty_from(path.times, total) for number, total in class_totals},
        step_error=step_error,
        loop=loop,
        complete=complete,
        trajectory=path,
        residuals=check_trajectory(path, time_limit=deadline) if residuals and complete else None,
    )


def _as_floats(amounts: list[Fraction]) -> Floats:
    return np.array([measured(amount, "an amount") for amount in amounts])


def _totals(path: Trajectory) -> tuple[Floats, Floats]:
    """All shadow fluid and all data, at each time."""
    return path.shadow.sum(axis=1), path.data.sum(axis=1)


def _rows_to_keep(path: Trajectory) -> Ints:
    """Evenly spaced rows, and those on both sides of the step in which the shadow fluid or the data runs out."""
    last_row = len(path.times) - 1
    rows = list(np.linspace(0, last_row, _POINTS).astype(int))
    for total in _totals(path):
        if total.any():
            last_busy = np.flatnonzero(total)[-1]
            rows += [last_busy, min(last_busy + 1, last_row)]
    return np.unique(rows)


def _empty_from(times: Floats, total: Floats) -> float | None:
    """The time from which `total` stays 0, found within its last step by continuing the slope before it."""
    if total[-1] > 0:
        return None
    if not total.any():
        return 0.0
    last_busy = int(np.flatnonzero(total)[-1])
    first_empty_time = float(times[last_busy + 1])
    if last_busy == 0:
        return first_empty_time
    drain_rate = (total[last_busy - 1] - total[last_busy]) / (times[last_busy] - times[last_busy - 1])
    if drain_rate <= 0:
        return first_empty_time
    return min(first_empty_time, float(times[last_busy] + total[last_busy] / drain_rate))


def _largest_change(fine: Trajectory, coarse: Trajectory) -> float:
    """The largest relative difference between two runs, in a total backlog or in the time at which it empties."""
    changes = [0.0]
    peak = max(total.max() for total in _totals(fine))
    for fine_total, coarse_total in zip(_totals(fine), _totals(coarse), strict=True):
        if peak:
            gaps = np.abs(np.interp(coarse.times, fine.times, fine_total) - coarse_total)
            changes.append(gaps.max() / peak)
        fine_end, coarse_end = _empty_from(fine.times, fine_total), _empty_from(coarse.times, coarse_total)
        if fine_end and coarse_end:
            changes.append(abs(fine_end - coarse_end) / fine_end)
    return float(max(changes))
