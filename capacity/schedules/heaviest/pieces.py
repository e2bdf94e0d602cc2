"""What the dynamic program works on: a part's groups of twins with their quotas, and the pieces that these fall into.

The `Groups` stay the same under all weights. Under given ones, those that cannot be in the best schedule go, and each
connected `Piece` of the rest is solved on its own.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiling import inlined, kernel
from ..arrays import Indices, Ints, Lists, Records

NONE = 2**32 - 1
_SLACK = NONE - 1
COARSE_BITS = 30
"""Bounds are sums of weights that are rounded up to this many bits of the largest, so they cannot overflow."""

GROUP = np.dtype(
    [
        ("weight", np.int64),  # 0 once the group is ruled out.
        ("key", np.int64),
        ("link", np.uint32),  # The best of its twins.
        ("near", np.uint32),  # The last group whose neighbours were marked, if this one was among them.
        ("piece", np.uint32),
        ("vertex", np.uint32),  # Its number within its piece.
        ("share", np.float64),  # How far it was on when prices were last sought.
    ]
)
VERTEX = np.dtype(
    [
        ("weight", np.int64),
        ("key", np.int64),
        ("coarse", np.int64),
        ("link", np.uint32),
        ("group", np.uint32),
        ("first_rival", np.uint32),  # The first vertex that can block it: its first neighbour, or itself.
    ]
)
QUOTA = np.dtype(
    [
        ("most", np.int64),  # How many of its members can be on.
        ("largest_need", np.int64),
        ("in_part", np.int64),  # Its number in `Groups`.
        # For `quotas`, whose masks count:
        ("word", np.int64),  # Where its counter lies in a mask.
        ("shift", np.int64),
        ("undecided", np.int64),  # How many of its members are still to be decided.
    ]
)
SHAPE = np.dtype(
    [
        ("vertices", np.int64),
        ("quotas", np.int64),
        ("reach", np.int64),  # The greatest difference between the numbers of two neighbours.
        ("shift", np.int64),  # A coarse weight of 1 stands for 2 to this power, which may be negative.
        ("floor", np.int64),  # The weight of the best schedule known, in the coarse unit and rounded down.
        ("counter_bits", np.int64),  # For `quotas`.
    ]
)


class Quota(NamedTuple):
    """No schedule takes more than `most` places. A clique is a quota of 1. A member listed twice takes two places."""

    members: Sequence[int]
    most: int


class Groups(NamedTuple):
    """What stays the same under all weights. The groups are numbered in the order of decision, and all lists ascend."""

    links: Lists
    neighbours: Lists
    quotas_of: Lists
    """By group, the quotas that hold it. Two groups that share one are neighbours."""
    members: Lists
    """By quota."""
    most: Ints
    """By quota."""
    largest_need: Ints
    """By quota, the most places that one member takes."""
    tie_keys: Ints
    """By link of the whole space."""
    only_cliques: bool
    """Whether every quota has one place, so that neighbours are never on together."""

    @staticmethod
    def of(links: Sequence[Sequence[int]], adjacent: list[int], quotas: list[Quota], keys: Sequence[int]) -> "Groups":
        """From the links of each group, its neighbours as a bit mask, and quotas that hold every pair of neighbours."""
        quotas_of: list[list[int]] = [[] for _ in links]
        for number, quota in enumerate(quotas):
            for group in quota.members:
                quotas_of[group].append(number)
        return Groups(
            links=Lists.of(links),
            neighbours=Lists.of_masks(adjacent),
            quotas_of=Lists.of(quotas_of),
            members=Lists.of([quota.members for quota in quotas]),
            most=np.array([quota.most for quota in quotas], np.int64),
            largest_need=np.array([max(Counter(quota.members).values()) for quota in quotas], np.int64),
            tie_keys=np.array(keys, np.int64),
            only_cliques=all(quota.most == 1 for quota in quotas),
        )


class Slot(NamedTuple):
    """The groups under one slot's weights."""

    groups: Records
    order: Indices
    """The groups of each piece are one ascending stretch of this."""
    bounds: Indices
    """Where the pieces of the last `split` begin and end."""
    queue: Indices
    local_quota: Indices
    """By quota of the part, its number in the piece that is being loaded, or `_SLACK`; otherwise `NONE`."""

    @staticmethod
    def sized_for(graph: Groups) -> "Slot":
        """Arrays that are large enough for any weights."""
        count, quotas = len(graph.links.starts) - 1, len(graph.members.starts) - 1
        order, bounds, queue = np.zeros((3, count + 1), np.uint32)
        return Slot(np.zeros(count, GROUP), order, bounds, queue, np.full(quotas, NONE, np.uint32))


class Piece(NamedTuple):
    """A connected graph, whose vertices are numbered in the order of decision. All lists of vertices ascend."""

    shape: Records
    vertices: Records
    later_neighbours: Lists
    quotas_of: Lists
    members: Lists
    quotas: Records

    @staticmethod
    def sized_for(graph: Groups) -> "Piece":
        """Arrays that are large enough for any piece."""
        return Piece(
            shape=np.zeros(1, SHAPE),
            vertices=np.zeros(len(graph.links.starts) - 1, VERTEX),
            later_neighbours=graph.neighbours.blank(),
            quotas_of=graph.quotas_of.blank(),
            members=graph.members.blank(),
            quotas=np.zeros(len(graph.most), QUOTA),
        )


@inlined
def coarse_floor(weight: int, shift: int) -> int:
    """A weight in the coarse unit, rounded down."""
    return weight >> shift if shift > 0 else weight << -shift


@kernel
def weigh(graph: Groups, slot: Slot, weights: Ints) -> int:
    """Let each group stand for its best twin. List those that have a weight in `order`, and count them."""
    count = 0
    for group in range(len(slot.groups)):
        record = slot.groups[group]
        record.weight, record.key, record.near = 0, 0, NONE
        for at in range(graph.links.starts[group], graph.links.starts[group + 1]):
            link = graph.links.items[at]
            weight, key = weights[link], graph.tie_keys[link]
            if weight > record.weight or (weight == record.weight and key >= record.key):
                record.weight, record.key, record.link = weight, key, link
        slot.order[count] = group
        count += record.weight > 0
    return count


@inlined
def _is_dominated(neighbours: Lists, groups: Records, group: int) -> bool:
    """Whether any schedule gains by swapping the group for a neighbour, and dropping all that is in that one's way."""
    starts, items = neighbours
    groups[group].near = group
    for at in range(starts[group], starts[group + 1]):
        groups[items[at]].near = group
    for at in range(starts[group], starts[group + 1]):
        rival = items[at]
        gain, beyond = groups[rival].weight - groups[group].weight, 0
        if gain < 0:
            continue
        for far in range(starts[rival], starts[rival + 1]):
            other = groups[items[far]]
            beyond += other.weight if other.near != group else 0
            if beyond > gain:
                break
        if beyond < gain or (beyond == 0 and groups[rival].key > groups[group].key):
            return True
    return False


@inlined
def _gather_piece(neighbours: Lists, slot: Slot, first: int, piece: int) -> int:
    """Mark all groups that are connected with the first as this piece, and count them."""
    groups, queue = slot.groups, slot.queue
    groups[first].piece, queue[0] = piece, first
    done, size = 0, 1
    while done < size:
        for at in range(neighbours.starts[queue[done]], neighbours.starts[queue[done] + 1]):
            other = groups[neighbours.items[at]]
            if other.weight and other.piece == NONE:
                other.piece, queue[size] = piece, neighbours.items[at]
                size += 1
        done += 1
    return size


@kernel
def split(graph: Groups, slot: Slot, start: int, end: int, on: Ints) -> int:
    """Drop the dominated groups of a stretch of `order`, sort the others into pieces, and count those.

    A group that is left without a rival is switched on, and is no piece.
    """
    groups, bounds, own = slot.groups, slot.bounds, slot.order[start:end]
    shrinking = True
    while shrinking:
        shrinking = False
        for group in own:
            record = groups[group]
            record.piece = NONE
            if record.weight and graph.only_cliques and _is_dominated(graph.neighbours, groups, group):
                record.weight, shrinking = 0, True
    pieces, listed, bounds[0] = 0, start, start
    for group in own:
        record = groups[group]
        if not record.weight:
            on[record.link] = 0
        elif record.piece == NONE:
            size = _gather_piece(graph.neighbours, slot, group, pieces)
            if size == 1:
                record.weight, on[record.link] = 0, 1
            else:
                bounds[pieces + 1] = listed  # It moves on to the piece's end as the piece is filled.
                pieces, listed = pieces + 1, listed + size
    for group in own:
        if groups[group].weight:
            slot.queue[bounds[groups[group].piece + 1]] = group
            bounds[groups[group].piece + 1] += 1
    for at in range(start, listed):
        slot.order[at] = slot.queue[at]
    return pieces


@inlined
def _load_vertices(neighbours: Lists, groups: Records, own: Indices, piece: Piece, on: Ints) -> None:
    shape, later, heaviest = piece.shape[0], piece.later_neighbours, 0
    shape.vertices, shape.reach, shape.shift = len(own), 0, -COARSE_BITS
    for vertex in range(len(own)):
        groups[own[vertex]].vertex = vertex
        heaviest = max(heaviest, groups[own[vertex]].weight)
    while heaviest >> (shape.shift + COARSE_BITS):
        shape.shift += 1
    listed, known_weight = 0, 0
    for vertex in range(len(own)):
        group, record = groups[own[vertex]], piece.vertices[vertex]
        record.weight, record.key, record.link, record.group = group.weight, group.key, group.link, own[vertex]
        record.coarse, record.first_rival = -coarse_floor(-group.weight, shape.shift), vertex
        known_weight += group.weight * on[group.link]
        for at in range(neighbours.starts[own[vertex]], neighbours.starts[own[vertex] + 1]):
            other = groups[neighbours.items[at]]
            if other.weight and other.vertex > vertex:
                later.items[listed] = other.vertex
                listed += 1
                shape.reach = max(shape.reach, other.vertex - vertex)
            elif other.weight:
                record.first_rival = min(record.first_rival, other.vertex)
        later.starts[vertex + 1] = listed
    shape.floor = coarse_floor(known_weight, shape.shift)


@inlined
def _load_quota(graph: Groups, slot: Slot, quota: int, piece: Piece) -> None:
    """Add what is left of a quota, unless all of that can be on. A group's quota of its own stays, to carry a price."""
    shape, (starts, members) = piece.shape[0], graph.members
    first = listed = piece.members.starts[shape.quotas]
    for place in range(starts[quota], starts[quota + 1]):
        member = slot.groups[members[place]]
        if member.weight:
            piece.members.items[listed] = member.vertex
            listed += 1
    slot.local_quota[quota] = _SLACK
    if listed - first > graph.most[quota] or starts[quota + 1] - starts[quota] == 1:
        slot.local_quota[quota] = shape.quotas
        record = piece.quotas[shape.quotas]
        record.most, record.largest_need, record.in_part = graph.most[quota], graph.largest_need[quota], quota
        shape.quotas += 1
        piece.members.starts[shape.quotas] = listed


@inlined
def _load_quotas(graph: Groups, slot: Slot, own: Indices, piece: Piece) -> None:
    (starts, quotas), memberships = graph.quotas_of, 0
    piece.shape[0].quotas = 0
    for vertex in range(len(own)):
        for at in range(starts[own[vertex]], starts[own[vertex] + 1]):
            if slot.local_quota[quotas[at]] == NONE:
                _load_quota(graph, slot, quotas[at], piece)
            if slot.local_quota[quotas[at]] != _SLACK:
                piece.quotas_of.items[memberships] = slot.local_quota[quotas[at]]
                memberships += 1
        piece.quotas_of.starts[vertex + 1] = memberships
    for group in own:
        for at in range(starts[group], starts[group + 1]):
            slot.local_quota[quotas[at]] = NONE


@kernel
def load(graph: Groups, slot: Slot, start: int, end: int, piece: Piece, on: Ints) -> None:
    """Fill in the piece that has this stretch of `order`. `on` has the best schedule known."""
    _load_vertices(graph.neighbours, slot.groups, slot.order[start:end], piece, on)
    _load_quotas(graph, slot, slot.order[start:end], piece)


@kernel
def rule_out(slot: Slot, piece: Piece, prices: Ints, surplus: Ints) -> int:
    """Drop and count the groups with which no schedule reaches the floor. One that has a group wastes its surplus."""
    shape, count = piece.shape[0], 0
    gap = -shape.floor
    for quota in range(shape.quotas):
        gap += prices[quota] * piece.quotas[quota].most
    for vertex in range(shape.vertices):
        if surplus[vertex] > gap:
            slot.groups[piece.vertices[vertex].group].weight = 0
            count += 1
    return count
