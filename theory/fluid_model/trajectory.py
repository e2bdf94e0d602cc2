"""A path of the fluid model, whether integrated or scaled from a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..queues import QueueLayout

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory:
    """A path of the fluid model, as arrays with one row for each of `times`.

    The columns of `arrived`, `departed` and `data` are *stages*: the flows of positive rate in the scenario's order,
    and within each flow the links of its route in order. The columns of `shadow` and `service` are *shadow queues*:
    the links that those flows cross, in the scenario's order. Under HQ-MWS such a link has a column for each hop at
    which some flow crosses it, lowest first.

    Attributes:
        layout: The numbering of the columns, for `check_trajectory` to read. Its type is not public.
        epsilon: Shadow arrivals are 1+ε times the average of the real ones.
        times: Rising times, from 0.
        arrived: All the data that has arrived at each stage since time 0, without the initial backlog.
        departed: All the data that has left each stage.
        data: The backlog at each stage.
        shadow: The backlog of each shadow queue.
        service: All the service offered to each shadow queue since time 0, whether used or not.
    """

    layout: QueueLayout
    epsilon: Fraction
    times: Floats
    arrived: Floats
    departed: Floats
    data: Floats
    shadow: Floats
    service: Floats

    def __repr__(self) -> str:
        return f"<Trajectory: {len(self.times):,} points up to time {self.times[-1]:g}>"


def summed_by(columns: Floats, labels: Sequence[int]) -> Floats:
    """The sum of the columns that have each label, in ascending order of the labels that occur."""
    by_label = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(np.asarray(labels)[by_label], prepend=-1))
    return np.asarray(np.add.reduceat(columns[..., by_label], starts, axis=-1))
