"""The fast engine: the reference engine's twin. It runs the slots of `kernels/`, and steps in where they ask."""

from functools import cached_property

import numpy as np

from ...base.deadline import Deadline
from ...capacity.compiling import entry_point
from ...network.model import require_known
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Selection
from ..policies.protocols import Packet
from ..setup import Setup
from .arrays import chooser_of, idle_schedule, network_of, rules_of, selectors_of, zeros
from .batches import Batches
from .heaviest import CompiledMaxWeight, max_plus
from .kernels.slot import Outcome, advance
from .kernels.state import NONE, Chance, Chooser, Phase
from .plugins import PluginCaller
from .selections import SELECTIONS
from .tally import Tally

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
        self.tally = Tally.empty(setup.layout)
        self.tally.entered[:] = setup.packets
        self._arrivals, self._losses = setup.arrival_stream(), setup.loss_stream()
        self._contention_rng, self._permit_rng = setup.contention_rng(), setup.permit_rng()

        on_circuit = chooser_of(setup) is Chooser.CIRCUIT
        self._rules = rules_of(setup, has_searches=on_circuit and bool(self._max_weight.searches))
        self._network = network_of(setup, self._losses)
        self._circuit = self._max_weight.circuit if on_circuit else max_plus(setup, circuits=[], alone=[])
        self._selectors = selectors_of(setup, self._network)
        self._schedule = idle_schedule(self._network)
        self._batches = Batches(setup, self._rules, self._network, self._priority)
        self._counters = self._batches.counters
        self._active: list[int] = []  # The last choice of a user's scheduler.

        self._chance = Chance(zeros(0), zeros(0), zeros(0), 0, np.zeros((0, 0)), self._losses.take(0))
        self._arrivals_end = self._draws_end = 0  # The last slots that each is drawn for.
        self._advance = entry_point(advance, *self._arguments(0))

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

    def _arguments(self, until: int) -> tuple[object, ...]:
        described = self._rules, self._network, self._circuit, self._selectors
        return *described, self._schedule, self._batches.backlog, self.tally, self._chance, until

    def _step_in(self, outcome: int) -> None:
        if outcome == Outcome.NEEDS_SCHEDULE:
            if self._rules.chooser == Chooser.CIRCUIT:
                self._max_weight.complete(self._schedule.on)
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
        slots = 1 + _MOST_DRAWS // (links if draws_in_a_slot or self._losses.is_lossy else 1)
        if self._slots > self.slot:
            slots = min(slots, self._slots - self.slot)
        draws, successes = self._contention_rng.random((slots, draws_in_a_slot)), self._losses.take(slots)
        self._chance = self._chance._replace(slots_before=self.slot, draws=draws, successes=successes)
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
