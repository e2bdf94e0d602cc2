"""The steps of a slot, in order. `fast` builds the arrays and is the only caller."""

from collections.abc import Callable
from enum import IntEnum, auto

from ....capacity.compiling import compiled
from ....theory.fluid_model.trajectory import Floats
from ...arrivals import Ints
from ..tally import Tally
from .compiling import source_digest
from .csma import Contention, WeightFunction, contend
from .maxweight import Diagrams, choose_heaviest, round_weights
from .packets import admit, feed_shadow_queues, join_queues, send
from .state import Backlog, Network, Rules, Schedule
from .weights import weigh_links


class Outcome(IntEnum):
    """Why `advance` returned. After one that needs something, supply it and call again with the slots that are left."""

    DONE = auto()
    NEEDS_BATCHES = auto()
    NEEDS_SEARCH = auto()
    BACKLOG_TOO_LARGE = auto()
    UNDEFINED_WEIGHT = auto()


def _compiled_for(digest: str) -> Callable[..., Outcome]:
    """numba's cache notices a change to this file or to a closure's variables, but not to a step in another file.

    So `advance` is a closure over a digest of them all.
    """

    @compiled(error_model="numpy")
    def advance(
        rules: Rules,
        network: Network,
        diagrams: Diagrams,
        contention: Contention,
        weight_function: WeightFunction,
        schedule: Schedule,
        backlog: Backlog,
        tally: Tally,
        arrivals: Ints,
        draws: Floats,
        successes: Ints,
    ) -> Outcome:
        """Run a slot for each row of `arrivals`, `draws` and `successes`, or until the caller has to step in."""
        _ = digest
        counters = backlog.counters[0]
        # In one slot each link splits at most one batch, and each flow brings at most one.
        most_new_batches = len(network.capacity) + len(network.first_stage)
        for row in range(len(arrivals)):
            if counters.free_batches < most_new_batches:
                return Outcome.NEEDS_BATCHES

            if not counters.schedule_is_chosen:
                weigh_links(rules, network, backlog, tally, schedule)
                if rules.contends:
                    if not contend(contention, weight_function, draws[row], schedule):
                        return Outcome.UNDEFINED_WEIGHT
                else:
                    round_weights(network, diagrams.weight_bits, schedule)
                    choose_heaviest(diagrams, schedule)
                    if not diagrams.cover_all_links:
                        return Outcome.NEEDS_SEARCH
            counters.schedule_is_chosen = False

            counters.slot += 1
            send(rules, network, schedule, successes[row], backlog, tally)
            admit(network, arrivals[row], backlog)
            join_queues(network, backlog, tally)
            feed_shadow_queues(rules, backlog)
            if counters.backlog > rules.max_backlog:
                return Outcome.BACKLOG_TOO_LARGE
        return Outcome.DONE

    return advance


advance = _compiled_for(source_digest())
