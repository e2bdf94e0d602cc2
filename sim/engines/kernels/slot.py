"""The steps of a slot, in order, and the functions by which Python enters the compiled code."""

import inspect
from collections.abc import Callable
from enum import IntEnum, auto

from ....capacity.compiling import kernel, source_digest
from ....capacity.schedules.circuit import Circuit
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import Tally
from . import adaptive, proportional
from .adaptive import Routes
from .frames import Table, follow
from .maxweight import MaxPlus, choose_heaviest
from .packets import (
    admit,
    allow_attempts,
    deliver,
    feed_shadow_queues,
    join_queues,
    pass_permits_on,
    send,
    serve_shadow_queues,
)
from .proportional import Mixes
from .selections import Contention, Sorter, choose_greedily, contend
from .state import IN_TRANSIT, NONE, Backlog, Chance, Line, Network, Phase, Rules, Schedule
from .weights import Weigher, see_capacities, weigh_by_shadow, weigh_links


class Outcome(IntEnum):
    """Why `advance` returned. After one that needs something, supply it and call again."""

    DONE = auto()
    NEEDS_BATCHES = auto()
    NEEDS_SCHEDULE = auto()
    NEEDS_PRIORITIES = auto()
    BACKLOG_TOO_LARGE = auto()
    UNUSABLE_WEIGHT = auto()
    UNDEFINED_WEIGHT_FUNCTION = auto()


def _advance_for(digest: str) -> Callable[..., int]:
    @kernel
    def advance(
        rules: Rules,
        network: Network,
        weigher: Weigher | None,
        several_queues: bool | None,
        circuit: MaxPlus | None,
        sorter: Sorter | None,
        contention: Contention | None,
        extras: Rules | None,
        schedule: Schedule,
        backlog: Backlog,
        tally: Tally,
        chance: Chance,
        until: int,
    ) -> int:
        """Run up to the end of slot `until`, or until the caller has to step in. Returns an `Outcome`.

        What a run does not need is None, and numba then leaves its code out. For `extras`, see `packets`.
        """
        _ = digest
        counters = backlog.counters[0]
        # In one slot each link splits at most one batch, and each flow brings at most one.
        most_new_batches = len(network.capacity) + len(network.first_stage)
        while counters.done < until:
            row = counters.done - chance.slots_before
            if counters.phase == Phase.FRESH:
                if counters.free_batches < most_new_batches:
                    return Outcome.NEEDS_BATCHES.value
                see_capacities(chance.carried[row], network, schedule)
                if weigher is None:
                    weigh_by_shadow(network, backlog, schedule, several_queues)
                elif not weigh_links(weigher, network, backlog, schedule):
                    return Outcome.UNUSABLE_WEIGHT.value
                if circuit is not None:
                    choose_heaviest(circuit, schedule.weight, schedule.on)
                if sorter is not None:
                    choose_greedily(sorter, chance.draws[row], schedule)
                if contention is not None and not contend(contention, chance.draws[row], backlog, schedule):
                    return Outcome.UNDEFINED_WEIGHT_FUNCTION.value
                if rules.asks_for_schedule:
                    return Outcome.NEEDS_SCHEDULE.value

            if counters.phase != Phase.SENT:
                allow_attempts(network, schedule, chance.successes[row], backlog, tally)
                serve_shadow_queues(network, schedule, backlog, tally)
                if extras is not None and rules.counts_permits:
                    pass_permits_on(network, schedule, backlog)
                send(extras, network, schedule, backlog, tally)
                deliver(rules, network, backlog, tally)
                admit(extras, network, chance, backlog)
                if rules.line == Line.RANKED and backlog.head[IN_TRANSIT] != NONE:
                    return Outcome.NEEDS_PRIORITIES.value

            join_queues(extras, network, schedule, backlog, tally)
            counters.done += 1
            counters.phase = Phase.FRESH.value
            feed_shadow_queues(rules, backlog)
            if counters.backlog > rules.max_backlog:
                return Outcome.BACKLOG_TOO_LARGE.value
        return Outcome.DONE.value

    return advance


def _follow_frame_for(digest: str) -> Callable[..., int]:
    @kernel
    def follow_frame(
        rules: Rules,
        network: Network,
        table: Table,
        schedule: Schedule,
        backlog: Backlog,
        tally: Tally,
        chance: Chance,
        until: int,
    ) -> int:
        """The same as `advance`, for a run that follows a frame."""
        _ = digest
        counters = backlog.counters[0]
        while counters.done < until:
            draws = chance.draws[counters.done - chance.slots_before]
            if counters.free_batches < len(network.capacity) + len(network.first_stage) + len(draws):
                return Outcome.NEEDS_BATCHES.value
            follow(table, rules, network, schedule, draws, backlog, tally)
            deliver(rules, network, backlog, tally)
            admit(rules, network, chance, backlog)
            join_queues(rules, network, schedule, backlog, tally)
            counters.done += 1
            feed_shadow_queues(rules, backlog)
            if counters.backlog > rules.max_backlog:
                return Outcome.BACKLOG_TOO_LARGE.value
        return Outcome.DONE.value

    return follow_frame


def _heaviest_for(digest: str) -> Callable[..., None]:
    @kernel
    def heaviest(circuit: MaxPlus, weights: Floats, on: Ints) -> None:
        """`choose_heaviest`, for weights that a user's scheduler gives."""
        _ = digest
        choose_heaviest(circuit, weights, on)

    return heaviest


def _proportional_for(digest: str) -> Callable[..., bool]:
    @kernel
    def choose_in_proportion(
        mixes: Mixes, circuit: MaxPlus, weights: Floats, draws: Floats, on: Ints, has_searches: bool, resumes: bool
    ) -> bool:
        """False if the caller is to complete a heaviest schedule, by its searches, and then call again."""
        _ = digest
        if not resumes:
            proportional.begin(mixes, weights)
        while True:
            if resumes:
                proportional.add(mixes, on)
            if not proportional.set_prices(mixes):
                proportional.draw(mixes, weights, draws, on)
                return True
            choose_heaviest(circuit, mixes.price, on)
            if has_searches:
                return False
            resumes = True

    return choose_in_proportion


def _advance_adaptively_for(digest: str) -> Callable[..., int]:
    @kernel
    def advance_adaptively(
        rules: Rules,
        network: Network,
        circuit: MaxPlus,
        routes: Routes,
        schedule: Schedule,
        backlog: Backlog,
        tally: Tally,
        chance: Chance,
        until: int,
    ) -> int:
        """The same as `advance`, for back-pressure that chooses its routes."""
        _ = digest
        counters = backlog.counters[0]
        while counters.done < until:
            row = counters.done - chance.slots_before
            if counters.phase == Phase.FRESH:
                if counters.free_batches < len(network.capacity) + len(network.first_stage):
                    return Outcome.NEEDS_BATCHES.value
                see_capacities(chance.carried[row], network, schedule)
                adaptive.weigh(routes, network, schedule)
                choose_heaviest(circuit, schedule.weight, schedule.on)
                if rules.asks_for_schedule:
                    return Outcome.NEEDS_SCHEDULE.value
            allow_attempts(network, schedule, chance.successes[row], backlog, tally)
            adaptive.send(routes, rules, schedule, backlog, tally)
            deliver(rules, network, backlog, tally)
            admit(rules, network, chance, backlog)
            adaptive.join_queues(routes, backlog, tally)
            counters.done += 1
            counters.phase = Phase.FRESH.value
            if counters.backlog > rules.max_backlog:
                return Outcome.BACKLOG_TOO_LARGE.value
        return Outcome.DONE.value

    return advance_adaptively


_DIGEST = source_digest(__file__, inspect.getfile(Tally), inspect.getfile(Circuit))
advance, follow_frame, heaviest = _advance_for(_DIGEST), _follow_frame_for(_DIGEST), _heaviest_for(_DIGEST)
choose_in_proportion, advance_adaptively = _proportional_for(_DIGEST), _advance_adaptively_for(_DIGEST)
