"""The Markov chain of Algorithm 1 with frozen activation probabilities, exactly, on small networks."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...capacity.schedules.independent import bits
from ...capacity.schedules.pairwise import PairwiseSpace
from ...network import limits

MOST_LINKS = 10
MOST_STATES = 200
MOST_WINDOW = 1024
_CURE = "leave out --matrix; the shares of time need none"


@dataclass(frozen=True, repr=False)
class CsmaChain:
    """`matrix[i][j]` is the chance of going from `schedules[i]` to `schedules[j]` in one slot.

    `stationary` is the product form, and `detailed_balance` says that it balances the matrix exactly. The
    `spectral_gap` is in floating point; the chain forgets its state in about 1/gap slots.
    """

    schedules: tuple[tuple[str, ...], ...]
    matrix: tuple[tuple[Fraction, ...], ...]
    stationary: tuple[Fraction, ...]
    detailed_balance: bool
    spectral_gap: float

    def __repr__(self) -> str:
        return f"<CsmaChain: {len(self.schedules)} schedules, spectral gap {self.spectral_gap:.3g}>"


def build_chain(space: PairwiseSpace, chances: Sequence[Fraction], window: int) -> CsmaChain:
    """The chain for activation probabilities `chances` and a contention window."""
    limits.enforce(len(space.links), MOST_LINKS, "links for the transition matrix", _CURE)
    limits.enforce(window, MOST_WINDOW, "mini-slots for the transition matrix", _CURE)
    adjacent = [sum(1 << other for other in around) for around in space.conflicts]
    states = [mask for mask in range(1 << len(adjacent)) if not any(adjacent[link] & mask for link in bits(mask))]
    limits.enforce(len(states), MOST_STATES, "schedules for the transition matrix", _CURE)
    number, decisions = {state: at for at, state in enumerate(states)}, _decision_schedules(adjacent, window)
    matrix = [[Fraction(0)] * len(states) for _ in states]
    for row, state in zip(matrix, states, strict=True):
        blocked = sum(1 << link for link, around in enumerate(adjacent) if around & state)
        free_to_choose: dict[int, Fraction] = {}
        for decision, chance in decisions.items():
            free_to_choose[decision & ~blocked] = free_to_choose.get(decision & ~blocked, 0) + chance
        for free, chance in free_to_choose.items():
            for on in _subsets(free):
                outcome = math.prod(chances[link] if on >> link & 1 else 1 - chances[link] for link in bits(free))
                row[number[state & ~free | on]] += chance * outcome
    odds = [math.prod((chances[k] / (1 - chances[k]) for k in bits(state)), start=Fraction(1)) for state in states]
    total = sum(odds)
    law = [weight / total for weight in odds]
    balanced = all(law[i] * matrix[i][j] == law[j] * matrix[j][i] for i in range(len(states)) for j in range(i))
    named = tuple(tuple(space.links[link] for link in bits(state)) for state in states)
    return CsmaChain(named, tuple(map(tuple, matrix)), tuple(law), balanced, _spectral_gap(matrix))


def _subsets(mask: int) -> Iterator[int]:
    subset = mask
    while subset:
        yield subset
        subset = subset - 1 & mask
    yield 0


def _decision_schedules(adjacent: list[int], window: int) -> dict[int, Fraction]:
    """The law of σ. Only the order of the backoffs matters, and k distinct values can be drawn in C(W, k) ways."""
    result = Counter[int]()
    level = Counter({((1 << len(adjacent)) - 1, 0, 0): 1})
    for distinct in range(1, len(adjacent) + 1):
        following = Counter[tuple[int, int, int]]()
        for (waiting, silenced, decided), ways in level.items():
            for expiring in filter(None, _subsets(waiting)):
                senders, heard = expiring & ~silenced, 0
                for link in bits(senders):
                    heard |= adjacent[link]
                left, chosen = waiting ^ expiring, decided | senders & ~heard
                if left:
                    following[left, (silenced | heard) & left, chosen] += ways
                else:
                    result[chosen] += ways * math.comb(window, distinct)
        level = following
    return {decision: Fraction(ways, window ** len(adjacent)) for decision, ways in result.items() if ways}


def _spectral_gap(matrix: list[list[Fraction]]) -> float:
    import numpy as np

    floats = np.array(matrix, float)
    values = np.sort(np.abs(np.linalg.eigvalsh(np.sqrt(floats * floats.T))))  # A reversible chain is similar to this.
    return max(0.0, float(1 - values[-2]))
