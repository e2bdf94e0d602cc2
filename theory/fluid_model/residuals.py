"""How far a trajectory is from solving the fluid equations: Lemma 12, completed with MaxWeight, order and Lemma 13."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ...capacity.solver.search import solve_load
from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from .projection import ServiceRates
from .trajectory import Floats, Trajectory, grouped


@dataclass(frozen=True)
class Residual:
    """The largest violation of one equation, as a share of all the fluid up to then, and where it is."""

    equation: str
    value: float
    time: float
    link: str | None


@dataclass(frozen=True)
class TrajectoryCheck:
    """The residual of each equation. They are measured in floating point, so `passed` is evidence and not proof."""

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
        where = f"{worst.equation} at time {worst.time:.4g}" + (f" on {worst.link}" if worst.link else "")
        return (
            f"<TrajectoryCheck: {'passed' if self.passed else 'failed'}, largest residual {worst.value:.2g} ({where})>"
        )


def check_trajectory(
    trajectory: Trajectory, *, tolerance: float = 0.02, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> TrajectoryCheck:
    """Measure a trajectory against the equations of the MaxWeight scheduler that keeps the same queues.

    The equations are compared in integrated form, so that the noise of a scaled simulation does not add up.
    """
    path, layout, times = trajectory, trajectory.layout, trajectory.times
    rates = np.array(layout.rates, float)[layout.stage_flow]
    mass = path.data[0].sum() + path.shadow[0].sum()
    scale = (mass or times[-1] * rates.max()) + times * rates.max()
    found: dict[str, Residual] = {}

    def record(equation: str, errors: Floats, links: Sequence[int] | None = None) -> None:
        relative = np.abs(errors).reshape(len(times), -1) / scale[:, None]
        row, column = np.unravel_index(relative.argmax(), relative.shape)
        link = None if links is None else layout.links[links[column]]
        found[equation] = Residual(equation, float(relative[row, column]), float(times[row]), link)

    expected = np.where(np.array(layout.stage_hop) == 1, np.outer(times, rates), np.roll(path.departed, 1, axis=1))
    record("arrivals", path.arrived - expected, layout.stage_link)
    imbalance = np.abs(path.data - path.data[0] - path.arrived + path.departed) - np.minimum(path.data, 0)
    record("conservation", imbalance, layout.stage_link)
    record("service", _service_errors(path), [link for link, _ in layout.data_keys])
    record("order", _order_errors(path), layout.stage_link)
    arrived = grouped(path.arrived, layout.stage_shadow)
    record(
        "shadow",
        path.shadow - _reflected(path.shadow[0] + _shadow_input(path, arrived) - path.service),
        layout.shadow_link,
    )
    bound = np.outer(times, grouped(rates, layout.stage_shadow)) + path.data[0].sum()
    record("shadow-bound", np.maximum(arrived - bound, 0), layout.shadow_link)
    deadline = Deadline.of(time_limit)
    service = ServiceRates(layout, deadline)
    record("feasibility", _overtime(path, service, deadline))
    record(
        "max-weight", _weight_lost(path, service) / np.maximum(np.maximum.accumulate(path.shadow.sum(axis=1)), scale[0])
    )
    return TrajectoryCheck(found, tolerance)


def _reflected(netput: Floats) -> Floats:
    """The length of a queue whose start plus input less offered service is `netput`."""
    return np.asarray(netput - np.minimum(np.minimum.accumulate(netput), 0))


def _service_errors(path: Trajectory) -> Floats:
    """The data queues down to any priority, taken together, have the whole service and waste none."""
    layout = path.layout
    entered, backlog = grouped(path.data[0] + path.arrived, layout.stage_data), grouped(path.data, layout.stage_data)
    for queue, (above, own) in enumerate(pairwise(layout.data_shadow), start=1):
        if above == own:
            entered[:, queue] += entered[:, queue - 1]
            backlog[:, queue] += backlog[:, queue - 1]
    return np.asarray(backlog - _reflected(entered - path.service[:, layout.data_shadow]))


def _order_errors(path: Trajectory) -> Floats:
    """What has left a data queue is, flow by flow, what had joined it by some earlier time."""
    layout = path.layout
    entered = np.vstack([np.zeros_like(path.data[0]), path.data[0] + path.arrived])
    joined, gone = grouped(entered, layout.stage_data), grouped(path.departed, layout.stage_data)
    due = [
        np.interp(gone[:, queue], joined[:, queue], entered[:, stage]) for stage, queue in enumerate(layout.stage_data)
    ]
    return np.asarray(path.departed - np.array(due).T)


def _shadow_input(path: Trajectory, arrived: Floats) -> Floats:
    """The integral of (1+ε)·a(t)/t."""
    average = arrived[1:] / path.times[1:, None]
    mean = (average + np.vstack([average[:1], average[:-1]])) / 2
    steps = (1 + float(path.epsilon)) * mean * np.diff(path.times)[:, None]
    return np.vstack([np.zeros_like(arrived[:1]), np.cumsum(steps, axis=0)])


def _overtime(path: Trajectory, service: ServiceRates, deadline: Deadline) -> Floats:
    """Service that no mixture of schedules could give, in each of 16 stretches."""
    excess = np.zeros(len(path.times))
    for start, end in pairwise(np.unique(np.linspace(0, len(path.times) - 1, 17).astype(int))):
        served = path.service[end] - path.service[start]
        shares = grouped(served / service.capacities, path.layout.shadow_link) / (path.times[end] - path.times[start])
        demands = [Fraction(max(0, int(share * 2**20)), 2**20) for share in shares]
        load = float(solve_load(service.space, demands, deadline, enough=1, planned=False).lower)
        excess[end] = served.max() * (1 - 1 / max(load, 1)) - min(served.min(), 0)
    return excess


def _weight_lost(path: Trajectory, service: ServiceRates) -> Floats:
    """The running integral of MaxWeight's weight less the weight served, at the kinder end of each interval."""
    rows = np.unique(np.linspace(0, len(path.times) - 1, 1000).astype(int))
    best = [service.max_weight(path.shadow[row]) for row in rows]
    lost = np.zeros(len(path.times))
    for (start, end), weights in zip(pairwise(rows), pairwise(best), strict=True):
        served, length = path.service[end] - path.service[start], path.times[end] - path.times[start]
        lost[end] = min(w * length - path.shadow[row] @ served for w, row in zip(weights, (start, end), strict=True))
    return np.maximum(np.cumsum(lost), 0)
