"""How far a trajectory is from solving the fluid equations: Lemma 12, completed with MaxWeight, order and Lemma 13."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.log import logged_step
from ...capacity.solver.search import solve_load
from .trajectory import Floats, Ints, ServiceRates, Trajectory, summed_by

_FEASIBILITY_STRETCHES = 16
_WEIGHT_SAMPLES = 1000
_DEMAND_GRID = 2**20


@dataclass(frozen=True)
class Residual:
    """The largest violation of one fluid equation.

    Attributes:
        equation: Its name, as in `TrajectoryCheck.residuals`.
        value: The violation, as a share of the initial fluid plus what the fastest flow has brought by then.
        time: When it occurs.
        link: Where it occurs; None for an equation about the whole network.
    """

    equation: str
    value: float
    time: float
    link: str | None


@dataclass(frozen=True)
class TrajectoryCheck:
    """The residual of each equation. They are measured in floating point, so `passed` is evidence and not proof.

    Attributes:
        residuals: By equation: `arrivals`, `conservation`, `service`, `order`, `shadow`, `shadow-bound`,
            `feasibility` and `max-weight`.
        tolerance: The largest residual that passes.
    """

    residuals: Mapping[str, Residual]
    tolerance: float

    @property
    def worst(self) -> Residual:
        """The largest residual."""
        return max(self.residuals.values(), key=lambda residual: residual.value)

    @property
    def passed(self) -> bool:
        """Whether every residual is within the tolerance."""
        return self.worst.value <= self.tolerance

    def __repr__(self) -> str:
        worst = self.worst
        outcome = "passed" if self.passed else "failed"
        where = f"{worst.equation} at time {worst.time:.4g}"
        if worst.link:
            where += f" on {worst.link}"
        return f"<TrajectoryCheck: {outcome}, largest residual {worst.value:.2g} ({where})>"


@checks_arguments
def check_trajectory(
    trajectory: Trajectory, *, tolerance: float = 0.02, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> TrajectoryCheck:
    """Measure a trajectory against the equations of the MaxWeight scheduler that keeps the same queues.

    The equations are compared in integrated form, so that the noise of a scaled simulation does not add up.

    Args:
        trajectory: That of a result of `fluid`, or one from `scaled_trajectory`.
        tolerance: The largest residual that passes.
        time_limit: Seconds for the searches for schedules; None for no limit.

    Returns:
        The largest violation of each equation, with its time and link.

    Raises:
        TimeLimitError: Time ran out in the search for a heaviest schedule.

    Cost:
        Nearly linear in the trajectory, plus up to 16 loads and up to 1,000 heaviest schedules.

    Example:
        >>> from lambdastar import example, fluid
        >>> result = fluid(example("triangle"), state={"shadow": {"A->B": 1}}, until=20)
        >>> check_trajectory(result.trajectory).passed
        True
    """
    with logged_step("residuals") as log:
        found = _residuals(trajectory, Deadline.of(time_limit))
        check = TrajectoryCheck({residual.equation: residual for residual in found}, tolerance)
        log.outcome = f"the largest is {check.worst.value:.2g} ({check.worst.equation})"
    return check


def _residuals(path: Trajectory, deadline: Deadline) -> list[Residual]:
    layout, times = path.layout, path.times
    stage_rates = np.array(layout.rates, float)[layout.stage_flow]
    initial_fluid = path.data[0].sum() + path.shadow[0].sum()
    # From an empty start, the arrivals of the whole run stand in for the initial fluid.
    scale = (initial_fluid or times[-1] * stage_rates.max()) + times * stage_rates.max()

    def largest(equation: str, errors: Floats, column_links: Sequence[int] | None = None) -> Residual:
        relative = np.abs(errors).reshape(len(times), -1) / scale[:, None]
        row, column = np.unravel_index(relative.argmax(), relative.shape)
        link = None if column_links is None else layout.links[column_links[column]]
        return Residual(equation=equation, value=float(relative[row, column]), time=float(times[row]), link=link)

    service = ServiceRates(layout, deadline)
    # A weight is service times backlog. Dividing by the greatest backlog so far makes it an amount of fluid.
    greatest_backlog = np.maximum(np.maximum.accumulate(path.shadow.sum(axis=1)), scale[0])
    return [
        largest("arrivals", _arrival_errors(path, stage_rates), layout.stage_link),
        largest("conservation", _conservation_errors(path), layout.stage_link),
        largest("service", _service_errors(path), [link for link, _ in layout.data_keys]),
        largest("order", _order_errors(path), layout.stage_link),
        largest("shadow", _shadow_errors(path), layout.shadow_link),
        largest("shadow-bound", _excess_arrivals(path, stage_rates), layout.shadow_link),
        largest("feasibility", _infeasible_service(path, service, deadline)),
        largest("max-weight", _weight_lost(path, service) / greatest_backlog),
    ]


def _arrival_errors(path: Trajectory, stage_rates: Floats) -> Floats:
    """F1: a flow arrives at its first link at its rate, and at each later one as it leaves the one before."""
    is_first_hop = np.array(path.layout.stage_hop) == 1
    departed_upstream = np.roll(path.departed, 1, axis=1)
    return np.asarray(path.arrived - np.where(is_first_hop, np.outer(path.times, stage_rates), departed_upstream))


def _conservation_errors(path: Trajectory) -> Floats:
    """F1: a backlog is its start plus arrivals less departures, and is never negative."""
    imbalance = np.abs(path.data - path.data[0] - path.arrived + path.departed)
    return np.asarray(imbalance - np.minimum(path.data, 0))


def _reflected(netput: Floats) -> Floats:
    """The length of a queue whose start plus input less offered service is `netput` (Skorokhod's reflection).

    Service is lost only while the queue is empty, so the total lost is the furthest that `netput` has been below 0.
    """
    return np.asarray(netput - np.minimum(np.minimum.accumulate(netput), 0))


def _service_errors(path: Trajectory) -> Floats:
    """F2 and F3: the data queues down to any priority, taken together, have the whole service and waste none."""
    layout = path.layout
    entered = summed_by(path.data[0] + path.arrived, layout.stage_data)
    backlog = summed_by(path.data, layout.stage_data)
    for queue in range(1, len(layout.data_shadow)):
        if layout.data_shadow[queue] == layout.data_shadow[queue - 1]:
            entered[:, queue] += entered[:, queue - 1]
            backlog[:, queue] += backlog[:, queue - 1]
    return np.asarray(backlog - _reflected(entered - path.service[:, layout.data_shadow]))


def _order_errors(path: Trajectory) -> Floats:
    """F3: what has left a data queue is, flow by flow, what had joined it by some earlier time."""
    layout = path.layout
    entered = np.vstack([np.zeros_like(path.data[0]), path.data[0] + path.arrived])
    joined, gone = summed_by(entered, layout.stage_data), summed_by(path.departed, layout.stage_data)
    due = [
        np.interp(gone[:, queue], joined[:, queue], entered[:, stage]) for stage, queue in enumerate(layout.stage_data)
    ]
    return np.asarray(path.departed - np.array(due).T)


def _shadow_errors(path: Trajectory) -> Floats:
    """F4: a shadow queue gains (1+ε)·a(t)/t, here integrated by trapezoids, and is served while it is not empty."""
    arrived = summed_by(path.arrived, path.layout.stage_shadow)
    average_at_end = arrived[1:] / path.times[1:, None]
    average_at_start = np.vstack([average_at_end[:1], average_at_end[:-1]])  # At time 0 there is no average yet.
    mean = (average_at_end + average_at_start) / 2
    gains = (1 + float(path.epsilon)) * mean * np.diff(path.times)[:, None]
    gained = np.vstack([np.zeros_like(arrived[:1]), np.cumsum(gains, axis=0)])
    return np.asarray(path.shadow - _reflected(path.shadow[0] + gained - path.service))


def _excess_arrivals(path: Trajectory, stage_rates: Floats) -> Floats:
    """Lemma 13: no more data reaches a queue than its flows have brought, plus all that there was at the start."""
    stage_shadow = path.layout.stage_shadow
    bound = np.outer(path.times, summed_by(stage_rates, stage_shadow)) + path.data[0].sum()
    return np.asarray(np.maximum(summed_by(path.arrived, stage_shadow) - bound, 0))


def _spaced_rows(path: Trajectory, count: int) -> Ints:
    """Up to `count` evenly spaced rows, from the first to the last."""
    return np.unique(np.linspace(0, len(path.times) - 1, count).astype(int))


def _infeasible_service(path: Trajectory, service: ServiceRates, deadline: Deadline) -> Floats:
    """F5: service that is negative, or that no mixture of schedules could give, in each of a few stretches."""
    excess = np.zeros(len(path.times))
    for start, end in pairwise(_spaced_rows(path, _FEASIBILITY_STRETCHES + 1)):
        served, length = path.service[end] - path.service[start], path.times[end] - path.times[start]
        shares = summed_by(served / service.capacities, path.layout.shadow_link) / length
        demands = [Fraction(max(0, int(share * _DEMAND_GRID)), _DEMAND_GRID) for share in shares]
        load = float(solve_load(service.space, demands, deadline, enough=1, planned=False).lower)
        share_too_much = 1 - 1 / max(load, 1)
        excess[end] = served.max() * share_too_much - min(served.min(), 0)
    return excess


def _weight_lost(path: Trajectory, service: ServiceRates) -> Floats:
    """F5: the running integral of MaxWeight's weight less the weight served.

    The backlog is known only at the two ends of an interval, so the end that gives the smaller loss counts.
    """
    greatest_weight = {row: service.max_weight(path.shadow[row]) for row in _spaced_rows(path, _WEIGHT_SAMPLES)}
    lost = np.zeros(len(path.times))
    for start, end in pairwise(greatest_weight):
        served, length = path.service[end] - path.service[start], path.times[end] - path.times[start]
        lost[end] = min(greatest_weight[row] * length - path.shadow[row] @ served for row in (start, end))
    return np.maximum(np.cumsum(lost), 0)
