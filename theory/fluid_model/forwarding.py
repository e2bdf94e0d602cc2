"""The compiled inner loop of the fluid model: moving data fluid through FIFO queues in one step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...capacity.compiling import compiled
from ..queues import QueueLayout
from .trajectory import Floats, Ints

INITIAL_ROW = 1
"""Histories have a row for each step. Before those, row 0 is zero and this row is the initial fluid."""
_MOST_SWEEPS = 200
_SETTLED = 1e-14


class DataQueues(NamedTuple):
    """A layout's data queues as arrays. Queue q holds the stages `stages[first_member[q]:first_member[q + 1]]`."""

    shadow_queue: Ints
    first_member: Ints
    stages: Ints
    stage_has_next: NDArray[np.bool_]


def data_queues(layout: QueueLayout) -> DataQueues:
    """The arrays that `forward` reads."""
    return DataQueues(
        shadow_queue=np.array(layout.data_shadow),
        first_member=np.append(0, np.cumsum(np.bincount(layout.stage_data))),
        stages=np.argsort(layout.stage_data, kind="stable"),
        stage_has_next=np.append(np.array(layout.stage_hop[1:]) > 1, False),
    )


@compiled()
def forward(
    row: int,
    service: Floats,
    queues: DataQueues,
    entered: Floats,
    entered_total: Floats,
    departed_before: Floats,
    departed: Floats,
) -> None:
    """Fill in `departed`, and row `row` of `entered`, given the service that each shadow queue offers in this step.

    `entered[n, stage]` is all the fluid that has joined a stage by row n, and `entered_total` sums that by data queue.
    Under FIFO, what has left a queue is what had joined it by some earlier moment. So find the moment at which the
    total had reached the departures, and read off each stage's part then. What one link forwards, the next may pass
    on in the same step, so the sweep repeats until nothing changes.
    """
    shadow_queue, first_member, stages, stage_has_next = queues
    for _ in range(_MOST_SWEEPS):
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
                    entered[row, stage + 1] = entered[INITIAL_ROW, stage + 1] + amount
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
