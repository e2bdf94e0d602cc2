"""A path of the fluid model, whether integrated or scaled from a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..queues import QueueLayout

Floats = NDArray[np.float64]


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory:
    """One row for each of `times`, which start at 0. Columns are the stages or the shadow queues of `layout`.

    `arrived`, `departed` and `service` are cumulative from 0, and `arrived` leaves out the initial backlog.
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


def grouped(columns: Floats, groups: Sequence[int]) -> Floats:
    """The sums of the columns that belong to each group. Groups are numbered from 0, and none is empty."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(np.asarray(groups)[order], prepend=-1))
    return np.asarray(np.add.reduceat(columns[..., order], starts, axis=-1))
