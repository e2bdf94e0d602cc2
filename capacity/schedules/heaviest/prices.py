"""Prices for the places in quotas, such that the quotas of each vertex together cost at least its weight.

Each vertex of a schedule takes a place in each of its quotas, so it weighs no more than all places cost. The least such
prices solve the dual of the linear program that lets vertices be on in part. Floating point comes near them, and then
they are rounded and raised in whole numbers until they are valid. So the floating point decides how good the bound is,
and nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...compiling import inlined, kernel, source_digest
from ..arrays import Floats, Ints, Records
from .pieces import Piece

_MEAN_PULL = 2.0
"""Weights are scaled to this mean, which sets how fast the shares move beside the prices."""
_ROUNDS_FOR_A_FULL_ONE = 4
"""The others pass over the quotas that have no price."""


class Prices(NamedTuple):
    """The prices, and the state of the search for them."""

    whole: Ints
    """By quota, in the unit of the coarse weights."""
    surplus: Ints
    """By vertex, what its quotas cost beyond its coarse weight."""
    rough: Floats
    """By quota, the price in floating point."""
    remembered: Floats
    """By quota of the part, its last price, in the unit of the true weights."""
    share: Floats
    """By vertex, how far it was on after the last round."""
    pull: Floats
    """By vertex, how far it would be on under the present prices. A negative number means off."""

    @staticmethod
    def sized_for(piece: Piece) -> "Prices":
        """Arrays that are as large as the piece's."""
        vertices, quotas = len(piece.vertices), len(piece.members.starts) - 1
        return Prices(
            np.zeros(quotas, np.int64),
            np.zeros(vertices, np.int64),
            np.zeros(quotas),
            np.zeros(quotas),
            np.zeros(vertices),
            np.zeros(vertices),
        )


@inlined
def _adjust_one(piece: Piece, prices: Prices, quota: int, stride: float) -> None:
    """A quota's price rises while its members are on for more than it allows, and falls while they are on for less."""
    (starts, members), record = piece.members, piece.quotas[quota]
    excess, active = -float(record.most), 0
    for at in range(starts[quota], starts[quota + 1]):
        excess += max(prices.pull[members[at]], 0.0)
        active += prices.pull[members[at]] > 0
    change = max(stride * excess / ((active + 1) * record.largest_need), -prices.rough[quota])
    if change != 0:
        prices.rough[quota] += change
        for at in range(starts[quota], starts[quota + 1]):
            prices.pull[members[at]] -= change


@inlined
def _adjust(groups: Records, piece: Piece, prices: Prices, rounds: int, stride: float, begins: bool) -> float:
    """The method of multipliers, a quota at a time. It returns the coarse weight that a rough price of 1 stands for."""
    shape, (starts, members) = piece.shape[0], piece.members
    rough, share, pull = prices.rough, prices.share, prices.pull
    total = 0
    for vertex in range(shape.vertices):
        total += piece.vertices[vertex].coarse
    unit: float = total / shape.vertices / _MEAN_PULL
    true_unit = unit * 2.0**shape.shift
    for vertex in range(shape.vertices):
        share[vertex] = 0.0 if begins else groups[piece.vertices[vertex].group].share
        pull[vertex] = share[vertex] + piece.vertices[vertex].coarse / unit
    for quota in range(shape.quotas):
        rough[quota] = 0.0 if begins else prices.remembered[piece.quotas[quota].in_part] / true_unit
        for at in range(starts[quota], starts[quota + 1]):
            pull[members[at]] -= rough[quota]
    for round_ in range(rounds):
        looks_at_all = round_ % _ROUNDS_FOR_A_FULL_ONE == 0
        for quota in range(shape.quotas):
            if looks_at_all or rough[quota] != 0:
                _adjust_one(piece, prices, quota, stride)
        for vertex in range(shape.vertices):
            new_share = max(pull[vertex], 0.0)
            pull[vertex] += new_share - share[vertex]
            share[vertex] = new_share
    for vertex in range(shape.vertices):
        groups[piece.vertices[vertex].group].share = share[vertex]
    for quota in range(shape.quotas):
        prices.remembered[piece.quotas[quota].in_part] = rough[quota] * true_unit
    return unit


@inlined
def _change_price(piece: Piece, prices: Prices, quota: int, change: int) -> None:
    prices.whole[quota] += change
    for at in range(piece.members.starts[quota], piece.members.starts[quota + 1]):
        prices.surplus[piece.members.items[at]] += change


@inlined
def _make_valid(piece: Piece, prices: Prices, unit: float) -> None:
    """Round the prices, let a quota of each vertex pay what it lacks, and take off what no member needs."""
    shape, whole, surplus = piece.shape[0], prices.whole, prices.surplus
    for vertex in range(shape.vertices):
        surplus[vertex] = -piece.vertices[vertex].coarse
    for quota in range(shape.quotas):
        whole[quota], price = 0, prices.rough[quota] * unit
        if price > 0:
            _change_price(piece, prices, quota, int(min(price, 2.0**31)))
    starts, quotas = piece.quotas_of
    for vertex in range(shape.vertices):
        if surplus[vertex] < 0:
            payer = quotas[starts[vertex]]  # The dearest of those with the fewest places.
            for at in range(starts[vertex], starts[vertex + 1]):
                saving = piece.quotas[payer].most - piece.quotas[quotas[at]].most
                if saving > 0 or (saving == 0 and whole[quotas[at]] > whole[payer]):
                    payer = quotas[at]
            _change_price(piece, prices, payer, -surplus[vertex])
    for quota in range(shape.quotas):
        spare = whole[quota]
        if spare:
            for at in range(piece.members.starts[quota], piece.members.starts[quota + 1]):
                spare = min(spare, surplus[piece.members.items[at]])
            _change_price(piece, prices, quota, -spare)


def _compiled_for(digest: str) -> Callable[..., None]:
    @kernel
    def set_prices(groups: Records, piece: Piece, prices: Prices, rounds: int, stride: float, begins: bool) -> None:
        """Improve the prices for so many rounds, from nothing if the piece `begins`. A `stride` above 1 overshoots."""
        _ = digest
        _make_valid(piece, prices, _adjust(groups, piece, prices, rounds, stride, begins))

    return set_prices


set_prices = _compiled_for(source_digest(__file__))
