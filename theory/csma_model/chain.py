"""The Markov chain of Algorithm 1 with frozen activation probabilities, exactly, on small networks.

Sets of links are bit masks here.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...base import limits
from ...base.deadline import Deadline
from ...capacity.schedules.graphs import bits
from ...capacity.schedules.space import ScheduleSpace

MOST_LINKS = 10
MOST_STATES = 200
MOST_WINDOW = 1024
_CURE = "leave out --matrix; the shares of time need none"


@dataclass(frozen=True, repr=False)
class CsmaChain:
    """The Markov chain of CSMA's schedule from slot to slot.

    Attributes:
        schedules: The states: every feasible schedule, as link ids.
        matrix: `matrix[i][j]` is the exact chance of going from `schedules[i]` to `schedules[j]` in one slot.
        stationary: The probability of each schedule under the product form.
        detailed_balance: Whether the product form balances the matrix exactly.
        spectral_gap: In floating point. The chain forgets its state in about 1/gap slots.
    """

    schedules: tuple[tuple[str, ...], ...]
    matrix: tuple[tuple[Fraction, ...], ...]
    stationary: tuple[Fraction, ...]
    detailed_balance: bool
    spectral_gap: float

    def __repr__(self) -> str:
        return f"<CsmaChain: {len(self.schedules)} schedules, spectral gap {self.spectral_gap:.3g}>"


def build_chain(space: ScheduleSpace, chances: Sequence[Fraction], window: int, deadline: Deadline) -> CsmaChain:
    """The chain for activation probabilities `chances` and a contention window."""
    limits.enforce(len(space.links), MOST_LINKS, "links for the transition matrix", _CURE)
    limits.enforce(window, MOST_WINDOW, "mini-slots for the transition matrix", _CURE)
    neighbours = [sum(1 << other for other in around) for around in space.conflicts]
    states = [links for links in range(1 << len(neighbours)) if not links & _neighbours_of(links, neighbours)]
    limits.enforce(len(states), MOST_STATES, "schedules for the transition matrix", _CURE)
    decisions = _decision_schedules(neighbours, window, deadline)
    matrix = []
    for state in deadline.watch(states):
        onward = _transitions(state, _neighbours_of(state, neighbours), decisions, chances)
        matrix.append(tuple(onward.get(following, Fraction(0)) for following in states))
    law = _product_form(states, chances)
    pairs = ((i, j) for i in deadline.watch(range(len(states))) for j in range(i))
    balanced = all(law[i] * matrix[i][j] == law[j] * matrix[j][i] for i, j in pairs)
    return CsmaChain(
        schedules=tuple(tuple(space.links[link] for link in bits(state)) for state in states),
        matrix=tuple(matrix),
        stationary=law,
        detailed_balance=balanced,
        spectral_gap=_spectral_gap(matrix),
    )


def _neighbours_of(links: int, neighbours: Sequence[int]) -> int:
    """The links that conflict with any of these."""
    found = 0
    for link in bits(links):
        found |= neighbours[link]
    return found


def _transitions(
    state: int, blocked: int, decisions: Mapping[int, Fraction], chances: Sequence[Fraction]
) -> dict[int, Fraction]:
    """The law of the next state.

    A link of the decision schedule is free unless a neighbour is on. Each free link is on next with its own chance,
    and all other links stay as they are.
    """
    free_sets: dict[int, Fraction] = defaultdict(Fraction)
    for decision, chance in decisions.items():
        free_sets[decision & ~blocked] += chance
    onward: dict[int, Fraction] = defaultdict(Fraction)
    for free, chance in free_sets.items():
        for on in _subsets(free):
            outcome = math.prod(chances[link] if (on >> link) & 1 else 1 - chances[link] for link in bits(free))
            onward[(state & ~free) | on] += chance * outcome
    return onward


def _product_form(states: Sequence[int], chances: Sequence[Fraction]) -> tuple[Fraction, ...]:
    odds = [chance / (1 - chance) for chance in chances]
    weights = [math.prod((odds[link] for link in bits(state)), start=Fraction(1)) for state in states]
    total = sum(weights)
    return tuple(weight / total for weight in weights)


def _subsets(mask: int) -> Iterator[int]:
    """Every subset, counting down within the mask's bits to the empty one."""
    subset = mask
    while subset:
        yield subset
        subset = (subset - 1) & mask
    yield 0


class _Contention(NamedTuple):
    """Part of the way through the window: who still counts down, which of those have heard a neighbour, who has won."""

    waiting: int
    silenced: int
    winners: int


def _decision_schedules(neighbours: Sequence[int], window: int, deadline: Deadline) -> dict[int, Fraction]:
    """The law of the decision schedule σ, when each link draws its backoff uniformly from the window.

    A link whose backoff ends announces itself unless it has heard a neighbour, and wins unless a neighbour announces
    at the same moment. So only the order of the backoffs matters. Count the orders, one set of equal backoffs at a
    time; an order with k distinct values can be drawn in C(W, k) ways.
    """
    link_count = len(neighbours)
    neighbours_of_set = [_neighbours_of(links, neighbours) for links in range(1 << link_count)]
    draws = Counter[int]()
    orders = Counter([_Contention(waiting=(1 << link_count) - 1, silenced=0, winners=0)])
    for distinct_values in range(1, link_count + 1):
        longer_orders = Counter[_Contention]()
        for (waiting, silenced, winners), count in deadline.watch(orders.items()):
            for expiring in filter(None, _subsets(waiting)):
                announcing = expiring & ~silenced
                hearing = neighbours_of_set[announcing]
                still_waiting = waiting & ~expiring
                all_winners = winners | (announcing & ~hearing)
                if still_waiting:
                    still_silenced = (silenced | hearing) & still_waiting
                    longer_orders[_Contention(still_waiting, still_silenced, all_winners)] += count
                else:
                    draws[all_winners] += count * math.comb(window, distinct_values)
        orders = longer_orders
    return {decision: Fraction(count, window**link_count) for decision, count in draws.items() if count}


def _spectral_gap(matrix: Sequence[Sequence[Fraction]]) -> float:
    """1 less the second largest modulus of an eigenvalue. A reversible P has those of the symmetric √(Pij·Pji)."""
    import numpy as np

    floats = np.array(matrix, float)
    moduli = np.sort(np.abs(np.linalg.eigvalsh(np.sqrt(floats * floats.T))))
    return max(0.0, float(1 - moduli[-2]))
