"""All feasible schedules as a circuit, over which one pass finds the heaviest, or sums them.

Deciding some vertices of a graph can cut the rest into branches that no longer affect each other, which a
`DecisionTree` records. Real meshes branch like trees, and an elimination order finds their cuts. A long, narrow network
is better decided from one end to the other.

A circuit is built on such a tree: decide the top of each branch, join independent branches, and share the cases that
recur. A model's `Choices` say what deciding a link leaves open.
"""

import heapq
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from ...base.deadline import Deadline
from .graphs import Neighbours, adjacency_masks, bits

Case = TypeVar("Case", bound=Hashable)

IMPOSSIBLE, ALL_OFF, FIRST_LEAF = 0, 1, 2
"""The node with no schedule at all, the node with only the empty one, and the first that stands for a link."""
_WORK_FOR_A_ROW = 20
"""Finding an order may change so many entries for each row that the circuit may have."""
_FEW_VERTICES = 100
"""Up to so many vertices, an order is cheap enough to try more of them."""
_MOST_LINKS = 50_000
"""Each case holds a bit for every vertex, so memory grows with the square of their number."""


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

        This needs each schedule to be in the circuit once, as it is where conflicts suffice.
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


class DecisionTree(NamedTuple):
    """The vertices by *level*. A branch has consecutive levels, of which its top, decided first, is the highest.

    Two neighbours are always in one line of descent. So once a top is decided, the branches below it are independent.
    """

    vertices: list[int]
    branch_start: list[int]  # by level: the lowest level in the branch of which it is the top


def decision_trees(
    neighbours: Neighbours, vertices: list[int], most_rows: int, deadline: Deadline
) -> Iterator[DecisionTree]:
    """A few trees that are likely to give a circuit of at most `most_rows` rows, the likeliest first."""
    if order := least_fill_order(neighbours, vertices, _WORK_FOR_A_ROW * most_rows, deadline):
        yield _tree(neighbours, order)
    for start in _starts(neighbours, vertices):
        yield _tree(neighbours, _narrow_order(neighbours, vertices, start, deadline)[::-1])


def _tree(neighbours: Neighbours, bottom_up: list[int]) -> DecisionTree:
    """Each vertex in turn becomes the top of all the branches so far that hold a neighbour of it."""
    top_above: dict[int, int] = {}  # Followed to its end, it gives the top of a vertex's branch.
    branches: dict[int, list[int]] = {}  # by top: the tops directly below it
    for vertex in bottom_up:
        top_above[vertex], branches[vertex] = vertex, []
        for below in neighbours[vertex] & top_above.keys():
            top = below
            while top_above[top] != top:
                top_above[top] = top_above[top_above[top]]
                top = top_above[top]
            if top != vertex:
                top_above[top] = vertex
                branches[vertex].append(top)
    top_down, waiting = [], [vertex for vertex in bottom_up if top_above[vertex] == vertex]
    while waiting:
        top_down.append(waiting.pop())
        waiting += branches[top_down[-1]]
    by_level, size = top_down[::-1], dict[int, int]()
    for vertex in by_level:
        size[vertex] = 1 + sum(size[top] for top in branches[vertex])
    return DecisionTree(by_level, [level + 1 - size[vertex] for level, vertex in enumerate(by_level)])


def least_fill_order(neighbours: Neighbours, vertices: list[int], most_work: int, deadline: Deadline) -> list[int]:
    """Eliminate a vertex with the least fill-in, again and again. Empty if that takes more than `most_work`."""
    if sum(len(neighbours[vertex]) for vertex in vertices) > most_work:
        return []
    graph = _Elimination(adjacency_masks(neighbours, vertices), deadline)
    waiting = [graph.rank(vertex) for vertex in range(len(vertices))]
    heapq.heapify(waiting)
    order: dict[int, None] = {}
    while len(order) < len(vertices):
        deadline.check()
        rank = heapq.heappop(waiting)
        vertex = rank[-1]
        if vertex in order or rank != graph.rank(vertex):  # The entry is out of date.
            continue
        order[vertex] = None
        for changed in graph.eliminate(vertex):
            heapq.heappush(waiting, graph.rank(changed))
        if graph.work > most_work:
            return []
    return [vertices[vertex] for vertex in order]


class _Elimination:
    """A graph of bit masks, from which vertices are removed once their neighbours have been joined to each other.

    The *fill-in* of a vertex is the number of edges that this would add. It is kept up to date edge by edge.
    """

    def __init__(self, adjacent: list[int], deadline: Deadline) -> None:
        self._adjacent = adjacent
        self._fill_in = [self._unjoined_pairs(around) for around in deadline.watch(adjacent)]
        self.work = 0

    def _unjoined_pairs(self, vertices: int) -> int:
        return sum((vertices & ~self._adjacent[vertex]).bit_count() - 1 for vertex in bits(vertices)) // 2

    def rank(self, vertex: int) -> tuple[int, int, int]:
        """The least is eliminated first. Of equals, the one with most neighbours has given the smaller circuits."""
        return self._fill_in[vertex], -self._adjacent[vertex].bit_count(), vertex

    def eliminate(self, vertex: int) -> Iterator[int]:
        """Remove it. Gives the other vertices whose rank may have changed."""
        adjacent, own_bit = self._adjacent, 1 << vertex
        changed = around = adjacent[vertex]
        for one in bits(around if self._fill_in[vertex] else 0):
            for other in bits(around & ~adjacent[one] & ~(1 << one)):
                changed |= self._join(one, other)
        for neighbour in bits(around):
            adjacent[neighbour] ^= own_bit
            self._fill_in[neighbour] -= (adjacent[neighbour] & ~around).bit_count()
        self.work += changed.bit_count()
        return bits(changed & ~own_bit)

    def _join(self, one: int, other: int) -> int:
        """Add an edge. Gives the common neighbours, each of which now has one pair fewer to join."""
        adjacent, fill_in = self._adjacent, self._fill_in
        common = adjacent[one] & adjacent[other]
        for vertex in bits(common):
            fill_in[vertex] -= 1
        fill_in[one] += (adjacent[one] ^ common).bit_count()
        fill_in[other] += (adjacent[other] ^ common).bit_count()
        adjacent[one] |= 1 << other
        adjacent[other] |= 1 << one
        self.work += common.bit_count()
        return common


def _starts(neighbours: Neighbours, vertices: list[int]) -> list[int]:
    """Vertices to begin an order with: at the rim of the network, where conflicts are fewest, and at its centre."""
    by_degree = sorted(vertices, key=lambda vertex: len(neighbours[vertex]))
    if len(vertices) <= 2:
        return by_degree[:1]
    starts = by_degree[:6] + by_degree[-2:] if len(vertices) <= _FEW_VERTICES else [by_degree[0], by_degree[-1]]
    return list(dict.fromkeys(starts))


def _narrow_order(neighbours: Neighbours, vertices: list[int], start: int, deadline: Deadline) -> list[int]:
    """An order that keeps the front small: the vertices not yet placed that have a neighbour which is.

    Each level has at most one case for each subset of the front. So the next vertex is the one of the front that
    brings the fewest others into it; of those, the one that joined it last.
    """
    order: list[int] = []
    unseen = set(vertices) - {start}
    joined_front_at = {start: 0}
    unseen_neighbours = {vertex: len(neighbours[vertex] & unseen) for vertex in vertices}
    while joined_front_at or unseen:
        deadline.check()
        if not joined_front_at:  # One component is finished, and another is left.
            joined_front_at[min(unseen)] = len(order)
            unseen -= joined_front_at.keys()
        vertex = min(joined_front_at, key=lambda v: (unseen_neighbours[v], -joined_front_at[v], v))
        order.append(vertex)
        del joined_front_at[vertex]
        for newcomer in neighbours[vertex] & unseen:
            unseen.remove(newcomer)
            joined_front_at[newcomer] = len(order)
            for other in neighbours[newcomer]:
                if other in unseen_neighbours:
                    unseen_neighbours[other] -= 1
    return order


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


def conflict_circuit(
    neighbours: Neighbours, members: Sequence[Sequence[int]], groups: list[int], most_rows: int, deadline: Deadline
) -> Circuit | None:
    """The circuit of a conflict graph whose vertices are groups of twins, or None if it needs over `most_rows` rows."""
    links = [link for group in groups for link in members[group]]
    trees = decision_trees(neighbours, groups, most_rows, deadline)
    return smallest_circuit(trees, partial(_ConflictChoices, neighbours, members), links, most_rows, deadline)


class _ConflictChoices:
    """A case is just the groups that are still open: those that conflict with none that is on."""

    def __init__(self, neighbours: Neighbours, members: Sequence[Sequence[int]], tree: DecisionTree) -> None:
        self._members = [members[group] for group in tree.vertices]
        self._adjacent = adjacency_masks(neighbours, tree.vertices)
        self.everything = (1 << len(tree.vertices)) - 1

    def links(self, level: int) -> Sequence[int]:
        return self._members[level]

    def open(self, case: int) -> int:
        return case

    def within(self, case: int, vertices: int) -> int:
        return case & vertices

    def if_on(self, case: int, level: int) -> Sequence[int]:
        return [(case ^ (1 << level)) & ~self._adjacent[level]]
