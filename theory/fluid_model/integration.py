"""Integrating the fluid model of HQ-, PLQ- and FLQ-MWS under the least service that its equations allow.

Steps are implicit: service is MaxWeight for the shadow backlog at the step's end. Unlike explicit steps, which would
chatter around 0, these let a queue reach 0 and stay there. Shadow arrivals follow a(t)/t, which changes ever more
slowly, so steps grow in proportion to the time.
"""

import math
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base import limits
from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...base.numbers import measured
from ...capacity.compiling import compiled
from ..queues import QueueLayout
from .trajectory import Floats, Ints, ServiceRates, Trajectory

MOST_CELLS = 30_000_000
"""Steps times route hops."""
_MOST_ROUNDS = 200
_TOLERANCE = 1e-9
_EMPTY_SPEEDUP = 20
"""Steps are this much longer while there is no fluid anywhere."""

_INITIAL_ROW = 1
"""Histories have a row for each step. Before those, row 0 is zero and this row is the initial fluid."""
_MOST_PASSES = 200
_SETTLED = 1e-14


class Backlogs(NamedTuple):
    """The fluid in each shadow queue, and the data at each stage."""

    shadow: Floats
    data: Floats


def integrate(
    layout: QueueLayout, epsilon: Fraction, start: Backlogs, until: float, step: float, deadline: Deadline
) -> Trajectory:
    """The trajectory up to `until`, or as far as time allows. A step is `step` times the time so far."""
    rates = ServiceRates(layout, deadline)
    rates.require_small()
    # Steps have one length up to `time_scale`, and from there each multiplies the time by 1 + step.
    time_scale = min(until, _smallest_amount(start) / rates.capacities.max())
    most_steps = math.ceil(1 / step + math.log(until / time_scale) / math.log1p(step)) + 3
    cure = "raise --step, or use a smaller network"
    limits.enforce(most_steps * len(start.data), MOST_CELLS, "steps times route hops", cure)
    stepper = _Stepper(layout, epsilon, rates, start, most_steps)
    with suppress(TimeLimitError):
        while stepper.now < until:
            deadline.check()
            length = step * max(stepper.now, time_scale)
            if stepper.is_empty():
                length *= _EMPTY_SPEEDUP
            is_last = stepper.now + 1.01 * length >= until  # Stretch a step rather than leave a tiny one to follow.
            stepper.advance(until if is_last else stepper.now + length)
    return stepper.trajectory()


def _smallest_amount(start: Backlogs) -> float:
    """The smallest backlog that the first steps must resolve. One far below the largest does not count."""
    amounts = np.concatenate(start)
    if not amounts.any():
        return math.inf
    return float(max(amounts[amounts > 0].min(), 1e-4 * amounts.max()))


class _Stepper:
    """The trajectory so far. Data is kept as running totals of what has entered and departed from each stage."""

    def __init__(
        self, layout: QueueLayout, epsilon: Fraction, rates: ServiceRates, start: Backlogs, most_steps: int
    ) -> None:
        self._layout, self._epsilon, self._rates = layout, epsilon, rates
        self._growth = 1 + measured(epsilon, "epsilon")
        self._queues = _data_queues(layout)
        self._stage_shadow = np.array(layout.stage_shadow)
        self._first_stages = np.array(layout.first_stage[:-1])
        self._flow_rates = np.array([measured(rate, "a rate") for rate in layout.rates])

        rows = _INITIAL_ROW + 1 + most_steps
        self._entered = np.zeros((rows, len(start.data)))
        self._entered[_INITIAL_ROW] = start.data
        self._entered_total = np.zeros((rows, len(layout.data_keys)))
        self._entered_total[_INITIAL_ROW] = np.bincount(layout.stage_data, start.data)
        self._times = [0.0]
        self._departed = [np.zeros_like(start.data)]
        self._shadow = [start.shadow]
        self._service = [np.zeros_like(start.shadow)]
        self._last_average: Floats | None = None
        self._last_entry_rates = self._flow_rates[layout.stage_flow]

    @property
    def now(self) -> float:
        return self._times[-1]

    def is_empty(self) -> bool:
        """Whether a step has been taken, and has left no fluid anywhere."""
        steps = len(self._times) - 1
        if not steps or self._shadow[-1].any():
            return False
        return not _backlog(self._entered[_INITIAL_ROW + steps], self._departed[-1]).any()

    def advance(self, time: float) -> None:
        """One implicit step, to `time`.

        Shadow arrivals decide the service, the service moves data, and the data's arrivals decide the shadow arrivals.
        Guess that data arrives as in the last step, and go round until the three agree.
        """
        entered, row, length = self._entered, _INITIAL_ROW + len(self._times), time - self.now
        entered[row] = entered[row - 1] + length * self._last_entry_rates
        entered[row, self._first_stages] = entered[_INITIAL_ROW, self._first_stages] + time * self._flow_rates
        departed = self._departed[-1].copy()
        average = self._average_arrivals(row, time)
        for _ in range(_MOST_ROUNDS):
            mean = average if self._last_average is None else (average + self._last_average) / 2
            emptying_rates = self._shadow[-1] / length + self._growth * mean
            service = self._rates.nearest(emptying_rates)
            forward(row, service * length, self._queues, entered, self._entered_total, self._departed[-1], departed)
            assumed, average = average, self._average_arrivals(row, time)
            if np.abs(average - assumed).max() <= _TOLERANCE * assumed.max():
                break
        unserved = emptying_rates - service
        self._shadow.append(np.where(unserved > _TOLERANCE * emptying_rates.max(), unserved * length, 0.0))
        self._service.append(self._service[-1] + service * length)
        self._departed.append(departed)
        self._times.append(time)
        self._last_average = average
        self._last_entry_rates = (entered[row] - entered[row - 1]) / length

    def _average_arrivals(self, row: int, time: float) -> Floats:
        """a(t)/t for each shadow queue."""
        arrived = self._entered[row] - self._entered[_INITIAL_ROW]
        return np.asarray(np.bincount(self._stage_shadow, arrived) / time, float)

    def trajectory(self) -> Trajectory:
        entered = self._entered[_INITIAL_ROW : _INITIAL_ROW + len(self._times)]
        departed = np.array(self._departed)
        return Trajectory(
            layout=self._layout,
            epsilon=self._epsilon,
            times=np.array(self._times),
            arrived=entered - entered[0],
            departed=departed,
            data=_backlog(entered, departed),
            shadow=np.array(self._shadow),
            service=np.array(self._service),
        )


def _backlog(entered: Floats, departed: Floats) -> Floats:
    """The difference of two running totals, without their rounding error."""
    return np.where(entered - departed > 1e-10 * entered, entered - departed, 0.0)


class _DataQueues(NamedTuple):
    """A layout's data queues as arrays. Queue q holds the stages `stages[first_member[q]:first_member[q + 1]]`."""

    shadow_queue: Ints
    first_member: Ints
    stages: Ints
    stage_has_next: NDArray[np.bool_]


def _data_queues(layout: QueueLayout) -> _DataQueues:
    """The arrays that `forward` reads."""
    return _DataQueues(
        shadow_queue=np.array(layout.data_shadow),
        first_member=np.append(0, np.cumsum(np.bincount(layout.stage_data))),
        stages=np.argsort(layout.stage_data, kind="stable"),
        stage_has_next=np.append(np.array(layout.stage_hop[1:]) > 1, False),
    )


@compiled()
def forward(
    row: int,
    service: Floats,
    queues: _DataQueues,
    entered: Floats,
    entered_total: Floats,
    departed_before: Floats,
    departed: Floats,
) -> None:
    """Move data for one step, given each shadow queue's service: fill in `departed`, and row `row` of `entered`.

    `entered[n, stage]` is all the fluid that has joined a stage by row n, and `entered_total` sums that by data queue.
    Under FIFO, what has left a queue is what had joined it by some earlier moment. So find the moment at which the
    total had reached the departures, and read off each stage's part then. What one link forwards, the next may pass
    on in the same step, so the pass repeats until nothing changes.
    """
    shadow_queue, first_member, stages, stage_has_next = queues
    for _ in range(_MOST_PASSES):
        settled, offered = True, 0.0
        for queue in range(len(shadow_queue)):
            # The data queues of one shadow queue come in order of priority. Each gets what the last one left over.
            if queue == 0 or shadow_queue[queue] != shadow_queue[queue - 1]:
                offered = service[shadow_queue[queue]]
            joined, gone = 0.0, 0.0
            for member in range(first_member[queue], first_member[queue + 1]):
                joined += entered[row, stages[member]]
                gone += departed_before[stages[member]]
            entered_total[row, queue] = joined
            may_depart = gone + offered
            offered = max(0.0, may_depart - joined)
            later, share = row, 1.0
            if may_depart < joined:
                later, share = _moment_of(may_depart, entered_total, queue, row)
            for member in range(first_member[queue], first_member[queue + 1]):
                stage = stages[member]
                amount = entered[later, stage] - (1 - share) * (entered[later, stage] - entered[later - 1, stage])
                amount = max(amount, departed_before[stage])
                settled &= abs(amount - departed[stage]) <= _SETTLED * amount
                departed[stage] = amount
                if stage_has_next[stage]:
                    entered[row, stage + 1] = entered[_INITIAL_ROW, stage + 1] + amount
        if settled:
            break


@compiled(inline="always")
def _moment_of(amount: float, entered_total: Floats, queue: int, last_row: int) -> tuple[int, float]:
    """The first row by which more than `amount` had joined the queue, and the share of that row's step it took."""
    low, high = 0, last_row
    while high - low > 1:
        middle = (low + high) // 2
        if entered_total[middle, queue] <= amount:
            low = middle
        else:
            high = middle
    return high, (amount - entered_total[low, queue]) / (entered_total[high, queue] - entered_total[low, queue])
