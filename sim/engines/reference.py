"""The reference engine: one slot at a time, packet by packet, as the paper describes it."""

import heapq
import math
import random
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from types import MappingProxyType
from typing import Any, Unpack

import numpy as np

from ...network.errors import ScheduleError, nearest, shown
from ...network.model import Scenario, require_known
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Queueing
from ..policies.protocols import Packet, Scheduler, SchedulerLike, SlotView
from ..setup import Settings, Setup, prepare
from .maxweight import MaxWeight
from .tally import Tally, bucket


@dataclass(frozen=True)
class Slot:
    """What happened in one slot. `sent` has every active link, with the packets that it sent."""

    number: int
    sent: Mapping[str, tuple[Packet, ...]]
    delivered: tuple[Packet, ...]
    arrived: tuple[Packet, ...]

    @property
    def schedule(self) -> tuple[str, ...]:
        """The links that were active."""
        return tuple(self.sent)


class ReferenceEngine:
    """Each data queue is a heap of (priority, order of joining, packet)."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._layout = setup, (layout := setup.layout)
        self.slot, self.tally = 0, Tally.empty(layout)
        self._flows = [flow.id for flow in layout.scenario.flows]
        self._first_stage = dict(zip(self._flows, layout.first_stage, strict=False))
        self._conflicts = setup.space.conflicts
        self._max_weight = MaxWeight(setup, self._conflicts)
        self._capacities = [float(capacity) for capacity in layout.capacities]
        self._queues: list[list[tuple[float, int, Packet]]] = [[] for _ in layout.data_keys]
        self._queues_of: list[list[int]] = [[] for _ in layout.links]
        for queue, (link, _) in enumerate(layout.data_keys):
            self._queues_of[link].append(queue)
        self._shadow, self._arrived = list(setup.shadow), [0] * len(setup.shadow)
        self._growth = float(1 + setup.epsilon)
        self._active: list[int] = []
        self._serials, self._joinings, self._held = count(), count(), sum(setup.packets)
        self._stream, self._coming = setup.arrival_stream(), deque[list[int]]()
        self._contention = np.random.default_rng([setup.seed, 1])
        named = zip(layout.links, self._conflicts, strict=True)
        self._view = partial(
            SlotView,
            links=tuple(layout.links),
            capacity=MappingProxyType(dict(zip(layout.links, layout.capacities, strict=True))),
            conflicts=MappingProxyType({link: frozenset(layout.links[k] for k in around) for link, around in named}),
            rng=random.Random(setup.seed),
            queue=self.queue,
            max_weight=self._max_weight_by_name,
        )
        for stage in setup.initial_order():
            self._join(Packet(self._flows[layout.stage_flow[stage]], layout.stage_hop[stage], 0, next(self._serials)))

    def step(self) -> Slot:
        """Run one slot: choose a schedule, send, let packets join their queues, and update the shadow queues."""
        self.slot += 1
        layout = self._layout
        weights, served = zip(*map(self._weigh, range(len(layout.links))), strict=True)
        if self._setup.scheduler:
            self._active = self._ask(self._setup.scheduler)
        else:
            self._active = self._contend() if self._setup.csma else self._max_weight(weights)

        sent, service = {}, Counter[int]()
        for link in self._active:
            self.tally.active[link] += 1
            n, (top, bottom) = int(self.tally.active[link]), layout.capacities[link].as_integer_ratio()
            allowed = n * top // bottom - (n - 1) * top // bottom
            sent[layout.links[link]] = tuple(self._send(served[link], allowed))
            service[layout.data_shadow[served[link][0]]] = allowed

        moved = [packet for packets in sent.values() for packet in packets]
        delivered = tuple(packet for packet in moved if self._at_last_hop(packet))
        forwarded = [packet._replace(hop=packet.hop + 1) for packet in moved if not self._at_last_hop(packet)]
        arrived = tuple(self._new_packets())
        for packet in (*forwarded, *arrived):
            self._arrived[layout.stage_shadow[self._join(packet)]] += 1
        for packet in delivered:
            self._count_delivery(packet)
        self._held += len(arrived) - len(delivered)

        growth = self._growth / self.slot
        for queue, length in enumerate(self._shadow):
            self._shadow[queue] = max(length - service[queue], 0.0) + growth * self._arrived[queue]
        for queue, allowed in service.items():
            self.tally.offered[queue] += allowed
        return Slot(self.slot, sent, delivered, arrived)

    def run(self, slots: int) -> bool:
        """Step so many times. False if the backlog passed its limit first."""
        for _ in range(slots):
            self.step()
            if self._held > self._setup.max_backlog:
                return False
        return True

    def _weigh(self, link: int) -> tuple[float, list[int]]:
        """The link's weight, and the data queues that it would serve, in order. Of equal queues the first wins."""
        layout, queues = self._layout, self._queues_of[link]
        if layout.queueing is Queueing.PER_FLOW:
            lengths = [float(self._differential(queue)) for queue in queues]
        elif layout.queueing is Queueing.PER_HOP:
            lengths = [self._shadow[layout.data_shadow[queue]] for queue in queues]
        else:
            return self._capacities[link] * self._shadow[link], queues
        return self._capacities[link] * max(*lengths, 0.0), [queues[lengths.index(max(lengths))]]

    def _differential(self, queue: int) -> int:
        """Back-pressure: a flow's backlog here less its backlog at its next link."""
        if not self._queues[queue]:
            return 0
        packet = self._queues[queue][0][2]
        ahead = [] if self._at_last_hop(packet) else self._queues[self._layout.stage_data[self._stage(packet) + 1]]
        return len(self._queues[queue]) - len(ahead)

    def _contend(self) -> list[int]:
        """Algorithm 1. One uniform number gives a link both its backoff and its coin."""
        draws = (self._contention.random(len(self._conflicts)) * self._setup.window).tolist()
        expiring: dict[int, set[int]] = {}
        for link, draw in enumerate(draws):
            expiring.setdefault(int(draw), set()).add(link)
        silenced, decision = set[int](), []
        for mini_slot in sorted(expiring):
            senders = expiring[mini_slot] - silenced
            decision += [link for link in senders if not self._conflicts[link] & senders]
            for link in senders:
                silenced |= self._conflicts[link]
        before = set(self._active)
        free = [link for link in decision if not self._conflicts[link] & before]
        return sorted(before.difference(decision).union(link for link in free if draws[link] % 1 < self._chance(link)))

    def _chance(self, link: int) -> float:
        weight = self._setup.weight(self._shadow[link])
        if math.isnan(weight):
            raise self._setup.undefined_weight(self.slot)
        return 1 / (1 + math.exp(-weight)) if weight > -700 else 0.0

    def _ask(self, scheduler: Scheduler) -> list[int]:
        links, number = self._layout.links, self._layout.link_number
        before = tuple(links[link] for link in self._active)
        view = self._view(slot=self.slot, backlog=self.backlog, shadow=self.shadow, previous=before)
        with self._blaming("schedule"):
            names = list(scheduler.schedule(view))
        where = f"in slot {self.slot:,}, {self._setup.name} chose"
        for name in names:
            if not isinstance(name, str) or name not in number:
                hint = nearest(str(name), links)
                raise ScheduleError(f"{where} {name!r:.60}, which is not the id of a link that carries flow; {hint}")
        chosen = {number[name] for name in names}
        for link in sorted(chosen):
            if clash := self._conflicts[link] & chosen:
                raise ScheduleError(f"{where} {shown(links[link])} and {shown(links[min(clash)])}, which conflict")
        return sorted(chosen)

    def _max_weight_by_name(self, weights: Mapping[str, float]) -> list[str]:
        links = self._layout.links
        require_known(weights, self._layout.link_number, "link with flow named")
        return [links[link] for link in self._max_weight([max(float(weights.get(name, 0)), 0.0) for name in links])]

    @contextmanager
    def _blaming(self, method: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ScheduleError(f"in slot {self.slot:,}, {self._setup.name}.{method} failed with {cause}") from error

    def _stage(self, packet: Packet) -> int:
        return self._first_stage[packet.flow] + packet.hop - 1

    def _at_last_hop(self, packet: Packet) -> bool:
        stage = self._stage(packet)
        return stage + 1 == self._layout.first_stage[self._layout.stage_flow[stage] + 1]

    def _send(self, queues: list[int], allowed: int) -> Iterator[Packet]:
        for queue in queues:
            while allowed and self._queues[queue]:
                packet, allowed = heapq.heappop(self._queues[queue])[2], allowed - 1
                self.tally.left[self._stage(packet)] += 1
                self.tally.waited[self._stage(packet)] += self.slot
                yield packet

    def _new_packets(self) -> Iterator[Packet]:
        if not self._coming:
            self._coming.extend(self._stream.take(256).tolist())
        for flow, number in zip(self._flows, self._coming.popleft(), strict=True):
            for _ in range(number):
                yield Packet(flow, 1, self.slot, next(self._serials))

    def _join(self, packet: Packet) -> int:
        layout, stage, priority = self._layout, self._stage(packet), 0.0
        if self._setup.discipline:
            with self._blaming("priority"):
                priority = float(self._setup.discipline.priority(layout.links[layout.stage_link[stage]], packet))
        heapq.heappush(self._queues[layout.stage_data[stage]], (priority, next(self._joinings), packet))
        self.tally.entered[stage] += 1
        self.tally.waited[stage] -= self.slot
        return stage

    def _count_delivery(self, packet: Packet) -> None:
        flow, delay = self._layout.stage_flow[self._stage(packet)], self.slot - packet.born
        self.tally.delay[flow] += delay
        self.tally.longest[flow] = max(self.tally.longest[flow], delay)
        self.tally.histogram[bucket(delay)] += 1

    def queue(self, link: str) -> list[Packet]:
        """The packets at a link, in the order in which they will leave; by hop for HQ-MWS, and by flow for BP."""
        require_known([link], self._layout.link_number, "link with flow named")
        queues = self._queues_of[self._layout.link_number[link]]
        return [packet for queue in queues for _, _, packet in sorted(self._queues[queue])]

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        lengths = (sum(len(self._queues[queue]) for queue in queues) for queues in self._queues_of)
        return dict(zip(self._layout.links, lengths, strict=True))

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, which for HQ-MWS is {hop: amount}."""
        return self._layout.by_link(self._shadow)

    @property
    def shadow_queues(self) -> Floats:
        """The shadow backlogs as one array."""
        return np.array(self._shadow)


class Simulator:
    """A run of the reference engine to step through and inspect. It takes the settings of `simulate`.

    >>> from lambdastar import example
    >>> simulator = Simulator(example("relay"), "flq-mws", arrivals="periodic")
    >>> [simulator.step().schedule for _ in range(6)]
    [(), (), (), (), (), ('A->B',)]
    """

    def __init__(
        self, scenario: Scenario, scheduler: SchedulerLike = "flq-mws", *, seed: int = 0, **settings: Unpack[Settings]
    ) -> None:
        self._engine = ReferenceEngine(prepare(scenario, scheduler, seed, **settings))

    def step(self) -> Slot:
        """Run one slot, and say what happened in it."""
        return self._engine.step()

    def queue(self, link: str) -> list[Packet]:
        """The packets at a link, in the order in which they will leave; by hop for HQ-MWS, and by flow for BP."""
        return self._engine.queue(link)

    @property
    def slot(self) -> int:
        """How many slots have been run."""
        return self._engine.slot

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        return self._engine.backlog

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, which for HQ-MWS is {hop: amount}."""
        return self._engine.shadow

    def __repr__(self) -> str:
        return f"<Simulator: slot {self.slot:,}, backlog {sum(self.backlog.values()):,}>"
