"""MaxWeight on a max-plus circuit: one pass up it, and one walk down."""

import math
from typing import NamedTuple

import numpy as np

from ....capacity.compiling import inlined, signed
from ....capacity.schedules.circuit import FIRST_LEAF
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import GREATEST_SCALING
from .state import Indices

_TWO_TO_THE_52 = 2.0**52
_BITS_OF_TWO_TO_THE_52 = int(np.float64(_TWO_TO_THE_52).view(np.int64))


class MaxPlus(NamedTuple):
    """The `Circuit` of each independent part that has one, all over the same leaves, one for each link.

    A row's value is max(without, first + second). Rows are sorted by depth, so that a processor can work on several.
    """

    without: Indices  # by row
    first: Indices  # by row
    second: Indices  # by row
    roots: Indices
    is_alone: Ints  # by link: 1 if nothing affects it, so that it needs no circuit
    weight_bits: int
    tie_keys: Ints  # by link
    # The rest is worked out anew in each slot.
    value: Ints  # by node: the weight of its heaviest schedule
    keys: Ints  # by node: the greatest sum of tie keys of such a schedule
    keyed_in: Ints  # by node: the pass in which `keys` was last worked out
    passes: Ints  # one number
    to_walk: Indices  # a stack of nodes
    to_key: Indices  # another


@inlined
def choose_heaviest(circuit: MaxPlus, weights: Floats, on: Ints) -> None:
    """Set `on` for every link. Those of a part without a circuit are left off, with their rounded weights as leaves."""
    value, first_row = circuit.value, FIRST_LEAF + len(on)
    leaves, rows = value[FIRST_LEAF:first_row], value[first_row:]
    _round_weights(weights, circuit.weight_bits, leaves)
    for link in range(len(on)):
        on[link] = circuit.is_alone[link] & (leaves[link] > 0)
    for row in range(len(rows)):
        rows[row] = max(value[circuit.without[row]], value[circuit.first[row]] + value[circuit.second[row]])
    circuit.passes[0] += 1
    for root in range(len(circuit.roots)):
        _walk_down(circuit, circuit.roots[root], on)


@inlined
def _round_weights(weights: Floats, bits: int, rounded: Ints) -> None:
    """Whole numbers in proportion to the positive weights, rounded up to `bits` bits of the largest."""
    _, exponent = math.frexp(_largest(weights))
    scale = math.ldexp(1.0, min(GREATEST_SCALING, bits - exponent))
    # Few processors can turn several floats into 64-bit numbers at once. But add 2^52 to a whole float that is no
    # larger, and the sum's bits are those of 2^52 plus that number.
    for link in range(len(weights)):
        shifted = np.float64(np.ceil(max(weights[link], 0.0) * scale) + _TWO_TO_THE_52)
        rounded[link] = shifted.view(np.int64) - _BITS_OF_TWO_TO_THE_52


@inlined
def _largest(weights: Floats) -> float:
    """The greatest weight, or 0. Positive floats are in the order of their bits, of which several compare at once."""
    largest = signed(0)
    for link in range(len(weights)):
        largest = max(largest, signed(np.float64(weights[link]).view(np.int64)))
    return float(np.int64(largest).view(np.float64))


@inlined
def _walk_down(circuit: MaxPlus, root: int, on: Ints) -> None:
    """Turn on the links of the root's best schedule. A node of value 0 adds none, so links of weight 0 stay idle."""
    value, waiting, first_row = circuit.value, circuit.to_walk, FIRST_LEAF + len(on)
    waiting[0], count = root, signed(1)
    while count:
        count -= 1
        node = signed(waiting[count])
        while node >= first_row and value[node] > 0:
            row = node - first_row
            without, first, second = circuit.without[row], circuit.first[row], circuit.second[row]
            gain = value[first] + value[second] - value[without]
            if gain == 0 and value[first] > 0:
                gain = _best_keys(circuit, node, first_row) - circuit.keys[without]
            if gain > 0:
                waiting[count] = second
                count += 1
                node = signed(first)
            else:
                node = signed(without)
        if value[node] > 0:
            on[node - FIRST_LEAF] = 1


@inlined
def _best_keys(circuit: MaxPlus, start: int, first_row: int) -> int:
    """Work out `keys` for a node, and for those below it that lie in one of its heaviest schedules."""
    value, keys, keyed_in, waiting = circuit.value, circuit.keys, circuit.keyed_in, circuit.to_key
    now, count = circuit.passes[0], 1
    waiting[0] = start
    while count:
        node = waiting[count - 1]
        if keyed_in[node] == now:
            count -= 1
        elif node < first_row or value[node] == 0:
            keys[node], keyed_in[node] = circuit.tie_keys[node - FIRST_LEAF] if value[node] else 0, now
        else:
            row = node - first_row
            without, first, second = circuit.without[row], circuit.first[row], circuit.second[row]
            without_is_best, joined_is_best = value[without] == value[node], value[first] + value[second] == value[node]
            if without_is_best and keyed_in[without] != now:
                waiting[count], count = without, count + 1
            elif joined_is_best and keyed_in[first] != now:
                waiting[count], count = first, count + 1
            elif joined_is_best and keyed_in[second] != now:
                waiting[count], count = second, count + 1
            else:
                keys_without = keys[without] if without_is_best else 0
                keys[node], keyed_in[node] = max(keys_without, keys[first] + keys[second] if joined_is_best else 0), now
    return signed(keys[start])
