"""The selections that draw random numbers, for pairwise conflicts: greedy, maximal, and CSMA (Algorithm 1)."""

import math
from typing import NamedTuple

from ....capacity.compiling import inlined, signed
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import LEAST_CSMA_WEIGHT
from .state import NONE, Conflicts, Indices, Schedule
from .weights import Program, value_at


class Sorter(NamedTuple):
    """Room for putting links in order."""

    heaviest_first: bool  # Otherwise only the draws decide.
    is_blocked: Ints  # by link
    line: Indices  # links
    ends: Indices  # a stack of places in the line


@inlined
def choose_greedily(sorter: Sorter, conflicts: Conflicts, draws: Floats, schedule: Schedule) -> None:
    """Take the links of positive weight in order, each unless one that was taken conflicts with it.

    This is a quicksort that drops the blocked links from a stretch before it sorts that, which saves most of its work.
    The line is cut into stretches at `ends`, and all links of one stretch come before all of the next.
    """
    line, ends, count = sorter.line, sorter.ends, 0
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

    window: int
    functions: Program  # the links' weight functions
    function_start: Ints  # by link: its first instruction
    function_end: Ints  # by link
    # The rest is worked out anew in each slot.
    backoff: Indices  # by link: the mini-slot in which it ends
    first_heard: Indices  # by link: the first mini-slot in which a neighbour sent its intent; `window` if none did
    place: Indices  # by mini-slot
    by_backoff: Indices  # links
    senders: Indices  # links


@inlined
def contend(contention: Contention, conflicts: Conflicts, draws: Floats, schedule: Schedule) -> int:
    """Change the last slot's schedule into this one's. Returns `NONE`, or a link whose weight function is undefined.

    Each link has one uniform draw. Times the window, its whole part is the backoff and the rest is the coin.
    """
    _sort_by_backoff(contention, draws)
    deciding = _send_intents(contention, conflicts, schedule)
    undefined_at = len(draws)
    for at in range(deciding):
        link = contention.senders[at]
        start, end = contention.function_start[link], contention.function_end[link]
        weight = value_at(contention.functions, start, end, schedule.weight[link])
        if math.isnan(weight):
            undefined_at = min(undefined_at, link)
        coin = draws[link] * contention.window - contention.backoff[link]
        schedule.on[link] = (weight > LEAST_CSMA_WEIGHT) & (coin < 1 / (1 + math.exp(-weight)))
    return NONE if undefined_at == len(draws) else undefined_at


@inlined
def _sort_by_backoff(contention: Contention, draws: Floats) -> None:
    """A counting sort into `by_backoff`."""
    backoff, place = contention.backoff, contention.place
    for mini_slot in range(contention.window):
        place[mini_slot] = 0
    for link in range(len(draws)):
        backoff[link] = int(draws[link] * contention.window)
        contention.first_heard[link] = contention.window
    for link in range(len(draws)):
        place[backoff[link]] += 1
    earlier = 0
    for mini_slot in range(contention.window):
        place[mini_slot], earlier = earlier, earlier + place[mini_slot]
    for link in range(len(draws)):
        contention.by_backoff[place[backoff[link]]] = link
        place[backoff[link]] += 1


@inlined
def _send_intents(contention: Contention, conflicts: Conflicts, schedule: Schedule) -> int:
    """Each link whose backoff ends, and which has heard nobody before, tells its neighbours.

    Returns how many then toss their coin, which come first in `senders`: those that did not collide, and beside which
    no link was on in the last slot.
    """
    first_heard, backoff, senders, count = contention.first_heard, contention.backoff, contention.senders, 0
    for place in range(len(backoff)):
        link = contention.by_backoff[place]
        if first_heard[link] >= backoff[link]:
            any_was_on = 0
            for at in range(conflicts.first[link], conflicts.first[link + 1]):
                neighbour = conflicts.neighbours[at]
                first_heard[neighbour] = min(first_heard[neighbour], backoff[link])
                any_was_on |= schedule.on[neighbour]
            senders[count] = link
            count += 1 - any_was_on
    deciding = 0
    for at in range(count):
        link = senders[deciding] = senders[at]
        deciding += first_heard[link] > backoff[link]  # One that heard a neighbour just as it sent has collided.
    return deciding
