"""The compiled inner loop of the fluid model: moving data fluid through FIFO queues in one step."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


@njit(cache=True)
def forward(
    row: int,
    service: Floats,
    data_shadow: Ints,
    member_start: Ints,
    members: Ints,
    has_next: NDArray[np.bool_],
    entered: Floats,
    entered_total: Floats,
    left_before: Floats,
    left: Floats,
) -> None:
    """Fill in `left`, and row `row` of `entered`, given the service that each shadow queue offers in this step.

    `entered[n, stage]` is all the fluid that has joined a stage by step n: row 0 is zero, and row 1 the initial fluid,
    so interpolating between rows keeps the order of arrival. What one link forwards, the next may pass on in the same
    step, so the sweep repeats until nothing changes.
    """
    for _ in range(200):
        settled, offered = True, 0.0
        for queue in range(len(data_shadow)):
            if queue == 0 or data_shadow[queue] != data_shadow[queue - 1]:
                offered = service[data_shadow[queue]]
            total, gone = 0.0, 0.0
            for k in range(member_start[queue], member_start[queue + 1]):
                total += entered[row, members[k]]
                gone += left_before[members[k]]
            entered_total[row, queue] = total
            goal = gone + offered
            low, high, share = row - 1, row, 1.0
            offered = max(0.0, goal - total)
            if goal < total:
                low = 0
                while high - low > 1:
                    middle = (low + high) // 2
                    if entered_total[middle, queue] <= goal:
                        low = middle
                    else:
                        high = middle
                share = (goal - entered_total[low, queue]) / (entered_total[high, queue] - entered_total[low, queue])
            for k in range(member_start[queue], member_start[queue + 1]):
                stage = members[k]
                amount = entered[high, stage] - (1 - share) * (entered[high, stage] - entered[low, stage])
                amount = max(amount, left_before[stage])
                settled &= abs(amount - left[stage]) <= 1e-14 * amount
                left[stage] = amount
                if has_next[stage]:
                    entered[row, stage + 1] = entered[1, stage + 1] + amount
        if settled:
            break
