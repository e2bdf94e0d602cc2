"""The reference engine's own copy of each selection. MaxWeight, which is longer, is in `maxweight`."""

import math
from collections.abc import Callable, Sequence

from ...theory.schedulers import Selection
from ..setup import Setup
from .maxweight import MaxWeight
from .tally import LEAST_CSMA_WEIGHT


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


class Heaviest:
    """MaxWeight, which needs only the weights."""

    def __init__(self, max_weight: MaxWeight) -> None:
        self._max_weight = max_weight

    def __call__(self, slot: int, weights: Sequence[float], previous: Sequence[int]) -> list[int]:
        return self._max_weight(weights)


Select = Callable[[int, Sequence[float], Sequence[int]], list[int]]
"""From a slot's number, its weights and the last slot's schedule, to its own schedule in ascending order."""

REFERENCE_SELECTIONS: dict[str, Callable[[Setup, MaxWeight], Select]] = {
    Selection.MAX_WEIGHT: lambda _, max_weight: Heaviest(max_weight),
    Selection.GREEDY: lambda setup, _: Greedy(setup, heaviest_first=True),
    Selection.MAXIMAL: lambda setup, _: Greedy(setup, heaviest_first=False),
    Selection.CSMA: lambda setup, _: Csma(setup),
}
