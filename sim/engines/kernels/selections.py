"""The selections that draw random numbers, for pairwise conflicts: greedy, maximal, and CSMA (Algorithm 1)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....capacity.compiling import inlined, signed, unsigned
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import LEAST_CSMA_WEIGHT
from .state import Backlog, Conflicts, Indices, Schedule
from .weights import Opcode, Program, operate


class Sorter(NamedTuple):
    """Room for putting links in order."""

    conflicts: Conflicts
    heaviest_first: bool  # Otherwise only the draws decide.
    is_blocked: Ints  # by link
    line: Indices  # links
    ends: Indices  # a stack of places in the line


@inlined
def choose_greedily(sorter: Sorter, draws: Floats, schedule: Schedule) -> None:
    """Take the links of positive weight in order, each unless one that was taken conflicts with it.

    This is a quicksort that drops the blocked links from a stretch before it sorts that, which saves most of its work.
    The line is cut into stretches at `ends`, and all links of one stretch come before all of the next.
    """
    conflicts, line, ends, count = sorter.conflicts, sorter.line, sorter.ends, 0
    for link in range(len(draws)):
        schedule.on[link], sorter.is_blocked[link] = 0, 0
        line[count] = link
        count += schedule.weight[link] > 0
    start, top, ends[0] = signed(0), 0, count
    while top >= 0:
        end = signed(ends[top])
        start = _drop_blocked(sorter, start, end)
        if end - start > 1:
            top += 1
            ends[top] = _split(sorter, schedule.weight, draws, start, end)
            continue
        if end - start == 1:
            link = line[start]
            schedule.on[link] = 1
            for at in range(conflicts.first[link], conflicts.first[link + 1]):
                sorter.is_blocked[conflicts.neighbours[at]] = 1
        start, top = end, top - 1


@inlined
def _drop_blocked(sorter: Sorter, start: int, end: int) -> int:
    """Move the links that are not blocked to the end of the stretch, and return where they begin."""
    kept = end
    for at in range(end - 1, start - 1, -1):
        link = sorter.line[at]
        sorter.line[kept - 1] = link
        kept -= 1 - sorter.is_blocked[link]
    return kept


@inlined
def _split(sorter: Sorter, weights: Floats, draws: Floats, start: int, end: int) -> int:
    """Bring the links that go before some pivot to the front, and return where they end. Neither side is left empty."""
    line, middle = sorter.line, (start + end) // 2
    pivot, line[middle] = line[middle], line[end - 1]
    front = start
    for at in range(start, end - 1):
        link = line[at]
        goes_first = draws[link] > draws[pivot]
        if sorter.heaviest_first:
            goes_first = (weights[link] > weights[pivot]) | ((weights[link] == weights[pivot]) & goes_first)
        line[at], line[front] = line[front], link
        front += goes_first
    line[end - 1], line[front] = line[front], pivot
    return max(front, start + 1)


class Contention(NamedTuple):
    """The settings of CSMA, and room for its mini-slots."""

    conflicts: Conflicts
    window: int
    functions: Program  # the different weight functions
    first_instruction: Ints  # by function, and one more
    first_link: Ints  # likewise: where its links begin in `by_function`
    by_function: Indices
    rivals: Indices  # The links that conflict with some other. The rest toss their coin in every slot.
    # The rest is worked out anew in each slot.
    decides: NDArray[np.bool_]  # by link: whether it tosses its coin
    backoff: Indices  # by link: the mini-slot in which it ends
    first_heard: Indices  # by link: the first mini-slot in which a neighbour sent its intent; `window` if none did
    place: Indices  # by mini-slot
    line: Indices  # links


@inlined
def contend(contention: Contention, draws: Floats, backlog: Backlog, schedule: Schedule) -> bool:
    """Change the last slot's schedule into this one's. False if a link's weight function is undefined.

    Each link has one uniform draw. Times the window, its whole part is the backoff and the rest is the coin.
    """
    _sort_by_backoff(contention, draws)
    _send_intents(contention, schedule)
    undefined_at, line, values = len(draws), contention.line, contention.functions.stack[0]
    for function in range(len(contention.first_link) - 1):
        count = signed(0)
        links = contention.by_function[contention.first_link[function] : contention.first_link[function + 1]]
        for at in range(len(links)):
            line[unsigned(count)] = link = links[at]
            count += contention.decides[link]
        start, end = contention.first_instruction[function], contention.first_instruction[function + 1]
        # The chance is e^w / (e^w + 1). Where w is a logarithm, as in the paper, neither function is needed.
        is_logarithm = contention.functions.opcodes[end - 1] == Opcode.LOG
        _evaluate(contention.functions, start, end - is_logarithm, schedule.weight, line[:count])
        for at in range(0 if is_logarithm else count):
            values[at] = 0.0 if values[at] <= LEAST_CSMA_WEIGHT else math.exp(values[at])
        undefined_at = min(undefined_at, _toss_coins(line[:count], values, draws, contention.window, schedule.on))
    backlog.counters[0].link_at_fault = undefined_at
    return undefined_at == len(draws)


@inlined
def _toss_coins(links: Indices, odds: Floats, draws: Floats, window: int, on: Ints) -> int:
    """Returns the first of the links whose odds are undefined, or else the number of all links."""
    faults = 0
    for at in range(len(links)):
        draw = draws[links[at]] * window
        coin = draw - np.floor(draw)
        on[links[at]] = coin < (1 - coin) * odds[at]
        faults += not odds[at] >= 0
    for at in range(len(links) if faults else 0):
        if not odds[at] >= 0:
            return signed(links[at])
    return len(draws)


@inlined
def _evaluate(program: Program, start: int, end: int, weights: Floats, links: Indices) -> None:
    """Leave the value of these instructions, at each link's weight, at the bottom of the stack."""
    top = signed(-1)
    for at in range(start, end):
        if program.opcodes[at] > Opcode.X:
            top = operate(program.opcodes[at], program.stack, top, len(links))
            continue
        top += 1
        values, number = program.stack[top], program.numbers[at]
        if program.opcodes[at] == Opcode.X:
            for column in range(len(links)):
                values[column] = weights[links[column]]
        else:
            for column in range(len(links)):
                values[column] = number


@inlined
def _sort_by_backoff(contention: Contention, draws: Floats) -> None:
    """A counting sort of the rivals into the `line`."""
    backoff, place, rivals = contention.backoff, contention.place, contention.rivals
    for link in range(len(draws)):  # Taking all links, and nothing else, lets the processor do several at once.
        backoff[link] = np.int32(draws[link] * contention.window)
        contention.first_heard[link] = contention.window
    for mini_slot in range(contention.window):
        place[mini_slot] = 0
    for at in range(len(rivals)):
        place[backoff[rivals[at]]] += 1
    earlier = 0
    for mini_slot in range(contention.window):
        place[mini_slot], earlier = earlier, earlier + place[mini_slot]
    for at in range(len(rivals)):
        link = rivals[at]
        mini_slot = backoff[link]
        contention.line[place[mini_slot]] = link
        place[mini_slot] += 1


@inlined
def _send_intents(contention: Contention, schedule: Schedule) -> None:
    """Each link whose backoff ends, and which has heard nobody before, tells its neighbours.

    It then `decides` if it did not collide, and no link beside it was on in the last slot.
    """
    conflicts, first_heard, backoff = contention.conflicts, contention.first_heard, contention.backoff
    for turn in range(len(contention.rivals)):
        link = contention.line[turn]
        now = backoff[link]
        if first_heard[link] >= now:
            any_was_on = 0
            for at in range(conflicts.first[link], conflicts.first[link + 1]):
                neighbour = conflicts.neighbours[at]
                first_heard[neighbour] = min(first_heard[neighbour], now)
                any_was_on |= schedule.on[neighbour]
            backoff[link] += any_was_on * contention.window  # It is then as if it had been too late.
    for link in range(len(backoff)):  # One that heard a neighbour just as it sent has collided.
        contention.decides[link] = first_heard[link] > backoff[link]
