"""All feasible schedules of a conflict graph, as a zero-suppressed decision diagram."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ...network.deadline import Deadline
from .conflict_graph import ConflictGraph
from .independent import adjacency_masks

Weight = TypeVar("Weight", float, Fraction)
Neighbours = Sequence[set[int]] | Mapping[int, set[int]]

_NEVER = Deadline(None)
_FEW_GROUPS = 100
"""Up to so many groups, an order is cheap enough to try more of them."""


class Diagram(NamedTuple):
    """Node 0 is the end. Node i > 0 decides `link[i]`: off leads to `low[i]`, on to `high[i]`, both below i.

    Each path from the last node, the root, to the end is one feasible schedule. So one pass upward from the end
    computes a sum or a maximum over all schedules.
    """

    link: list[int]
    low: list[int]
    high: list[int]

    def totals(
        self, odds: Sequence[Weight] | dict[int, Weight], one: Weight, deadline: Deadline = _NEVER
    ) -> list[Weight]:
        """For each node, the sum over its schedules of the product of their links' odds."""
        total = [one]
        for link, low, high in zip(self.link[1:], self.low[1:], self.high[1:], strict=True):
            deadline.check()
            total.append(total[low] + odds[link] * total[high])
        return total

    def heaviest(self, weights: Mapping[int, int]) -> tuple[int, list[int]]:
        """The greatest weight of a schedule, and its links. A link that is left out weighs 0."""
        best = [0]
        for link, low, high in zip(self.link[1:], self.low[1:], self.high[1:], strict=True):
            best.append(max(best[low], weights[link] + best[high]) if link in weights else best[low])
        node, chosen = len(best) - 1, []
        while node:
            if best[node] > best[self.low[node]]:
                chosen.append(self.link[node])
                node = self.high[node]
            else:
                node = self.low[node]
        return best[-1], chosen

    def shares(self, odds: Sequence[Weight], one: Weight, deadline: Deadline = _NEVER) -> dict[int, Weight]:
        """The chance that each link is on, when a schedule's chance is in proportion to its product of odds.

        The schedules through an arc weigh what lies above it times what lies below it.
        """
        zero = 0 * one
        below = self.totals(odds, one, deadline)
        root = len(below) - 1
        above = [zero] * root + [one / below[root]]
        result = dict.fromkeys(self.link[1:], zero)
        for node in deadline.watch(range(root, 0, -1)):
            above_and_on = above[node] * odds[self.link[node]]
            above[self.low[node]] += above[node]
            above[self.high[node]] += above_and_on
            result[self.link[node]] += above_and_on * below[self.high[node]]
        return result


def build_diagram(graph: ConflictGraph, groups: list[int], most_nodes: int, deadline: Deadline) -> Diagram | None:
    """The smallest diagram found of the links in `groups`, or None if each needs more than `most_nodes` nodes."""
    if sum(len(graph.members[group]) for group in groups) > most_nodes:  # Every link has a node.
        return None
    smallest = None
    for order in narrow_orders(graph.neighbours, groups, deadline):
        if diagram := _in_order(graph, order, most_nodes, deadline):
            smallest = diagram
            nodes_without_end = len(diagram.link) - 1
            most_nodes = nodes_without_end - 1
    return smallest


def narrow_orders(neighbours: Neighbours, groups: list[int], deadline: Deadline) -> Iterator[list[int]]:
    """A few orders in which to decide the groups, each of which is likely to give a small diagram."""
    return (_narrow_order(neighbours, groups, start, deadline) for start in _starts(neighbours, groups))


def _starts(neighbours: Neighbours, groups: list[int]) -> list[int]:
    """Groups to begin an order with: at the rim of the network, where conflicts are fewest, and at its centre."""
    by_degree = sorted(groups, key=lambda group: len(neighbours[group]))
    if len(groups) <= 2:
        return by_degree[:1]
    starts = by_degree[:6] + by_degree[-2:] if len(groups) <= _FEW_GROUPS else [by_degree[0], by_degree[-1]]
    return list(dict.fromkeys(starts))


def _narrow_order(neighbours: Neighbours, groups: list[int], start: int, deadline: Deadline) -> list[int]:
    """An order that keeps the frontier small: the groups not yet placed that have a neighbour which is.

    A level of the diagram has at most one node for each subset of the frontier. So the next group is the one of the
    frontier that brings the fewest others into it; of those, the one that joined it last.
    """
    order: list[int] = []
    unseen = set(groups) - {start}
    joined_frontier_at = {start: 0}
    unseen_neighbours = {group: len(neighbours[group] & unseen) for group in groups}
    while joined_frontier_at or unseen:
        deadline.check()
        if not joined_frontier_at:  # One component is finished, and another is left.
            joined_frontier_at[min(unseen)] = len(order)
            unseen -= joined_frontier_at.keys()
        group = min(joined_frontier_at, key=lambda g: (unseen_neighbours[g], -joined_frontier_at[g], g))
        order.append(group)
        del joined_frontier_at[group]
        for newcomer in neighbours[group] & unseen:
            unseen.remove(newcomer)
            joined_frontier_at[newcomer] = len(order)
            for other in neighbours[newcomer]:
                if other in unseen_neighbours:
                    unseen_neighbours[other] -= 1
    return order


def _in_order(graph: ConflictGraph, order: list[int], most_nodes: int, deadline: Deadline) -> Diagram | None:
    """The diagram that decides the groups in this order.

    A *state* is the set of groups that may still be chosen, as a bit mask over `order`. It is decided at its first
    group, which is its lowest bit and gives its level. Equal states are one node, which is what keeps diagrams small.
    """
    adjacent = adjacency_masks(graph.neighbours, order)
    levels = _states_by_level(graph, order, adjacent, most_nodes, deadline)
    if levels is None:
        return None
    diagram, node_of_state = Diagram([-1], [0], [0]), {0: 0}
    for level in deadline.watch(reversed(range(len(order)))):
        for state in levels[level]:
            if_off = state ^ (1 << level)
            low, high = node_of_state[if_off], node_of_state[if_off & ~adjacent[level]]
            for link in graph.members[order[level]]:  # Twins form a chain: each is asked only if the next is off.
                diagram.link.append(link)
                diagram.low.append(low)
                diagram.high.append(high)
                low = len(diagram.link) - 1
            node_of_state[state] = low
    return diagram


def _states_by_level(
    graph: ConflictGraph, order: list[int], adjacent: list[int], most_nodes: int, deadline: Deadline
) -> list[dict[int, None]] | None:
    """The states that can be reached from the one with every group, as an ordered set for each level."""
    levels: list[dict[int, None]] = [{} for _ in order]
    every_group = (1 << len(order)) - 1
    levels[0][every_group] = None
    nodes = 0
    for level, states in enumerate(levels):
        deadline.check()
        nodes += len(states) * len(graph.members[order[level]])
        if nodes > most_nodes:
            return None
        own_bit, compatible = 1 << level, ~adjacent[level]
        for state in states:
            if_off = state ^ own_bit
            for following in (if_off, if_off & compatible):
                if following:
                    lowest_bit = following & -following
                    levels[lowest_bit.bit_length() - 1][following] = None
    return levels
