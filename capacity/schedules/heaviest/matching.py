"""The heaviest schedule where schedules are matchings, by Edmonds' blossom method.

An edge's value is its weight with its tie key below the lowest bit, so one search settles both. Every vertex and every
blossom (an odd ring of vertices and smaller blossoms) has a *dual* of at least 0. The duals of an edge's two ends, with
twice those of the blossoms that hold both, are at least the edge's value; if they are equal to it, the edge is *tight*.
Only tight edges are matched or make up rings. Once every unmatched vertex also has the dual 0, the matching weighs as
much as the bound that the duals give, and so it is the heaviest. All numbers are whole.

A greedy start leaves few unmatched vertices with a positive dual. Each in turn becomes the root of an alternating tree.
As *time* runs, the duals of the tree's outer vertices fall and those of its inner ones rise. A heap holds the moments
at which an edge becomes tight or an inner blossom's dual runs out, as in Dijkstra's method, so a tree costs only what
it touches. It ends when it reaches an unmatched node or an outer vertex's dual runs out, and the path from there to the
root is flipped.

See Z. Galil, "Efficient algorithms for finding maximum matching in graphs", ACM Computing Surveys 18 (1986).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....base.deadline import Deadline
from ...compiling import inlined, kernel, source_digest
from ..arrays import Indices, Ints, Records
from .blossoms import (
    APART,
    EDGE,
    EVENT,
    INNER,
    NODE,
    NONE,
    OUTER,
    PROGRESS,
    State,
    drop_first_event,
    expand,
    open_blossom,
    push_event,
    relabel,
    relabel_one,
    shrink,
)
from .two_words import Long, half, is_zero, less, minus, plus, read, write

LINK, KEY, EDGE_OF_LINK = 0, 1, 2
"""The columns of `links`, which has a row for each link of the part."""


class MatchingSearch:
    """A `CompiledSearch` for links whose `matching_edges` are the `ends`."""

    method = "matching"

    def __init__(self, ends: list[tuple[int, int]], part: list[int], tie_keys: Sequence[int]) -> None:
        edge_of = {pair: edge for edge, pair in enumerate(dict.fromkeys(ends))}
        links = [(link, tie_keys[link], edge_of[pair]) for link, pair in zip(part, ends, strict=True)]
        sites, head = np.unique(np.ravel(list(edge_of)), return_inverse=True)
        vertices, tail = len(sites), head[np.arange(len(head)) ^ 1]

        # A blossom has at least three children, so there are at most half as many blossoms as vertices.
        nodes = np.zeros(vertices + vertices // 2, NODE)
        bounds = np.searchsorted(np.sort(tail), np.arange(vertices + 1))
        nodes["first_arc"][:vertices], nodes["end_arc"][:vertices] = bounds[:-1], bounds[1:]
        self._arrays = (
            np.array(links, np.int64),
            nodes,
            np.zeros(len(edge_of), EDGE),
            head.astype(np.uint32),
            np.argsort(tail, kind="stable").astype(np.uint32),
            np.zeros(len(head) + len(nodes), EVENT),  # No arc or blossom is queued twice at a time.
            np.zeros(vertices, np.uint32),
            np.zeros(vertices, np.uint32),
            np.zeros(1, PROGRESS),
        )

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> list[int]:
        """It takes polynomial time, and so does not look at the deadline."""
        match(weights, on, *self._arrays)
        return []


@inlined
def _weigh_edges(edges: Records, links: Ints, weights: Ints) -> None:
    """Each edge stands for the best of the links between its ends."""
    for edge in range(len(edges)):
        write(edges[edge].value, (0, 0))
    for row in range(len(links)):
        record, own = edges[links[row, EDGE_OF_LINK]], (weights[links[row, LINK]], links[row, KEY])
        doubled = plus(own, own)
        if own[0] > 0 and less(read(record.value), doubled):
            write(record.value, doubled)
            record.link = links[row, LINK]


@inlined
def _clear(state: State) -> None:
    """No blossoms and no matching. Each vertex's dual is half its heaviest edge, so that every edge is covered."""
    nodes, vertices = state.nodes, len(state.touched)
    for vertex in range(vertices):
        record = nodes[vertex]
        record.top = record.first_vertex = record.base = vertex
        record.parent = record.mate = NONE
        record.size, record.visit = 1, 0
        heaviest = (0, 0)
        for at in range(record.first_arc, record.end_arc):
            value = read(state.edges[state.leaving[at] >> 1].value)
            heaviest = value if less(heaviest, value) else heaviest
        write(record.dual, half(heaviest))
    for blossom in range(vertices, len(nodes)):
        nodes[blossom].following, nodes[blossom].size, nodes[blossom].visit = blossom + 1, 0, 0
    state.progress.unused_blossom, state.progress.visits = vertices, 0


@inlined
def _match_greedily(state: State) -> None:
    """Lower each dual as far as its edges allow, and take the edge that stops it if both its ends are unmatched."""
    nodes = state.nodes
    for vertex in range(len(state.touched)):
        record = nodes[vertex]
        if record.mate != NONE:
            continue
        needed, tightest = (0, 0), NONE
        for at in range(record.first_arc, record.end_arc):
            arc = state.leaving[at]
            lack = minus(read(state.edges[arc >> 1].value), read(nodes[state.head[arc]].dual))
            if less(needed, lack):
                needed, tightest = lack, arc
        write(record.dual, needed)
        if tightest != NONE and nodes[state.head[tightest]].mate == NONE:
            record.mate, nodes[state.head[tightest]].mate = tightest, tightest ^ 1


@inlined
def _time_of(state: State, arc: int) -> Long:
    """When an arc from an outer vertex becomes tight, if its head, which is not inner, keeps its label."""
    tail, head = state.nodes[state.head[arc ^ 1]], state.nodes[state.head[arc]]
    slack_at_start = minus(plus(read(tail.dual), read(head.dual)), read(state.edges[arc >> 1].value))
    return half(slack_at_start) if head.label == OUTER else slack_at_start


@inlined
def _end_at(progress: Any, time: Long, vertex: int, arc: int) -> None:
    write(progress.end, time)
    progress.end_vertex, progress.end_arc = vertex, arc


@inlined
def _offer(state: State, arc: int) -> None:
    """Note when an arc from an outer vertex becomes tight, unless the tree's search ends before that."""
    nodes, progress = state.nodes, state.progress
    tail, head = state.head[arc ^ 1], nodes[state.head[arc]]
    if head.label == INNER or head.top == nodes[tail].top:
        return
    time, is_queued = _time_of(state, arc), state.edges[arc >> 1].is_queued
    if not less(time, read(progress.end)):
        return
    if head.label == APART and nodes[head.top].mate == NONE:
        _end_at(progress, time, tail, arc)
    elif not is_queued[arc & 1]:
        # An arc that is queued already is due no later than this, unless its head has become outer since. Then the
        # head offers the reverse arc.
        is_queued[arc & 1] = True
        push_event(state.events, progress, time, arc)


@inlined
def _look_around(state: State) -> None:
    """Offer the arcs from each vertex that has become outer, and those to each that has left the tree."""
    nodes, progress = state.nodes, state.progress
    while progress.waiting:
        progress.waiting -= 1
        vertex = state.waiting[progress.waiting]
        record = nodes[vertex]
        is_outer = record.label == OUTER
        if is_outer and less(read(record.dual), read(progress.end)):
            _end_at(progress, read(record.dual), vertex, NONE)
        for at in range(record.first_arc, record.end_arc):
            arc = state.leaving[at]
            if is_outer or nodes[state.head[arc]].label == OUTER:
                _offer(state, arc if is_outer else arc ^ 1)


@inlined
def _follow(state: State, arc: int) -> None:
    """An arc's time has come. It closes a blossom or brings a matched pair into the tree, unless labels changed."""
    nodes, head = state.nodes, state.head
    state.edges[arc >> 1].is_queued[arc & 1] = False
    reached = nodes[head[arc]].top
    if nodes[reached].label == INNER or reached == nodes[head[arc ^ 1]].top:
        return
    if less(read(state.progress.now), _time_of(state, arc)):
        _offer(state, arc)
    elif nodes[reached].label == OUTER:
        shrink(state, arc)
    else:
        nodes[reached].entry = arc ^ 1
        relabel(state, reached, INNER)
        relabel(state, nodes[head[nodes[reached].mate]].top, OUTER)


@inlined
def _grow_tree(state: State, root: int) -> None:
    """Let time run, from one event to the next, until the matching can change."""
    events, progress = state.events, state.progress
    write(progress.now, (0, 0))
    _end_at(progress, read(state.nodes[root].dual), root, NONE)
    relabel(state, root, OUTER)
    while True:
        _look_around(state)
        if progress.events == 0 or not less(read(events[0].time), read(progress.end)):
            break
        subject = events[0].subject
        write(progress.now, read(events[0].time))
        drop_first_event(events, progress)
        if subject >= 0:
            _follow(state, subject)
        elif state.nodes[~subject].label == INNER:
            expand(state, ~subject)


@inlined
def _flip_path(nodes: Records, head: Indices, vertex: int, arc: int) -> None:
    """Match an outer vertex along this arc, or to nothing, and swap the matched and other edges up to the root."""
    if arc != NONE:
        reached = nodes[nodes[head[arc]].top]
        reached.base, reached.mate = head[arc], arc ^ 1
    while True:
        outer = nodes[nodes[vertex].top]
        old_mate = outer.mate
        outer.base, outer.mate = vertex, arc
        if old_mate == NONE:
            return
        inner = nodes[nodes[head[old_mate]].top]
        inner.base, inner.mate = head[inner.entry ^ 1], inner.entry
        vertex, arc = head[inner.entry], inner.entry ^ 1


@inlined
def _fell_tree(state: State) -> None:
    """Fix the duals as they are at the end, and forget the labels and the events."""
    nodes, progress = state.nodes, state.progress
    end = read(progress.end)
    for at in range(progress.touched):
        record = nodes[state.touched[at]]
        record.is_touched = False
        relabel_one(record, APART, end, False)
        if nodes[record.top].label != APART:
            relabel_one(nodes[record.top], APART, end, True)
    for at in range(progress.events):
        arc = state.events[at].subject
        if arc >= 0:
            state.edges[arc >> 1].is_queued[arc & 1] = False
    progress.touched = progress.events = 0


@inlined
def _switch_on(state: State, on: Ints) -> None:
    """Open every blossom, from the outside in, and switch on the links of the matched edges."""
    nodes, vertices = state.nodes, len(state.touched)
    stack, height = state.waiting, 0
    for blossom in range(vertices, len(nodes)):
        if nodes[blossom].size and nodes[blossom].parent == NONE:
            stack[height] = blossom
            height += 1
    while height:
        height -= 1
        stem = child = open_blossom(nodes, state.head, stack[height])
        while True:
            if child >= vertices:
                stack[height] = child
                height += 1
            child = nodes[child].following
            if child == stem:
                break
    for vertex in range(vertices):
        if nodes[vertex].mate != NONE:
            on[state.edges[nodes[vertex].mate >> 1].link] = 1


def _compiled_for(digest: str) -> Callable[..., None]:
    @kernel
    def match(
        weights: Ints,
        on: Ints,
        links: Ints,
        nodes: Records,
        edges: Records,
        head: Indices,
        leaving: Indices,
        events: Records,
        touched: Indices,
        waiting: Indices,
        progress: Records,
    ) -> None:
        """Switch on the heaviest matching. The last arguments are those of `State`, which is slow to pass whole."""
        _ = digest
        state = State(nodes, edges, head, leaving, events, touched, waiting, progress[0])
        _weigh_edges(edges, links, weights)
        _clear(state)
        _match_greedily(state)
        for root in range(len(touched)):
            # A vertex inside a blossom is matched, or else its dual is 0.
            if nodes[root].top == root and nodes[root].mate == NONE and not is_zero(read(nodes[root].dual)):
                _grow_tree(state, root)
                _flip_path(nodes, head, state.progress.end_vertex, state.progress.end_arc)
                _fell_tree(state)
        _switch_on(state, on)

    return match


match = _compiled_for(source_digest(__file__))
