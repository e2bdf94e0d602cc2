"""The heaviest schedule of one independent part, again and again under new weights."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ....base.deadline import Deadline
from ..pairwise import PairwiseSpace
from ..radios import RadioSpace
from ..space import ScheduleSpace

Ints = NDArray[np.int64]

SUM_BITS = 62
"""The weights of all links add up to less than 2 to this power, and so do their tie keys."""
_MOST_SINR_LINKS = 2000
"""The compiled search under SINR has tables with an entry for every two links."""


class RepeatedSearch(Protocol):
    """An exact method for one part. Every method gives the same schedule."""

    method: str
    """A few words for the log."""

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """Set `on[link]` to 1 for the links of the part's best schedule. Both arrays are by link of the whole space.

        Links of weight 0 stay idle. The best schedule has the greatest sum of weights, and of those the greatest sum
        of tie keys.
        """


class PlainSearch:
    """Asks the space itself in every slot, and so suits any model."""

    method = "branch and bound"

    def __init__(self, space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> None:
        self._space, self._part = space, part
        self._keys = [int(tie_keys[link]) for link in part]

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """See `RepeatedSearch`."""
        own = zip(self._part, weights[self._part].tolist(), self._keys, strict=True)
        # The keys lie below the weights' lowest bit, where they can only settle ties.
        values = {link: (weight << SUM_BITS) + key for link, weight, key in own if weight}
        on[self._space.heaviest(values, deadline)] = 1


def repeated_search(space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> RepeatedSearch:
    """The quickest method that suits one of the space's `independent_parts`. The keys are by link of the space."""
    if isinstance(space, RadioSpace) and space.rules.powers is None:
        from .quotas import QuotaSearch

        return QuotaSearch(space, part, tie_keys)
    if isinstance(space, RadioSpace) and space.rules.pool is None and len(part) <= _MOST_SINR_LINKS:
        from .sinr import SinrSearch

        return SinrSearch(space, part, tie_keys)
    if not isinstance(space, PairwiseSpace):
        return PlainSearch(space, part, tie_keys)
    if space.matching_edges(part):
        from .matching import MatchingSearch

        return MatchingSearch(space, part, tie_keys)
    from .sweep import SweepSearch

    return SweepSearch(space, part, tie_keys)
