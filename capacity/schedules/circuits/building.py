"""Building a circuit: decide the top of each branch, join independent branches, and share the cases that recur."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, Protocol, TypeVar

from ....base.deadline import Deadline
from .circuit import ALL_OFF, IMPOSSIBLE, Circuit, GrowingCircuit, TooLargeError
from .orders import DecisionTree

Case = TypeVar("Case", bound=Hashable)

STEPS_FOR_A_ROW = 20
"""Finding an order may take so many steps for each row that the circuit may have."""
_MOST_LINKS = 50_000
"""Each case holds a bit for every vertex, so memory grows with the square of their number."""


class Choices(Protocol[Case]):
    """What deciding links leaves open, under one model and one tree.

    A *case* is all that the decisions so far mean for some undecided vertices. Sets of them are bit masks over levels.
    """

    everything: Case

    def links(self, level: int) -> Sequence[int]:
        """The links of a vertex, of which at most one can be on."""

    def open(self, case: Case) -> int:
        """The vertices that could still come on."""

    def within(self, case: Case, vertices: int) -> Case:
        """The case for just these of its open vertices. The others are off, or do not affect them."""

    def if_on(self, case: Case, level: int) -> Sequence[Case]:
        """The case that is left by each way in which this vertex can come on."""


def smallest_circuit(
    trees: Iterable[DecisionTree],
    choices_on: Callable[[DecisionTree], Choices[Case]],
    links: list[int],
    most_rows: int,
    deadline: Deadline,
) -> Circuit | None:
    """The smallest of the circuits on these trees, or None if each needs more than `most_rows` rows."""
    if len(links) > min(most_rows, _MOST_LINKS):  # Every link has a row.
        return None
    smallest = None
    for tree in trees:
        try:
            smallest = _Builder(tree, choices_on(tree), links, most_rows).circuit(deadline)
        except TooLargeError:
            continue
        most_rows = len(smallest.rows) - 1
        if most_rows < 2 * len(links):  # No order can do much better.
            break
    return smallest


class _Builder(Generic[Case]):
    def __init__(self, tree: DecisionTree, choices: Choices[Case], links: list[int], most_rows: int) -> None:
        self._branch_start, self._choices = tree.branch_start, choices
        self._rows = GrowingCircuit(links, most_rows)
        self._most_cases = 2 * most_rows  # Several can share a row, but a search for those must end too.
        self._node_of = {choices.within(choices.everything, 0): ALL_OFF}

    def circuit(self, deadline: Deadline) -> Circuit:
        """Depth first, with a stack of its own, since a tree can be deeper than Python's calls may go."""
        node_of = self._node_of
        waiting = [self._opened(self._choices.everything)]
        while waiting:
            case, level, needed = waiting[-1]
            for smaller in needed:
                if smaller not in node_of:
                    waiting.append(self._opened(smaller))
                    break
            else:
                waiting.pop()
                node_of[case] = self._node(level, [node_of[smaller] for smaller in needed])
                if len(node_of) > self._most_cases:
                    raise TooLargeError
                deadline.check()
        return self._rows.finished()

    def _opened(self, case: Case) -> tuple[Case, int | None, list[Case]]:
        """The case, the level that it decides, or None if it is a join, and the smaller cases that it is made of."""
        choices = self._choices
        vertices = choices.open(case)
        top = vertices.bit_length() - 1
        if lower := self._lower_branches(vertices):
            return case, None, [choices.within(case, vertices ^ lower), choices.within(case, lower)]
        return case, top, [choices.within(case, vertices ^ (1 << top)), *choices.if_on(case, top)]

    def _lower_branches(self, vertices: int) -> int:
        """About the lower half of the branches that these vertices fall into; none if they are all in one.

        The cut is next to the roundest level between the ends. Cases that differ in a few branches are then cut alike,
        and share the rows for all the rest.
        """
        lower = self._below_top_branch(vertices)
        if not lower:
            return 0
        top, bottom = vertices.bit_length() - 1, (vertices & -vertices).bit_length() - 1
        low_digits = (top ^ bottom).bit_length() - 1
        roundest = top >> low_digits << low_digits
        while lower >> roundest and (fewer := self._below_top_branch(lower)):
            lower = fewer
        return lower

    def _below_top_branch(self, vertices: int) -> int:
        return vertices & ((1 << self._branch_start[vertices.bit_length() - 1]) - 1)

    def _node(self, level: int | None, parts: list[int]) -> int:
        if level is None:
            return self._rows.row(IMPOSSIBLE, *parts)
        node, *ways_on = parts
        decided = self._rows.one_of(self._choices.links(level))
        for beside_it in dict.fromkeys(ways_on):
            node = self._rows.row(node, decided, beside_it)
        return node
