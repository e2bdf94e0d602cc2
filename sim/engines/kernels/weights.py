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
    NEXT = auto()
    LOG = auto()
    EXP = auto()
    SQRT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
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
    numbers: Floats  # by instruction: what `Opcode.NUMBER` pushes
    stack: Floats  # by depth and column; `value_at` uses just one row, as its stack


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
def value_at(program: Program, start: int, end: int, x: float) -> float:
    """The value of the weight function that has these instructions."""
    stack, top = program.stack[0], -1
    for at in range(start, end):
        opcode = program.opcodes[at]
        if opcode <= Opcode.X:
            top += 1
            stack[top] = x if opcode == Opcode.X else program.numbers[at]
        elif opcode < Opcode.ADD:
            stack[top] = _function(opcode, stack[top])
        else:
            top -= 1
            stack[top] = _operator(opcode, stack[top], stack[top + 1])
    return float(stack[0])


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
    return float(left**right)


class Weigher(NamedTuple):
    """A policy's `Weighting` as arrays."""

    program: Program  # a queue's weight
    is_shadow: bool  # The program is just `shadow`, so `weigh_by_shadow` will do.
    follows_time: bool  # It reads `shadow` or `age`, and so changes even where no packet moves.
    factor: Floats  # by link: its capacity, or 1
    due_links: Indices  # Its first places list the links to weigh in a slot: all, or the stale ones.
    due: Indices  # The same for their queues.


@inlined
def see_capacities(carried: Floats, network: Network, schedule: Schedule) -> None:
    """Under fast fading, `c` is the slot's own. Otherwise `carried` is empty."""
    for link in range(len(carried)):
        network.capacity[link], schedule.is_stale[link] = carried[link], True


@inlined
def weigh_by_shadow(factor: Floats, network: Network, backlog: Backlog, schedule: Schedule) -> None:
    """The paper's weight, which needs no program: each link's longest shadow queue, times its `factor`."""
    links = len(schedule.weight)
    if len(backlog.shadow) == links:
        for link in range(links):
            schedule.weight[link] = factor[link] * backlog.shadow[link]
        return
    column = signed(0)
    for link in range(links):
        column = _weigh_by_heaviest(factor, network, schedule, unsigned(link), backlog.shadow, column)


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
            schedule.weight[weigher.due[at]] = weigher.factor[weigher.due[at]] * values[at]
    else:
        for at in range(due_links):
            column = _weigh_by_heaviest(weigher.factor, network, schedule, weigher.due_links[at], values, column)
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
    elif variable == Opcode.AGE:
        for at in range(len(due)):
            values[at] = _age(network, backlog, due[at])


@inlined
def _age(network: Network, backlog: Backlog, queue: int) -> int:
    """The slots from the birth of its first packet to the slot that is being scheduled."""
    for data in range(network.queues[queue].first_data, network.queues[queue].end_data):
        if backlog.head[data] != NONE:
            return int(backlog.counters[0].done + 1 - backlog.batches[backlog.head[data]].born)
    return 0


@inlined
def _weigh_by_heaviest(
    factor: Floats, network: Network, schedule: Schedule, link: int, values: Floats, column: int
) -> int:
    """The weights of the link's queues are the `values` from `column` on. Returns the column after them."""
    first, end = signed(network.first_queue[link]), signed(network.first_queue[link + 1])
    greatest, heaviest = values[unsigned(column)], 0
    for at in range(1, end - first):
        value = values[unsigned(column + at)]
        heaviest += (value > greatest) * (at - heaviest)  # Without a branch, which would often be guessed wrongly.
        greatest = value if value > greatest else greatest
    schedule.weight[link] = factor[link] * greatest
    schedule.heaviest_queue[link] = first + heaviest
    return int(column + end - first)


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
