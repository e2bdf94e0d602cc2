"""The reference engine's own copy of each selection, in plain Python. MaxWeight, which is longer, is in `maxweight`."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from ...theory.schedulers import Selection
from ..setup import Setup
from .maxweight import MaxWeight
from .tally import (
    ENTRIES_FOR_A_LINK,
    LEAST_CSMA_WEIGHT,
    LEAST_SHARE,
    NO_TIME,
    PROPORTIONAL_TOLERANCE,
    REBALANCINGS,
    SPARE_SCHEDULES,
)


class Greedy:
    """Takes the links of positive weight one after another, each if it still fits."""

    def __init__(self, setup: Setup, heaviest_first: bool) -> None:
        self._space, self._rng = setup.space, setup.contention_rng()
        self._heaviest_first = heaviest_first

    def __call__(self, slot: int, weights: Sequence[float], previous: Sequence[int]) -> list[int]:
        """This slot's schedule. Each link draws a number, and where weights do not decide, the higher goes first."""
        draws = self._rng.random(len(weights)).tolist()
        waiting = [link for link, weight in enumerate(weights) if weight > 0]
        waiting.sort(key=lambda link: (weights[link] if self._heaviest_first else 0, draws[link]), reverse=True)
        chosen: list[int] = []
        for link in waiting:
            if self._space.is_feasible([*chosen, link]):
                chosen.append(link)
        return sorted(chosen)


class Csma:
    """The paper's Algorithm 1. Links contend for the right to change their state, and those that win it toss a coin."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._conflicts = setup.space.conflicts
        self._rng = setup.contention_rng()

    def __call__(self, slot: int, weights: Sequence[float], previous: Sequence[int]) -> list[int]:
        """This slot's schedule, given the last one."""
        # One uniform number gives a link both its backoff, the whole part, and its coin, the rest.
        draws = (self._rng.random(len(self._conflicts)) * self._setup.window).tolist()
        deciding = self._decision_schedule([int(draw) for draw in draws])
        was_on = set(previous)
        unblocked = [link for link in sorted(deciding) if not self._conflicts[link] & was_on]
        turned_on = [link for link in unblocked if draws[link] % 1 < self._chance(slot, link, weights[link])]
        return sorted(was_on.difference(deciding).union(turned_on))

    def _decision_schedule(self, backoffs: Sequence[int]) -> list[int]:
        """The links that send their intent before any neighbour. One that collides still silences later neighbours."""
        expiring: dict[int, set[int]] = {}
        for link, backoff in enumerate(backoffs):
            expiring.setdefault(backoff, set()).add(link)
        silenced: set[int] = set()
        deciding = []
        for mini_slot in sorted(expiring):
            senders = expiring[mini_slot] - silenced
            deciding += [link for link in senders if not self._conflicts[link] & senders]
            for link in senders:
                silenced |= self._conflicts[link]
        return deciding

    def _chance(self, slot: int, link: int, weight: float) -> float:
        """e^w / (e^w + 1), where w is the link's weight, or the weight function's value at that."""
        if self._setup.policy.parts.applies_weight_function:
            weight = self._setup.weight_functions[link](weight)
        if math.isnan(weight):
            raise self._setup.undefined_weight_function(slot, link)
        return 1 / (1 + math.exp(-weight)) if weight > LEAST_CSMA_WEIGHT else 0.0


class Proportional:
    """Draws a schedule from a mix whose shares of time t maximise Σ weight × log t, in each independent part.

    With a part's weights scaled to sum to 1, a schedule's *gain* is Σ weight ÷ t over its links. The mix is the best
    just when no gain is above 1. MaxWeight finds the greatest, and that schedule joins the mix. Then each share is
    multiplied by its gain a few times.
    """

    def __init__(self, setup: Setup, max_weight: MaxWeight) -> None:
        self._max_weight, self._rng, self._links = max_weight, setup.contention_rng(), len(setup.layout.links)
        parts = setup.space.independent_parts(range(self._links))
        self._parts, self._alone = (
            [part for part in parts if len(part) > 1],
            [part[0] for part in parts if len(part) == 1],
        )

    def __call__(self, slot: int, weights: Sequence[float], previous: Sequence[int]) -> list[int]:
        """This slot's schedule. A part goes by the draw of its first link."""
        draws, chosen = self._rng.random(self._links).tolist(), [link for link in self._alone if weights[link] > 0]
        for part, mix in zip(self._parts, self.mixes(weights), strict=True):
            left = draws[part[0]] * _added(mix.shares)
            for schedule, share in zip(mix.schedules, mix.shares, strict=True):
                if (left := left - share) < 0:
                    chosen += schedule
                    break
        return sorted(chosen)

    def mixes(self, weights: Sequence[float]) -> list["_Mix"]:
        """One for each part."""
        mixes = [_Mix({link: weights[link] for link in part if weights[link] > 0}, len(part)) for part in self._parts]
        while unsettled := [mix for mix in mixes if not mix.is_settled]:
            prices = {link: price for mix in unsettled for link, price in mix.prices().items()}
            heaviest = self._max_weight([prices.get(link, 0.0) for link in range(self._links)])
            for mix in unsettled:
                mix.add([link for link in heaviest if link in mix.weights])
        return mixes


def _added(numbers: Iterable[float]) -> float:
    """From left to right, as compiled code adds. `sum` is more careful in some versions of Python."""
    return reduce(operator.add, numbers, 0.0)


class _Mix:
    """Schedules of one part, with their `shares`; and each link's `time`. It stops growing when it is out of room."""

    def __init__(self, weights: dict[int, float], size: int) -> None:
        total = _added(weights.values())
        self.weights = {link: weight / total for link, weight in weights.items() if weight / total > LEAST_SHARE}
        self.time = dict.fromkeys(self.weights, 0.0)
        self.schedules: list[list[int]] = []
        self.shares: list[float] = []
        self.is_settled, self._size = not self.weights, size

    def prices(self) -> dict[int, float]:
        """Links that have no time yet come before all others."""
        return {link: weight / (self.time[link] or NO_TIME) for link, weight in self.weights.items()}

    def add(self, schedule: list[int]) -> None:
        share = _added(self.weights[link] for link in schedule if not self.time[link])
        if not share:
            gain = self._gain(schedule)
            if gain <= PROPORTIONAL_TOLERANCE:
                self.is_settled = True
                return
            # A step of Newton's method toward the new schedule.
            curve = _added(self.weights[link] / self.time[link] / self.time[link] for link in schedule) - 2 * gain + 1
            share = (gain - 1) / max(curve, 2 * (gain - 1))
            self.shares = [each * (1 - share) for each in self.shares]
        self.schedules.append(schedule)
        self.shares.append(share)
        self._add_up_time()
        for _ in range(REBALANCINGS if all(self.time.values()) else 0):
            self.shares = [each * self._gain(own) for own, each in zip(self.schedules, self.shares, strict=True)]
            self._add_up_time()
        entries = sum(map(len, self.schedules))
        self.is_settled = (
            len(self.shares) == self._size + SPARE_SCHEDULES or entries > (ENTRIES_FOR_A_LINK - 1) * self._size
        )

    def _gain(self, schedule: list[int]) -> float:
        return _added(self.weights[link] / self.time[link] for link in schedule)

    def _add_up_time(self) -> None:
        self.time = dict.fromkeys(self.weights, 0.0)
        for schedule, share in zip(self.schedules, self.shares, strict=True):
            for link in schedule:
                self.time[link] += share


Select = Callable[[int, Sequence[float], Sequence[int]], list[int]]
"""From a slot's number, its weights and the last slot's schedule, to its own schedule in ascending order."""

REFERENCE_SELECTIONS: dict[str, Callable[[Setup, MaxWeight], Select]] = {
    Selection.MAX_WEIGHT: lambda _, max_weight: lambda slot, weights, previous: max_weight(weights),
    Selection.GREEDY: lambda setup, _: Greedy(setup, heaviest_first=True),
    Selection.MAXIMAL: lambda setup, _: Greedy(setup, heaviest_first=False),
    Selection.CSMA: lambda setup, _: Csma(setup),
    Selection.PROPORTIONAL: Proportional,
}
