"""The circuit of a space with radios, a pool of channels or SINR.

Under a pool, a schedule is in it once for each way to choose its channels. So it serves for maxima, and not for sums.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from ...base.deadline import Deadline
from .circuit import (
    ALL_OFF,
    Circuit,
    DecisionTree,
    GrowingCircuit,
    TooLargeError,
    decision_trees,
    smallest_circuit,
)
from .graphs import adjacency_masks
from .radio_rules import Occupancy, RadioRules

_TREES_TRIED = 2
_TESTS_FOR_A_ROW = 3
"""Listing gives up after so many tests of feasibility for each row that the circuit may have."""
_WORK_OF_A_ROW = 3
"""A row takes about so many times as long to find as a conflict graph's, so fewer are tried."""


def radio_circuit(rules: RadioRules, part: list[int], most_rows: int, deadline: Deadline) -> Circuit | None:
    """All schedules of an independent part, or None if no circuit of at most `most_rows` rows is found."""
    most_rows //= _WORK_OF_A_ROW
    if rules.powers:
        try:
            return _Listing(rules, part, most_rows, deadline).circuit()
        except TooLargeError:
            return None
    trees = decision_trees(_bound_together(rules, part), part, most_rows, deadline)
    choices = partial(_RadioChoices, rules, _short_of_channels(rules, part))
    return smallest_circuit(islice(trees, _TREES_TRIED), choices, part, most_rows, deadline)


class _Listing:
    """Under SINR every link that is on matters to all others, so the schedules are gone through one by one."""

    def __init__(self, rules: RadioRules, links: list[int], most_rows: int, deadline: Deadline) -> None:
        self._never, self._occupancy, self._deadline = rules.never, Occupancy(rules), deadline
        self._links, self._rows = links, GrowingCircuit(links, most_rows)
        self._most_tests = self._tests_left = _TESTS_FOR_A_ROW * most_rows

    def circuit(self) -> Circuit:
        self._extensions(self._links)
        return self._rows.finished()

    def _extensions(self, candidates: list[int]) -> int:
        """The node for all ways to add some of the candidates to the links that are on."""
        self._tests_left -= len(candidates)
        parts_of_this_schedule = 2 ** len(self._occupancy.on)  # Each is a schedule too, and will take a test.
        if self._tests_left < 0 or parts_of_this_schedule > self._most_tests:
            raise TooLargeError
        node = ALL_OFF
        fitting: list[int] = []
        for link in candidates:
            if self._occupancy.add(link, self._deadline):
                beside_it = self._extensions([other for other in fitting if other not in self._never[link]])
                self._occupancy.remove(link)
                node = self._rows.row(node, self._rows.leaf[link], beside_it)
                fitting.append(link)
        return node


class _Case(NamedTuple):
    """All that the links decided so far mean for the rest. Sets of links are bit masks over levels."""

    possible: int
    """The undecided links that could still come on."""
    channels: tuple[int, ...]
    """For each channel of the pool, those of them that it admits. Channels are alike, so these are sorted."""
    radios_left: tuple[tuple[int, int], ...]
    """(node, its free radios), for each node that has some in use and could still run out."""


class _RadioChoices:
    """Each link is a vertex. Coming on, it takes a radio at each end, and a channel."""

    def __init__(self, rules: RadioRules, pooled: set[int], tree: DecisionTree) -> None:
        """Channels are followed for the `pooled` links alone."""
        self._rules, self._order = rules, tree.vertices
        self._never = adjacency_masks(rules.never, self._order)
        self._rivals = adjacency_masks(rules.rivals, self._order)
        self._pooled = sum(1 << level for level, link in enumerate(self._order) if link in pooled)
        self._at_node: defaultdict[int, int] = defaultdict(int)
        for level, link in enumerate(self._order):
            for node in rules.limited_ends[link]:
                self._at_node[node] |= 1 << level
        channels = rules.pool.size if rules.pool and pooled else 0
        self.everything = _Case((1 << len(self._order)) - 1, (self._pooled,) * channels, ())

    def links(self, level: int) -> Sequence[int]:
        return [self._order[level]]

    def open(self, case: _Case) -> int:
        return case.possible

    def within(self, case: _Case, vertices: int) -> _Case:
        return self._case(vertices, case.channels, dict(case.radios_left))

    def if_on(self, case: _Case, level: int) -> Sequence[_Case]:
        """A case for each channel that the link could take."""
        own_bit, radios_left = 1 << level, dict(case.radios_left)
        possible = (case.possible ^ own_bit) & ~self._never[level]
        for node in self._rules.limited_ends[self._order[level]]:
            radios_left[node] = radios_left.get(node, self._rules.radios[node]) - 1
            if not radios_left[node]:
                possible &= ~self._at_node[node]
        if not own_bit & self._pooled:
            return [self._case(possible, case.channels, radios_left)]
        cases = []
        for admitted in dict.fromkeys(admitted for admitted in case.channels if admitted & own_bit):
            channels = list(case.channels)
            channels[channels.index(admitted)] &= ~self._rivals[level]
            cases.append(self._case(possible, channels, radios_left))
        return cases

    def _case(self, possible: int, channels: Sequence[int], radios_left: dict[int, int]) -> _Case:
        """The case without what no longer matters, so that equal futures are equal cases."""
        with_a_channel = ~self._pooled
        for admitted in channels:
            with_a_channel |= admitted
        possible &= with_a_channel
        at_node = self._at_node
        scarce = [(node, left) for node, left in radios_left.items() if (at_node[node] & possible).bit_count() > left]
        return _Case(possible, tuple(sorted(admitted & possible for admitted in channels)), tuple(sorted(scarce)))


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
    at_node = rules.links_at_nodes(part)
    return {link: rules.rivals[link].union(*(at_node[n] for n in rules.limited_ends[link])) - {link} for link in part}
