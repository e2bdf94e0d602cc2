"""The fast engine: the reference engine's twin. It runs the slots of `kernels/`, and steps in where they ask."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import require_known
from ...capacity.compiling import entry_point
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Selection
from ..destinations import DestinationLayout
from ..policies import Packet
from ..setup import Setup
from ..streams import split_rate
from .arrays import (
    chooser_of,
    contention_of,
    idle_schedule,
    ints,
    network_of,
    routes_of,
    rules_of,
    sorter_of,
    table_of,
    weigher_of,
    zeros,
)
from .heaviest import CompiledMaxWeight
from .kernels.slot import Outcome, advance, advance_adaptively, follow_frame
from .kernels.state import (
    BATCH,
    COUNTERS,
    DELIVERED,
    DETAILS,
    FRACTION,
    IN_TRANSIT,
    NONE,
    WORD_BITS,
    Backlog,
    Chance,
    Line,
    Network,
    Phase,
    Rules,
)
from .plugins import PluginCaller
from .selections import SELECTIONS, Chooser
from .tally import Cohorts, Tally

_MOST_DRAWS = 2**17
"""Slots × links for which a selection's random numbers and the losses are held at a time."""


class FastEngine:
    """Runs any policy. Of a user's scheduler or discipline, only the user's own code runs in Python."""

    def __init__(self, setup: Setup, slots: int = 0, deadline: Deadline | None = None) -> None:
        """`slots` is the length of the run if that is known, by which `Pace` judges it. After the `deadline`, a
        search raises `TimeLimitError`, and the engine cannot go on.
        """
        self._setup, self._slots, self._deadline = setup, slots, deadline or Deadline(None)
        self.slot = 0
        self.cohorts = Cohorts.of(setup.warmup, slots)
        self.tally = Tally.empty(setup.layout, self.cohorts)
        self.tally.entered[:] = setup.packets
        self._arrivals, self._losses = setup.arrival_stream(), setup.loss_stream()
        self._contention_rng, self._permit_rng = setup.contention_rng(), setup.permit_rng()

        self._chooser = chooser_of(setup)
        on_circuit = self._chooser is Chooser.CIRCUIT
        self._rules = rules_of(setup, self.cohorts, has_searches=on_circuit and bool(self._max_weight.searches))
        self.runs_without_python = bool(setup.timetable) or not self._rules.asks_for_schedule
        self._network = network_of(setup, self._losses)
        if setup.timetable:
            self._choosers: tuple[object, ...] = (table_of(setup, setup.timetable),)
            advance_by = follow_frame
        elif isinstance(setup.layout, DestinationLayout):
            self._choosers, advance_by = (self._max_weight.circuit, routes_of(setup, setup.layout)), advance_adaptively
        else:
            self._choosers, advance_by = self._needs_of_advance(), advance
        self._schedule = idle_schedule(self._network)
        self._batches = Batches(setup, self._rules, self._network, self._priority)
        self._counters = self._batches.counters
        self._active: list[int] = []  # The last choice of a user's scheduler.

        drawn = self._losses.take(0)
        self._choices = drawn.choices
        self._chance = Chance(zeros(0), zeros(0), zeros(0), 0, np.zeros((0, 0)), drawn.successes, drawn.carried)
        self._arrivals_end = self._draws_end = 0  # The last slots that each is drawn for.
        self._advance = entry_point(advance_by, *self._arguments(0))

    @property
    def shadow_queues(self) -> Floats:
        """The length of each shadow queue. Permits, where a policy counts them, stand in for them."""
        backlog = self._batches.backlog
        if self._rules.counts_permits:
            return np.bincount(self._network.queues["link"], weights=backlog.held[:-1]).astype(float)
        return backlog.shadow.copy()

    def run(self, slots: int) -> bool:
        """Go on for so many slots. False if the backlog passed its limit first."""
        end = self.slot + slots
        while self.slot < end:
            if self.slot == self._arrivals_end:
                self._draw_arrivals()
            if self.slot == self._draws_end:
                self._draw_for_links()
            outcome = self._advance(*self._arguments(min(end, self._arrivals_end, self._draws_end)))
            self.slot = int(self._counters["done"])
            if outcome == Outcome.BACKLOG_TOO_LARGE:
                return False
            self._step_in(outcome)
        return True

    def _needs_of_advance(self) -> tuple[object, ...]:
        """Its arguments from `weigher` to `extras`, each None unless this run needs it."""
        setup, rules, chooser = self._setup, self._rules, self._chooser
        sorts = chooser in (Chooser.GREEDY, Chooser.MAXIMAL)
        has_extras = rules.line != Line.FIFO or rules.keeps_details or rules.weighs_packets or rules.counts_permits
        weigher = weigher_of(setup, self._network)
        several_queues = weigher is None and len(setup.shadow) > len(setup.links)
        return (
            weigher,
            several_queues or None,  # numba leaves code out only for None, and not for False.
            self._max_weight.circuit if chooser is Chooser.CIRCUIT else None,
            sorter_of(setup, heaviest_first=chooser is Chooser.GREEDY) if sorts else None,
            contention_of(setup) if chooser is Chooser.CSMA else None,
            rules if has_extras else None,
        )

    def _arguments(self, until: int) -> tuple[object, ...]:
        described = self._rules, self._network, *self._choosers
        return *described, self._schedule, self._batches.backlog, self.tally, self._chance, until

    def _step_in(self, outcome: int) -> None:
        if outcome == Outcome.NEEDS_SCHEDULE:
            if self._chooser is Chooser.CIRCUIT:
                self._max_weight.complete(self._schedule.on)
            elif self._chooser is Chooser.PROPORTIONAL:
                draws = self._chance.draws[self.slot - self._chance.slots_before]
                self._max_weight.in_proportion(self._schedule.weight, draws, self._schedule.on)
            elif self._setup.policy.selection is None:
                self._ask_for_schedule()
            else:
                self._select_in_python(self._setup.policy.selection)
            self._counters["phase"] = Phase.SCHEDULED
        elif outcome == Outcome.NEEDS_PRIORITIES:
            self._batches.rank_those_in_transit(self.slot + 1)
            self._counters["phase"] = Phase.SENT
        elif outcome == Outcome.NEEDS_BATCHES:
            self._batches.add_free()
        elif outcome == Outcome.UNUSABLE_WEIGHT:
            raise self._setup.unusable_weight(self.slot + 1, int(self._counters["link_at_fault"]))
        elif outcome == Outcome.UNDEFINED_WEIGHT_FUNCTION:
            raise self._setup.undefined_weight_function(self.slot + 1, int(self._counters["link_at_fault"]))

    def _draw_arrivals(self) -> None:
        cells, packets, self._arrivals_end = self._arrivals.take()
        permits = packets
        if self._rules.counts_permits:  # Each packet brings one, and with the chance ε a second.
            permits = packets + self._permit_rng.binomial(packets, float(self._setup.epsilon))
        self._chance = self._chance._replace(cells=cells, packets=packets, permits=permits)
        self._counters["next_arrival"] = 0

    def _draw_for_links(self) -> None:
        links = len(self._setup.layout.links)
        draws_in_a_slot = 0 if self._setup.policy.selection in (Selection.MAX_WEIGHT, None) else links
        if self._setup.timetable:
            draws_in_a_slot = self._setup.timetable.draws
        slots = 1 + _MOST_DRAWS // max(1, draws_in_a_slot, links * self._losses.is_lossy)
        if self._slots > self.slot:
            slots = min(slots, self._slots - self.slot)
        draws, (successes, self._choices, carried) = (
            self._contention_rng.random((slots, draws_in_a_slot)),
            self._losses.take(slots),
        )
        self._chance = self._chance._replace(slots_before=self.slot, draws=draws, successes=successes, carried=carried)
        self._draws_end = self.slot + slots

    def _select_in_python(self, selection: str) -> None:
        choose, draws = SELECTIONS[selection].choose, self._chance.draws[self.slot - self._chance.slots_before]
        assert choose is not None
        self._schedule.on.fill(0)
        self._schedule.on[choose(self._setup.space, self._schedule.weight, draws)] = 1

    def _ask_for_schedule(self) -> None:
        links, backlog, schedule = self._setup.layout.links, self._batches.backlog, self._schedule
        view = self._plugins.view(
            self.slot + 1,
            backlog=dict(zip(links, backlog.at_link.tolist(), strict=True)),
            shadow=dict(zip(links, backlog.shadow.tolist(), strict=True)),
            at_stage=self.tally.backlog(),
            previous=self._active,
            choices=self._choices[self.slot - self._chance.slots_before],
        )
        self._active, stages = self._plugins.schedule(view)
        schedule.on.fill(0)
        schedule.on.put(self._active, 1)
        schedule.only_stage.fill(NONE)
        for link, stage in stages.items():
            schedule.only_stage[link] = stage

    def _queue(self, link: str) -> list[Packet]:
        """A user's scheduler has one data queue at each link, which has the link's number."""
        require_known([link], self._setup.layout.link_number, "link with flow named")
        return self._batches.in_order(self._setup.layout.link_number[link])

    def _priority(self, slot: int, link: int, packet: Packet) -> float:
        return self._plugins.priority(slot, link, packet)

    @cached_property
    def _plugins(self) -> PluginCaller:
        # The circuit is built only if the scheduler asks for MaxWeight.
        return PluginCaller(self._setup, lambda weights: self._max_weight(weights), self._queue)

    @cached_property
    def _max_weight(self) -> CompiledMaxWeight:
        return CompiledMaxWeight(self._setup, self._slots, self._deadline)


Priority = Callable[[int, int, Packet], float]
"""From a slot, a link and a packet that joins it then."""

_LEAST_NEW_BATCHES = 1024


class Batches:
    """Owns the `Backlog`, whose arrays are replaced when they grow."""

    def __init__(self, setup: Setup, rules: Rules, network: Network, priority: Priority) -> None:
        """`priority` is asked only if the rules leave the order to the caller."""
        layout = self._layout = setup.layout
        self._rules, self._network, self._priority = rules, network, priority
        self._flows = [flow.id for flow in layout.scenario.flows]
        packets, lists = sum(setup.packets), len(layout.data_keys) + len((IN_TRANSIT, DELIVERED))
        rests = ((number, *split_rate(link.capacity)[1:], 0) for number, link in enumerate(setup.links))
        self.backlog = Backlog(
            counters=np.zeros(1, COUNTERS),
            batches=np.zeros(packets, BATCH),
            details=np.zeros(packets if rules.keeps_details else 0, DETAILS),
            head=np.full(lists, NONE, np.int64),
            tail=np.full(lists, NONE, np.int64),
            at_link=zeros(len(layout.links)),
            has_packets=zeros(len(layout.links) // WORD_BITS + 1),
            held=zeros(len(network.queues) + 1),
            shadow=np.array(setup.shadow),
            arrived=np.zeros(len(setup.shadow)),
            fractions=np.array([(link, top, bottom, credit) for link, top, bottom, credit in rests if top], FRACTION),
        )
        self.counters = self.backlog.counters[0]
        self.counters["first_free"] = NONE
        self.counters["backlog"] = self.counters["next_serial"] = self.counters["joinings"] = packets
        np.add.at(self.backlog.at_link, network.stages["link"], setup.packets)
        np.add.at(self.backlog.held, network.stages["queue"], setup.packets)
        waiting = np.flatnonzero(self.backlog.at_link)
        np.bitwise_or.at(self.backlog.has_packets, waiting // WORD_BITS, 1 << waiting % WORD_BITS)
        self._line_up_initial(setup.initial_order())

    def _line_up_initial(self, places: list[tuple[int, int]]) -> None:
        """Give each initial packet a batch, linked to the one that leaves next. Such a list is a heap as well."""
        stages, lines = [stage for stage, _ in places], ints([line for _, line in places])
        backlog, serials = self.backlog, np.arange(len(stages))
        priorities = -1.0 * serials if self._rules.line == Line.LIFO else np.zeros(len(stages))
        if self._rules.line == Line.RANKED:
            priorities[:] = [self._ask(0, stage, born=0, serial=serial) for serial, stage in enumerate(stages)]
        order = np.lexsort((priorities, lines))
        backlog.batches["stage"] = ints(stages)[order]
        backlog.batches["packets"] = 1
        backlog.batches["next"] = serials + 1
        if self._rules.keeps_details:
            backlog.details["serial"] = backlog.details["joined"] = order
            backlog.details["priority"] = priorities[order]
            backlog.details["other"] = NONE
        occupied, first_batch, lengths = np.unique(lines[order], return_index=True, return_counts=True)
        backlog.head[occupied] = first_batch
        backlog.tail[occupied] = first_batch + lengths - 1
        backlog.batches["next"][backlog.tail[occupied]] = NONE

    def add_free(self) -> None:
        """At least double the batches, and put the new ones at the front of the free list."""
        old, details = self.backlog.batches, self.backlog.details
        new = np.zeros(len(old) + _LEAST_NEW_BATCHES, BATCH)
        new["next"] = len(old) + np.arange(len(new)) + 1
        new["next"][-1] = self.counters["first_free"]
        self.counters["first_free"] = len(old)
        self.counters["free_batches"] += len(new)
        if self._rules.keeps_details:
            details = np.concatenate([details, np.zeros(len(new), DETAILS)], dtype=DETAILS)
        self.backlog = self.backlog._replace(batches=np.concatenate([old, new], dtype=BATCH), details=details)

    def rank_those_in_transit(self, slot: int) -> None:
        """Ask for each packet's priority. They may differ, so every packet gets a batch of its own."""
        number = int(self.backlog.head[IN_TRANSIT])
        while number != NONE:
            born, stage, packets, following = self.backlog.batches[number].item()
            serial = int(self.backlog.details["serial"][number])
            if packets > 1:
                rest = self._take_free()
                self.backlog.batches[rest] = born, stage, packets - 1, following
                self.backlog.details["serial"][rest] = serial + 1
                self.backlog.batches[number], following = (born, stage, 1, rest), rest
            self.backlog.details["priority"][number] = self._ask(slot, stage, born, serial)
            number = following

    def _take_free(self) -> int:
        if not self.counters["free_batches"]:
            self.add_free()
        number = int(self.counters["first_free"])
        self.counters["first_free"] = self.backlog.batches["next"][number]
        self.counters["free_batches"] -= 1
        return number

    def _ask(self, slot: int, stage: int, born: int, serial: int) -> float:
        return self._priority(slot, self._layout.stage_link[stage], self._packet(stage, born, serial))

    def _packet(self, stage: int, born: int, serial: int) -> Packet:
        return Packet(self._flows[self._layout.stage_flow[stage]], self._layout.stage_hop[stage], born, serial)

    def in_order(self, line: int) -> list[Packet]:
        """The packets of a data queue, in the order in which they will leave. The rules must keep details."""
        is_heap, waiting = self._rules.line > Line.LIFO, [int(self.backlog.head[line])]
        found: list[tuple[float, int, Packet]] = []
        while waiting:
            if (number := waiting.pop()) != NONE:
                born, stage, packets, following = self.backlog.batches[number].item()
                serial, priority, joined, other, _ = self.backlog.details[number].item()
                found += [(priority, joined, self._packet(stage, born, serial + at)) for at in range(packets)]
                waiting += [following, other] if is_heap else [following]
        return [packet for _, _, packet in (sorted(found) if is_heap else found)]
