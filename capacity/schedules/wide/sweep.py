"""MaxWeight under any pairwise model, by a sweep across the network that drops the states which a bound rules out.

The sweep decides the groups of twins in a narrow order. Of all ways to decide the first few that block the same later
ones, only the best can be part of the best schedule, so it keeps one *state* for each such set. Alone that is exact,
but a wide network has far too many states. Three things leave few, and each drops only what is strictly worse than some
schedule, so that ties are still there for the keys to settle:

- A group goes if swapping it for a neighbour always gains. What is left falls into separate *pieces* (`pieces`).
- Cliques get whole prices that cover every group's weight (`prices`). A state can gain no more than the prices of the
  cliques that it leaves a member of. It goes if that cannot lift it to the *floor*, the weight of a known schedule.
- A group goes if its cliques cost so much more than it weighs that no schedule with it reaches the floor.

The floor comes from sweeps that keep only the most promising states. They get wider, and the prices better, until a
sweep has had no state to drop for its width. Only that sweep's schedule is the answer. A piece whose states would pass
the memory allowed is left to the space's own branch and bound.
"""

from collections.abc import Sequence

from ....base.deadline import Deadline
from ..pairwise import PairwiseSpace
from ..space import ScheduleSpace
from .groups import pairwise_groups
from .search import Ints, PlainSearch
from .sweep_kernel import sweep, words_for
from .sweeper import Sweeper


class SweepSearch:
    """For any part of a pairwise space."""

    method = "a sweep bounded by cliques"

    def __init__(self, space: ScheduleSpace, part: list[int], tie_keys: Sequence[int]) -> None:
        if not isinstance(space, PairwiseSpace):
            raise ValueError("a sweep needs a pairwise space")
        self._space, self._tie_keys = space, tie_keys
        self._sweeper = Sweeper(pairwise_groups(space, part, tie_keys), sweep, words_for)

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> None:
        """See `RepeatedSearch`."""
        if unsolved := self._sweeper.choose(weights, on, deadline):
            on[unsolved] = 0
            PlainSearch(self._space, unsolved, self._tie_keys).choose(weights, on, deadline)
