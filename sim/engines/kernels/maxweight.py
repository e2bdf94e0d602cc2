"""MaxWeight on decision diagrams, in which each path from a root to node 0 is one feasible schedule."""

import math
from typing import NamedTuple

from ...arrivals import Ints
from ..tally import GREATEST_SCALING
from .compiling import step
from .state import Indices, Network, Schedule

_NOT_HEAVIEST = -1
"""Below any sum of tie keys."""


class Diagrams(NamedTuple):
    """A `Diagram` for each independent part of the network, joined at node 0. A node's successors come before it."""

    link: Indices  # by node: the link that it decides
    if_off: Indices  # by node
    if_on: Indices  # by node
    roots: Indices
    cover_all_links: bool  # If not, the caller searches the other parts in each slot.
    weight_bits: int
    tie_keys: Ints  # by link
    best_weight: Ints  # by node, for this slot: the greatest weight of a path from it
    best_keys: Ints  # by node, for this slot: the greatest sum of tie keys on a path of that weight


@step
def round_weights(network: Network, bits: int, schedule: Schedule) -> None:
    """Whole numbers in proportion to capacity × weight, rounded up to `bits` bits of the largest."""
    largest = 0.0
    for link in range(len(schedule.weight)):
        largest = max(largest, network.capacity[link] * schedule.weight[link])
    _, exponent = math.frexp(largest)
    scale = math.ldexp(1.0, min(GREATEST_SCALING, bits - exponent))
    for link in range(len(schedule.weight)):
        schedule.rounded[link] = math.ceil(network.capacity[link] * schedule.weight[link] * scale)


@step
def choose_heaviest(diagrams: Diagrams, schedule: Schedule) -> None:
    """One pass up the diagrams, and one walk down each. The tie keys are summed only once a tie is met."""
    weights, best_weight, best_keys = schedule.rounded, diagrams.best_weight, diagrams.best_keys
    for node in range(1, len(best_weight)):
        with_link = weights[diagrams.link[node]] + best_weight[diagrams.if_on[node]]
        best_weight[node] = max(best_weight[diagrams.if_off[node]], with_link)
    for link in range(len(schedule.on)):
        schedule.on[link] = 0
    keys_are_summed = False
    for root in range(len(diagrams.roots)):
        at = diagrams.roots[root]
        while at != 0:
            link, if_off, if_on = diagrams.link[at], diagrams.if_off[at], diagrams.if_on[at]
            if weights[link] == 0:  # It stays idle, though it would do no harm.
                at = if_off
                continue
            gain = weights[link] + best_weight[if_on] - best_weight[if_off]
            if gain == 0:
                if not keys_are_summed:
                    _sum_keys(diagrams, weights)
                    keys_are_summed = True
                gain = diagrams.tie_keys[link] + best_keys[if_on] - best_keys[if_off]
            schedule.on[link] = gain > 0
            at = if_on if gain > 0 else if_off


@step
def _sum_keys(diagrams: Diagrams, weights: Ints) -> None:
    """Fill `best_keys`, following only the arcs that lie on a heaviest path."""
    best_weight, best_keys = diagrams.best_weight, diagrams.best_keys
    for node in range(1, len(best_weight)):
        link, if_off, if_on = diagrams.link[node], diagrams.if_off[node], diagrams.if_on[node]
        off_is_heaviest = best_weight[if_off] == best_weight[node]
        on_is_heaviest = (weights[link] > 0) & (weights[link] + best_weight[if_on] == best_weight[node])
        keys_if_off = best_keys[if_off] if off_is_heaviest else _NOT_HEAVIEST
        keys_if_on = diagrams.tie_keys[link] + best_keys[if_on] if on_is_heaviest else _NOT_HEAVIEST
        best_keys[node] = max(keys_if_off, keys_if_on)
