"""Finding schedules that improve a restricted linear program: quickly at first, exactly at last."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...base.deadline import Deadline
from .space import ScheduleSpace

Schedule = tuple[int, ...]
"""The ascending positions, in a pricer's `links`, of those that are on."""
Prices = NDArray[np.float64]


class Pricer:
    """Searches some links of any space, through the space's own methods."""

    efforts: tuple[int, ...] = (1,)
    """The values of `effort` with which `guess` is worth calling, one after another."""

    def __init__(self, space: ScheduleSpace, links: list[int], deadline: Deadline) -> None:
        self._space, self._links, self._deadline = space, links, deadline
        self._position = {link: at for at, link in enumerate(links)}

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        """The schedule with links added, in the `order` given or else their own, until no more fit."""
        candidates = self._links if order is None else map(self._links.__getitem__, order)
        filled = self._space.fill(map(self._links.__getitem__, schedule), candidates)
        return tuple(sorted(map(self._position.__getitem__, filled)))

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Up to `count` heavy schedules, perhaps like those `near`, with no promise that they are the heaviest."""
        dearest_first = np.argsort(-prices, kind="stable").tolist()
        return [self.complete([first], dearest_first) for first in dearest_first[:count]]

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        """One heavy schedule after a very short search, for prices close to those that gave the `schedule`."""
        return self.guess(prices, [schedule], 1, 1)[0]

    def heaviest(self, weights: Mapping[int, int], above: int) -> Schedule | None:
        """The heaviest schedule, exactly, if it weighs more than `above`."""
        by_link = {self._links[position]: weight for position, weight in weights.items()}
        found = self._space.heaviest(by_link, self._deadline, above)
        return self.complete(map(self._position.__getitem__, found)) if found else None
