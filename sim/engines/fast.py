"""The fast engine: the reference engine's twin, over arrays, with the slot loop compiled."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ...capacity.schedules.independent import heaviest_matching
from ...network.deadline import Deadline
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Queueing
from ..arrivals import Ints, split_rate
from ..setup import Setup
from . import kernels
from .tally import Tally

MOST_NODES = 100_000
"""Diagram nodes for one component of the conflict graph. Past that, each slot has an exact search of its own."""
_MOST_DRAWS = 2**18


def _ints(values: ArrayLike) -> Ints:
    return np.array(values, np.int64)


class FastEngine:
    """Runs any built-in scheduler."""

    def __init__(self, setup: Setup) -> None:
        self._setup, layout = setup, setup.layout
        self.slot, self.tally = 0, Tally.empty(layout)
        self._searched: list[tuple[list[int], list[tuple[int, int]] | None]] = []
        self._network, self._choice, self._contention = _network(setup), self._diagrams(), _contention(setup)
        self._stream, self._rng = setup.arrival_stream(), np.random.default_rng([setup.seed, 1])
        self._queues = _initial_queues(setup)
        self.tally.entered[:] = setup.packets

    @property
    def shadow_queues(self) -> Floats:
        """The length of each shadow queue."""
        return self._queues.shadow.copy()

    def run(self, slots: int) -> bool:
        """Go on for so many slots. False if the backlog passed its limit first."""
        end, links = self.slot + slots, len(self._setup.layout.links)
        while self.slot < end:
            arrivals = self._stream.take(min(end - self.slot, 1 + _MOST_DRAWS // links))
            draws = self._rng.random((len(arrivals), links if self._setup.csma else 0))
            start, fixed = self.slot, (self._network, self._choice, self._contention)
            while (done := self.slot - start) < len(arrivals):
                outcome = kernels.advance(*fixed, self._queues, self.tally, arrivals[done:], draws[done:])
                self.slot = int(self._queues.status[kernels.SLOT])
                if outcome == kernels.OVERFLOW:
                    return False
                if outcome == kernels.UNDEFINED_WEIGHT:
                    raise self._setup.undefined_weight(self.slot + 1)
                if outcome == kernels.NEEDS_ROOM:
                    self._make_room()
                elif outcome == kernels.NEEDS_SCHEDULE:
                    self._search()
        return True

    def _diagrams(self) -> kernels.Choice:
        space, nodes, roots = self._setup.space, [(0, 0, 0)], []
        for part in [] if self._setup.csma else space.independent_parts(range(len(space.links))):
            if diagram := space.diagram(part, MOST_NODES, Deadline(None)):
                base = len(nodes) - 1
                rows = zip(diagram.link[1:], diagram.low[1:], diagram.high[1:], strict=True)
                nodes += [(link, low and low + base, high and high + base) for link, low, high in rows]
                roots.append(len(nodes) - 1)
            else:
                self._searched.append((part, space.matching_edges(part)))
        keys = _ints(self._setup.tie_keys)
        return kernels.Choice(_ints(nodes), _ints(roots), keys, self._setup.weight_bits, not self._searched)

    def _search(self) -> None:
        """Exact MaxWeight on the components that have no diagram."""
        space, keys, weights = self._setup.space, self._setup.tie_keys, self._queues.weights.tolist()
        for links, edges in self._searched:
            values = [weights[link] and weights[link] << 62 | keys[link] for link in links]
            if edges:
                chosen = [links[at] for at in heaviest_matching(edges, values)]
            else:
                chosen = space.heaviest(dict(zip(links, values, strict=True)), Deadline(None))
            self._queues.on[chosen] = 1

    def _make_room(self) -> None:
        status, old = self._queues.status, self._queues.pool
        extra = np.zeros((len(old) + 1024, 4), np.int64)
        extra[:, kernels.NEXT] = np.append(len(old) + np.arange(1, len(extra)), status[kernels.FREE])
        status[kernels.FREE], status[kernels.SPARE] = len(old), status[kernels.SPARE] + len(extra)
        self._queues = self._queues._replace(pool=np.vstack([old, extra]))


def _network(setup: Setup) -> kernels.Network:
    layout = setup.layout
    weighing = {Queueing.PER_HOP: kernels.PER_HOP, Queueing.PER_FLOW: kernels.PER_FLOW}
    service = [split_rate(capacity) for capacity in layout.capacities]
    return kernels.Network(
        weighing=weighing.get(layout.queueing, kernels.PER_LINK),
        growth=float(1 + setup.epsilon),
        max_backlog=setup.max_backlog,
        capacity=np.array([float(capacity) for capacity in layout.capacities]),
        service=_ints(service),
        queue_start=_ints(np.searchsorted([link for link, _ in layout.data_keys], np.arange(len(service) + 1))),
        data_shadow=_ints(layout.data_shadow),
        data_stage=_ints(np.unique(layout.stage_data, return_index=True)[1]),
        stage_data=_ints(layout.stage_data),
        stage_flow=_ints(layout.stage_flow),
        first_stage=_ints(layout.first_stage),
    )


def _contention(setup: Setup) -> kernels.Contention:
    conflicts, program = setup.space.conflicts if setup.csma else [], setup.weight.program
    return kernels.Contention(
        window=setup.window * setup.csma,
        starts=_ints(list(accumulate(map(len, conflicts), initial=0))),
        adjacent=_ints([other for around in conflicts for other in around]),
        program=_ints([kernels.STEPS.index(step if isinstance(step, str) else "number") for step in program]),
        constants=np.array([float(step) if isinstance(step, Fraction) else 0.0 for step in program]),
    )


def _initial_queues(setup: Setup) -> kernels.Queues:
    layout, stages = setup.layout, _ints(setup.initial_order())
    queues = _ints(layout.stage_data)[stages]
    order = np.argsort(queues, kind="stable")
    pool = np.zeros((len(stages), 4), np.int64)
    pool[:, kernels.STAGE], pool[:, kernels.COUNT], pool[:, kernels.NEXT] = stages[order], 1, np.arange(len(pool)) + 1
    head, tail = np.full((2, len(layout.data_keys)), -1, np.int64)
    used, first, counts = np.unique(queues[order], return_index=True, return_counts=True)
    head[used], tail[used] = first, first + counts - 1
    pool[tail[used], kernels.NEXT] = -1
    arrived, by_link = np.zeros(len(setup.shadow), np.int64), np.zeros((4, len(layout.links)), np.int64)
    return kernels.Queues(_ints([0, len(pool), -1, 0, 0]), pool, head, tail, np.array(setup.shadow), arrived, *by_link)
