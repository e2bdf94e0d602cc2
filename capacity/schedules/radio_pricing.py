"""Guessing heavy schedules under radios, pools and SINR, by compiled annealing.

No compiled function here allocates an array. That keeps compiling short, and lets numba skip counting references.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.deadline import Deadline
from ..compiling import inlined, kernel
from .arrays import Floats, Ints
from .graphs import adjacency_masks
from .pricing import Fill, Pricer, Prices, Schedule
from .radio_rules import Occupancy, RadioRules

OFF = -1
_SAFE_SHARE = 1 - 1e-5
"""Shares are rounded to 24 bits. Sums below this are surely within the tolerance; closer calls are left to integers."""
_TOO_DEAR = -1
_MOST_WALKS = 256
_ROUNDS, _FEW_ROUNDS = 6, 4
_HOT, _COLD = 0.02, 0.001
"""The range of starting temperatures, as shares of the greatest price."""


class Tables(NamedTuple):
    """`RadioRules` as arrays, by link. A set of links is a row of 64-bit words."""

    never: Ints
    rivals: Ints
    ends: Ints
    """By link, two positions in `radios`. The last position stands for every end that has no limit."""
    radios: Ints
    choices: Ints
    """By link, how many channels it may choose among."""
    shares: NDArray[np.float32]
    """Under SINR, `shares[l, k]` is the share of l's tolerance that k takes if both have the same channel number."""


class Draft(NamedTuple):
    """A feasible schedule. The links that are on are `members[: size[0]]`."""

    channel: Ints
    """By link: its channel in the pool, 0 if it is on outside the pool, or `OFF`."""
    members: Ints
    chosen_channel: Ints
    """By link: the channel to try first."""
    size: Ints
    radios_in_use: Ints
    share_taken: Floats
    blocked: Ints
    """The links that are on, or can never be on beside one that is."""
    blocked_on: Ints
    """By channel, the rivals of the pooled links that are on it."""

    @staticmethod
    def empty(tables: Tables) -> "Draft":
        """A schedule with nothing on."""
        links, words = tables.never.shape
        return Draft(
            channel=np.full(links, OFF, np.int64),
            members=np.zeros(links, np.int64),
            chosen_channel=np.zeros(links, np.int64),
            size=np.zeros(1, np.int64),
            radios_in_use=np.zeros(len(tables.radios), np.int64),
            share_taken=np.zeros(links),
            blocked=np.zeros(words, np.int64),
            blocked_on=np.zeros((tables.choices.max(), words), np.int64),
        )


@inlined
def _bears(tables: Tables, draft: Draft, link: int, channel: int) -> bool:
    """Whether the link and those on that channel would all stay within their tolerance."""
    own = 0.0
    for at in range(draft.size[0] if len(tables.shares) else 0):
        other = draft.members[at]
        if draft.channel[other] == channel:
            own += tables.shares[link, other]
            if own > _SAFE_SHARE or draft.share_taken[other] + tables.shares[other, link] > _SAFE_SHARE:
                return False
    return True


@inlined
def _free_channel(tables: Tables, draft: Draft, link: int) -> int:
    """The first channel that admits the link, counting on from the one chosen for it; or `OFF`."""
    word, bit = link >> 6, 1 << (link & 63)
    if draft.blocked[word] & bit:
        return OFF
    for end in range(2):
        node = tables.ends[link, end]
        if draft.radios_in_use[node] == tables.radios[node]:
            return OFF
    choices = tables.choices[link]
    channel: int = draft.chosen_channel[link]
    for _ in range(choices):
        if not draft.blocked_on[channel, word] & bit and _bears(tables, draft, link, channel):
            return channel
        channel = channel + 1 if channel + 1 < choices else 0
    return OFF


@kernel
def add_in_turn(tables: Tables, draft: Draft, links: Ints, count: int, known_to_fit: int) -> None:
    """Add each of the first `count` links that fits. The first `known_to_fit` take their chosen channel untested."""
    for turn in range(count):
        link = links[turn]
        channel = draft.chosen_channel[link] if turn < known_to_fit else _free_channel(tables, draft, link)
        if channel == OFF:
            continue
        draft.share_taken[link] = 0.0
        for at in range(draft.size[0] if len(tables.shares) else 0):
            other = draft.members[at]
            if draft.channel[other] == channel:
                draft.share_taken[link] += tables.shares[link, other]
                draft.share_taken[other] += tables.shares[other, link]
        for end in range(2):
            draft.radios_in_use[tables.ends[link, end]] += 1
        for word in range(len(draft.blocked)):
            draft.blocked[word] |= tables.never[link, word]
        draft.blocked[link >> 6] |= 1 << (link & 63)
        for word in range(len(draft.blocked) if tables.choices[link] > 1 else 0):
            draft.blocked_on[channel, word] |= tables.rivals[link, word]
        draft.channel[link] = channel
        draft.members[draft.size[0]] = link
        draft.size[0] += 1


@inlined
def _has(links: Ints, row: int, link: int) -> bool:
    return bool(links[row, link >> 6] >> (link & 63) & 1)


@inlined
def _random_share(random_state: Ints) -> float:
    """A number in (0, 1], the same for a seed under every version of numba."""
    random_state[0] = (random_state[0] * 1103515245 + 12345) & 0x7FFFFFFF
    return float(random_state[0] + 1) / 0x80000000


@inlined
def _send_out(walk: Draft, leaving: int, at: int) -> int:
    """Those that must go gather at the front of the members. Move one there, and return how many there now are."""
    walk.members[at], walk.members[leaving] = walk.members[leaving], walk.members[at]
    return leaving + 1


@inlined
def _clear_the_way(tables: Tables, walk: Draft, prices: Floats, link: int, channel: int, budget: float) -> int:
    """How many members must go for the link to come on; or `_TOO_DEAR` if their prices exceed the budget."""
    members, size, leaving = walk.members, walk.size[0], 0
    for at in range(size):
        other = members[at]
        if _has(tables.rivals, link, other) and (walk.channel[other] == channel or _has(tables.never, link, other)):
            budget -= prices[other]
            if budget < 0:
                return _TOO_DEAR
            leaving = _send_out(walk, leaving, at)
    for end in range(2):
        node = tables.ends[link, end]
        if walk.radios_in_use[node] == tables.radios[node]:
            cheapest = _TOO_DEAR
            for at in range(size):
                at_node = tables.ends[members[at], 0] == node or tables.ends[members[at], 1] == node
                if at_node and (
                    cheapest < 0 or (cheapest >= leaving and prices[members[at]] < prices[members[cheapest]])
                ):
                    cheapest = at
            if cheapest >= leaving:
                budget -= prices[members[cheapest]]
                leaving = _send_out(walk, leaving, cheapest)
    if len(tables.shares) and budget >= 0:
        return _quieten(tables, walk, prices, link, channel, budget, leaving)
    return leaving if budget >= 0 else _TOO_DEAR


@inlined
def _quieten(tables: Tables, walk: Draft, prices: Floats, link: int, channel: int, budget: float, leaving: int) -> int:
    """Go on under SINR: the loudest go until the link is heard, and then those that it would drown out."""
    members, size, shares = walk.members, walk.size[0], tables.shares
    while budget >= 0:
        own, loudest = 0.0, _TOO_DEAR
        for at in range(leaving, size):
            if walk.channel[members[at]] == channel:
                own += shares[link, members[at]]
                if loudest < 0 or shares[link, members[at]] > shares[link, members[loudest]]:
                    loudest = at
        if own <= _SAFE_SHARE:
            break
        budget -= prices[members[loudest]]
        leaving = _send_out(walk, leaving, loudest)
    for at in range(leaving, size):
        other = members[at]
        if budget < 0:
            break
        taken = walk.share_taken[other] + shares[other, link]
        if walk.channel[other] == channel and taken > _SAFE_SHARE:
            for gone in range(leaving):
                taken -= shares[other, members[gone]] if walk.channel[members[gone]] == channel else 0.0
            if taken > _SAFE_SHARE:
                budget -= prices[other]
                leaving = _send_out(walk, leaving, at)
    return leaving if budget >= 0 else _TOO_DEAR


@inlined
def _count_in(tables: Tables, walk: Draft, link: int, sign: int) -> None:
    """Add what a link takes from its nodes and from the members on its channel; or take that back, with sign -1."""
    for end in range(2):
        walk.radios_in_use[tables.ends[link, end]] += sign
    walk.share_taken[link] = 0.0
    for at in range(walk.size[0] if len(tables.shares) else 0):
        other = walk.members[at]
        if walk.channel[other] == walk.channel[link]:
            walk.share_taken[link] += tables.shares[link, other]
            walk.share_taken[other] += sign * tables.shares[other, link]


@kernel
def anneal(
    tables: Tables,
    walk: Draft,
    prices: Floats,
    priced: Ints,
    rounds: int,
    hottest: float,
    random_state: Ints,
    best: Ints,
) -> None:
    """Simulated annealing from a feasible draft, which it spoils. `best` gets the channels of the heaviest one met.

    A move brings in one link and sends out those in its way. It is taken if it loses less than a random amount, which
    shrinks with the temperature.
    """
    weight, best_weight = 0.0, 0.0
    for done in range(rounds):
        temperature = hottest * (1 - done / rounds)
        for link in priced:
            if walk.channel[link] != OFF:
                continue
            channel = 0 if tables.choices[link] == 1 else int((1 - _random_share(random_state)) * tables.choices[link])
            chance = _random_share(random_state)
            budget = prices[link] + temperature * np.log((1 - chance) / chance + 1e-300)
            leaving = _clear_the_way(tables, walk, prices, link, channel, budget) if budget >= 0 else _TOO_DEAR
            if leaving == _TOO_DEAR:
                continue
            for at in range(leaving - 1, -1, -1):
                gone = walk.members[at]
                walk.size[0] -= 1
                walk.members[at] = walk.members[walk.size[0]]
                _count_in(tables, walk, gone, -1)
                walk.channel[gone] = OFF
                weight -= prices[gone]
            walk.channel[link] = channel
            _count_in(tables, walk, link, 1)
            walk.members[walk.size[0]] = link
            walk.size[0] += 1
            weight += prices[link]
            if weight > best_weight + 1e-12:
                best_weight = weight
                for each in range(len(best)):
                    best[each] = walk.channel[each]


class RadioPricer(Pricer):
    """Searches some links, and tells the pool each choice of channels that it finds."""

    efforts = (1, 4, 16)

    def __init__(self, fill: Fill, rules: RadioRules, links: list[int], deadline: Deadline) -> None:
        super().__init__(fill, links, deadline)
        self._rng = np.random.RandomState(0)
        self._rules = rules
        pool_size = rules.pool.size if rules.pool else 1
        ends, radios = rules.radio_tables(links)
        self._tables = Tables(
            never=_as_words(adjacency_masks(rules.never, links)),
            rivals=_as_words(adjacency_masks(rules.rivals, links)),
            ends=ends,
            radios=radios,
            choices=np.array([pool_size if link in rules.pooled else 1 for link in links], np.int64),
            shares=rules.share_table(links, np.float32),
        )

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        given: list[int] = list(schedule)
        draft = Draft.empty(self._tables)
        if self._rules.pool:
            occupancy, no_limit = Occupancy(self._rules), Deadline(None)
            for position in given:
                occupancy.add(self._links[position], no_limit)
            draft.chosen_channel[given] = [occupancy.channel_of.get(self._links[position], 0) for position in given]
        links = np.fromiter(chain(given, range(len(self._links)) if order is None else order), np.int64)
        add_in_turn(self._tables, draft, links, len(links), len(given))
        return self._remembered(draft)

    def guess(self, prices: Prices, near: Sequence[Schedule], count: int, effort: int) -> list[Schedule]:
        """Annealing from the schedules `near`, half of them with a dear link forced in first.

        Small gains on many different schedules help the program more than one great gain does. So a large program
        gets more than `count` short walks.
        """
        walks = max(count, min(_MOST_WALKS, len(prices) // 2) // effort)
        starts = [near[self._rng.randint(len(near))] if near else () for _ in range(walks)]
        if prices.any():
            forced = self._rng.choice(len(prices), walks // 2, p=prices / prices.sum()).tolist()
            starts[: len(forced)] = [(link, *start) for link, start in zip(forced, starts, strict=False)]
        return self._walks(prices, self._deadline.watch(starts), effort * _ROUNDS)

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        return self._walks(prices, [schedule], _FEW_ROUNDS)[0]

    def _walks(self, prices: Prices, starts: Iterable[Schedule], rounds: int) -> list[Schedule]:
        """A heavy schedule from each start. Links without a price come in last, in any order."""
        dearest_first = np.argsort(-prices, kind="stable").astype(np.int64)
        priced, unpriced = np.split(dearest_first, [int(np.count_nonzero(prices))])
        found = []
        for schedule in starts:
            start = np.array(schedule, np.int64)
            channels = self._annealed(prices, priced, start[prices[start] > 0], rounds)
            draft, on = Draft.empty(self._tables), np.flatnonzero(channels != OFF)
            draft.chosen_channel[on] = channels[on]
            self._rng.shuffle(unpriced)
            links = np.concatenate([on, priced, unpriced])
            add_in_turn(self._tables, draft, links, len(links), len(on))
            found.append(self._remembered(draft))
        return found

    def _annealed(self, prices: Prices, priced: Ints, start: Ints, rounds: int) -> Ints:
        """Prices span several orders of magnitude, and no one temperature suits them all. So each walk has its own."""
        draft = Draft.empty(self._tables)
        links = np.concatenate([start, priced])
        add_in_turn(self._tables, draft, links, len(links), 0)
        hottest = prices.max() * _HOT * (_COLD / _HOT) ** self._rng.random_sample()
        best, random_state = draft.channel.copy(), np.array([self._rng.randint(2**30)], np.int64)
        anneal(self._tables, draft, prices, priced, rounds, hottest, random_state, best)
        return best

    def _remembered(self, draft: Draft) -> Schedule:
        on, pool = np.flatnonzero(draft.channel != OFF), self._rules.pool
        if pool:
            pooled = on[self._tables.choices[on] > 1]
            links = map(self._links.__getitem__, pooled.tolist())
            pool.remember(dict(zip(links, draft.channel[pooled].tolist(), strict=True)))
        return tuple(on.tolist())


def _as_words(masks: Sequence[int]) -> Ints:
    words = len(masks) // 64 + 1
    packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(packed, "<i8").astype(np.int64).reshape(len(masks), words)
