"""Weighing the links. A link weighs as much as its heaviest queue, and of equal queues the first wins.

A weight's `Expression` runs as a `Program`. An instruction works on a whole column of values, so that decoding it costs
little.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ....capacity.compiling import inlined, signed, unsigned
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from .state import NONE, Backlog, Indices, Network, Schedule


class Opcode(IntEnum):
    """An instruction in postfix form. Those up to `NEXT` push a value, and those from `ADD` on combine two."""

    NUMBER = auto()
    X = auto()
    C = auto()
    Q = auto()
    SHADOW = auto()
    AGE = auto()
    HOPS = auto()
    WAIT = auto()
    CONSTANT = auto()
    NEXT = auto()
    LOG = auto()
    EXP = auto()
    SQRT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MIN = auto()
    MAX = auto()
    POWER = auto()


OPCODE_OF_SYMBOL = {opcode.name.lower(): opcode for opcode in Opcode} | {
    "+": Opcode.ADD,
    "-": Opcode.SUBTRACT,
    "*": Opcode.MULTIPLY,
    "/": Opcode.DIVIDE,
    "^": Opcode.POWER,
}


class Program(NamedTuple):
    """Expressions as arrays, one after another."""

    opcodes: Ints
    numbers: Floats  # by instruction: what `Opcode.NUMBER` pushes, or which constant
    stack: Floats  # by depth and column


@inlined
def operate(opcode: int, stack: Floats, top: int, columns: int) -> int:
    """Apply a function or an operator to the first columns of the stack, and return its new top."""
    last = stack[top]
    if opcode < Opcode.ADD:
        for at in range(columns):
            last[at] = _function(opcode, last[at])
        return top
    before = stack[top - 1]
    for at in range(columns):
        before[at] = _operator(opcode, before[at], last[at])
    return top - 1


@inlined
def _function(opcode: int, value: float) -> float:
    if opcode == Opcode.LOG:
        return float(np.log(value))
    return float(np.exp(value) if opcode == Opcode.EXP else np.sqrt(value))


@inlined
def _operator(opcode: int, left: float, right: float) -> float:
    if opcode == Opcode.ADD:
        return left + right
    if opcode == Opcode.SUBTRACT:
        return left - right
    if opcode == Opcode.MULTIPLY:
        return left * right
    if opcode == Opcode.DIVIDE:
        return left / right
    if opcode == Opcode.MIN:
        return left if left < right or math.isnan(left) else right
    if opcode == Opcode.MAX:
        return left if left > right or math.isnan(left) else right
    return float(left**right)


class Weigher(NamedTuple):
    """A policy's `Weighting` as arrays."""

    program: Program  # a queue's weight
    constants: Floats  # by constant and link
    follows_time: bool  # It reads more than counts of packets, and so may change where none moves.
    due_links: Indices  # Its first places list the links to weigh in a slot: all, or the stale ones.
    due: Indices  # The same for their queues.


@inlined
def see_capacities(carried: Floats, network: Network, schedule: Schedule) -> None:
    """Under fast fading, `c` is the slot's own. Otherwise `carried` is empty."""
    for link in range(len(carried)):
        network.capacity[link], schedule.is_stale[link] = carried[link], True


@inlined
def weigh_by_shadow(network: Network, backlog: Backlog, schedule: Schedule, several_queues: bool | None) -> None:
    """The paper's weight, which needs no program: each link's longest shadow queue, times its `factor`."""
    if several_queues is None:
        for link in range(len(schedule.weight)):
            schedule.weight[link] = network.factor[link] * backlog.shadow[link]
    else:
        column = signed(0)
        for link in range(len(schedule.weight)):
            column = _weigh_by_heaviest(network, schedule, unsigned(link), backlog.shadow, column)


@inlined
def weigh_links(weigher: Weigher, network: Network, backlog: Backlog, schedule: Schedule) -> bool:
    """Bring the weights up to date. False if one is +∞ or undefined."""
    links = len(schedule.weight)
    if weigher.follows_time:
        due_links, due_queues = links, len(weigher.due)
    else:
        due_links, due_queues = _list_stale(weigher, network, schedule)
    _evaluate(weigher, network, backlog, due_queues)
    values, column = weigher.program.stack[0], signed(0)
    if len(network.queues) == links:
        for at in range(due_queues):
            schedule.weight[weigher.due[at]] = network.factor[weigher.due[at]] * values[at]
    else:
        for at in range(due_links):
            column = _weigh_by_heaviest(network, schedule, weigher.due_links[at], values, column)
    return _are_usable(weigher, network, backlog, schedule, due_queues)


@inlined
def _list_stale(weigher: Weigher, network: Network, schedule: Schedule) -> tuple[int, int]:
    """List the stale links and their queues, and count both."""
    links = queues = 0
    for link in range(len(schedule.is_stale)):
        weigher.due_links[links] = link
        links += schedule.is_stale[link]
        schedule.is_stale[link] = False
    for at in range(links):
        link = weigher.due_links[at]
        for queue in range(network.first_queue[link], network.first_queue[link + 1]):
            weigher.due[queues] = queue
            queues += 1
    return links, queues


@inlined
def _evaluate(weigher: Weigher, network: Network, backlog: Backlog, count: int) -> None:
    """Leave the weights of the queues that are due at the bottom of the stack."""
    program, top = weigher.program, signed(-1)
    for at in range(len(program.opcodes)):
        opcode = program.opcodes[at]
        if opcode > Opcode.NEXT:
            top = operate(opcode, program.stack, top, count)
            continue
        top += 1
        if opcode == Opcode.NUMBER:
            for column in range(count):
                program.stack[top, column] = program.numbers[at]
        elif opcode == Opcode.CONSTANT:
            for column in range(count):
                program.stack[top, column] = weigher.constants[
                    signed(program.numbers[at]), network.queues[weigher.due[column]].link
                ]
        else:
            _look_up(opcode, network, backlog, weigher.due[:count], program.stack[top])


@inlined
def _look_up(variable: int, network: Network, backlog: Backlog, due: Indices, values: Floats) -> None:
    if variable == Opcode.Q:
        for at in range(len(due)):
            values[at] = backlog.held[due[at]]
    elif variable == Opcode.NEXT:
        for at in range(len(due)):
            values[at] = backlog.held[network.queues[due[at]].next]
    elif variable == Opcode.SHADOW:
        for at in range(len(due)):
            values[at] = backlog.shadow[network.queues[due[at]].shadow]
    elif variable == Opcode.C:
        for at in range(len(due)):
            values[at] = network.capacity[network.queues[due[at]].link]
    else:
        for at in range(len(due)):
            values[at] = _of_first_packet(variable, network, backlog, due[at])


@inlined
def _of_first_packet(variable: int, network: Network, backlog: Backlog, queue: int) -> int:
    """Its hop; or the slots from its birth, or from its joining, to the slot that is being scheduled."""
    for data in range(network.queues[queue].first_data, network.queues[queue].end_data):
        number = backlog.head[data]
        if number != NONE:
            batch, slot = backlog.batches[number], backlog.counters[0].done + 1
            if variable == Opcode.HOPS:
                return signed(network.stages[batch.stage].hop)
            if variable == Opcode.AGE:
                return signed(slot - batch.born)
            return signed(slot - backlog.details[number].since)
    return 0


@inlined
def _weigh_by_heaviest(network: Network, schedule: Schedule, link: int, values: Floats, column: int) -> int:
    """The weights of the link's queues are the `values` from `column` on. Returns the column after them."""
    first, end = signed(network.first_queue[link]), signed(network.first_queue[link + 1])
    greatest, heaviest = values[unsigned(column)], 0
    for at in range(1, end - first):
        value = values[unsigned(column + at)]
        heaviest += (value > greatest) * (at - heaviest)  # Without a branch, which would often be guessed wrongly.
        greatest = value if value > greatest else greatest
    schedule.weight[link] = network.factor[link] * greatest
    schedule.heaviest_queue[link] = first + heaviest
    return signed(column + end - first)


@inlined
def _are_usable(weigher: Weigher, network: Network, backlog: Backlog, schedule: Schedule, due_queues: int) -> bool:
    """Whether no queue or link weighs +∞ or has no weight. Otherwise the first such link is noted."""
    values, faults = weigher.program.stack[0], 0
    for at in range(due_queues):
        faults += not values[at] < math.inf
    for link in range(len(schedule.weight)):
        faults += not schedule.weight[link] < math.inf
    for at in range(due_queues if faults else 0):
        link = network.queues[weigher.due[at]].link
        if not (values[at] < math.inf and schedule.weight[link] < math.inf):
            backlog.counters[0].link_at_fault = link
            break
    return faults == 0
