"""The compiled slot loop. `fast` builds its arrays and is the only caller; `reference` is its plain twin."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...theory.fluid_model.trajectory import Floats
from ..arrivals import Ints
from .tally import EXACT_DELAYS, Tally

PER_LINK, PER_HOP, PER_FLOW = range(3)
DONE, NEEDS_ROOM, NEEDS_SCHEDULE, OVERFLOW, UNDEFINED_WEIGHT = range(5)
STEPS = ("number", "x", "+", "-", "*", "/", "^", "log", "exp", "sqrt")
SLOT, HELD, FREE, SPARE, WEIGHED = range(5)
BORN, STAGE, COUNT, NEXT = range(4)


class Network(NamedTuple):
    """What never changes. A link's data queues are those from `queue_start[link]` up to the next link's."""

    weighing: int
    growth: float
    max_backlog: int
    capacity: Floats
    service: Ints  # by link: the whole part of the capacity, and the numerator and denominator of the rest
    queue_start: Ints
    data_shadow: Ints
    data_stage: Ints  # one stage of each data queue, which under back-pressure is its only one
    stage_data: Ints
    stage_flow: Ints
    first_stage: Ints


class Choice(NamedTuple):
    """MaxWeight's decision diagrams, as rows (link, low, high). Links in none of them are chosen by the caller."""

    nodes: Ints
    roots: Ints
    keys: Ints
    bits: int
    complete: bool


class Contention(NamedTuple):
    """CSMA's settings; a window of 0 means MaxWeight. The weight function is a postfix program over `STEPS`."""

    window: int
    starts: Ints
    adjacent: Ints
    program: Ints
    constants: Floats


class Queues(NamedTuple):
    """What changes. Packets of one stage and birth wait as a batch: a row of `pool`, linked to the next in line."""

    status: Ints
    pool: Ints
    head: Ints
    tail: Ints
    shadow: Floats
    arrived: Ints
    credit: Ints
    served: Ints
    weights: Ints
    on: Ints


@njit(cache=True, error_model="numpy")
def advance(
    net: Network, choice: Choice, contention: Contention, queues: Queues, tally: Tally, arrivals: Ints, draws: Floats
) -> int:
    """Run a slot for each row of `arrivals`, or until the caller has to step in, and return why it stopped."""
    status, pool, head, tail, shadow, arrived, credit, served, whole, on = queues
    entered, left, waited, offered, active, delay_sum, longest, histogram = tally
    weighing, growth, max_backlog, capacity, service, queue_start = net[:6]
    data_shadow, data_stage, stage_data, stage_flow, first_stage = net[6:]
    nodes, roots, keys, bits, complete = choice
    links, flows = len(capacity), arrivals.shape[1]
    weights, value, tie_value = np.zeros(links), np.zeros(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
    scratch, stack = np.zeros((4, max(links, contention.window)), np.int64), np.zeros(len(contention.program))
    slot, held, free, spare = status[SLOT], status[HELD], status[FREE], status[SPARE]
    outcome = DONE
    for row in range(len(arrivals)):
        if spare < links + flows:
            outcome = NEEDS_ROOM
            break

        # 1. Choose the schedule.
        if contention.window:
            if not _contend(contention, draws[row], shadow, on, scratch, stack):
                outcome = UNDEFINED_WEIGHT
                break
        else:
            top = 0.0
            for link in range(links):
                length = shadow[link] if weighing == PER_LINK else 0.0
                if weighing != PER_LINK:
                    for queue in range(queue_start[link], queue_start[link + 1]):
                        own = shadow[queue] if weighing == PER_HOP else 0.0
                        if weighing == PER_FLOW:
                            stage = data_stage[queue]
                            own = entered[stage] - left[stage]
                            if stage + 1 < first_stage[stage_flow[stage] + 1]:
                                own -= entered[stage + 1] - left[stage + 1]
                        if own > length:
                            length, served[link] = own, queue
                weights[link] = capacity[link] * length
                top = max(top, weights[link])
            scale = math.ldexp(1.0, min(900, bits - math.frexp(top)[1]))
            for link in range(links):
                whole[link] = math.ceil(weights[link] * scale)
            if not status[WEIGHED]:
                for link in range(links):
                    on[link] = 0
                _heaviest(nodes, roots, whole, keys, value, tie_value, on)
                if not complete:
                    status[WEIGHED], outcome = 1, NEEDS_SCHEDULE
                    break
            status[WEIGHED] = 0
        slot += 1

        # 2. Send. Batches that move on wait in one list, so that none crosses two links in a slot.
        first = last = -1
        for link in range(links):
            if not on[link]:
                continue
            active[link] += 1
            allowed = service[link, 0]
            credit[link] += service[link, 1]
            if credit[link] >= service[link, 2]:
                credit[link] -= service[link, 2]
                allowed += 1
            queue = queue_start[link] if weighing == PER_LINK else served[link]
            end = queue_start[link + 1] if weighing == PER_LINK else queue + 1
            offered[data_shadow[queue]] += allowed
            shadow[data_shadow[queue]] = max(shadow[data_shadow[queue]] - allowed, 0.0)
            while allowed and queue < end:
                batch = head[queue]
                if batch < 0:
                    queue += 1
                    continue
                born, stage, count = pool[batch, BORN], pool[batch, STAGE], min(pool[batch, COUNT], allowed)
                allowed -= count
                left[stage] += count
                waited[stage] += count * slot
                if count < pool[batch, COUNT]:
                    pool[batch, COUNT] -= count
                    batch, free, spare = free, pool[free, NEXT], spare - 1
                else:
                    head[queue] = pool[batch, NEXT]
                flow = stage_flow[stage]
                if stage + 1 == first_stage[flow + 1]:
                    delay, shift = slot - born, 0
                    while delay >> shift >= EXACT_DELAYS:
                        shift += 1
                    histogram[shift * (EXACT_DELAYS // 2) + (delay >> shift)] += count
                    delay_sum[flow] += count * delay
                    longest[flow] = max(longest[flow], delay)
                    pool[batch, NEXT], free, spare, held = free, batch, spare + 1, held - count
                else:
                    pool[batch, BORN], pool[batch, STAGE], pool[batch, COUNT] = born, stage + 1, count
                    pool[batch, NEXT] = -1
                    if last < 0:
                        first = batch
                    else:
                        pool[last, NEXT] = batch
                    last = batch

        # 3. Forwarded packets, then new ones, join their queues.
        for flow in range(flows):
            count = arrivals[row, flow]
            if count:
                batch, free, spare, held = free, pool[free, NEXT], spare - 1, held + count
                pool[batch, BORN], pool[batch, STAGE], pool[batch, COUNT] = slot, first_stage[flow], count
                pool[batch, NEXT] = -1
                if last < 0:
                    first = batch
                else:
                    pool[last, NEXT] = batch
                last = batch
        while first >= 0:
            batch, first = first, pool[first, NEXT]
            stage, count = pool[batch, STAGE], pool[batch, COUNT]
            queue = stage_data[stage]
            entered[stage] += count
            waited[stage] -= count * slot
            arrived[data_shadow[queue]] += count
            if head[queue] < 0:
                head[queue] = batch
            else:
                pool[tail[queue], NEXT] = batch
            tail[queue], pool[batch, NEXT] = batch, -1

        # 4. Shadow arrivals.
        share = growth / slot
        for queue in range(len(shadow)):
            shadow[queue] += share * arrived[queue]
        if held > max_backlog:
            outcome = OVERFLOW
            break
    status[SLOT], status[HELD], status[FREE], status[SPARE] = slot, held, free, spare
    return outcome


@njit(cache=True, inline="always")
def _heaviest(nodes: Ints, roots: Ints, weights: Ints, keys: Ints, value: Ints, tie_value: Ints, on: Ints) -> None:
    """One pass up the diagrams, and one walk down each. The keys are summed only once a tie is met."""
    for node in range(1, len(nodes)):
        link, low, high = np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1]), np.uint64(nodes[node, 2])
        value[node] = max(value[low], weights[link] + value[high])
    keyed = False
    for node in roots:
        while node:
            link, low, high = nodes[node, 0], nodes[node, 1], nodes[node, 2]
            gain = weights[link] + value[high] - value[low] if weights[link] else -1
            if gain == 0:
                if not keyed:
                    _sum_keys(nodes, weights, keys, value, tie_value)
                    keyed = True
                gain = keys[link] + tie_value[high] - tie_value[low]
            on[link] = gain > 0
            node = high if gain > 0 else low


@njit(cache=True)
def _sum_keys(nodes: Ints, weights: Ints, keys: Ints, value: Ints, tie_value: Ints) -> None:
    for node in range(1, len(nodes)):
        link, low, high = np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1]), np.uint64(nodes[node, 2])
        off = tie_value[low] if value[low] == value[node] else -1
        usable = (weights[link] > 0) & (weights[link] + value[high] == value[node])
        tie_value[node] = max(off, keys[link] + tie_value[high] if usable else -1)


@njit(cache=True, error_model="numpy")
def _contend(contention: Contention, draws: Floats, shadow: Floats, on: Ints, scratch: Ints, stack: Floats) -> bool:
    """Algorithm 1. False if the weight function is undefined where it is needed."""
    window, starts, adjacent, program, constants = contention
    first, following, heard, blocked = scratch[0], scratch[1], scratch[2], scratch[3]
    for mini_slot in range(window):
        first[mini_slot] = -1
    for link in range(len(on)):
        backoff = int(draws[link] * window)
        following[link], first[backoff], heard[link] = first[backoff], link, window
    for mini_slot in range(window):
        link = first[mini_slot]
        while link >= 0:
            if heard[link] >= mini_slot:
                blocked[link] = 0
                for k in range(starts[link], starts[link + 1]):
                    other = np.uint64(adjacent[k])
                    heard[other] = min(heard[other], mini_slot)
                    blocked[link] |= on[other]
            link = following[link]
    for link in range(len(on)):
        draw = draws[link] * window
        if heard[link] > int(draw) and not blocked[link]:
            weight = _evaluate(program, constants, shadow[link], stack)
            if math.isnan(weight):
                return False
            on[link] = weight > -700 and draw - int(draw) < 1 / (1 + math.exp(-weight))
    return True


@njit(cache=True, error_model="numpy", inline="always")
def _evaluate(program: Ints, constants: Floats, x: float, stack: Floats) -> float:
    size = 0
    for at in range(len(program)):
        step = program[at]
        if step < 2:
            stack[size] = x if step else constants[at]
            size += 1
        elif step < 7:
            size -= 1
            a, b = stack[size - 1], stack[size]
            stack[size - 1] = (
                a + b if step == 2 else a - b if step == 3 else a * b if step == 4 else a / b if step == 5 else a**b
            )
        else:
            a = stack[size - 1]
            stack[size - 1] = np.log(a) if step == 7 else np.exp(a) if step == 8 else np.sqrt(a)
    return float(stack[0])
