"""The paper's Algorithm 1, and the weight function that it evaluates."""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ....theory.fluid_model.trajectory import Floats
from ...arrivals import Ints
from ..tally import LEAST_CSMA_WEIGHT
from .compiling import step
from .state import NONE, Indices, Schedule


class Opcode(IntEnum):
    """An instruction of a weight function in postfix form."""

    NUMBER = auto()
    X = auto()
    LOG = auto()
    EXP = auto()
    SQRT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()


OPCODE_OF_SYMBOL = {
    "x": Opcode.X,
    "log": Opcode.LOG,
    "exp": Opcode.EXP,
    "sqrt": Opcode.SQRT,
    "+": Opcode.ADD,
    "-": Opcode.SUBTRACT,
    "*": Opcode.MULTIPLY,
    "/": Opcode.DIVIDE,
    "^": Opcode.POWER,
}


class WeightFunction(NamedTuple):
    """An `Expression` as arrays."""

    opcodes: Ints
    numbers: Floats  # by instruction: what `Opcode.NUMBER` pushes
    stack: Floats


class Contention(NamedTuple):
    """A link's conflicts are `neighbours` from `first_neighbour[link]` up to the next link's."""

    window: int
    first_neighbour: Ints
    neighbours: Indices
    # The rest is worked out anew in each slot.
    first_expiring: Ints  # by mini-slot: the head of a linked list of the links whose backoff ends in it
    next_expiring: Ints  # by link
    first_heard: Ints  # by link: the first mini-slot in which a neighbour sent its intent; `window` if none did
    neighbour_was_on: Ints  # by link that sent its intent: 1 if a neighbour was on in the last slot


@step
def contend(contention: Contention, function: WeightFunction, draws: Floats, schedule: Schedule) -> bool:
    """Change the last slot's schedule into this one's. False if the weight function is undefined where it is needed.

    Each link has one uniform draw. Times the window, its whole part is the backoff and the rest is the coin.
    """
    _sort_by_backoff(contention, draws)
    _send_intents(contention, schedule)
    for link in range(len(draws)):
        draw = draws[link] * contention.window
        backoff = int(draw)
        # A link that heard a neighbour before its backoff ended kept silent; one that heard it just then collided.
        if contention.first_heard[link] > backoff and not contention.neighbour_was_on[link]:
            weight = _evaluate(function, schedule.weight[link])
            if math.isnan(weight):
                return False
            schedule.on[link] = weight > LEAST_CSMA_WEIGHT and draw - backoff < 1 / (1 + math.exp(-weight))
    return True


@step
def _sort_by_backoff(contention: Contention, draws: Floats) -> None:
    for mini_slot in range(contention.window):
        contention.first_expiring[mini_slot] = NONE
    for link in range(len(draws)):
        backoff = int(draws[link] * contention.window)
        contention.next_expiring[link] = contention.first_expiring[backoff]
        contention.first_expiring[backoff] = link
        contention.first_heard[link] = contention.window


@step
def _send_intents(contention: Contention, schedule: Schedule) -> None:
    """Mini-slot by mini-slot, each link whose backoff ends, and which has heard nobody before, tells its neighbours."""
    first_heard = contention.first_heard
    for mini_slot in range(contention.window):
        link = contention.first_expiring[mini_slot]
        while link != NONE:
            if first_heard[link] >= mini_slot:
                any_was_on = 0
                for at in range(contention.first_neighbour[link], contention.first_neighbour[link + 1]):
                    neighbour = contention.neighbours[at]
                    first_heard[neighbour] = min(first_heard[neighbour], mini_slot)
                    any_was_on |= schedule.on[neighbour]
                contention.neighbour_was_on[link] = any_was_on
            link = contention.next_expiring[link]


@step
def _evaluate(function: WeightFunction, x: float) -> float:
    stack, top = function.stack, -1
    for at in range(len(function.opcodes)):
        opcode = function.opcodes[at]
        if opcode == Opcode.NUMBER:
            top += 1
            stack[top] = function.numbers[at]
        elif opcode == Opcode.X:
            top += 1
            stack[top] = x
        elif opcode == Opcode.LOG:
            stack[top] = np.log(stack[top])
        elif opcode == Opcode.EXP:
            stack[top] = np.exp(stack[top])
        elif opcode == Opcode.SQRT:
            stack[top] = np.sqrt(stack[top])
        else:
            top -= 1
            stack[top] = _combine(opcode, stack[top], stack[top + 1])
    return float(stack[top])


@step
def _combine(opcode: int, left: float, right: float) -> float:
    if opcode == Opcode.ADD:
        return left + right
    if opcode == Opcode.SUBTRACT:
        return left - right
    if opcode == Opcode.MULTIPLY:
        return left * right
    if opcode == Opcode.DIVIDE:
        return left / right
    return float(left**right)
