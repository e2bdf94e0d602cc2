"""The time T0 from which the shadow fluid is 0, as docs/mathematics.md derives it:

    T0 = (2/β*) · (‖q̂(0)‖ + g·‖m‖·max(0, ln(2g‖K‖/β*))),   or ‖q̂(0)‖/β* if m = 0.

Here g is `growth`, m the initial data upstream of each shadow queue, and K the capacity that feeds it. T0 rises with
every root and logarithm in it, so these are rounded up and the bound stays true.
"""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction

from ...capacity.rates.objectives import round_down
from ..queues import QueueLayout

_ROOT_SCALE = 10**12
_DIGITS = 6


def emptying_time(
    layout: QueueLayout, growth: Fraction, margin: Fraction, shadow: Sequence[Fraction], data: Sequence[Fraction]
) -> Fraction:
    """T0 from one state, for a positive lower bound on the margin."""
    upstream = _upstream_data(layout, data)
    if not any(upstream):
        return _shortened(_norm_above(shadow) / margin)
    surge = _surge_per_unit(layout, growth, margin) * _norm_above(upstream)
    return _shortened(2 * (_norm_above(shadow) + surge) / margin)


def emptying_time_of_unit_states(layout: QueueLayout, growth: Fraction, margin: Fraction) -> Fraction:
    """A T0 for every state of total amount at most 1.

    The bound is convex in the state, so the worst has all its fluid in one place: in a shadow queue, or as data at the
    start of the longest route, upstream of one queue for each later hop.
    """
    later_hops = max(layout.stage_hop) - 1
    surge = _surge_per_unit(layout, growth, margin) * _root_above(Fraction(later_hops))
    return _shortened(2 * max(Fraction(1), surge) / margin)


def _upstream_data(layout: QueueLayout, data: Sequence[Fraction]) -> list[Fraction]:
    """The vector m."""
    upstream = [Fraction(0)] * len(layout.shadow_keys)
    earlier_on_route = Fraction(0)
    for stage, amount in enumerate(data):
        if layout.stage_hop[stage] == 1:
            earlier_on_route = Fraction(0)
        upstream[layout.stage_shadow[stage]] += earlier_on_route
        earlier_on_route += amount
    return upstream


def _surge_per_unit(layout: QueueLayout, growth: Fraction, margin: Fraction) -> Fraction:
    """The factor of ‖m‖ in T0."""
    feeders = {
        (layout.stage_shadow[stage], layout.stage_link[stage - 1])
        for stage, hop in enumerate(layout.stage_hop)
        if hop > 1
    }
    feeding_capacity = [Fraction(0)] * len(layout.shadow_keys)
    for queue, link in feeders:
        feeding_capacity[queue] += layout.capacities[link]
    return growth * _log_above(2 * growth * _norm_above(feeding_capacity) / margin)


def _shortened(time: Fraction) -> Fraction:
    """A long fraction, rounded up to a few digits."""
    return time if time.denominator < 10**_DIGITS else -round_down(-time, _DIGITS)


def _norm_above(values: Sequence[Fraction]) -> Fraction:
    return _root_above(sum((value * value for value in values), Fraction(0)))


def _root_above(square: Fraction) -> Fraction:
    """√(p/q) is √(pq)/q, and the least whole number at or above √n is ⌊√(n−1)⌋ + 1."""
    if not square:
        return Fraction(0)
    scaled = square.numerator * square.denominator * _ROOT_SCALE**2
    return Fraction(math.isqrt(scaled - 1) + 1, square.denominator * _ROOT_SCALE)


def _log_above(value: Fraction) -> Fraction:
    """At least max(0, ln value). What is added is far more than 30 digits can be off by."""
    if value <= 1:
        return Fraction(0)
    context = Context(prec=30)
    logarithm = context.ln(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
    return Fraction(logarithm) + Fraction(1, 10**20)
