"""Λ*, or a slice of it, as exact corners and facets: the double description method, driven by the load solver."""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul

from ..network import limits
from ..network.errors import TimeLimitError
from .frontier import Frontier

Point = tuple[Fraction, ...]
HalfSpace = tuple[Point, Fraction]
"""Coefficients, none negative, and the most that the weighted sum may be."""

MOST_FLOWS = 12
MOST_CORNERS = 3000
_CURE = "choose two flows with --flows A,B for a slice"


class Polytope:
    """The rates that the `free` flows can have while the others keep theirs.

    `corners` always span an outer bound; those in `confirmed` are proven to fit. Once all are, the bound is exact.
    """

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction], free: Sequence[int]) -> None:
        limits.enforce(len(free), MOST_FLOWS, "flows to list the inequalities of the region", _CURE)
        self._frontier, self._free = frontier, free
        self._fixed = [Fraction(0) if flow in free else rate for flow, rate in enumerate(rates)]
        size = len(free)
        reach = 1 + sum(min(frontier.capacities[link] for link in frontier.routes[flow]) for flow in free)
        # Bit i < size of a corner's mask says that rate i is 0; bit size + k, that half-space k is tight.
        self._planes: list[HalfSpace] = [((Fraction(1),) * size, Fraction(reach))]
        self.corners: dict[Point, int] = {(Fraction(0),) * size: 2**size - 1}
        for axis in range(size):
            self.corners[tuple(Fraction(reach * (axis == i)) for i in range(size))] = 2 ** (size + 1) - 1 - 2**axis
        self.confirmed: set[Point] = set()

    def explore(self) -> bool:
        """Test corners, and cut off those that do not fit, until all fit. False if time ran out first."""
        try:
            while waiting := [corner for corner in self.corners if corner not in self.confirmed]:
                self._test(max(waiting, key=sum))
        except TimeLimitError:
            return False
        return True

    def _test(self, corner: Point) -> None:
        rates = list(self._fixed)
        for flow, rate in zip(self._free, corner, strict=True):
            rates[flow] = rate
        broken = self._frontier.broken(self._frontier.demands(rates))
        if not broken:
            self.confirmed.add(corner)
        for cut in broken:
            row = self._frontier.inequality(cut)
            bound = Fraction(1) - sum(weight * self._fixed[flow] for flow, weight in row.items())
            self._cut_off((tuple(row.get(flow, Fraction(0)) for flow in self._free), bound))

    def _cut_off(self, plane: HalfSpace) -> None:
        excess = {corner: sum(map(mul, plane[0], corner)) - plane[1] for corner in self.corners}
        outside = [corner for corner, value in excess.items() if value > 0]
        if not outside:
            return
        size, masks = len(self._free), list(self.corners.values())
        bit = 1 << size + len(self._planes)
        self._planes.append(plane)
        kept = {c: mask | bit * (excess[c] == 0) for c, mask in self.corners.items() if excess[c] <= 0}
        inside = [(corner, mask) for corner, mask in self.corners.items() if excess[corner] < 0]
        for far in outside:
            self._frontier.deadline.check()
            far_mask = self.corners[far]
            for near, near_mask in inside:
                shared = far_mask & near_mask
                if shared.bit_count() >= size - 1 and sum(mask & shared == shared for mask in masks) == 2:
                    along = excess[near] / (excess[near] - excess[far])
                    kept[tuple(a + along * (b - a) for a, b in zip(near, far, strict=True))] = shared | bit
            limits.enforce(len(kept), MOST_CORNERS, "corners to list the inequalities of the region", _CURE)
        self.corners = kept

    def facets(self) -> list[HalfSpace]:
        """The half-spaces, other than rates ≥ 0, that cannot be left out. The polytope must have full dimension."""
        size = len(self._free)
        touched = [
            frozenset(at for at, mask in enumerate(self.corners.values()) if mask >> bit & 1)
            for bit in range(size + len(self._planes))
        ]
        needed = {
            on: plane
            for plane, on in zip(self._planes, touched[size:], strict=True)
            if not any(on < o for o in touched)
        }
        return sorted(needed.values(), reverse=True)
