"""Which attempts get a packet across. That depends on the seed and the links, never on the scheduler or the engine."""

import math
from collections.abc import Sequence

import numpy as np

from ..network.model import Link
from .arrivals import Ints


class LossStream:
    """The successes that each link would have in each slot, whether or not it is then on.

    A slot allows a link of capacity c either ⌈c⌉ attempts or one fewer, so the last attempt is drawn apart from the
    others. Each kind has a generator of its own, read slot after slot, so it does not matter how the slots are taken.
    """

    def __init__(self, links: Sequence[Link], seed: int) -> None:
        self.is_lossy = any(link.delivery != 1 for link in links)
        self.fewest_attempts = [math.ceil(link.capacity) - 1 for link in links]
        self._delivery = np.array([float(link.delivery) for link in links])
        self._earlier = np.array(self.fewest_attempts, np.int64)
        self._in_doubt = np.flatnonzero((self._earlier > 0) & (self._delivery < 1))
        self._last_rng, self._earlier_rng = np.random.default_rng([seed, 2]), np.random.default_rng([seed, 3])

    def take(self, slots: int) -> Ints:
        """By slot and link, the successes of its `fewest_attempts` and of one more. Without loss it has no links."""
        if not self.is_lossy:
            return np.zeros((slots, 0, 2), np.int64)
        in_doubt, successes = self._in_doubt, np.empty((slots, len(self._delivery), 2), np.int64)
        successes[:, :, 0] = self._earlier
        successes[:, in_doubt, 0] = self._earlier_rng.binomial(
            self._earlier[in_doubt], self._delivery[in_doubt], (slots, len(in_doubt))
        )
        last_succeeds = self._last_rng.random((slots, len(self._delivery))) < self._delivery
        np.add(successes[:, :, 0], last_succeeds, out=successes[:, :, 1])
        return successes
