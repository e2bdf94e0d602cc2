"""The reference engine for back-pressure that chooses its routes."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, pairwise

from ..destinations import DestinationLayout
from ..policies import Packet
from ..setup import Setup
from .reference import ReferenceEngine, Slot


class AdaptiveEngine(ReferenceEngine):
    """Each data queue has its packets first in, first out, each with the slot in which it joined."""

    def __init__(self, setup: Setup, layout: DestinationLayout, slots: int = 0) -> None:
        super().__init__(replace(setup, initial=[]), slots)
        moves = list(zip(layout.moves_from.tolist(), layout.moves_to.tolist(), strict=True))
        self._moves = [moves[first:end] for first, end in pairwise(layout.first_move)]
        self._sources, self._arrival = layout.sources, len(layout.data_keys)
        self._waiting: defaultdict[int, deque[tuple[Packet, int]]] = defaultdict(deque)
        for flow, queue in setup.initial_order():
            self._waiting[queue].append((Packet(self._flows[flow], 1, born=0, serial=next(self._serials)), 0))
        self.tally.entered[:], self._total_backlog = setup.packets, sum(setup.packets)

    def step(self, given: Iterable[str] | None = None) -> Slot:
        """Weigh each link by its best move, send, and let packets join their queues."""
        waiting, tally = self._waiting, self.tally

        def fall(move: tuple[int, int]) -> int:
            return len(waiting[move[0]]) - len(waiting[move[1]])

        best = [max(moves, key=fall) for moves in self._moves]
        self._active = self._max_weight([c * fall(move) for c, move in zip(self._capacities, best, strict=True)])
        self.slot += 1
        sent = {}
        for link in self._active:
            tally.active[link] += 1
            queue = waiting[best[link][0]]
            sent[link] = [queue.popleft() for _ in range(min(self._service(link), len(queue)))]
            tally.crossed[link] += len(sent[link])
            tally.waited_to_cross[link] += sum(self.slot - since for _, since in sent[link])
        delivered = tuple(packet for link in sent if best[link][1] == self._arrival for packet, _ in sent[link])
        for link in (link for link in sent if best[link][1] != self._arrival):
            waiting[best[link][1]] += [(packet, self.slot) for packet, _ in sent[link]]
        arrived = self._new_packets()
        for flow, packets in groupby(arrived, key=self._packets.stage):
            waiting[min(self._sources[flow], key=lambda queue: len(waiting[queue]))] += [
                (each, self.slot) for each in packets
            ]

        for packets_of_a_kind, counts, sign in ((arrived, tally.entered, -1), (delivered, tally.left, 1)):
            for flow in map(self._packets.stage, packets_of_a_kind):
                counts[flow] += 1
                tally.waited[flow] += sign * self.slot
        self._count_deliveries(delivered)
        self._total_backlog += len(arrived) - len(delivered)
        self._draw_for_links()
        by_id = {self._layout.links[link]: tuple(packet for packet, _ in own) for link, own in sent.items()}
        return Slot(self.slot, by_id, delivered, arrived)
