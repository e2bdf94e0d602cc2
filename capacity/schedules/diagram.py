"""All feasible schedules of a conflict graph, as a zero-suppressed decision diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from ...network.deadline import Deadline
from .conflict_graph import ConflictGraph
from .independent import adjacency_masks

Weight = TypeVar("Weight", float, Fraction)


@dataclass(frozen=True)
class Diagram:
    """Node 0 is the end. Node i > 0 decides `link[i]`: off leads to `low[i]`, on to `high[i]`, both below i.

    Each path from the last node to the end is one feasible schedule.
    """

    link: list[int]
    low: list[int]
    high: list[int]

    def totals(self, odds: Sequence[Weight] | dict[int, Weight], one: Weight) -> list[Weight]:
        """For each node, the sum over its schedules of the product of their links' odds."""
        total = [one]
        for link, low, high in zip(self.link[1:], self.low[1:], self.high[1:], strict=True):
            total.append(total[low] + odds[link] * total[high])
        return total

    def heaviest(self, weights: Mapping[int, int]) -> tuple[int, list[int]]:
        """The greatest weight of a schedule, and its links. A link that is left out weighs 0."""
        value = [0]
        for link, low, high in zip(self.link[1:], self.low[1:], self.high[1:], strict=True):
            value.append(max(value[low], weights[link] + value[high]) if link in weights else value[low])
        node, chosen = len(value) - 1, []
        while node:
            on = value[node] > value[self.low[node]]
            chosen += [self.link[node]] * on
            node = self.high[node] if on else self.low[node]
        return value[-1], chosen

    def shares(self, odds: Sequence[Weight], one: Weight) -> dict[int, Weight]:
        """The chance that each link is on, when a schedule's chance is in proportion to its product of odds."""
        below = self.totals(odds, one)
        above = [0 * one] * (len(below) - 1) + [one / below[-1]]
        result = dict.fromkeys(self.link[1:], 0 * one)
        for node in range(len(below) - 1, 0, -1):
            on = above[node] * odds[self.link[node]]
            above[self.low[node]] += above[node]
            above[self.high[node]] += on
            result[self.link[node]] += on * below[self.high[node]]
        return result


def build_diagram(graph: ConflictGraph, groups: list[int], most_nodes: int, deadline: Deadline) -> Diagram | None:
    """The diagram of the links in `groups`, or None if it needs more than `most_nodes` nodes."""
    best = None
    for order in _orders(graph, groups):
        best = _build(graph, order, len(best.link) - 2 if best else most_nodes, deadline) or best
    return best


def _orders(graph: ConflictGraph, groups: list[int]) -> list[list[int]]:
    """Orders in which few groups are half decided at a time: those with a neighbour already placed."""
    degree = {group: len(graph.neighbours[group]) for group in groups}
    by_degree = sorted(groups, key=degree.__getitem__)
    starts = by_degree[:6] + by_degree[-2:] if len(groups) <= 100 else [by_degree[0], by_degree[-1]]
    orders = []
    for start in dict.fromkeys(starts if len(groups) > 2 else starts[:1]):
        order: list[int] = []
        untouched, touched = set(groups) - {start}, {start: 0}
        fresh = {group: len(graph.neighbours[group] & untouched) for group in groups}
        while touched or untouched:
            if not touched:
                touched[min(untouched)] = len(order)
                untouched -= touched.keys()
            group = min(touched, key=lambda other: (fresh[other], -touched[other], other))
            order.append(group)
            del touched[group]
            for other in graph.neighbours[group] & untouched:
                untouched.remove(other)
                touched[other] = len(order)
                for beyond in graph.neighbours[other]:
                    if beyond in fresh:
                        fresh[beyond] -= 1
        orders.append(order)
    return orders


def _build(graph: ConflictGraph, order: list[int], most_nodes: int, deadline: Deadline) -> Diagram | None:
    """A state is the set of groups that may still be chosen; it is decided at its first group."""
    adjacent = adjacency_masks(graph.neighbours, order)
    levels: list[dict[int, None]] = [{} for _ in order]
    levels[0][(1 << len(order)) - 1] = None
    nodes = 0
    for level, states in enumerate(levels):
        deadline.check()
        nodes += len(states) * len(graph.members[order[level]])
        if nodes > most_nodes:
            return None
        for state in states:
            for child in (state & state - 1, state & state - 1 & ~adjacent[level]):
                if child:
                    levels[(child & -child).bit_length() - 1][child] = None
    diagram, number = Diagram([-1], [0], [0]), {0: 0}
    for level in reversed(range(len(order))):
        for state in levels[level]:
            low, high = number[state & state - 1], number[state & state - 1 & ~adjacent[level]]
            for link in graph.members[order[level]]:
                diagram.link.append(link)
                diagram.low.append(low)
                diagram.high.append(high)
                low = len(diagram.link) - 1
            number[state] = low
    return diagram
