"""The circuit of a conflict graph. Its vertices are the groups of twins, and each schedule is in it once."""

from collections.abc import Sequence
from functools import partial

from ....base.deadline import Deadline
from ..conflict_graph import ConflictGraph
from ..independent import adjacency_masks
from .building import STEPS_FOR_A_ROW, smallest_circuit
from .circuit import Circuit
from .orders import DecisionTree, decision_trees


def pairwise_circuit(graph: ConflictGraph, groups: list[int], most_rows: int, deadline: Deadline) -> Circuit | None:
    """All schedules of the links in `groups`, or None if no circuit of at most `most_rows` rows is found."""
    links = [link for group in groups for link in graph.members[group]]
    trees = decision_trees(graph.neighbours, groups, STEPS_FOR_A_ROW * most_rows, deadline)
    return smallest_circuit(trees, partial(_PairwiseChoices, graph), links, most_rows, deadline)


class _PairwiseChoices:
    """A case is just the groups that are still open: those that conflict with none that is on."""

    def __init__(self, graph: ConflictGraph, tree: DecisionTree) -> None:
        self._members = [graph.members[group] for group in tree.vertices]
        self._adjacent = adjacency_masks(graph.neighbours, tree.vertices)
        self.everything = (1 << len(tree.vertices)) - 1

    def links(self, level: int) -> Sequence[int]:
        return self._members[level]

    def open(self, case: int) -> int:
        return case

    def within(self, case: int, vertices: int) -> int:
        return case & vertices

    def if_on(self, case: int, level: int) -> Sequence[int]:
        return [(case ^ (1 << level)) & ~self._adjacent[level]]
