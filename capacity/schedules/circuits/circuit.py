"""A circuit of schedules, and what one pass over it computes."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ....base.deadline import Deadline

IMPOSSIBLE, ALL_OFF, FIRST_LEAF = 0, 1, 2
"""The node with no schedule at all, the node with only the empty one, and the first that stands for a link."""


class Row(NamedTuple):
    """The schedules of the node `without`, and every union of a schedule of `first` with one of `second`.

    A row is of one of two kinds. In a *decision*, `first` is some links of which one is on, `second` is what can be on
    beside that, and `without` is what can be on otherwise. In a *join*, `first` and `second` are about links that do
    not affect each other, and `without` is `IMPOSSIBLE`.
    """

    without: int
    first: int
    second: int


class Circuit(NamedTuple):
    """Each node stands for a set of schedules, and the last for all that are feasible.

    After the two fixed nodes comes a leaf for each of the `links`, whose only schedule is that link alone, and then a
    node for each of the `rows`. A row refers only to nodes before it.
    """

    links: list[int]
    rows: list[Row]

    def heaviest(self, weights: Mapping[int, int]) -> tuple[int, list[int]]:
        """The greatest weight of a schedule, and its links. A link that is left out weighs 0, and stays off."""
        best = [0, 0, *(weights.get(link, 0) for link in self.links)]
        first_row = len(best)
        for without, first, second in self.rows:
            joined = best[first] + best[second]
            best.append(joined if joined > best[without] else best[without])
        chosen, waiting = [], [len(best) - 1]
        while waiting:
            node = waiting.pop()
            if best[node] == 0:
                continue
            if node < first_row:
                chosen.append(self.links[node - FIRST_LEAF])
            else:
                row = self.rows[node - first_row]
                waiting += [row.without] if best[row.without] == best[node] else [row.first, row.second]
        return best[-1], chosen

    def totals(self, odds: Sequence[Fraction], deadline: Deadline) -> list[Fraction]:
        """For each node, the sum over its schedules of the product of their links' odds.

        This needs each schedule to be in the circuit once, as it is for a pairwise space.
        """
        total = [Fraction(0), Fraction(1), *(odds[link] for link in self.links)]
        for without, first, second in deadline.watch(self.rows):
            total.append(total[without] + total[first] * total[second])
        return total

    def shares(self, odds: Sequence[Fraction], deadline: Deadline) -> dict[int, Fraction]:
        """The chance that each link is on, when a schedule's chance is in proportion to its product of odds.

        The schedules that use a node weigh what lies below it times what the rest of the circuit adds to that.
        """
        below = self.totals(odds, deadline)
        rest = [Fraction(0)] * (len(below) - 1) + [1 / below[-1]]
        for node, row in deadline.watch(reversed(list(enumerate(self.rows, FIRST_LEAF + len(self.links))))):
            rest[row.without] += rest[node]
            rest[row.first] += rest[node] * below[row.second]
            rest[row.second] += rest[node] * below[row.first]
        return {link: rest[leaf] * below[leaf] for leaf, link in enumerate(self.links, FIRST_LEAF)}


class TooLargeError(Exception):
    """A circuit passed its limit."""


class GrowingCircuit:
    """A circuit that is built from the leaves upward, in which equal rows are one."""

    def __init__(self, links: list[int], most_rows: int) -> None:
        self.leaf = {link: node for node, link in enumerate(links, FIRST_LEAF)}
        self._first_row = FIRST_LEAF + len(links)
        self._most_rows = most_rows
        self._node_of_row: dict[tuple[int, int, int], int] = {}

    def row(self, without: int, first: int, second: int) -> int:
        """The node of this row."""
        count = len(self._node_of_row)
        if count >= self._most_rows:
            raise TooLargeError
        return self._node_of_row.setdefault((without, first, second), self._first_row + count)

    def one_of(self, links: Sequence[int]) -> int:
        """The node whose schedules are each of these links alone."""
        node = self.leaf[links[0]]
        for link in links[1:]:
            node = self.row(node, self.leaf[link], ALL_OFF)
        return node

    def finished(self) -> Circuit:
        """The circuit, whose root is the last row that was added."""
        return Circuit(list(self.leaf), list(map(Row._make, self._node_of_row)))
