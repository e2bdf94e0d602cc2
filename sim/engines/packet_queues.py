"""The reference engine's data queues, each a heap of single packets."""

import heapq
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple, assert_never

from ...theory.schedulers import ServiceOrder
from ..policies.protocols import Packet
from ..setup import Setup
from .tally import Tally


class _Waiting(NamedTuple):
    """A packet in a data queue. The least leaves first."""

    priority: float
    order_of_joining: int
    packet: Packet


class PacketQueues:
    """Holds the packets, and counts those that come and go in the tally."""

    def __init__(self, setup: Setup, tally: Tally) -> None:
        layout = self._layout = setup.layout
        self._order, self._tally = setup.policy.parts.discipline, tally
        self._first_stage = {flow.id: layout.first_stage[at] for at, flow in enumerate(layout.scenario.flows)}
        self._heaps: list[list[_Waiting]] = [[] for _ in setup.layout.data_keys]
        self._joinings = count()
        self.at_stage = [0] * len(setup.layout.stage_link)
        """How many packets wait at each stage."""

    def stage(self, packet: Packet) -> int:
        """The stage that a packet is at."""
        return self._first_stage[packet.flow] + packet.hop - 1

    def join(self, packet: Packet, slot: int, priority: float | None) -> None:
        """Put a packet in its queue: by this priority, or without one by the built-in order."""
        stage, joining = self.stage(packet), next(self._joinings)
        if priority is None:
            priority = self._built_in_priority(packet, joining)
        heapq.heappush(self._heaps[self._layout.stage_data[stage]], _Waiting(priority, joining, packet))
        self.at_stage[stage] += 1
        self._tally.entered[stage] += 1
        self._tally.waited[stage] -= slot

    def _built_in_priority(self, packet: Packet, joining: int) -> int:
        match self._order:
            case ServiceOrder.FIFO | ServiceOrder.FEWEST_HOPS | ServiceOrder.MOST_HOPS:
                return 0  # The layout keeps an order by hops, with a data queue for each hop.
            case ServiceOrder.LIFO:
                return -joining
            case ServiceOrder.OLDEST:
                return packet.born
        assert_never(self._order)

    def leave(self, queues: list[int], allowed: int, slot: int, only_stage: int | None) -> tuple[Packet, ...]:
        """Take up to `allowed` packets from these queues in turn; if there is an `only_stage`, just packets of that."""
        packets: list[Packet] = []
        for heap in map(self._heaps.__getitem__, queues):
            passed_over = []
            while heap and len(packets) < allowed:
                waiting = heapq.heappop(heap)
                if only_stage is None or only_stage == self.stage(waiting.packet):
                    packets.append(waiting.packet)
                else:
                    passed_over.append(waiting)
            for waiting in passed_over:
                heapq.heappush(heap, waiting)
        for stage in map(self.stage, packets):
            self.at_stage[stage] -= 1
            self._tally.left[stage] += 1
            self._tally.waited[stage] += slot
        return tuple(packets)

    def first(self, queues: Iterable[int]) -> Packet | None:
        """The packet that would leave these queues first."""
        return next((self._heaps[queue][0].packet for queue in queues if self._heaps[queue]), None)

    def in_order(self, queues: Iterable[int]) -> list[Packet]:
        """All their packets, in the order in which they would leave."""
        return [waiting.packet for queue in queues for waiting in sorted(self._heaps[queue])]
