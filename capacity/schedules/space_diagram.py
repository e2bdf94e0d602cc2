"""Decision diagrams for any schedule space, to find heaviest schedules on.

Under a pool, a schedule has a path for each way to choose its channels. So these serve for maxima, and not for sums.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...network.deadline import Deadline
from .diagram import Diagram, narrow_orders
from .independent import adjacency_masks
from .occupancy import Occupancy, RadioRules
from .pairwise import PairwiseSpace
from .radios import RadioSpace
from .space import ScheduleSpace

_NEVER = Deadline(None)
_ORDERS_TRIED = 2
_TESTS_FOR_A_NODE = 3
"""Listing gives up after so many tests of feasibility for each node that the diagram may have."""


def space_diagram(space: ScheduleSpace, part: list[int], most_nodes: int) -> Diagram | None:
    """All schedules of an independent part; None if no diagram of at most `most_nodes` nodes is found."""
    if isinstance(space, PairwiseSpace):
        return space.diagram(part, most_nodes, _NEVER)
    if not isinstance(space, RadioSpace):
        return None
    try:
        if space.rules.powers:
            return _Listing(space.rules, most_nodes).diagram(part)
    except _TooLargeError:
        return None
    smallest, contested = None, _short_of_channels(space.rules, part)
    for order in islice(narrow_orders(_bound_together(space.rules, part), part, _NEVER), _ORDERS_TRIED):
        try:
            smallest = _Sweep(space.rules, order, contested).diagram(most_nodes)
            most_nodes = len(smallest.link) - 1
        except _TooLargeError:
            continue
    return smallest


class _TooLargeError(Exception):
    """A diagram passed its limit."""


class _Nodes:
    """A diagram that is built from the end upward, in which equal nodes are one."""

    def __init__(self) -> None:
        self.diagram = Diagram([-1], [0], [0])
        self._number: dict[tuple[int, int, int], int] = {}

    def node(self, link: int, low: int, high: int) -> int:
        number = self._number.setdefault((link, low, high), len(self.diagram.link))
        if number == len(self.diagram.link):
            self.diagram.link.append(link)
            self.diagram.low.append(low)
            self.diagram.high.append(high)
        return number


class _Listing:
    """Under SINR every link that is on matters to all others, so the schedules are gone through one by one."""

    def __init__(self, rules: RadioRules, most_nodes: int) -> None:
        self._never, self._occupancy, self._nodes = rules.never, Occupancy(rules), _Nodes()
        self._most_nodes, self._tests_left = most_nodes, _TESTS_FOR_A_NODE * most_nodes

    def diagram(self, links: list[int]) -> Diagram:
        self._extensions(links)
        return self._nodes.diagram

    def _extensions(self, candidates: list[int]) -> int:
        """The node for all ways to add some of the candidates to the links that are on."""
        self._tests_left -= len(candidates)
        parts_of_this_schedule = 2 ** len(self._occupancy.on)  # Each is a schedule too, and will take a test.
        if self._tests_left < 0 or parts_of_this_schedule > _TESTS_FOR_A_NODE * self._most_nodes:
            raise _TooLargeError
        node = 0
        fitting: list[int] = []
        for link in candidates:
            if self._occupancy.add(link, _NEVER):
                if_on = self._extensions([other for other in fitting if other not in self._never[link]])
                self._occupancy.remove(link)
                node = self._nodes.node(link, node, if_on)
                fitting.append(link)
        if node > self._most_nodes:
            raise _TooLargeError
        return node


class _State(NamedTuple):
    """All that the links decided so far mean for the rest. Sets of links are bit masks over the order."""

    possible: int
    """The undecided links that could still come on. The first of them is decided next."""
    channels: tuple[int, ...]
    """For each channel of the pool, those of them that it admits. Channels are alike, so these are sorted."""
    radios_left: tuple[tuple[int, int], ...]
    """(node, its free radios), for each node that has some in use and could still run out."""


class _Sweep:
    """Decides the links in one order. Choices that leave the same state share a node, which keeps the diagram small."""

    def __init__(self, rules: RadioRules, order: list[int], pooled: set[int]) -> None:
        """Channels are followed for the `pooled` links alone."""
        self._rules, self._order = rules, order
        self._never, self._rivals = adjacency_masks(rules.never, order), adjacency_masks(rules.rivals, order)
        self._pooled = sum(1 << level for level, link in enumerate(order) if link in pooled)
        self._at_node: defaultdict[int, int] = defaultdict(int)
        for level, link in enumerate(order):
            for node in rules.limited_ends[link]:
                self._at_node[node] |= 1 << level

    def diagram(self, most_nodes: int) -> Diagram:
        pool = self._rules.pool
        everything = _State(
            (1 << len(self._order)) - 1, (self._pooled,) * (pool.size if pool and self._pooled else 0), ()
        )
        # By level: each state that is decided there → the state if its link stays off, and those if it comes on.
        levels: list[dict[_State, list[_State]]] = [{} for _ in self._order]
        levels[0][everything] = []
        for level, states in enumerate(levels):
            for state, following in states.items():
                following += [self._if_off(state, level), *self._if_on(state, level)]
                most_nodes -= len(following) - 1
                if most_nodes < 0:
                    raise _TooLargeError
                for successor in following:
                    if possible := successor.possible:
                        levels[(possible & -possible).bit_length() - 1].setdefault(successor, [])
        nodes = _Nodes()
        node_of: dict[_State, int] = {}  # States in which nothing is possible are left out: they are node 0, the end.
        for link, states in zip(reversed(self._order), reversed(levels), strict=True):
            for state, following in states.items():
                node, *ways_on = (node_of.get(successor, 0) for successor in following)
                for if_on in sorted(set(ways_on)):  # They form a chain: each is asked only if the next is refused.
                    node = nodes.node(link, node, if_on)
                node_of[state] = node
        return nodes.diagram

    def _if_off(self, state: _State, level: int) -> _State:
        return self._state(state.possible ^ (1 << level), state.channels, dict(state.radios_left))

    def _if_on(self, state: _State, level: int) -> Iterator[_State]:
        """A state for each channel that the link could take."""
        own_bit, radios_left = 1 << level, dict(state.radios_left)
        possible = (state.possible ^ own_bit) & ~self._never[level]
        for node in self._rules.limited_ends[self._order[level]]:
            radios_left[node] = radios_left.get(node, self._rules.radios[node]) - 1
            if not radios_left[node]:
                possible &= ~self._at_node[node]
        if not own_bit & self._pooled:
            yield self._state(possible, state.channels, radios_left)
            return
        for admitted in dict.fromkeys(admitted for admitted in state.channels if admitted & own_bit):
            channels = list(state.channels)
            channels[channels.index(admitted)] &= ~self._rivals[level]
            yield self._state(possible, channels, radios_left)

    def _state(self, possible: int, channels: Sequence[int], radios_left: dict[int, int]) -> _State:
        """The state without what no longer matters, so that equal futures are equal states."""
        with_a_channel = ~self._pooled
        for admitted in channels:
            with_a_channel |= admitted
        possible &= with_a_channel
        at_node = self._at_node
        scarce = [(node, left) for node, left in radios_left.items() if (at_node[node] & possible).bit_count() > left]
        return _State(possible, tuple(sorted(admitted & possible for admitted in channels)), tuple(sorted(scarce)))


def _short_of_channels(rules: RadioRules, part: list[int]) -> set[int]:
    """The pool's links whose channels have to be followed.

    A link finds a channel if fewer of its rivals can be on than the pool has channels. It can choose after them, so it
    is in nobody's way, and setting it aside may free others.
    """
    left, size = set(rules.pooled.intersection(part)), rules.pool.size if rules.pool else 0
    while sure := {link for link in left if _most_on(rules, (rules.rivals[link] - rules.never[link]) & left) < size}:
        left -= sure
    return left


def _most_on(rules: RadioRules, links: set[int]) -> int:
    """No more of these links can be on at once. Each counts as two halves, shared among its `limited_ends`."""
    halves, halves_at = 0, defaultdict(list)
    for link in links:
        ends = rules.limited_ends[link]
        halves += 0 if ends else 2
        for node in ends:
            halves_at[node].append(2 // len(ends))
    return (halves + sum(sum(sorted(at)[-rules.radios[node] :]) for node, at in halves_at.items())) // 2


def _bound_together(rules: RadioRules, part: list[int]) -> dict[int, set[int]]:
    """For each link, those whose chances it changes: its rivals, and the links that draw on the same radios."""
    at_node: defaultdict[int, set[int]] = defaultdict(set)
    for link in part:
        for node in rules.limited_ends[link]:
            at_node[node].add(link)
    return {link: rules.rivals[link].union(*(at_node[n] for n in rules.limited_ends[link])) - {link} for link in part}
