"""Where a run's start-up ends, and whether it ends at all.

The rule is MSER-5 (White, Cobb and Spratt, 2000). The backlog's samples are averaged in batches of five, and so many
batches are cut from the front that the mean of the rest has the least standard error. It may cut up to half of them.
"""

from collections.abc import Sequence

import numpy as np

from ...theory.fluid_model.trajectory import Floats

FEWEST_BATCHES = 8
"""Fewer than this show nothing."""
_MOST_CORRELATION = 0.8
"""Between one batch and the next. A ramp or a random walk has more, and a queue that forgets its past has less."""
_MOST_GAIN = 4
"""The factor by which a later cut may lower the squared error. If it does more, the start-up has not been cut off."""
_LEAST_SHARE, _LEAST_PACKETS = 0.2, 0.5
"""Quarters whose mean backlogs differ by less than either are alike, however regular the difference is."""


def batches_of_start_up(means: Floats, most: int) -> int:
    """How many of the first batches to cut, given the mean backlog in each."""
    return int(np.argmin(_squared_errors(means)[: min(most, len(means) // 2) + 1]))


def _squared_errors(means: Floats) -> Floats:
    """For each cut, the variance of the batches that it leaves, divided by their number."""
    return np.array([means[cut:].var() / (len(means) - cut) for cut in range(len(means))])


def movement(means: Floats) -> str | None:
    """What the backlog is doing in the batches after the warm-up, in words; or None if it has settled."""
    quarters: Sequence[float] = [part.mean() for part in np.array_split(means, 4)]
    if np.ptp(quarters) <= max(_LEAST_SHARE * means.mean(), _LEAST_PACKETS):
        return None
    deviations, errors = means - means.mean(), _squared_errors(means)
    remembers = deviations[1:] @ deviations[:-1] > _MOST_CORRELATION * (deviations @ deviations)
    if not remembers and errors[0] <= _MOST_GAIN * errors[: len(means) // 2].min():
        return None
    if quarters[0] == min(quarters) and quarters[-1] > quarters[1]:
        return "is still filling"
    return "is still draining" if quarters[0] == max(quarters) else "has not settled"
