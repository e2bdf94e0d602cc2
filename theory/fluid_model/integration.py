"""Integrating the fluid model of HQ-, PLQ- and FLQ-MWS under the least service that its equations allow."""

import math
from fractions import Fraction

import numpy as np

from ...network import limits
from ...network.deadline import Deadline
from ...network.errors import TimeLimitError
from ...network.numbers import measured
from ..queues import QueueLayout
from .forwarding import forward
from .projection import ServiceRates
from .trajectory import Floats, Trajectory

MOST_CELLS = 30_000_000
"""Steps times route hops."""
_ROUNDS = 200


def integrate(
    layout: QueueLayout, epsilon: Fraction, state: tuple[Floats, Floats], until: float, step: float, deadline: Deadline
) -> Trajectory:
    """The trajectory up to `until`, or as far as time allows. A step is `step` times the time so far."""
    rates = ServiceRates(layout, deadline)
    rates.require_small()
    amounts = np.concatenate(state)
    smallest = max(amounts[amounts > 0].min(), 1e-4 * amounts.max()) if amounts.any() else math.inf
    onset = min(until, smallest / rates.capacities.max())
    steps = math.ceil(1 / step + math.log(until / onset) / math.log1p(step)) + 3
    limits.enforce(
        steps * len(state[1]), MOST_CELLS, "steps times route hops", "raise --step, or use a smaller network"
    )
    stepper = _Stepper(layout, 1 + measured(epsilon, "epsilon"), rates, state, steps)
    try:
        while (now := stepper.times[-1]) < until:
            deadline.check()
            length = step * max(now, onset) * (20 if stepper.empty else 1)
            stepper.advance(until if now + 1.01 * length >= until else now + length)
    except TimeLimitError:
        pass
    return stepper.trajectory(epsilon)


class _Stepper:
    def __init__(
        self, layout: QueueLayout, growth: float, rates: ServiceRates, state: tuple[Floats, Floats], steps: int
    ) -> None:
        self._layout, self._growth, self._rates = layout, growth, rates
        shadow, data = state
        self._stage_shadow = np.array(layout.stage_shadow)
        self._source_rates = np.array([measured(rate, "a rate") for rate in layout.rates])
        self._sources = np.array(layout.first_stage[:-1])
        has_next = np.append(np.array(layout.stage_hop[1:]) > 1, False)
        member_start = np.append(0, np.cumsum(np.bincount(layout.stage_data)))
        self._queues = (
            np.array(layout.data_shadow),
            member_start,
            np.argsort(layout.stage_data, kind="stable"),
            has_next,
        )
        self._entered, self._totals = np.zeros((steps + 2, len(data))), np.zeros((steps + 2, len(layout.data_keys)))
        self._entered[1], self._totals[1] = data, np.bincount(layout.stage_data, data)
        self._left, self._shadow, self._service = [np.zeros_like(data)], [shadow], [np.zeros_like(shadow)]
        self._average: Floats | None = None
        self._pace = self._source_rates[layout.stage_flow]
        self.times = [0.0]
        self.empty = False

    def advance(self, time: float) -> None:
        """One implicit step: shadow arrivals, service and forwarding must all agree at its end."""
        row, length, entered = len(self.times) + 1, time - self.times[-1], self._entered
        entered[row] = entered[row - 1] + length * self._pace
        entered[row, self._sources] = entered[1, self._sources] + time * self._source_rates
        left, before = self._left[-1].copy(), self._shadow[-1]
        average = self._running_average(row, time)
        for _ in range(_ROUNDS):
            mean = average if self._average is None else (average + self._average) / 2
            wanted = before / length + self._growth * mean
            service = self._rates.project(wanted)
            while self._rates.extend(wanted, service):
                service = self._rates.project(wanted)
            forward(row, service * length, *self._queues, entered, self._totals, self._left[-1], left)
            assumed, average = average, self._running_average(row, time)
            if np.abs(average - assumed).max() <= 1e-9 * assumed.max():
                break
        rest = wanted - service
        self._shadow.append(np.where(rest > 1e-9 * wanted.max(), rest * length, 0.0))
        self._service.append(self._service[-1] + service * length)
        self._left.append(left)
        self._average, self._pace = average, (entered[row] - entered[row - 1]) / length
        self.times.append(time)
        self.empty = not self._shadow[-1].any() and not _backlog(entered[row], left).any()

    def _running_average(self, row: int, time: float) -> Floats:
        """a(t)/t for each shadow queue."""
        return np.asarray(np.bincount(self._stage_shadow, self._entered[row] - self._entered[1]) / time, float)

    def trajectory(self, epsilon: Fraction) -> Trajectory:
        entered, left = self._entered[1 : len(self.times) + 1], np.array(self._left)
        times, shadow, service = np.array(self.times), np.array(self._shadow), np.array(self._service)
        return Trajectory(
            self._layout, epsilon, times, entered - entered[0], left, _backlog(entered, left), shadow, service
        )


def _backlog(entered: Floats, left: Floats) -> Floats:
    """The difference of two running totals, without their rounding error."""
    return np.where(entered - left > 1e-10 * entered, entered - left, 0.0)
