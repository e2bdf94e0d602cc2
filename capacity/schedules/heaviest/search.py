"""The heaviest schedule of some links, under one set of weights after another, by whichever method is quickest."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ....base.deadline import Deadline
from ....base.errors import TimeLimitError
from ..space import SUM_BITS, CompiledSearch, ScheduleSpace

if TYPE_CHECKING:
    from ..arrays import Ints
    from ..circuit import Circuit

Method = Callable[[Mapping[int, int], int, Deadline], list[int] | None]
"""From positive weights and a weight to beat, to the heaviest schedule. None if the method gives up.

If no schedule beats that weight, any will do.
"""

_WORTH_COMPILED = 32
"""Links from which numba repays the time that it takes to import."""
_MOST_FOR_BRANCHING = 2000
"""Links up to which a square table of conflicts, or a circuit, is worth building."""
_SMALL_CIRCUIT, _LARGE_CIRCUIT = 10_000, 1_000_000
_BRANCHES_BEFORE_CIRCUIT = 20_000
"""Under all weights together. Many graphs need no more, and seeking a small circuit in vain takes far longer."""
_MOST_BRANCHES = 1_000_000
_ROWS_FOR_A_MATCHING, _ROWS_FOR_AN_EDGE = 20_000, 30
"""A search for a matching takes about as long as a pass over so many rows, and so many more for each link."""


class HeaviestSearch:
    """Finds the heaviest schedule of some links of any space, and keeps what it has built for the next weights.

    It picks its methods by what the space can do. Each is exact, and the space's own `heaviest` decides whatever they
    give up on. `heaviest` takes whole numbers of any size. The simulator asks millions of times, in machine words: it
    runs the `circuit` in its own compiled loop if there is one, and otherwise calls `choose`.
    """

    def __init__(
        self,
        space: ScheduleSpace,
        links: Sequence[int] | None = None,
        *,
        tie_keys: Sequence[int] | None = None,
        listed: Sequence[Sequence[int]] = (),
    ) -> None:
        """The links are all of the space's unless given, and the `tie_keys` are by link of the whole space.

        A caller that has `listed` all maximal schedules gives them by position in `links`.
        """
        self._space, self._listed = space, listed
        self._links = list(range(len(space.links)) if links is None else links)
        self._tie_keys = [0] * len(space.links) if tie_keys is None else tie_keys
        self._circuits: dict[int, Circuit | None] = {}
        """By the most rows that were allowed."""
        self._branches, self._branching_pays = 0, True

    def heaviest(self, weights: Mapping[int, int], deadline: Deadline, above: int = 0) -> list[int]:
        """The heaviest schedule, in ascending order; empty unless it weighs more than `above`.

        A link of weight 0, or without one, stays out.
        """
        weights = {link: weight for link, weight in weights.items() if weight > 0}
        for method in self._methods():
            if (found := method(weights, above, deadline)) is not None:
                return sorted(found) if sum(map(weights.__getitem__, found)) > above else []
        return self._space.heaviest(weights, deadline, above)

    def circuit(self, most_rows: int, deadline: Deadline) -> "Circuit | None":
        """All schedules of an independent part. None if that takes over `most_rows` rows, or a search is quicker."""
        if self._matching_edges:
            most_rows = min(most_rows, _ROWS_FOR_A_MATCHING + _ROWS_FOR_AN_EDGE * len(self._links))
        if most_rows not in self._circuits:
            self._circuits[most_rows] = self._space.circuit(self._links, most_rows, deadline)
        return self._circuits[most_rows]

    def choose(self, weights: "Ints", on: "Ints", deadline: Deadline) -> None:
        """Set `on[link]` from 0 to 1 for the links of the best schedule. Both arrays are by link of the whole space.

        Links of weight 0 stay idle. The best schedule has the greatest sum of weights, and of those the greatest sum
        of tie keys, so every method gives the same one. Both sums must fit in `SUM_BITS`.
        """
        if left := self._compiled.choose(weights, on, deadline) if self._compiled else self._links:
            own = zip(left, weights[left].tolist(), strict=True)
            # The keys lie below the weights' lowest bit, where they can only settle ties.
            values = {link: (weight << SUM_BITS) + self._tie_keys[link] for link, weight in own if weight}
            on[left] = 0
            on[self._space.heaviest(values, deadline)] = 1

    def warm_up(self) -> None:
        """Compile what `choose` runs, for a caller that times it. A search first looks at its deadline after that."""
        import numpy as np

        ones = np.ones(len(self._space.links), np.int64)
        if self._compiled:
            with suppress(TimeLimitError):
                self._compiled.choose(ones, np.zeros_like(ones), Deadline(0))

    @property
    def method(self) -> str:
        """How `choose` works, in a few words for the log."""
        return self._compiled.method if self._compiled else "branch and bound"

    @cached_property
    def _matching_edges(self) -> list[tuple[int, int]] | None:
        return self._space.matching_edges(self._links)

    @cached_property
    def _compiled(self) -> CompiledSearch | None:
        if self._matching_edges:
            from .matching import MatchingSearch

            return MatchingSearch(self._matching_edges, self._links, self._tie_keys)
        if self._space.conflicts_suffice:
            from .conflicts import ConflictSearch

            return ConflictSearch(self._space, self._links, self._tie_keys)
        return self._space.compiled_search(self._links, self._tie_keys)

    def _methods(self) -> list[Method]:
        """What `heaviest` tries, in order. Few links, and matchings, are quick in the space's own search."""
        if self._listed:
            return [self._by_the_list]
        has_the_size = _WORTH_COMPILED < len(self._links) <= _MOST_FOR_BRANCHING
        if not (self._space.conflicts_suffice and has_the_size) or self._matching_edges:
            return []
        return [
            self._by_brief_branching,
            # A long, narrow network has a small circuit, though it defeats branching.
            partial(self._by_circuit, _SMALL_CIRCUIT),
            self._by_long_branching,
            partial(self._by_circuit, _LARGE_CIRCUIT),
            self._by_compiled_search,
        ]

    def _by_the_list(self, weights: Mapping[int, int], above: int, deadline: Deadline) -> list[int]:
        by_position = [weights.get(link, 0) for link in self._links]
        best = max(self._listed, key=lambda schedule: sum(map(by_position.__getitem__, schedule)))
        return [self._links[position] for position in best if by_position[position]]

    def _by_brief_branching(self, weights: Mapping[int, int], above: int, deadline: Deadline) -> list[int] | None:
        if self._branches >= _BRANCHES_BEFORE_CIRCUIT:
            return None
        from ..kernels import branch_and_bound

        allowed = _BRANCHES_BEFORE_CIRCUIT - self._branches
        found, branches = branch_and_bound(self._space.conflicts, weights, above, allowed, deadline)
        self._branches += branches
        return found

    def _by_long_branching(self, weights: Mapping[int, int], above: int, deadline: Deadline) -> list[int] | None:
        if not self._branching_pays:
            return None
        from ..kernels import branch_and_bound

        found, _ = branch_and_bound(self._space.conflicts, weights, above, _MOST_BRANCHES, deadline)
        # Sparse graphs fall apart, which only the other methods make use of.
        self._branching_pays = found is not None
        return found

    def _by_circuit(self, rows: int, weights: Mapping[int, int], above: int, deadline: Deadline) -> list[int] | None:
        circuit = self.circuit(rows, deadline)
        return circuit.heaviest(weights)[1] if circuit else None

    def _by_compiled_search(self, weights: Mapping[int, int], above: int, deadline: Deadline) -> list[int] | None:
        if sum(weights.values()) >> SUM_BITS:
            return None
        import numpy as np

        in_words, on = np.zeros((2, len(self._space.links)), np.int64)
        in_words[list(weights)] = list(weights.values())
        self.choose(in_words, on, deadline)
        return list(np.flatnonzero(on).tolist())
