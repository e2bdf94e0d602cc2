"""Pricing under radios, pools and SINR, with compiled heuristics in front of the space's exact search."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...base.deadline import Deadline
from . import radio_kernels as kernels
from .independent import adjacency_masks
from .occupancy import Occupancy
from .pricing import Pricer, Prices, Schedule

if TYPE_CHECKING:
    from .radios import RadioSpace

_MOST_WALKS = 256
_SWEEPS, _FEW_SWEEPS = 6, 4
_HOT, _COLD = 0.02, 0.001
"""The range of starting temperatures, as shares of the greatest price."""


class RadioPricer(Pricer):
    """Searches some links of a `RadioSpace`, and tells its pool each choice of channels that it finds."""

    _space: "RadioSpace"
    efforts = (1, 4, 16)

    def __init__(self, space: "RadioSpace", links: list[int], deadline: Deadline) -> None:
        super().__init__(space, links, deadline)
        self._rng = np.random.RandomState(0)
        rules = space.rules
        pool_size = rules.pool.size if rules.pool else 1
        no_ends = (len(rules.radios), len(rules.radios))
        self._tables = kernels.Tables(
            never=_as_words(adjacency_masks(rules.never, links)),
            rivals=_as_words(adjacency_masks(rules.rivals, links)),
            ends=np.array([(*rules.limited_ends[link], *no_ends)[:2] for link in links], np.int64),
            radios=np.array([*rules.radios, 2 * len(links) + 1], np.int64),
            choices=np.array([pool_size if link in rules.pooled else 1 for link in links], np.int64),
            shares=self._shares(),
        )

    def _shares(self) -> NDArray[np.float32]:
        powers = self._space.rules.powers
        if powers is None:
            return np.zeros((0, 0), np.float32)
        shares = np.zeros((len(self._links), len(self._links)), np.float32)
        for band in self._space.bands:
            own = [link for link in band if link in self._position]
            positions = np.array([self._position[link] for link in own], np.int64)
            for position, row in zip(positions, powers.shares(own), strict=True):
                shares[position, positions] = row
        return shares

    def complete(self, schedule: Iterable[int], order: Iterable[int] | None = None) -> Schedule:
        given: list[int] = list(schedule)
        draft = kernels.Draft.empty(self._tables)
        if self._space.rules.pool:
            occupancy, no_limit = Occupancy(self._space.rules), Deadline(None)
            for position in given:
                occupancy.add(self._links[position], no_limit)
            draft.chosen_channel[given] = [occupancy.channel_of.get(self._links[position], 0) for position in given]
        links = np.fromiter(chain(given, range(len(self._links)) if order is None else order), np.int64)
        kernels.add_in_turn(self._tables, draft, links, len(links), len(given))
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
        return self._walks(prices, self._deadline.watch(starts), effort * _SWEEPS)

    def improved(self, schedule: Schedule, prices: Prices) -> Schedule:
        return self._walks(prices, [schedule], _FEW_SWEEPS)[0]

    def _walks(self, prices: Prices, starts: Iterable[Schedule], sweeps: int) -> list[Schedule]:
        """A heavy schedule from each start. Links without a price come in last, in any order."""
        dearest_first = np.argsort(-prices, kind="stable").astype(np.int64)
        priced, unpriced = np.split(dearest_first, [int(np.count_nonzero(prices))])
        found = []
        for schedule in starts:
            start = np.array(schedule, np.int64)
            channels = self._annealed(prices, priced, start[prices[start] > 0], sweeps)
            draft, on = kernels.Draft.empty(self._tables), np.flatnonzero(channels != kernels.OFF)
            draft.chosen_channel[on] = channels[on]
            self._rng.shuffle(unpriced)
            links = np.concatenate([on, priced, unpriced])
            kernels.add_in_turn(self._tables, draft, links, len(links), len(on))
            found.append(self._remembered(draft))
        return found

    def _annealed(self, prices: Prices, priced: kernels.Ints, start: kernels.Ints, sweeps: int) -> kernels.Ints:
        """Prices span several orders of magnitude, and no one temperature suits them all. So each walk has its own."""
        draft = kernels.Draft.empty(self._tables)
        links = np.concatenate([start, priced])
        kernels.add_in_turn(self._tables, draft, links, len(links), 0)
        hottest = prices.max() * _HOT * (_COLD / _HOT) ** self._rng.random_sample()
        best, random_state = draft.channel.copy(), np.array([self._rng.randint(2**30)], np.int64)
        kernels.anneal(self._tables, draft, prices, priced, sweeps, hottest, random_state, best)
        return best

    def _remembered(self, draft: kernels.Draft) -> Schedule:
        on, pool = np.flatnonzero(draft.channel != kernels.OFF), self._space.rules.pool
        if pool:
            pooled = on[self._tables.choices[on] > 1]
            links = map(self._links.__getitem__, pooled.tolist())
            pool.remember(dict(zip(links, draft.channel[pooled].tolist(), strict=True)))
        return tuple(on.tolist())


def _as_words(masks: Sequence[int]) -> kernels.Ints:
    words = len(masks) // 64 + 1
    packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(packed, "<i8").astype(np.int64).reshape(len(masks), words)
