"""First fit again and again, compiled, for a large core. It only chooses an order; the plan is then made exactly.

Time is in floating point here, with the room as its unit.
"""

from collections.abc import Sequence

import numpy as np

from ...base.deadline import Deadline
from ..compiling import inlined, kernel
from ..schedules.arrays import Floats, Ints, Lists
from ..schedules.space import ScheduleSpace

_MOST_BOUNDARIES = 128
_SLIVER = 1e-12
"""A gap this short is rounding error."""
_FITS = 1 + 1e-9
_TRIES_TO_SHOW_PROMISE, _PROMISING = 40, 1.04
_PATIENCE, _MOST_TRIES = 300, 3000


def best_order(
    space: ScheduleSpace, order: list[int], demand: Sequence[int], room: int, deadline: Deadline
) -> list[int]:
    """Starting from this order, move the links that end after `room` toward the front. Stop once that stops helping."""
    position = {link: at for at, link in enumerate(order)}
    rivals = [[position[other] for other in space.conflicts[link] & position.keys()] for link in order]
    starts, adjacent = Lists.of(rivals, np.int64)
    needs = np.array([demand[link] / room for link in order])
    count, rng = len(order), np.random.RandomState(0)
    busy, sizes, ends = np.zeros((count, _MOST_BOUNDARIES + 2)), np.zeros(count, np.int64), np.zeros(count)
    best = current = np.arange(count, dtype=np.int64)
    shortest, last_gain = np.inf, 0
    for attempt in range(_MOST_TRIES):
        sizes[:], ends[:] = 0, 0
        _first_fit(starts, adjacent, needs, current, busy, sizes, ends)
        if ends.max() < shortest:
            best, shortest, last_gain = current, ends.max(), attempt
        is_hopeless = attempt >= _TRIES_TO_SHOW_PROMISE and shortest > _PROMISING
        if shortest <= _FITS or is_hopeless or attempt - last_gain > _PATIENCE or not deadline.remaining:
            break
        places = np.arange(count) * np.where(ends[current] > _FITS, rng.random_sample(count) / 2, 1)
        current = current[np.argsort(places, kind="stable")]
    return [order[at] for at in best.tolist()]


@kernel
def _first_fit(
    starts: Ints, adjacent: Ints, needs: Floats, order: Ints, busy: Floats, sizes: Ints, ends: Floats
) -> None:
    """Give each link the earliest free time, and record when it `ends`.

    `busy[link, : sizes[link]]` is the time that its rivals have taken, as ascending start, end, start, end, and so on.
    """
    for link in order:
        now, left, following = 0.0, needs[link], 0
        while left > _SLIVER:
            has_more = following < sizes[link]
            end = min(now + left, busy[link, following]) if has_more else now + left
            if end - now > _SLIVER or not has_more:
                for entry in range(starts[link], starts[link + 1]):
                    if ends[adjacent[entry]] == 0:  # Only a link that is still to come needs to know.
                        _unite(busy, sizes, adjacent[entry], now, end)
                left -= end - now
                ends[link] = end
            if not has_more:
                break
            now, following = busy[link, following + 1], following + 2


@inlined
def _unite(busy: Floats, sizes: Ints, link: int, start: float, end: float) -> None:
    """Add a span to a link's busy time. If the row is full, the last gap is given up."""
    size, first = sizes[link], 0
    while first < size and busy[link, first + 1] < start - _SLIVER:
        first += 2
    after = first
    while after < size and busy[link, after] <= end + _SLIVER:
        start, end = min(start, busy[link, after]), max(end, busy[link, after + 1])
        after += 2
    shift = first + 2 - after
    if shift > 0:
        for at in range(size - 1, after - 1, -1):
            busy[link, at + shift] = busy[link, at]
    elif shift < 0:
        for at in range(after, size):
            busy[link, at + shift] = busy[link, at]
    busy[link, first], busy[link, first + 1] = start, end
    size += shift
    if size > _MOST_BOUNDARIES:
        size -= 2
        busy[link, size - 1] = busy[link, size + 1]
    sizes[link] = size
