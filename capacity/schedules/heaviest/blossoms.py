"""The state of the matching search, and what it does to nodes: label them, shrink a ring, and open a blossom again.

A *node* is a vertex or a blossom, and the vertices come first. Edge e has the two *arcs* 2e and 2e + 1, one for each
direction, so `arc ^ 1` is an arc's reverse. Only top nodes know their mates. The matching inside a blossom follows from
its base, and is worked out when it is opened.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiling import inlined
from ..arrays import Indices, Records
from .two_words import Long, less, minus, plus, read, write

NONE = 2**32 - 1
APART, OUTER, INNER = 0, 1, 2
"""A node's label: outside the tree, or at an even or an odd distance from its root."""

NODE = np.dtype(
    [
        ("dual", np.int64, 2),  # While the node is in the tree: what it would have been at time 0.
        ("label", np.uint32),  # A vertex has that of its top node. Any other blossom inside a blossom is `APART`.
        # Of a vertex:
        ("top", np.uint32),  # The largest blossom that holds it, or the vertex itself.
        ("next_vertex", np.uint32),  # The vertices of each node are one stretch of this list.
        ("is_touched", np.uint32),  # Whether it is listed in `touched`.
        ("first_arc", np.uint32),  # Its arcs are `leaving[first_arc:end_arc]`.
        ("end_arc", np.uint32),
        # Of any node:
        ("first_vertex", np.uint32),
        ("size", np.uint32),  # How many vertices it has.
        ("parent", np.uint32),  # The smallest blossom that holds it.
        # Of a top node:
        ("base", np.uint32),  # The one vertex that is not matched within the node.
        ("mate", np.uint32),  # The matched arc that leaves the base.
        ("entry", np.uint32),  # If it is inner, the arc from it towards the root.
        ("visit", np.uint32),  # The last search for a common ancestor that passed it.
        # Of a node in its parent's odd ring:
        ("following", np.uint32),  # An unused blossom has the next unused one here.
        ("preceding", np.uint32),
        ("ring_arc", np.uint32),  # From it to the following one.
    ],
    align=True,
)
EDGE = np.dtype(
    [
        ("value", np.int64, 2),  # Twice the weight and key of `link`, so that duals stay whole; 0 if it has no weight.
        ("link", np.uint32),  # The best of the links between the edge's ends.
        ("is_queued", np.uint8, 2),  # By direction.
    ],
    align=True,
)
EVENT = np.dtype([("time", np.int64, 2), ("subject", np.int64)])
"""The subject is an arc that may become tight, or the complement `~node` of an inner blossom whose dual reaches 0."""
PROGRESS = np.dtype(
    [
        ("now", np.int64, 2),  # By how much the root's dual has fallen.
        ("end", np.int64, 2),  # The earliest time known at which the matching can change.
        ("end_vertex", np.int64),  # The outer vertex at which it then does.
        ("end_arc", np.int64),  # From there to an unmatched node; or `NONE` if the vertex's dual reaches 0.
        ("events", np.int64),
        ("touched", np.int64),
        ("waiting", np.int64),
        ("visits", np.int64),
        ("unused_blossom", np.int64),
    ]
)


class State(NamedTuple):
    """The graph, a matching with its duals, and one alternating tree."""

    nodes: Records
    edges: Records
    head: Indices
    """By arc, the vertex that it leads to."""
    leaving: Indices
    events: Records
    """A binary heap, with the earliest first."""
    touched: Indices
    """The vertices that have been in the tree."""
    waiting: Indices
    """A stack of vertices whose arcs are still to be looked at."""
    progress: Any


@inlined
def push_event(events: Records, progress: Any, time: Long, subject: int) -> None:
    """Add an event to the heap."""
    at = progress.events
    progress.events += 1
    while at > 0 and less(time, read(events[(at - 1) >> 1].time)):
        events[at] = events[(at - 1) >> 1]
        at = (at - 1) >> 1
    write(events[at].time, time)
    events[at].subject = subject


@inlined
def drop_first_event(events: Records, progress: Any) -> None:
    """Take the earliest event off the heap."""
    progress.events -= 1
    last, at = progress.events, 0
    time = read(events[last].time)
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += less(read(events[child + 1].time), read(events[child].time))
        if not less(read(events[child].time), time):
            break
        events[at] = events[child]
        at = child
    events[at] = events[last]


@inlined
def _fall(label: int, now: Long) -> Long:
    """By how much the dual of a vertex falls until now, if it has had this label since time 0."""
    if label == APART:
        return 0, 0
    return now if label == OUTER else minus((0, 0), now)


@inlined
def relabel_one(record: Any, label: int, now: Long, is_blossom: bool) -> None:
    """Give one node a label and keep its present dual. A blossom's dual moves against those of its vertices."""
    change = minus(_fall(label, now), _fall(record.label, now))
    write(record.dual, minus(read(record.dual), change) if is_blossom else plus(read(record.dual), change))
    record.label = label


@inlined
def relabel(state: State, node: int, label: int) -> None:
    """Label a top node and its vertices. Unless they become inner, their arcs must be looked at again."""
    nodes, progress = state.nodes, state.progress
    now, vertex = read(progress.now), nodes[node].first_vertex
    if vertex != node:
        relabel_one(nodes[node], label, now, True)
        if label == INNER and less(read(nodes[node].dual), read(progress.end)):
            push_event(state.events, progress, read(nodes[node].dual), -1 - node)
    for _ in range(nodes[node].size):
        record = nodes[vertex]
        if record.label != label:
            relabel_one(record, label, now, False)
            if label != INNER:
                state.waiting[progress.waiting] = vertex
                progress.waiting += 1
            if not record.is_touched:
                record.is_touched = True
                state.touched[progress.touched] = vertex
                progress.touched += 1
        vertex = record.next_vertex


@inlined
def _arc_to_root(nodes: Records, node: int) -> int:
    arc: int = nodes[node].entry if nodes[node].label == INNER else nodes[node].mate
    return arc


@inlined
def _common_ancestor(nodes: Records, head: Indices, first: int, second: int, visit: int) -> int:
    """Where the paths from two outer nodes to the root meet. They are walked in turn, so neither goes far past it."""
    while True:
        if first != NONE:
            if nodes[first].visit == visit:
                return first
            nodes[first].visit = visit
            mate = nodes[first].mate
            first = NONE if mate == NONE else nodes[head[nodes[nodes[head[mate]].top].entry]].top
        first, second = second, first


@inlined
def _join(nodes: Records, head: Indices, arc: int) -> None:
    """Make the arc's two top nodes neighbours in a ring."""
    earlier, later = nodes[head[arc ^ 1]].top, nodes[head[arc]].top
    nodes[earlier].following, nodes[earlier].ring_arc = later, arc
    nodes[later].preceding = earlier


@inlined
def shrink(state: State, arc: int) -> None:
    """A tight arc between two outer nodes closes an odd ring. Make that an outer blossom, whose dual starts at 0."""
    nodes, head, progress = state.nodes, state.head, state.progress
    progress.visits += 1
    stem = _common_ancestor(nodes, head, nodes[head[arc ^ 1]].top, nodes[head[arc]].top, progress.visits)
    _join(nodes, head, arc)
    for against in range(2):  # The ring runs towards the root on the side of the arc's head, and away on the other.
        node = nodes[head[arc ^ against]].top
        while node != stem:
            upward = _arc_to_root(nodes, node)
            _join(nodes, head, upward ^ against)
            node = nodes[head[upward]].top

    blossom = progress.unused_blossom
    record = nodes[blossom]
    progress.unused_blossom = record.following
    record.base, record.mate, record.parent = nodes[stem].base, nodes[stem].mate, NONE
    record.first_vertex, record.size, record.label = nodes[stem].first_vertex, 0, APART
    write(record.dual, (0, 0))
    child = stem
    while nodes[child].parent == NONE:
        nodes[child].parent = blossom
        record.size += nodes[child].size
        if nodes[child].size > 1:
            relabel_one(nodes[child], APART, read(progress.now), True)
        last = _set_top(nodes, child, blossom)
        child = nodes[child].following
        nodes[last].next_vertex = nodes[child].first_vertex
    relabel(state, blossom, OUTER)


@inlined
def _set_top(nodes: Records, node: int, top: int) -> int:
    """Give all the node's vertices this top node, and return the last of them."""
    vertex: int = nodes[node].first_vertex
    nodes[vertex].top = top
    for _ in range(nodes[node].size - 1):
        vertex = nodes[vertex].next_vertex
        nodes[vertex].top = top
    return vertex


@inlined
def open_blossom(nodes: Records, head: Indices, blossom: int) -> int:
    """Free a blossom's children. The one with the base, which is returned, keeps its mate, and the others pair up."""
    stem: int = nodes[blossom].base
    while nodes[stem].parent != blossom:
        stem = nodes[stem].parent
    nodes[stem].base, nodes[stem].mate, nodes[stem].parent = nodes[blossom].base, nodes[blossom].mate, NONE
    first = nodes[stem].following
    while first != stem:
        second, arc = nodes[first].following, nodes[first].ring_arc
        nodes[first].base, nodes[first].mate, nodes[first].parent = head[arc ^ 1], arc, NONE
        nodes[second].base, nodes[second].mate, nodes[second].parent = head[arc], arc ^ 1, NONE
        first = nodes[second].following
    return stem


@inlined
def expand(state: State, blossom: int) -> None:
    """Open an inner blossom whose dual is 0. The even way round from its entry to its base stays in the tree."""
    nodes, head, progress = state.nodes, state.head, state.progress
    stem, entry = open_blossom(nodes, head, blossom), nodes[blossom].entry
    nodes[blossom].label, nodes[blossom].size = APART, 0
    nodes[blossom].following, progress.unused_blossom = progress.unused_blossom, blossom
    child = stem
    while True:
        _set_top(nodes, child, child)
        child = nodes[child].following
        if child == stem:
            break

    start = child = nodes[head[entry ^ 1]].top
    goes_forward = nodes[start].mate == nodes[start].ring_arc
    label = INNER
    while True:
        nodes[child].entry = entry
        relabel(state, child, label)
        if child == stem:
            label = APART
        elif label != APART:
            label = OUTER if label == INNER else INNER
        entry = nodes[child].ring_arc ^ 1 if goes_forward else nodes[nodes[child].preceding].ring_arc
        child = nodes[child].following if goes_forward else nodes[child].preceding
        if child == start:
            break
