"""An exact search for the heaviest set of links of which no two conflict.

Links are numbered, lightest first, and weights are positive integers. A set of links is an integer with a bit for each.
`masks[k]` is the set of link k and all that conflict with it.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from .outcome import Clock

MOST_SWEEP_STATES = 200_000
MOST_REMEMBERED = 2_000_000


def heaviest_exceeds(weights: list[int], masks: list[int], limit: int, clock: Clock) -> bool:
    """Whether some set weighs more than `limit`: by a sweep if the network is narrow, and else by branch and bound."""
    heaviest = _sweep(weights, masks, clock)
    if heaviest is None:
        # Each level of the search takes two calls, and removes at least one link.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(weights) + 500))
        heaviest = _BranchAndBound(weights, masks, clock).heaviest(_everything(weights), limit)
    return heaviest > limit


def _everything(weights: list[int]) -> int:
    return (1 << len(weights)) - 1


def _sweep(weights: list[int], masks: list[int], clock: Clock) -> int | None:
    """The greatest weight, by deciding link after link; None if that needs too many states.

    All that matters of the decisions so far is which undecided links they still allow. `best` maps each such set to the
    greatest weight that leaves it. Once all is decided, the only set is the empty one.
    """
    best = {_everything(weights): 0}
    for link in _sweep_order(masks, clock):
        if len(best) >= MOST_SWEEP_STATES:
            return None
        if_off, if_on = ~(1 << link), ~masks[link]
        following: dict[int, int] = {}
        for allowed, weight in best.items():
            following[allowed & if_off] = max(weight, following.get(allowed & if_off, 0))
            if allowed >> link & 1:
                following[allowed & if_on] = max(weight + weights[link], following.get(allowed & if_on, 0))
        best = following
    return best[0]


def _sweep_order(masks: list[int], clock: Clock) -> Iterator[int]:
    """Every link once. Any order gives the right answer, and this one keeps the states few.

    The front is the undecided links that conflict with a decided one. Next comes the link of the front that adds the
    fewest to it, and among those the one that joined it last.
    """
    undecided = list(range(len(masks)))
    beyond_front = (1 << len(masks)) - 1
    joined_front_at: dict[int, int] = {}
    for step in range(len(masks)):
        clock.tick()
        link = min(
            joined_front_at or undecided,
            key=lambda other: ((masks[other] & beyond_front).bit_count(), -joined_front_at.get(other, 0)),
        )
        joining = masks[link] & beyond_front
        joined_front_at.update({other: step for other in undecided if joining >> other & 1})
        beyond_front &= ~joining
        undecided.remove(link)
        del joined_front_at[link]
        yield link


class _Known(NamedTuple):
    """The greatest weight within some set, or else an upper bound on it."""

    weight: int
    is_exact: bool


class _BranchAndBound:
    def __init__(self, weights: list[int], masks: list[int], clock: Clock) -> None:
        self._weights, self._masks, self._clock = weights, masks, clock
        self._known: dict[int, _Known] = {}

    def heaviest(self, links: int, floor: int) -> int:
        """The greatest weight within `links` if that is above `floor`; otherwise an upper bound of at most `floor`."""
        if not links:
            return 0
        known = self._known.get(links)
        if known is not None and (known.is_exact or known.weight <= floor):
            return known.weight
        weight = self._clique_bound(links, floor)
        if weight > floor:
            weight = self._branch(links, floor)
        if len(self._known) > MOST_REMEMBERED:
            self._known.clear()
        self._known[links] = _Known(weight, weight > floor)
        return weight

    def _branch(self, links: int, floor: int) -> int:
        """Parts that no conflict joins add up. Within one part, a chosen link is either on or off."""
        part, link = self._connected_part(links)
        if part != links:
            smaller = min(part, links - part, key=int.bit_count)
            exact = self.heaviest(smaller, floor=-1)
            return exact + self.heaviest(links - smaller, floor - exact)
        own = self._weights[link]
        if_on = own + self.heaviest(links & ~self._masks[link], floor - own)
        if_off = self.heaviest(links - (1 << link), max(floor, if_on))
        return max(if_on, if_off)

    def _clique_bound(self, links: int, floor: int) -> int:
        """An upper bound on the weight within `links`, or any number above `floor` if this bound would be.

        Give cliques amounts until each link's cliques add up to its weight. A set without conflicts has at most one
        link of each clique, so it weighs at most the sum of the amounts.
        """
        uncovered, bound = list(self._weights), 0
        while links and bound <= floor:
            self._clock.tick()
            link = (links & -links).bit_length() - 1  # The lightest starts a clique, and the heaviest join it.
            candidates, amount = links, uncovered[link]
            bound += amount
            while candidates:
                uncovered[link] -= amount
                if uncovered[link] <= 0:
                    links ^= 1 << link
                candidates = (candidates ^ (1 << link)) & self._masks[link]
                link = candidates.bit_length() - 1
        return bound

    def _connected_part(self, links: int) -> tuple[int, int]:
        """The links that conflicts join to the last one, and among them one that is heavy and has many conflicts."""
        self._clock.tick()
        reached, visited = 1 << (links.bit_length() - 1), 0
        best_score = best_link = 0
        while reached != visited:
            link = (reached - visited).bit_length() - 1
            around = self._masks[link] & links
            visited |= 1 << link
            reached |= around
            score = around.bit_count() * self._weights[link]
            if score > best_score:
                best_score, best_link = score, link
        return visited, best_link
