"""Where a run's start-up ends, and whether it ends at all.

The rule is MSER-5 (White, Cobb and Spratt, 2000). The backlog's samples are averaged in batches of five, and so many
batches are cut from the front that the mean of the rest has the least standard error. It may cut up to half of them.

Left to itself, the rule also cuts off long queues that are part of the steady state, and so lowers the mean: by 3% for
one queue at load 0.95, where its intervals then hold the truth four times in five. So our own step follows it, which
takes back as much of the cut as chance explains.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...theory.fluid_model.trajectory import Floats

FEWEST_BATCHES = 8
"""Fewer than this show nothing."""
_BEYOND_CHANCE = 10
"""In standard errors of independent batches. It is so many because a queue's batches are skewed and correlated."""
_MARGIN = 1.2
"""The tail of a start-up is too faint to be told from chance."""
_MOST_CORRELATION = 0.8
"""Between one batch and the next. A ramp or a random walk has more, and a queue that forgets its past has less."""
_MOST_GAIN = 8
"""The factor by which a later cut may lower the squared error. If it does more, the start-up has not been cut off."""
_LEAST_PACKETS = 0.5
"""Quarters whose mean backlogs differ by less are alike, however regular the difference is."""


def batches_of_start_up(means: Floats) -> int:
    """How many of the first batches to cut, given the mean backlog in each."""
    half = len(means) // 2
    by_mser = int(np.argmin(_squared_errors(means)[: half + 1]))
    kept = means[by_mser:]

    def stands_out(first: int) -> bool:
        """Whether the batches that MSER cuts, from this one on, differ from those that it keeps."""
        error = kept.std() * math.sqrt(1 / (by_mser - first) + 1 / len(kept))
        return bool(abs(means[first:by_mser].mean() - kept.mean()) > _BEYOND_CHANCE * error)

    start_up = max((first + 1 for first in range(by_mser) if stands_out(first)), default=0)
    return min(half, math.ceil(_MARGIN * start_up))


def _squared_errors(means: Floats) -> Floats:
    """For each cut, the variance of the batches that it leaves, divided by their number."""
    return np.array([means[cut:].var() / (len(means) - cut) for cut in range(len(means))])


def movement(means: Floats) -> str | None:
    """What the backlog is doing in the batches after the warm-up, in words; or None if it has settled."""
    quarters: Sequence[float] = [part.mean() for part in np.array_split(means, 4)]
    if np.ptp(quarters) <= _LEAST_PACKETS:
        return None
    deviations, errors = means - means.mean(), _squared_errors(means)
    remembers = deviations[1:] @ deviations[:-1] > _MOST_CORRELATION * (deviations @ deviations)
    if not remembers and errors[0] <= _MOST_GAIN * errors[: len(means) // 2].min():
        return None
    if quarters[0] == min(quarters) and quarters[-1] > quarters[1]:
        return "is still filling"
    return "is still draining" if quarters[0] == max(quarters) else "has not settled"
