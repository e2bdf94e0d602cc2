"""Λ*, or a slice of it, as exact corners and facets: the double description method, driven by the load solver."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import and_, mul

from ...network import limits
from ...network.errors import TimeLimitError
from ...network.numbers import integers
from ..schedules.independent import bits
from .frontier import Frontier

Point = tuple[Fraction, ...]
Corner = tuple[int, ...]
"""The numerators of the rates, and last their common denominator."""
HalfSpace = tuple[int, ...]
"""Coefficients, none negative, and last minus the most that the weighted sum may be."""

MOST_FLOWS = 12
MOST_CORNERS = 10_000
_CURE = "choose two flows with --flows A,B for a slice"


def _lowest_terms(numbers: Sequence[int]) -> tuple[int, ...]:
    common = math.gcd(*numbers) or 1
    return tuple(number // common for number in numbers)


def _point(corner: Corner) -> Point:
    return tuple(Fraction(rate, corner[-1]) for rate in corner[:-1])


class Polytope:
    """The rates that the `free` flows can have while the others keep theirs.

    The corners always span an outer bound. Once all are proven to fit, the bound is exact.
    """

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction], free: Sequence[int]) -> None:
        limits.enforce(len(free), MOST_FLOWS, "flows to list the inequalities of the region", _CURE)
        self._frontier, self._free = frontier, free
        self._fixed = [Fraction(0) if flow in free else rate for flow, rate in enumerate(rates)]
        size = len(free)
        reach = 1 + math.ceil(sum(min(frontier.capacities[link] for link in frontier.routes[flow]) for flow in free))
        # Bit i < size of a corner's mask says that rate i is 0; bit size + k, that half-space k is tight.
        self._planes: list[HalfSpace] = [(*[1] * size, -reach)]
        self._masks: dict[Corner, int] = {(*[0] * size, 1): 2**size - 1}
        for axis in range(size):
            self._masks[*(reach * (axis == i) for i in range(size)), 1] = 2 ** (size + 1) - 1 - 2**axis
        self._confirmed: set[Corner] = set()

    @property
    def corners(self) -> dict[Point, bool]:
        """Each corner, and whether it is proven to fit."""
        return {_point(corner): corner in self._confirmed for corner in self._masks}

    def explore(self) -> bool:
        """Test corners, and cut off those that do not fit, until all fit. False if time ran out first.

        Lower rates fit where higher ones do, so a corner at which some rate could still rise needs no test.
        """
        try:
            while waiting := [c for c in self._masks if c not in self._confirmed and self._is_maximal(c)]:
                for corner in sorted(waiting, key=lambda c: -Fraction(sum(c), c[-1])):
                    if corner in self._masks:
                        self._test(corner)
        except TimeLimitError:
            return False
        self._confirmed.update(self._masks)
        return True

    def _is_maximal(self, corner: Corner) -> bool:
        tight = [self._planes[k] for k in bits(self._masks[corner] >> len(self._free))]
        return all(any(plane[axis] for plane in tight) for axis in range(len(self._free)))

    def _test(self, corner: Corner) -> None:
        rates = list(self._fixed)
        for flow, rate in zip(self._free, _point(corner), strict=True):
            rates[flow] = rate
        broken = self._frontier.broken(self._frontier.demands(rates))
        if not broken:
            self._confirmed.add(corner)
        for cut in broken:
            row = self._frontier.inequality(cut)
            bound = Fraction(1) - sum(weight * self._fixed[flow] for flow, weight in row.items())
            self._cut_off(_lowest_terms(integers([*(row.get(flow, Fraction(0)) for flow in self._free), -bound])[0]))

    def _touching(self) -> list[int]:
        """For each bit of the masks, the corners that have it, as a bit set."""
        touching = [0] * (len(self._free) + len(self._planes))
        for at, mask in enumerate(self._masks.values()):
            for bit in bits(mask):
                touching[bit] |= 1 << at
        return touching

    def _cut_off(self, plane: HalfSpace) -> None:
        rows = [(corner, mask, sum(map(mul, plane, corner))) for corner, mask in self._masks.items()]
        outside = [row for row in rows if row[2] > 0]
        if not outside:
            return
        size, touching, everyone = len(self._free), self._touching(), (1 << len(rows)) - 1
        bit = 1 << size + len(self._planes)
        kept = {corner: mask | bit * (excess == 0) for corner, mask, excess in rows if excess <= 0}
        inside = [row for row in rows if row[2] < 0]
        for far, far_mask, over in outside:
            self._frontier.deadline.check()
            for near, near_mask, under in [row for row in inside if (row[1] & far_mask).bit_count() >= size - 1]:
                shared = far_mask & near_mask
                if reduce(and_, map(touching.__getitem__, bits(shared)), everyone).bit_count() == 2:  # An edge.
                    kept[_lowest_terms([over * a - under * b for a, b in zip(near, far, strict=True)])] = shared | bit
            limits.enforce(len(kept), MOST_CORNERS, "corners to list the inequalities of the region", _CURE)
        self._planes.append(plane)
        self._masks = kept

    def facets(self) -> list[HalfSpace]:
        """The half-spaces, other than rates ≥ 0, that cannot be left out. The polytope must have full dimension."""
        touching = self._touching()
        own = zip(self._planes, touching[len(self._free) :], strict=True)
        needed = {on: plane for plane, on in own if not any(on != other and on & other == on for other in touching)}
        return sorted(needed.values(), reverse=True)
