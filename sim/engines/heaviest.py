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
from ...theory.fluid_model.trajectory import Floats
from ..setup import Setup
from ..streams import Ints
from .arrays import indices, ints, zeros
from .kernels.maxweight import MaxPlus
from .kernels.proportional import Mixes, mixes_for
from .kernels.slot import choose_in_proportion, heaviest
from .pace import Pace

MOST_ROWS = 200_000
"""For one independent part. A larger circuit takes seconds to build, and is seldom quicker than a search."""


class CompiledMaxWeight:
    """The heaviest feasible schedule. Links of weight 0 or less stay idle, and `Setup.tie_keys` settles ties."""

    def __init__(self, setup: Setup, slots: int, deadline: Deadline) -> None:
        """`slots` is the length of the run if that is known, by which `Pace` judges it."""
        space, links = setup.space, len(setup.layout.links)
        if "circuit" not in setup.built:
            setup.built["circuit"] = _prepared(setup, deadline)
        shared, wide_parts = setup.built["circuit"]
        scratch = ("value", "keys", "keyed_in", "passes", "to_walk", "to_key")
        self.circuit: MaxPlus = shared._replace(**{name: getattr(shared, name).copy() for name in scratch})
        self.searches: list[HeaviestSearch] = [search for search, _ in wide_parts]
        largest_searched = max((size for _, size in wide_parts), default=0)
        self._space = space
        self._in_proportion: Callable[..., bool] | None = None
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

    def in_proportion(self, weights: Floats, draws: Floats, on: Ints) -> None:
        """Set `on` to a schedule of the proportional selection."""
        arguments, resumes = (self._mixes, self.circuit, weights, draws, on, bool(self.searches)), False
        self._in_proportion = self._in_proportion or entry_point(choose_in_proportion, *arguments, resumes)
        while not self._in_proportion(*arguments, resumes):
            self.complete(on)
            resumes = True

    @cached_property
    def _mixes(self) -> Mixes:
        parts = self._space.independent_parts(range(len(self._on)))
        return mixes_for([part for part in parts if len(part) > 1], len(self._on))

    @cached_property
    def _on_circuits(self) -> Callable[..., None]:
        return entry_point(heaviest, self.circuit, self._weights, self._on)


def _prepared(setup: Setup, deadline: Deadline) -> tuple[MaxPlus, list[tuple[HeaviestSearch, int]]]:
    """The circuit, and a search for each part that is too wide for one, with the part's size."""
    alone, circuits, wide_parts = [], [], []
    with logged_step("preparing MaxWeight") as log:
        for part in setup.space.independent_parts(range(len(setup.layout.links))):
            if len(part) == 1:
                alone += part
                continue
            search = HeaviestSearch(setup.space, part, tie_keys=setup.tie_keys)
            if circuit := search.circuit(MOST_ROWS, deadline):
                circuits.append(circuit)
            else:
                search.warm_up()
                wide_parts.append((search, len(part)))
        whole = _max_plus(setup, circuits, alone)
        methods = Counter(search.method for search, _ in wide_parts)
        found = [f"{counted(len(whole.without), 'row')} in {counted(len(circuits), 'circuit')}"]
        found += [f"{method} for {counted(count, 'wider part')}" for method, count in methods.items()]
        log.outcome = ", and ".join(found)
    return whole, wide_parts


def _max_plus(setup: Setup, circuits: list[Circuit], alone: list[int]) -> MaxPlus:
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
