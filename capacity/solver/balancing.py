"""Schedules for a tight core, by multiplicative weights.

Where many constraints bind at once, column generation needs hundreds of rounds to collect schedules that fit together.
Running a scheduler finds them far sooner: one that always serves the links that lag most keeps every lag bounded if the
demands fit. The linear program then only has to put the right lengths on what it served.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.deadline import Deadline
from ..schedules.pricing import Pricer, Schedule

_STEPS_A_LINK = 5
_WARM_UP_STEPS_A_LINK = 2
"""The lags start equal, so the first schedules say nothing about what binds."""
_SHARPNESS = 0.15


def balanced_schedules(pricer: Pricer, shares: Sequence[float], deadline: Deadline) -> Iterator[Schedule]:
    """Schedules that, in equal slots, serve each link for about its share of the time. They end when time is up."""
    arriving, lag = np.array(shares), np.zeros(len(shares))
    schedule: Schedule = ()
    for step in range(_STEPS_A_LINK * len(shares)):
        if not deadline.remaining:
            return
        lag += arriving
        schedule = pricer.improved(schedule, np.exp(_SHARPNESS * (lag - lag.max())))
        lag[list(schedule)] -= 1
        if step >= _WARM_UP_STEPS_A_LINK * len(shares):
            yield schedule
