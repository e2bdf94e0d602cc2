"""Λ*, or a slice of it, as exact corners and facets: the double description method, driven by the load solver.

Start with a simplex that surely holds the region. Ask the solver whether a corner fits; if not, it names an inequality
that cuts the corner off, and new corners appear where that crosses the old edges.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import and_, mul
from typing import NamedTuple

from ...base import limits
from ...base.errors import TimeLimitError
from ...base.numbers import integers
from ..schedules.independent import bits
from .frontier import Frontier

Point = tuple[Fraction, ...]
Corner = tuple[int, ...]
"""The numerators of the rates, and last their common denominator."""
HalfSpace = tuple[int, ...]
"""Coefficients, none negative, and last minus the most that the weighted sum may be.

So its dot product with a corner is positive just when the corner lies outside it.
"""
Constraints = int
"""A bit mask. With n free flows, bit i < n stands for rate i ≥ 0, and bit n + k for half-space k."""

MOST_FLOWS = 12
MOST_CORNERS = 10_000
_CURE = "choose two flows with --flows A,B for a slice"


class _Measured(NamedTuple):
    """A corner, the constraints that are tight at it, and how far it lies outside a new half-space."""

    corner: Corner
    tight: Constraints
    excess: int


class Polytope:
    """The rates that the `free` flows can have while the others keep theirs.

    The corners always span an outer bound. Once all are proven to fit, the bound is exact.
    """

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction], free: Sequence[int]) -> None:
        limits.enforce(len(free), MOST_FLOWS, "flows to list the inequalities of the region", _CURE)
        self._frontier, self._free = frontier, free
        self._fixed_rates = [Fraction(0) if flow in free else rate for flow, rate in enumerate(rates)]
        # No flow is faster than its slowest link, so the rates add up to less than this.
        reach = 1 + math.ceil(sum(min(frontier.capacities[link] for link in frontier.routes[flow]) for flow in free))
        axes = range(len(free))
        self._half_spaces: list[HalfSpace] = [(*(1 for _ in axes), -reach)]
        all_rates_zero, simplex_face = (1 << len(free)) - 1, 1 << len(free)
        origin = (*(0 for _ in axes), 1)
        self._tight_at: dict[Corner, Constraints] = {origin: all_rates_zero}
        for axis in axes:
            tip = (*(reach if other == axis else 0 for other in axes), 1)
            self._tight_at[tip] = (all_rates_zero ^ (1 << axis)) | simplex_face
        self._confirmed: set[Corner] = set()

    @property
    def corners(self) -> dict[Point, bool]:
        """Each corner, and whether it is proven to fit."""
        return {_point(corner): corner in self._confirmed for corner in self._tight_at}

    def explore(self) -> bool:
        """Test corners, and cut off those that do not fit, until all fit. False if time ran out first.

        Lower rates fit where higher ones do, so a corner at which some rate could still rise needs no test.
        """
        try:
            while waiting := [c for c in self._tight_at if c not in self._confirmed and self._is_maximal(c)]:
                for corner in sorted(waiting, key=lambda corner: -sum(_point(corner))):
                    if corner in self._tight_at:  # An earlier test may have cut it off.
                        self._test(corner)
        except TimeLimitError:
            return False
        self._confirmed.update(self._tight_at)
        return True

    def facets(self) -> list[HalfSpace]:
        """The half-spaces, other than rates ≥ 0, that cannot be left out. The polytope must have full dimension.

        One is needed just when no other constraint touches all of its corners and more.
        """
        corners_on = self._corners_on_each_constraint()
        needed = {}
        for half_space, own in zip(self._half_spaces, corners_on[len(self._free) :], strict=True):
            if not any(own != other and own & other == own for other in corners_on):
                needed[own] = half_space
        return sorted(needed.values(), reverse=True)

    def _is_maximal(self, corner: Corner) -> bool:
        """Whether a tight half-space holds back each of the rates."""
        tight = [self._half_spaces[k] for k in bits(self._tight_at[corner] >> len(self._free))]
        return all(any(half_space[axis] for half_space in tight) for axis in range(len(self._free)))

    def _test(self, corner: Corner) -> None:
        self._frontier.deadline.check()
        rates = list(self._fixed_rates)
        for flow, rate in zip(self._free, _point(corner), strict=True):
            rates[flow] = rate
        broken = self._frontier.broken(self._frontier.demands(rates))
        if not broken:
            self._confirmed.add(corner)
        for cut in broken:
            row = self._frontier.inequality(cut)
            left_for_free_flows = Fraction(1) - sum(weight * self._fixed_rates[flow] for flow, weight in row.items())
            coefficients, _ = integers([*(row.get(flow, Fraction(0)) for flow in self._free), -left_for_free_flows])
            self._cut_off(_lowest_terms(coefficients))

    def _corners_on_each_constraint(self) -> list[int]:
        """For each constraint, the corners at which it is tight, as a bit mask over their positions."""
        corners_on = [0] * (len(self._free) + len(self._half_spaces))
        for position, tight in enumerate(self._tight_at.values()):
            for constraint in bits(tight):
                corners_on[constraint] |= 1 << position
        return corners_on

    def _cut_off(self, half_space: HalfSpace) -> None:
        """Drop the corners outside the half-space, and add one on each edge that leads from there to the inside."""
        measured = [_Measured(c, tight, sum(map(mul, half_space, c))) for c, tight in self._tight_at.items()]
        outside, inside = [m for m in measured if m.excess > 0], [m for m in measured if m.excess < 0]
        if not outside:
            return
        new_constraint = 1 << (len(self._free) + len(self._half_spaces))
        kept = {m.corner: m.tight if m.excess else m.tight | new_constraint for m in measured if m.excess <= 0}
        corners_on, every_corner = self._corners_on_each_constraint(), (1 << len(measured)) - 1
        tight_on_an_edge = len(self._free) - 1
        for far in outside:
            self._frontier.deadline.check()
            for near in [m for m in inside if (m.tight & far.tight).bit_count() >= tight_on_an_edge]:
                # Two corners span an edge just when no third has all the constraints tight that they share.
                shared = far.tight & near.tight
                if reduce(and_, map(corners_on.__getitem__, bits(shared)), every_corner).bit_count() == 2:
                    kept[_crossing(near, far)] = shared | new_constraint
            limits.enforce(len(kept), MOST_CORNERS, "corners to list the inequalities of the region", _CURE)
        self._half_spaces.append(half_space)
        self._tight_at = kept


def _crossing(inside: _Measured, outside: _Measured) -> Corner:
    """The mixture of two corners whose excess is 0."""
    pairs = zip(inside.corner, outside.corner, strict=True)
    return _lowest_terms([outside.excess * a - inside.excess * b for a, b in pairs])


def _lowest_terms(numbers: Sequence[int]) -> tuple[int, ...]:
    common = math.gcd(*numbers) or 1
    return tuple(number // common for number in numbers)


def _point(corner: Corner) -> Point:
    *numerators, denominator = corner
    return tuple(Fraction(numerator, denominator) for numerator in numerators)
