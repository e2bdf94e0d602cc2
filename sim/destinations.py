"""The queues of a scheduler that chooses its own routes: one for each destination at each node."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..base import limits
from ..base.errors import InputError
from ..network.model import ends_of, routable_links
from ..network.shortest_paths import NO_NODE, Nodes, NumberedTopology, Route
from ..theory.queues import QueueKey, QueueLayout
from .streams import Ints

MOST_MOVES = 30_000_000


class DestinationLayout(QueueLayout):
    """A flow is one stage, wherever its packets are. A *move* leads over a link, from one data queue to another.

    A link's moves are those from `first_move[link]` up to the next link's. The queue after the last stands for having
    arrived. No move leads where the destination cannot be reached. A flow that is pinned, or crosses a link without
    endpoints, has a queue of its own at each hop of its route.
    """

    def __init__(self, routed: QueueLayout) -> None:
        scenario = self.scenario = routed.scenario
        flows, self._routed = scenario.flows, routed
        self._topology = topology = NumberedTopology(routable_links(scenario))
        self._tails, self._heads = np.array(topology.tails), np.array(topology.heads)
        self._queues, self._first_queue = 0, [0] * len(flows)
        self._moves: list[Ints] = []
        self.sources: list[list[int]] = [[] for _ in flows]
        """By flow: the queues that a new packet may join. It takes the shortest, and of equal ones the first."""
        self._is_tied = [
            flow.pinned or any(not scenario.link_by_id[link].source for link in flow.route) for flow in flows
        ]
        bound_for: defaultdict[Nodes, dict[int, Nodes]] = defaultdict(dict)
        for number, flow in enumerate(flows):
            if self._is_tied[number]:
                self._add_route(number, topology.numbered(flow.route))
            else:
                sources, targets = map(topology.node_numbers, ends_of(flow, scenario))
                bound_for[tuple(sorted(targets))][number] = sources
        limits.enforce(len(bound_for) * len(topology.links), MOST_MOVES, "links times destinations", "use fewer flows")
        for targets, sources_of in bound_for.items():
            self._add_destination(targets, sources_of)

        moves = np.concatenate(self._moves, axis=1)
        link, self.moves_from, moves_to = moves[:, np.argsort(moves[0], kind="stable")]
        self.moves_to = np.where(moves_to < 0, self._queues, moves_to)
        used, first_move = np.unique(link, return_index=True)
        self.first_move, self._moves = [*first_move.tolist(), len(link)], []
        self.links = [topology.links[at].id for at in used]
        self.link_number = {name: number for number, name in enumerate(self.links)}
        self.capacities = [topology.links[at].effective_capacity for at in used]
        self.queueing, self.rates, self.first_stage = routed.queueing, routed.rates, list(range(len(flows) + 1))
        self.last_stage = self.stage_flow = self.first_stage[:-1]
        self.stage_link = self.stage_data = self.stage_shadow = [0] * len(flows)
        self.stage_hop, self.data_keys, self.shadow_keys = [1] * len(flows), [QueueKey(0, 0)] * self._queues, []

    def _add_route(self, flow: int, route: Route) -> None:
        queues = [*range(self._queues, self._queues + len(route)), -1]
        self._moves.append(np.array([route, queues[:-1], queues[1:]], np.int32))
        self._first_queue[flow], self.sources[flow] = self._queues, queues[:1]
        self._queues += len(route)

    def _add_destination(self, targets: Nodes, sources_of: dict[int, Nodes]) -> None:
        size, tails, heads = self._topology.node_count, self._tails, self._heads
        onward = (tails != NO_NODE) & ~np.isin(tails, targets)
        starts = {node for sources in sources_of.values() for node in sources}
        is_useful = _reached(tails[onward], heads[onward], starts, size) & _reached(
            heads[onward], tails[onward], targets, size
        )
        links = np.flatnonzero(onward & is_useful[tails] & is_useful[heads])
        queue = self._queues + np.arange(size)
        queue[list(targets)] = -1
        self._moves.append(np.array([links, queue[tails[links]], queue[heads[links]]], np.int32))
        for flow, sources in sources_of.items():
            self._first_queue[flow], self.sources[flow] = (
                self._queues,
                [self._queues + at for at in sources if is_useful[at]],
            )
        self._queues += size

    def place_of(self, stage: int) -> tuple[int, int]:
        """A packet at a hop of a given route waits at that link's sender."""
        routed = self._routed
        flow, link = routed.stage_flow[stage], self._topology.link_number[routed.links[routed.stage_link[stage]]]
        queue = self._first_queue[flow] + (
            routed.stage_hop[stage] - 1 if self._is_tied[flow] else self._topology.tails[link]
        )
        if queue not in self.moves_from:
            raise InputError("the state has packets beyond a node at which their flow may end; put them before it")
        return flow, queue


def _reached(tails: Ints, heads: Ints, starts: Collection[int], size: int) -> NDArray[np.bool_]:
    """By node."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    graph = csr_array((np.ones(len(tails)), (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size))
    return np.asarray(np.isfinite(dijkstra(graph, indices=sorted(starts), min_only=True)))
