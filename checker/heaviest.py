"""Whether some feasible set weighs more than 1, under any model, by exact searches for the heaviest.

Links are numbered, lightest first, and weights are positive integers. A set of links is an integer with a bit for each.
`masks[k]` is the set of link k and all that conflict with it.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from .interference import Interference
from .on_air import OnAir
from .outcome import Clock, as_integers


def some_schedule_outweighs_one(model: Interference, weights: Mapping[str, Fraction]) -> bool:
    """Whether links that can be on together have positive weights that add up to more than 1."""
    scaled, one = as_integers(weights, model.clock)
    links = sorted(scaled, key=scaled.__getitem__)
    # A feasible set has no two links that exclude each other. So if no such set is too heavy, none is.
    if model.sinr is None and not _pairs_allow_more(model, links, scaled, one):
        return False
    return model.network.is_pairwise or _Search(model, links, scaled).exceeds(one)


def _pairs_allow_more(model: Interference, links: list[str], scaled: Mapping[str, int], one: int) -> bool:
    # Links with the same mask exclude each other, and can stand in for each other. So only the heaviest matters.
    heaviest_twin = dict(zip(model.exclusion_masks(links), links, strict=True))
    kept = sorted(heaviest_twin.values(), key=scaled.__getitem__)
    return heaviest_exceeds([scaled[link] for link in kept], model.exclusion_masks(kept), one, model.clock)


class _Quota(NamedTuple):
    """No feasible set has more than `most` of these links."""

    links: int
    most: int


class _Search:
    """Branch and bound over all feasible sets. `OnAir` alone says what is feasible; masks and quotas only prune."""

    def __init__(self, model: Interference, links: list[str], scaled: Mapping[str, int]) -> None:
        self._model, self._names, self._air = model, links, OnAir(model)
        self._weights = [scaled[link] for link in links]
        self._excluded, self._rivals = model.exclusion_masks(links), model.rivalry_masks(links)
        self._quotas: list[list[_Quota]] = [[] for _ in links]
        for quota in {*self._radio_quotas(), *self._channel_quotas()}:
            for link in _members(quota.links):
                self._quotas[link].append(quota)
        # Without SINR, links with the same ends, channel and listed conflicts can stand in for each other.
        alike: defaultdict[object, int] = defaultdict(int)
        for link, name in enumerate(links):
            alike[model.role_of(name)] |= 1 << link
        self._alike = [alike[model.role_of(name)] for name in links]

    def exceeds(self, limit: int) -> bool:
        """Whether some feasible set weighs more than `limit`."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(self._names) + 500))
        return self._can_add_more(0, (1 << len(self._names)) - 1, limit)

    def _can_add_more(self, chosen: int, candidates: int, limit: int) -> bool:
        """Whether candidates that weigh more than `limit` can come on beside the chosen links, which are on."""
        if limit < 0:
            return True
        while self._upper_bound(chosen, candidates, limit) > limit:
            link = candidates.bit_length() - 1
            if self._switch_on(self._names[link]):
                left = self._not_ruled_out(chosen | 1 << link, candidates & ~self._excluded[link], link)
                if self._can_add_more(chosen | 1 << link, left, limit - self._weights[link]):
                    return True
                self._air.remove(self._names[link])
            # Now for the sets without this link. One with a lighter link in its place was outdone just above.
            candidates &= ~self._alike[link]
        return False

    def _not_ruled_out(self, chosen: int, candidates: int, newest: int) -> int:
        for quota in self._quotas[newest]:
            if (quota.links & chosen).bit_count() == quota.most:
                candidates &= ~quota.links
        for link in _members(candidates if self._model.sinr else 0):
            name = self._names[link]
            if not self._model.has_a_choice(name) and self._air.obstacle(name, None):
                candidates ^= 1 << link
        return candidates

    # Choosing channels

    def _switch_on(self, name: str) -> bool:
        """Add a link if any choice of the pool's channels lets it, and say whether it is on."""
        if not self._model.has_a_choice(name):
            return self._place([name])
        if self._place([name]):
            return True
        before = {link: channel for link, channel in self._air.channel_of.items() if channel is not None}
        for link in before:
            self._air.remove(link)
        if self._place([name, *before]):
            return True
        for link, channel in before.items():
            self._air.add(link, channel)
        return False

    def _place(self, names: list[str]) -> bool:
        """Switch all of these on, trying every choice of channels; or leave them all off."""
        if not names:
            return True
        options = {name: self._open_channels(name) for name in names}
        name = min(names, key=lambda link: len(options[link]))
        for channel in options[name]:
            self._air.add(name, channel)
            if self._place([other for other in names if other != name]):
                return True
            self._air.remove(name)
        return False

    def _open_channels(self, name: str) -> list[int | None]:
        """The channels that would take the link. Empty ones are all alike, so one of them stands for all."""
        channels: list[int | None] = [None]
        if self._model.has_a_choice(name):
            in_use = set(self._air.channel_of.values())
            empty = [number for number in range(self._model.network.channels or 1) if number not in in_use]
            channels = [*sorted(number for number in in_use if number is not None), *empty[:1]]
        return [channel for channel in channels if self._air.obstacle(name, channel) is None]

    # Bounds

    def _upper_bound(self, chosen: int, candidates: int, limit: int) -> int:
        """The most that the candidates can add, or any number above `limit` if this bound would be.

        Give quotas amounts until each link's quotas add up to its weight. If a quota has room for k more links, they
        weigh at most k times its amount. Links that all exclude each other are a quota with room for one.
        """
        uncovered, bound = list(self._weights), 0
        while candidates and bound <= limit:
            self._model.clock.tick()
            lightest = (candidates & -candidates).bit_length() - 1
            covered, room = _grow_clique(lightest, candidates, self._excluded), 1
            for quota in self._quotas[lightest]:
                within, left = quota.links & candidates, quota.most - (quota.links & chosen).bit_count()
                if within.bit_count() * room > covered.bit_count() * left:
                    covered, room = within, left
            amount = uncovered[lightest]
            bound += room * amount
            for link in _members(covered):
                uncovered[link] -= amount
                if uncovered[link] <= 0:
                    candidates ^= 1 << link
        return bound

    def _radio_quotas(self) -> Iterator[_Quota]:
        at_node: defaultdict[str, int] = defaultdict(int)
        for link, name in enumerate(self._names):
            for node in self._model.limited_ends(name):
                at_node[node] |= 1 << link
        return (_Quota(links, self._model.network.radios[node]) for node, links in at_node.items())

    def _channel_quotas(self) -> Iterator[_Quota]:
        """Links that are all rivals need a channel each. A clique is grown around every pair of rivals."""
        channels, covered = self._model.network.channels or 1, [0] * len(self._names)
        for link, rivals in enumerate(self._rivals if channels > 1 else ()):
            while rivals & ~covered[link]:
                self._model.clock.tick()
                partner = (rivals & ~covered[link]).bit_length() - 1
                clique = _grow_clique(partner, rivals, self._rivals) | 1 << link
                for member in _members(clique):
                    covered[member] |= clique
                yield _Quota(clique, channels)


def _grow_clique(first: int, candidates: int, masks: list[int]) -> int:
    """The first link, and candidates that are all in each other's masks. The heaviest join first."""
    clique, link = 0, first
    while candidates:
        clique |= 1 << link
        candidates &= masks[link] & ~clique
        link = candidates.bit_length() - 1
    return clique


def _members(links: int) -> Iterator[int]:
    while links:
        link = links.bit_length() - 1
        yield link
        links ^= 1 << link


MOST_SWEEP_STATES = 200_000
MOST_REMEMBERED = 2_000_000
_WORTH_A_TICK = 20


def heaviest_exceeds(weights: list[int], masks: list[int], limit: int, clock: Clock) -> bool:
    """Whether some set weighs more than `limit`: by a sweep if the network is narrow, and else by branch and bound."""
    is_dense = 9 * len(masks) ** 2 <= 20 * sum(mask.bit_count() for mask in masks)
    heaviest = _sweep(weights, masks, clock, MOST_SWEEP_STATES // 100 if is_dense else MOST_SWEEP_STATES)
    if heaviest is None:
        # Each level of the search takes two calls, and removes at least one link.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(weights) + 500))
        if is_dense:
            return _exceeds_among_ever_more(weights, masks, limit, clock)
        heaviest = _BranchAndBound(weights, masks, clock).heaviest(_everything(weights), limit)
    return heaviest > limit


def _exceeds_among_ever_more(weights: list[int], masks: list[int], limit: int, clock: Clock) -> bool:
    """Try each link as the last of a set, with the first link, the first two, and so on. Each bounds later searches.

    This is Östergård's method, with bounds of its own for each link. Where about half of all pairs conflict, sets are
    small, and such a cheap bound beats a sharp one.
    """
    # By how many links there are up to it: a link's weight; its bit; the earlier ones that can be on beside it; and
    # for each k, a bound on what those among the first k links can add to it.
    last_of: list[tuple[int, int, int, list[int]]] = [(0, 0, 0, [])]

    def most_to_add(candidates: int, floor: int, bounds: list[int]) -> int:
        """The greatest weight among the candidates, or `floor` if that is more."""
        if floor < 0:
            floor = 0
        if candidates.bit_count() > _WORTH_A_TICK:
            clock.tick()
        while bounds[count := candidates.bit_length()] > floor:
            own, bit, beside, own_bounds = last_of[count]
            rest, needed = candidates & beside, floor - own
            if own_bounds[rest.bit_length()] > needed:
                floor = own + most_to_add(rest, needed, own_bounds)
            candidates ^= bit
        return floor

    for link, weight in enumerate(weights):
        clock.tick()
        allowed, bounds = ~masks[link] & (1 << link) - 1, [0]
        for other, (own, bit, beside, own_bounds) in enumerate(last_of[1:]):
            # Late bounds are dear and seldom used, so those need only be good enough for the answer.
            floor = bounds[-1] if 2 * other < len(weights) else max(bounds[-1], limit - weight)
            bounds.append(own + most_to_add(allowed & beside, floor - own, own_bounds) if allowed & bit else floor)
        if weight + bounds[-1] > limit:
            return True
        last_of.append((weight, 1 << link, allowed, bounds))
    return False


def _everything(weights: list[int]) -> int:
    return (1 << len(weights)) - 1


def _sweep(weights: list[int], masks: list[int], clock: Clock, most_states: int) -> int | None:
    """The greatest weight, by deciding link after link; None if that needs too many states.

    All that matters of the decisions so far is which undecided links they still allow. `best` maps each such set to the
    greatest weight that leaves it. Once all is decided, the only set is the empty one.
    """
    best = {_everything(weights): 0}
    for link in _sweep_order(masks, clock):
        if len(best) >= most_states:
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
