"""The reference engine: one slot at a time, packet by packet, as the paper describes it.

Below the engine are its queues. Its own copy of each selection is in `reference_selections` and `maxweight`.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, assert_never

import numpy as np

from ...base.errors import require_known
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Queues, ServiceOrder
from ..policies import Packet, SlotView
from ..setup import Setup
from ..timetable import NO_QUEUE, Timetable
from .maxweight import MaxWeight
from .plugins import Choice, PluginCaller
from .reference_selections import REFERENCE_SELECTIONS
from .tally import Cohorts, Tally, bucket


@dataclass(frozen=True)
class Slot:
    """What happened in one slot.

    Attributes:
        number: Which slot it was, counting from 1.
        sent: Every active link → the packets that it got across, which may be none.
        delivered: The packets among those that crossed the last link of their flow.
        arrived: The packets that entered the network.
        dropped: Under a frame, the packets whose last attempt failed.
    """

    number: int
    sent: Mapping[str, tuple[Packet, ...]]
    delivered: tuple[Packet, ...]
    arrived: tuple[Packet, ...]
    dropped: tuple[Packet, ...] = ()

    @property
    def schedule(self) -> tuple[str, ...]:
        """The links that were active."""
        return tuple(self.sent)


class _Queue(NamedTuple):
    """One of the queues that a policy weighs."""

    data: list[int]  # The data queues that it serves, in order. Under an order by hops, a link has one for each hop.
    shadow: int
    stages: list[int]


class ReferenceEngine:
    """Runs any policy."""

    runs_without_python = False

    def __init__(self, setup: Setup, slots: int = 0) -> None:
        """`slots` is the length of the run if that is known, by which `Pace` judges it."""
        layout = setup.layout
        self._setup, self._policy, self._parts, self._layout = setup, setup.policy, setup.policy.parts, layout
        self.slot = 0
        self.cohorts = Cohorts.of(setup.warmup, slots)
        self.tally = Tally.empty(layout, self.cohorts)
        self._flows = [flow.id for flow in layout.scenario.flows]
        self._capacities = [float(capacity) for capacity in layout.capacities]
        self._growth = float(1 + setup.epsilon)

        self._max_weight = MaxWeight(setup, slots)
        self._select = REFERENCE_SELECTIONS[self._parts.selection](setup, self._max_weight)
        self._active: list[int] = []

        self._stream = setup.arrival_stream()
        self._coming = self._stream.take()
        self._losses, self._permit_rng = setup.loss_stream(), setup.permit_rng()
        self._draw_for_links()
        self._serials = count()
        self._attempt_rng, self._attempts = setup.contention_rng(), Counter[Packet]()

        self._packets = PacketQueues(setup, self.tally)
        self._queues_of_link = self._weighed_queues()
        self._shadow = list(setup.shadow)
        self._arrived = [0] * len(setup.shadow)  # A(t), by shadow queue. Initial packets do not count.
        self._permits = list(setup.packets)  # by stage
        self._total_backlog = sum(setup.packets)
        for stage, _ in setup.initial_order():
            flow = self._flows[layout.stage_flow[stage]]
            self._join(Packet(flow, hop=layout.stage_hop[stage], born=0, serial=next(self._serials)))

    def _draw_for_links(self) -> None:
        """For the next slot. Under fast fading, a scheduler sees its capacities."""
        self._link_draws = self._losses.take(1)
        if self._setup.fading:
            self._capacities = self._link_draws.carried[0].tolist()

    def _weighed_queues(self) -> list[list[_Queue]]:
        """Each link's queues, in order of hop or of flow."""
        layout, kind = self._layout, self._parts.queues
        stages_of: dict[tuple[int, int], list[int]] = {}
        for stage, link in enumerate(layout.stage_link):
            hop, flow = layout.stage_hop[stage], layout.stage_flow[stage]
            within = {Queues.PER_LINK: 0, Queues.PER_HOP: hop, Queues.PER_FLOW: flow}[kind]
            stages_of.setdefault((link, within), []).append(stage)
        queues: list[list[_Queue]] = [[] for _ in layout.links]
        for (link, _), stages in sorted(stages_of.items()):
            data = sorted({layout.stage_data[stage] for stage in stages})
            queues[link].append(_Queue(data, layout.stage_shadow[stages[0]], stages))
        return queues

    def step(self, given: Iterable[str] | None = None) -> Slot:
        """Run one slot: choose a schedule, send, let packets join their queues, and update the shadow queues.

        A schedule that is `given` takes the place of the policy's choice.
        """
        layout, packets = self._layout, self._packets
        shadow_service: Counter[int] = Counter()
        permits_used: Counter[int] = Counter()
        dropped: list[Packet] = []
        if self._setup.timetable and given is None:
            sent, dropped = self._follow(self._setup.timetable)
        else:
            sent = self._schedule_and_send(given, shadow_service, permits_used)

        moved = [packet for own in sent.values() for packet in own]
        delivered = tuple(packet for packet in moved if self._is_last(packets.stage(packet)))
        forwarded = [p._replace(hop=p.hop + 1) for p in moved if not self._is_last(packets.stage(p))]
        arrived = self._new_packets()
        for packet in (*forwarded, *arrived):
            self._join(packet)
            self._arrived[layout.stage_shadow[packets.stage(packet)]] += 1
        self._count_deliveries(delivered)
        self._total_backlog += len(arrived) - len(delivered) - len(dropped)

        self._update_shadow_queues(shadow_service)
        self._draw_for_links()
        if self._parts.counts_permits:
            self._update_permits(permits_used, arrived)
        return Slot(number=self.slot, sent=sent, delivered=delivered, arrived=arrived, dropped=tuple(dropped))

    def _schedule_and_send(
        self, given: Iterable[str] | None, shadow_service: Counter[int], permits_used: Counter[int]
    ) -> dict[str, tuple[Packet, ...]]:
        """Begin the next slot. The two counters gain the service that it offers, and the permits that it uses."""
        weights, served = zip(*map(self._weigh, range(len(self._layout.links))), strict=True)
        choice = self._choose(weights) if given is None else self._plugins.checked(given, self.slot + 1, "step")
        self._active = choice.links
        self.slot += 1

        sent = {}
        for link in self._active:
            self.tally.active[link] += 1
            allowed, queue, only_stage = self._service(link), served[link], choice.stages.get(link)
            if only_stage is not None:
                queue = next(own for own in self._queues_of_link[link] if only_stage in own.stages)
            shadow_service[queue.shadow] = allowed
            if self._parts.counts_permits:
                allowed = permits_used[queue.stages[0]] = min(allowed, self._permits[queue.stages[0]])
            sent[self._layout.links[link]] = self._packets.leave(queue.data, allowed, self.slot, only_stage)
        return sent

    def _follow(self, timetable: Timetable) -> tuple[dict[str, tuple[Packet, ...]], list[Packet]]:
        """Begin the next slot of a frame. This gives the packets that each link sends, and those that are dropped."""
        turns, draws = timetable.turns[self.slot % len(timetable.turns)], self._attempt_rng.random(timetable.draws)
        self._active = [turn.link for turn in turns]
        self.slot += 1
        sent, dropped = {}, list[Packet]()
        for link, queue, attempts, first_draw in turns:
            self.tally.active[link] += 1
            delivery, across = float(self._setup.links[link].delivery), list[Packet]()
            for attempt in range(attempts):
                if queue == NO_QUEUE or (head := self._packets.head([queue])) is None:
                    break
                packet = head.packet
                self._attempts[packet] += 1
                stage, succeeds = self._packets.stage(packet), delivery == 1 or draws[first_draw + attempt] < delivery
                if succeeds or self._attempts[packet] == timetable.most_attempts[stage]:
                    del self._attempts[packet]
                    (across if succeeds else dropped).extend(self._packets.leave([queue], 1, self.slot, None))
                    self.tally.dropped[stage] += not succeeds
            sent[self._layout.links[link]] = tuple(across)
        return sent, dropped

    def run(self, slots: int) -> bool:
        """Step so many times. False if the backlog passed its limit first."""
        for _ in range(slots):
            self.step()
            if self._total_backlog > self._setup.max_backlog:
                return False
        return True

    def _weigh(self, link: int) -> tuple[float, _Queue]:
        """A link weighs as much as its heaviest queue. Of equal queues the first wins."""
        queues, weighting = self._queues_of_link[link], self._policy.weighting
        values = [{name: self._variable(name, link, queue) for name in weighting.variables} for queue in queues]
        weights = list(map(weighting.of_queue.at, values))
        greatest = max(weights)
        weight = self._capacities[link] * greatest if weighting.times_capacity else greatest
        if weight == math.inf or any(map(math.isnan, weights)):
            raise self._setup.unusable_weight(self.slot + 1, link)
        return weight, queues[weights.index(greatest)]

    def _variable(self, name: str, link: int, queue: _Queue) -> float:
        """The value of one of the variables of a weight."""
        if name == "c":
            return self._capacities[link]
        if name == "shadow":
            return self._shadow[queue.shadow]
        if name in self._setup.constants:
            return self._setup.constants[name][link]
        if name in ("age", "hops", "wait"):
            if (head := self._packets.head(queue.data)) is None:
                return 0.0
            since = head.packet.born if name == "age" else head.since
            return float(head.packet.hop if name == "hops" else self.slot + 1 - since)
        counts = self._permits if self._parts.counts_permits else self._packets.at_stage
        if name == "q":
            return float(sum(counts[stage] for stage in queue.stages))
        if name == "next":
            (stage,) = queue.stages  # Only a queue of one flow has one.
            return float(0 if self._is_last(stage) else counts[stage + 1])
        raise NotImplementedError(name)

    def _choose(self, weights: Sequence[float]) -> Choice:
        """The next slot's schedule."""
        if self._policy.scheduler is not None:
            return self._plugins.schedule(self.view())
        return Choice(self._select(self.slot + 1, weights, self._active), {})

    def _service(self, link: int) -> int:
        """Those that succeed of ⌊nc⌋ − ⌊(n−1)c⌋ attempts, in the n-th active slot of a link of capacity c.

        A packet that fails keeps its place.
        """
        n = int(self.tally.active[link])
        top, bottom = self._setup.links[link].capacity.as_integer_ratio()
        attempts = n * top // bottom - (n - 1) * top // bottom
        if not self._losses.is_lossy:
            return attempts
        return int(self._link_draws.successes[0, link, attempts - self._losses.fewest_attempts[link]])

    def _new_packets(self) -> tuple[Packet, ...]:
        if self.slot > self._coming.last_slot:
            self._coming = self._stream.take()
        cells, flows = self._coming.cells, len(self._flows)
        start, end = cells.searchsorted([(self.slot - 1) * flows, self.slot * flows])
        return tuple(
            Packet(self._flows[cells[at] % flows], hop=1, born=self.slot, serial=next(self._serials))
            for at in range(start, end)
            for _ in range(self._coming.packets[at])
        )

    def _join(self, packet: Packet) -> None:
        link = self._layout.stage_link[self._packets.stage(packet)]
        priority = self._plugins.priority(self.slot, link, packet) if self._policy.discipline is not None else None
        self._packets.join(packet, self.slot, priority)

    def _count_deliveries(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            flow, delay = self._layout.stage_flow[self._packets.stage(packet)], self.slot - packet.born
            cohort = min(max(packet.born - 1, 0) // self.cohorts.slots, self.cohorts.last)
            self.tally.timed[cohort, flow] += 1
            self.tally.delay[cohort, flow] += delay
            self.tally.longest[cohort, flow] = max(self.tally.longest[cohort, flow], delay)
            self.tally.histogram[cohort, bucket(delay)] += 1

    def _update_shadow_queues(self, service: Counter[int]) -> None:
        """Each loses the service that it was offered, whether or not there was data, and gains (1+ε)·A(t)/t."""
        share = self._growth / self.slot
        for queue, length in enumerate(self._shadow):
            self._shadow[queue] = max(length - service[queue], 0.0) + share * self._arrived[queue]
        for queue, allowed in service.items():
            self.tally.offered[queue] += allowed

    def _update_permits(self, used: Counter[int], arrived: Sequence[Packet]) -> None:
        """Those that were used move on. A new packet brings one, and with the chance ε a second."""
        for stage, permits in used.items():
            self._permits[stage] -= permits
            if not self._is_last(stage):
                self._permits[stage + 1] += permits
        for stage, packets in Counter(map(self._packets.stage, arrived)).items():
            self._permits[stage] += packets + int(self._permit_rng.binomial(packets, float(self._setup.epsilon)))

    def _is_last(self, stage: int) -> bool:
        return stage == self._layout.last_stage[self._layout.stage_flow[stage]]

    @cached_property
    def _plugins(self) -> PluginCaller:
        return PluginCaller(self._setup, self._max_weight, self.queue)

    def view(self) -> SlotView:
        """What a scheduler is shown before the next slot."""
        at_stage = self._packets.at_stage.copy()
        return self._plugins.view(
            self.slot + 1, self.backlog, self.shadow, at_stage, self._active, self._link_draws.choices[0]
        )

    def queue(self, link: str) -> list[Packet]:
        """The packets at a link: queue by queue, and in each in the order in which they will leave."""
        require_known([link], self._layout.link_number, "link with flow named")
        queues = self._queues_of_link[self._layout.link_number[link]]
        return self._packets.in_order(sorted({data for queue in queues for data in queue.data}))

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        return dict(zip(self._layout.links, self._sums_by_link(self._packets.at_stage), strict=True))

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, or where it has several, hop or flow → that one's."""
        return self._layout.by_link(self.shadow_queues.tolist())

    @property
    def shadow_queues(self) -> Floats:
        """The shadow backlogs as one array. Permits, where a policy counts them, stand in for them."""
        return np.array(self._sums_by_link(self._permits) if self._parts.counts_permits else self._shadow, float)

    def _sums_by_link(self, by_stage: Sequence[int]) -> list[int]:
        return [sum(by_stage[stage] for queue in own for stage in queue.stages) for own in self._queues_of_link]


class _Waiting(NamedTuple):
    """A packet in a data queue. The least leaves first."""

    priority: float
    order_of_joining: int
    packet: Packet
    since: int


class PacketQueues:
    """The data queues, each a heap of single packets. It counts those that come and go in the tally."""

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
        heapq.heappush(self._heaps[self._layout.stage_data[stage]], _Waiting(priority, joining, packet, slot))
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

    def head(self, queues: Iterable[int]) -> _Waiting | None:
        """The packet that would leave these queues first."""
        return next((self._heaps[queue][0] for queue in queues if self._heaps[queue]), None)

    def in_order(self, queues: Iterable[int]) -> list[Packet]:
        """All their packets, in the order in which they would leave."""
        return [waiting.packet for queue in queues for waiting in sorted(self._heaps[queue])]
