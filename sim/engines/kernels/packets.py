"""Carrying out a schedule: the service that it offers each link, and the packets that are sent, admitted and delivered.

A shadow queue changes in every slot, so the steps of service cover all links. Most have no branch, and do several links
at once.

Packets that move on wait in the list *in transit* until every link has sent, so that none crosses two links in a slot.

A data queue is linked batches: a list, or where packets overtake each other, a skew heap. Either way `head` is the
batch that leaves first. In a heap, a batch's children are its `next` and its `other`, and `tail` is the batch that
entered last, for as long as that is there.

Where `rules` is None, queues are first in, first out, no link is told a stage, and nothing else is kept. numba then
leaves all other code out.
"""

import numpy as np

from ....capacity.compiling import inlined, signed, trailing_zeros
from ...streams import Ints
from ..tally import Tally, bucket
from .state import DELIVERED, IN_TRANSIT, NONE, WORD_BITS, Backlog, Chance, Line, Network, Rules, Schedule


@inlined
def allow_attempts(network: Network, schedule: Schedule, successes: Ints, backlog: Backlog, tally: Tally) -> None:
    """⌊nc⌋ − ⌊(n−1)c⌋ attempts in the n-th active slot of a link of capacity c. Those that succeed are its service."""
    on, allowed = schedule.on, schedule.allowed
    for link in range(len(on)):
        tally.active[link] += on[link]
        allowed[link] = network.whole_attempts[link] & -on[link]
    for at in range(len(backlog.fractions)):
        fraction = backlog.fractions[at]
        fraction.credit += fraction.numerator * on[fraction.link]
        if fraction.credit >= fraction.denominator:
            fraction.credit -= fraction.denominator
            allowed[fraction.link] += 1
    for link in range(len(successes)):  # It has no rows unless some link is lossy.
        if on[link]:
            allowed[link] = successes[link, allowed[link] - network.fewest_attempts[link]]


@inlined
def serve_shadow_queues(network: Network, schedule: Schedule, backlog: Backlog, tally: Tally) -> None:
    """Each link serves the shadow queue of its heaviest queue, whether or not it has data."""
    allowed, shadow = schedule.allowed, backlog.shadow
    if len(shadow) == len(allowed):
        for link in range(len(allowed)):
            tally.offered[link] += allowed[link]
            # Service fits 32 bits, and more processors can turn several of those into floats at once.
            shadow[link] = max(shadow[link] - float(np.int32(allowed[link])), 0.0)
        return
    for link in range(len(allowed)):
        served = network.queues[schedule.heaviest_queue[link]].shadow
        tally.offered[served] += allowed[link]
        shadow[served] = max(shadow[served] - allowed[link], 0.0)


@inlined
def feed_shadow_queues(rules: Rules, backlog: Backlog) -> None:
    """Each gains (1+ε)·A(t)/t."""
    share = rules.growth / backlog.counters[0].done
    for queue in range(len(backlog.shadow)):
        backlog.shadow[queue] += share * backlog.arrived[queue]


@inlined
def pass_permits_on(network: Network, schedule: Schedule, backlog: Backlog) -> None:
    """A link may send only as many packets as its heaviest queue had permits, and those move on to the next link."""
    allowed, held = schedule.allowed, backlog.held
    for link in range(len(allowed)):
        allowed[link] = min(allowed[link], held[schedule.heaviest_queue[link]])
    for link in range(len(allowed)):
        queue = schedule.heaviest_queue[link]
        held[queue] -= allowed[link]
        held[network.queues[queue].next] += allowed[link]
    held[len(held) - 1] = 0


_bucket = inlined(bucket)


@inlined
def send(rules: Rules | None, network: Network, schedule: Schedule, backlog: Backlog, tally: Tally) -> None:
    """Each link that has both service and packets serves the data queues of its heaviest queue."""
    senders, slot = 0, backlog.counters[0].done + 1
    for word in range(len(backlog.has_packets)):
        links = backlog.has_packets[word]
        while links:
            link = WORD_BITS * word + trailing_zeros(links)
            links &= links - 1
            schedule.listed[senders] = link
            senders += schedule.allowed[link] > 0
    for at in range(senders):
        link = schedule.listed[at]
        queue, only_stage = network.queues[schedule.heaviest_queue[link]], schedule.only_stage[link]
        allowed = min(schedule.allowed[link], backlog.at_link[link])
        if rules is not None and only_stage != NONE:
            allowed = min(allowed, tally.entered[only_stage] - tally.left[only_stage])
        line, passed_over = signed(queue.first_data), NONE
        while allowed > 0 and line < queue.end_data:
            number = backlog.head[line]
            if number == NONE:
                line += 1
            elif rules is not None and only_stage != NONE and only_stage != backlog.batches[number].stage:
                remove_head(rules, backlog, line)
                backlog.batches[number].next, passed_over = passed_over, number
            else:
                leaving = take_from_head(rules, backlog, line, allowed)
                allowed -= backlog.batches[leaving].packets
                move_on(rules, network, schedule, backlog, tally, leaving, slot)
        while rules is not None and passed_over != NONE:  # Only a link with one data queue is told a stage.
            number, passed_over = passed_over, backlog.batches[passed_over].next
            put_back(rules, backlog, line, number)
        backlog.has_packets[link // WORD_BITS] ^= signed(backlog.at_link[link] == 0) << (link % WORD_BITS)


@inlined
def take_from_head(rules: Rules | None, backlog: Backlog, line: int, allowed: int) -> int:
    """A data queue's first batch; or if that has more packets than are allowed, a new one with the first of them."""
    number: int = backlog.head[line]
    batch = backlog.batches[number]
    if batch.packets <= allowed:
        remove_head(rules, backlog, line)
        return number
    batch.packets -= allowed
    part = _new_batch(backlog, batch.born, batch.stage, allowed)
    if rules is not None and rules.keeps_details:
        backlog.details[part].serial = backlog.details[number].serial
        backlog.details[number].serial += allowed
    return part


@inlined
def move_on(
    rules: Rules | None, network: Network, schedule: Schedule, backlog: Backlog, tally: Tally, number: int, slot: int
) -> None:
    """Put a batch that has crossed its link in transit to the next, or with the delivered ones."""
    batch = backlog.batches[number]
    stage, packets = batch.stage, batch.packets
    tally.left[stage] += packets
    tally.waited[stage] += packets * slot
    _count_change(rules, network, schedule, backlog, stage, -packets)
    is_last = signed(network.stages[stage].is_last)
    batch.stage += 1 - is_last
    append(backlog, IN_TRANSIT + is_last * (DELIVERED - IN_TRANSIT), number)


@inlined
def drop(
    rules: Rules, network: Network, schedule: Schedule, backlog: Backlog, tally: Tally, number: int, slot: int
) -> None:
    """Free a batch of one packet that has left its queue and not crossed the link."""
    counters, batch = backlog.counters[0], backlog.batches[number]
    tally.left[batch.stage] += 1
    tally.dropped[batch.stage] += 1
    tally.waited[batch.stage] += slot
    _count_change(rules, network, schedule, backlog, batch.stage, -1)
    counters.backlog -= 1
    counters.free_batches += 1
    batch.next, counters.first_free = counters.first_free, number


@inlined
def deliver(rules: Rules, network: Network, backlog: Backlog, tally: Tally) -> None:
    """Count the delays of the packets that have crossed their last link, and free their batches."""
    counters, number = backlog.counters[0], backlog.head[DELIVERED]
    backlog.head[DELIVERED] = NONE
    while number != NONE:
        batch = backlog.batches[number]
        flow, delay, packets = network.stages[batch.stage].flow, counters.done + 1 - batch.born, batch.packets
        cohort = min(max(batch.born - 1, 0) // rules.cohort_slots, rules.last_cohort)
        tally.timed[cohort, flow] += packets
        tally.histogram[cohort, _bucket(delay)] += packets
        tally.delay[cohort, flow] += packets * delay
        tally.longest[cohort, flow] = max(tally.longest[cohort, flow], delay)
        counters.backlog -= packets
        counters.free_batches += 1
        number, batch.next, counters.first_free = batch.next, counters.first_free, number


@inlined
def admit(rules: Rules | None, network: Network, chance: Chance, backlog: Backlog) -> None:
    """Put the slot's new packets in transit to their first links, behind the forwarded ones."""
    counters, flows = backlog.counters[0], len(network.first_stage)
    first_cell = counters.done * flows
    while chance.cells[counters.next_arrival] < first_cell + flows:
        at = counters.next_arrival
        counters.next_arrival += 1
        stage, packets = network.first_stage[chance.cells[at] - first_cell], chance.packets[at]
        number = _new_batch(backlog, counters.done + 1, signed(stage), packets)
        append(backlog, signed(IN_TRANSIT), number)
        if rules is not None and rules.keeps_details:
            backlog.details[number].serial = counters.next_serial
        counters.next_serial += packets
        counters.backlog += packets
        if rules is not None and rules.counts_permits:
            backlog.held[network.stages[stage].queue] += chance.permits[at]


@inlined
def join_queues(rules: Rules | None, network: Network, schedule: Schedule, backlog: Backlog, tally: Tally) -> None:
    """Move every batch in transit to its data queue."""
    slot, following = backlog.counters[0].done + 1, backlog.head[IN_TRANSIT]
    backlog.head[IN_TRANSIT] = NONE
    while following != NONE:
        number, batch = following, backlog.batches[following]
        following, stage, packets = batch.next, batch.stage, batch.packets
        tally.entered[stage] += packets
        tally.waited[stage] -= packets * slot
        backlog.arrived[network.stages[stage].shadow] += packets
        _count_change(rules, network, schedule, backlog, stage, packets)
        link = network.stages[stage].link
        backlog.has_packets[link // WORD_BITS] |= 1 << (link % WORD_BITS)
        if rules is not None and rules.keeps_details:
            backlog.details[number].since = slot
        enter(rules, backlog, signed(network.stages[stage].data), number)


@inlined
def _count_change(
    rules: Rules | None, network: Network, schedule: Schedule, backlog: Backlog, stage: int, more: int
) -> None:
    place = network.stages[stage]
    backlog.at_link[place.link] += more
    if rules is not None and rules.weighs_packets:
        backlog.held[place.queue] += more
        schedule.is_stale[place.link] = schedule.is_stale[place.link_before] = True


@inlined
def _new_batch(backlog: Backlog, born: int, stage: int, packets: int) -> int:
    """Fill a free batch, and return its number."""
    counters = backlog.counters[0]
    number: int = counters.first_free
    batch = backlog.batches[number]
    counters.first_free = batch.next
    counters.free_batches -= 1
    batch.born, batch.stage, batch.packets = born, stage, packets
    return number


@inlined
def append(backlog: Backlog, line: int, number: int) -> None:
    """Put a batch at the end of a list."""
    # Whether the list is empty is a toss-up, on which a processor would often guess a branch wrongly. So there is none.
    head, is_empty = backlog.head[line], backlog.head[line] == NONE
    backlog.batches[backlog.tail[line] + is_empty * (number - backlog.tail[line])].next = number
    backlog.head[line] = head + is_empty * (number - head)
    backlog.tail[line] = number
    backlog.batches[number].next = NONE


@inlined
def enter(rules: Rules | None, backlog: Backlog, line: int, number: int) -> None:
    """Put a batch that is new to a data queue in its place there."""
    if rules is None or rules.line == Line.FIFO:
        append(backlog, line, number)
        return
    if rules.line == Line.LIFO:
        put_back(rules, backlog, line, number)
        return
    details, last = backlog.details[number], backlog.tail[line]
    details.joined = backlog.counters[0].joinings
    backlog.counters[0].joinings += 1
    if rules.line == Line.OLDEST:
        details.priority = backlog.batches[number].born
    # Batches often come in order. Each then hangs below the one before, and the heap is as quick as a list.
    if last != NONE and backlog.details[last].other == NONE and backlog.details[last].priority <= details.priority:
        backlog.batches[number].next, details.other, backlog.details[last].other = NONE, NONE, number
    else:
        put_back(rules, backlog, line, number)
    backlog.tail[line] = number


@inlined
def put_back(rules: Rules, backlog: Backlog, line: int, number: int) -> None:
    """Undo `remove_head`."""
    if rules.line <= Line.LIFO:
        if backlog.head[line] == NONE:
            backlog.tail[line] = number
        backlog.batches[number].next = backlog.head[line]
        backlog.head[line] = number
    else:
        backlog.batches[number].next, backlog.details[number].other = NONE, NONE
        backlog.head[line] = _merged(backlog, backlog.head[line], number)


@inlined
def remove_head(rules: Rules | None, backlog: Backlog, line: int) -> None:
    """Take the first batch out of a data queue."""
    number = backlog.head[line]
    backlog.head[line] = backlog.batches[number].next
    if rules is not None and rules.line > Line.LIFO:
        backlog.head[line] = _merged(backlog, backlog.head[line], backlog.details[number].other)
        if backlog.tail[line] == number:
            backlog.tail[line] = NONE


@inlined
def _merged(backlog: Backlog, one: int, another: int) -> int:
    """Merge two heaps along their `next` paths. Swapping the children on the way keeps those short on average."""
    root = parent = NONE
    while True:
        if one == NONE or (another != NONE and _leaves_before(backlog, another, one)):
            one, another = another, one
        if parent == NONE:
            root = one
        else:
            backlog.details[parent].other = one
        if another == NONE:
            return root
        parent, one = one, backlog.batches[one].next
        backlog.batches[parent].next = backlog.details[parent].other


@inlined
def _leaves_before(backlog: Backlog, one: int, another: int) -> bool:
    first, second = backlog.details[one], backlog.details[another]
    return bool(
        first.priority < second.priority or (first.priority == second.priority and first.joined < second.joined)
    )
