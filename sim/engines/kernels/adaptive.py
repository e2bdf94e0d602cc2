"""Back-pressure that chooses its routes. Moves and data queues are as in `DestinationLayout`.

While a batch is in transit, the `other` of its details is the queue that it will join.
"""

from typing import NamedTuple

from ....capacity.compiling import inlined, signed, unsigned
from ...streams import Ints
from ..tally import Tally
from .packets import append, take_from_head
from .state import DELIVERED, IN_TRANSIT, NONE, Backlog, Indices, Network, Rules, Schedule


class Routes(NamedTuple):
    """The moves, and what waits."""

    first_move: Ints  # by link, and one more
    moves_from: Indices
    moves_to: Indices
    first_source: Ints  # by flow, and one more
    sources: Indices
    lengths: Ints  # by data queue, and then a 0 for having arrived
    best_move: Ints  # by link


@inlined
def weigh(routes: Routes, network: Network, schedule: Schedule) -> None:
    """A link weighs its capacity × the greatest fall in length over one of its moves. Of equal ones the first wins."""
    for link in range(len(schedule.weight)):
        greatest, best = 0, routes.first_move[link]
        for move in range(routes.first_move[link], routes.first_move[link + 1]):
            at = unsigned(move)
            fall = routes.lengths[routes.moves_from[at]] - routes.lengths[routes.moves_to[at]]
            best += (fall > greatest) * (move - best)
            greatest = max(greatest, fall)
        schedule.weight[link], routes.best_move[link] = network.capacity[link] * greatest, best


@inlined
def send(routes: Routes, rules: Rules, schedule: Schedule, backlog: Backlog, tally: Tally) -> None:
    """Links that draw on one queue do so in their order. Packets that move on join their queues once all have sent."""
    slot = backlog.counters[0].done + 1
    for link in range(len(schedule.allowed)):
        if not schedule.allowed[link]:
            continue
        queue, following = signed(routes.moves_from[routes.best_move[link]]), routes.moves_to[routes.best_move[link]]
        left = min(schedule.allowed[link], routes.lengths[queue])
        routes.lengths[queue] -= left
        tally.crossed[link] += left
        while left:
            since = backlog.details[backlog.head[queue]].since
            number = take_from_head(rules, backlog, queue, left)
            batch = backlog.batches[number]
            left -= batch.packets
            tally.waited_to_cross[link] += batch.packets * (slot - since)
            backlog.details[number].other = following
            has_arrived = following == len(routes.lengths) - 1
            tally.left[batch.stage] += has_arrived * batch.packets
            tally.waited[batch.stage] += has_arrived * batch.packets * slot
            append(backlog, IN_TRANSIT + has_arrived * (DELIVERED - IN_TRANSIT), number)


@inlined
def join_queues(routes: Routes, backlog: Backlog, tally: Tally) -> None:
    """A flow's new packets, which come last, all join the shortest of its sources."""
    slot, following = backlog.counters[0].done + 1, backlog.head[IN_TRANSIT]
    backlog.head[IN_TRANSIT] = NONE
    while following != NONE:
        number, batch = following, backlog.batches[following]
        following, queue = batch.next, backlog.details[number].other
        if batch.born == slot:
            tally.entered[batch.stage] += batch.packets
            tally.waited[batch.stage] -= batch.packets * slot
            queue = signed(routes.sources[routes.first_source[batch.stage]])
            for source in routes.sources[routes.first_source[batch.stage] : routes.first_source[batch.stage + 1]]:
                queue = signed(source) if routes.lengths[source] < routes.lengths[queue] else queue
        routes.lengths[queue] += batch.packets
        backlog.details[number].since = slot
        append(backlog, queue, number)
