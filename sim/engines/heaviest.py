"""MaxWeight for the fast engine: a circuit for each independent part, or an exact search if it is too wide for one."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import counted
from ...base.log import logged_step
from ...capacity.compiling import entry_point
from ...capacity.schedules.circuit import FIRST_LEAF, Circuit
from ...capacity.schedules.heaviest.search import HeaviestSearch
from ..setup import Setup
from ..streams import Ints
from .arrays import indices, ints, zeros
from .kernels.maxweight import MaxPlus
from .kernels.slot import heaviest
from .pace import Pace

MOST_ROWS = 200_000
"""For one independent part. A larger circuit takes seconds to build, and is seldom quicker than a search."""


class CompiledMaxWeight:
    """The heaviest feasible schedule. Links of weight 0 or less stay idle, and `Setup.tie_keys` settles ties."""

    def __init__(self, setup: Setup, slots: int, deadline: Deadline) -> None:
        """`slots` is the length of the run if that is known, by which `Pace` judges it."""
        space, links = setup.space, len(setup.layout.links)
        self.searches: list[HeaviestSearch] = []
        alone, circuits, largest_searched = [], [], 0
        with logged_step("preparing MaxWeight") as log:
            for part in space.independent_parts(range(links)):
                if len(part) == 1:
                    alone += part
                    continue
                search = HeaviestSearch(space, part, tie_keys=setup.tie_keys)
                if circuit := search.circuit(MOST_ROWS, deadline):
                    circuits.append(circuit)
                else:
                    search.warm_up()
                    self.searches.append(search)
                    largest_searched = max(largest_searched, len(part))
            self.circuit = max_plus(setup, circuits, alone)
            methods = Counter(search.method for search in self.searches)
            found = [f"{counted(len(self.circuit.without), 'row')} in {counted(len(circuits), 'circuit')}"]
            found += [f"{method} for {counted(count, 'wider part')}" for method, count in methods.items()]
            log.outcome = ", and ".join(found)
        self._rounded = self.circuit.value[FIRST_LEAF : FIRST_LEAF + links]
        self._weights, self._on = np.zeros(links), zeros(links)
        self._deadline, self._pace = deadline, None
        if self.searches and not space.conflicts_suffice:
            self._pace = Pace(
                slots, largest_searched, cure="simulate fewer flows or a smaller network", within=deadline
            )

    def complete(self, on: Ints) -> None:
        """Add the parts without a circuit to a schedule that the circuits have just chosen."""
        with self._pace.search() if self._pace else nullcontext(self._deadline) as deadline:
            for search in self.searches:
                search.choose(self._rounded, on, deadline)

    def __call__(self, weights: list[float]) -> list[int]:
        """The whole schedule, for weights that come from Python."""
        self._weights[:] = weights
        self._on_circuits(self.circuit, self._weights, self._on)
        if self.searches:
            self.complete(self._on)
        return list(self._on.nonzero()[0].tolist())

    @cached_property
    def _on_circuits(self) -> Callable[..., None]:
        return entry_point(heaviest, self.circuit, self._weights, self._on)


def max_plus(setup: Setup, circuits: list[Circuit], alone: list[int]) -> MaxPlus:
    """The circuits as one, in arrays. The links that are `alone` are affected by no other."""
    links = len(setup.layout.links)
    first_row = FIRST_LEAF + links
    rows: list[tuple[int, int, int]] = []
    depth, roots = [0] * first_row, []
    for circuit in circuits:
        leaves = (FIRST_LEAF + link for link in circuit.links)
        node = [*range(FIRST_LEAF), *leaves, *range(len(depth), len(depth) + len(circuit.rows))]
        for row in circuit.rows:
            without, first, second = node[row.without], node[row.first], node[row.second]
            rows.append((without, first, second))
            depth.append(1 + max(depth[without], depth[first], depth[second]))
        roots.append(node[-1])
    by_depth = np.argsort(depth, kind="stable")  # The leaves have depth 0, and so keep their numbers.
    renumbered = np.argsort(by_depth)
    sorted_rows = renumbered[ints(rows).reshape(-1, 3)[by_depth[first_row:] - first_row]]
    is_alone = zeros(links)
    is_alone[alone] = 1
    return MaxPlus(
        without=indices(sorted_rows[:, 0]),
        first=indices(sorted_rows[:, 1]),
        second=indices(sorted_rows[:, 2]),
        roots=indices(renumbered[roots]),
        is_alone=is_alone,
        weight_bits=setup.weight_bits,
        tie_keys=ints(setup.tie_keys),
        value=zeros(len(depth)),
        keys=zeros(len(depth)),
        keyed_in=zeros(len(depth)),
        passes=zeros(1),
        to_walk=indices(zeros(max(depth) + 2)),
        to_key=indices(zeros(max(depth) + 2)),
    )
