"""Following a frame: its cells take the place of weights, a selection and a link's service."""

from typing import NamedTuple

from ....capacity.compiling import inlined
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import Tally
from .packets import drop, move_on, take_from_head
from .state import NONE, Backlog, Network, Records, Rules, Schedule, record_type

TURN = record_type("link", "queue", "attempts", "first_draw")


class Table(NamedTuple):
    """A `Timetable` as arrays. A slot's turns are those from `first_turn[slot]` up to the next slot's."""

    first_turn: Ints
    turns: Records  # `TURN`
    most_attempts: Ints  # by stage
    delivery: Floats  # by link
    tried: Ints  # by data queue: the attempts that its first packet has used


@inlined
def follow(
    table: Table, rules: Rules, network: Network, schedule: Schedule, draws: Floats, backlog: Backlog, tally: Tally
) -> None:
    """Each cell of the slot sends from its queue, and drops a packet whose last attempt fails."""
    done = backlog.counters[0].done
    slot = done % (len(table.first_turn) - 1)
    for at in range(table.first_turn[slot], table.first_turn[slot + 1]):
        turn, used = table.turns[at], 0
        tally.active[turn.link] += 1
        delivery = table.delivery[turn.link]
        while used < turn.attempts and turn.queue != NONE and backlog.head[turn.queue] != NONE:
            succeeds = delivery == 1 or draws[turn.first_draw + used] < delivery
            table.tried[turn.queue] += 1
            if (
                not succeeds
                and table.tried[turn.queue] < table.most_attempts[backlog.batches[backlog.head[turn.queue]].stage]
            ):
                used += 1
                continue
            table.tried[turn.queue] = 0
            leaving = take_from_head(rules, backlog, turn.queue, turn.attempts - used if delivery == 1 else 1)
            used += backlog.batches[leaving].packets
            if succeeds:
                move_on(rules, network, schedule, backlog, tally, leaving, done + 1)
            else:
                drop(rules, network, schedule, backlog, tally, leaving, done + 1)
