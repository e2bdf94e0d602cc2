"""The boundary of Λ*: an oracle that confirms that rates fit or names inequalities that they break, and its polytope.

The polytope's exact corners and facets come from the double description method. Start with a simplex that surely holds
the region. Ask the oracle whether a corner fits; if not, it names an inequality that cuts the corner off, and new
corners appear where that crosses the old edges.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from operator import and_, mul
from typing import NamedTuple

from ...base import limits
from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...base.numbers import integers
from ...network.model import Scenario, require_flows
from ..schedules.graphs import bits
from ..schedules.models import schedule_space
from ..schedules.space import Cut, ScheduleSpace, clique_cut, weigh
from ..solver.cuts import heavier_clique, heavy_cliques
from ..solver.search import solve_load

Inequality = dict[int, Fraction]
"""Flow number → coefficient. Rates in Λ* keep the weighted sum at or below 1."""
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
_FEW_DENOMINATORS = 200
MOST_CORNERS = 10_000
_CURE = "choose two flows with --flows A,B for a slice"


class Frontier:
    """The capacity region of one scenario's routes. Flows and links are numbered in the scenario's order."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        require_flows(scenario)
        used = {link for flow in scenario.flows for link in flow.route}
        self.space = schedule_space(scenario, (link.id for link in scenario.links if link.id in used), deadline)
        self.scenario, self.deadline = scenario, deadline
        self.capacities = [scenario.link_by_id[link].effective_capacity for link in self.space.links]
        self.airtimes = [1 / capacity for capacity in self.capacities]
        self.routes = [[self.space.index[link] for link in flow.route] for flow in scenario.flows]

    @cached_property
    def crossing(self) -> list[list[int]]:
        """The flows through each link."""
        result: list[list[int]] = [[] for _ in self.capacities]
        for flow, route in enumerate(self.routes):
            for link in route:
                result[link].append(flow)
        return result

    @cached_property
    def local_cuts(self) -> list[Cut]:
        """The cuts that need no search, each once."""
        return list({_identity(cut): cut for cut in self.space.local_cuts}.values())

    def demands(self, rates: Sequence[Fraction]) -> list[Fraction]:
        """The links' demands under these rates."""
        shares = zip(self.crossing, self.airtimes, strict=True)
        if len({rate.denominator for rate in rates}) > _FEW_DENOMINATORS:  # A common one would be very long.
            return [weigh(dict.fromkeys(flows, airtime), rates) for flows, airtime in shares]
        whole, unit = integers(rates)
        return [Fraction(sum(map(whole.__getitem__, flows)), unit) * airtime for flows, airtime in shares]

    def inequality(self, cut: Cut) -> Inequality:
        """A cut in terms of the flows' rates."""
        whole, unit = integers(
            self.airtimes[link] if weight == 1 else weight * self.airtimes[link] for link, weight in cut.items()
        )
        sums: dict[int, int] = {}
        for link, weight in zip(cut, whole, strict=True):
            for flow in self.crossing[link]:
                sums[flow] = sums.get(flow, 0) + weight
        usages = {total: Fraction(total, unit) for total in set(sums.values())}
        return {flow: usages[total] for flow, total in sums.items()}

    def broken(self, demands: Sequence[Fraction], cliques: int = 8, tied: bool = False) -> list[Cut]:
        """Cuts that weigh more than 1 under these demands; none if they fit. Undecided is a `TimeLimitError`."""
        self.deadline.check()
        if overfull := overfull_cliques(self.space, demands, cliques, self.deadline):
            return overfull
        if not any(demands):
            return []
        solution = solve_load(self.space, demands, self.deadline, enough=1, planned=False, tied=tied)
        if solution.upper <= 1:
            return []
        if solution.lower <= 1:
            raise TimeLimitError("the search ran out of time; raise --time-limit")
        return [cut for cut in solution.cuts if weigh(cut, demands) > 1]


def overfull_cliques(space: ScheduleSpace, demands: Sequence[Fraction], count: int, deadline: Deadline) -> list[Cut]:
    """Cuts that weigh more than 1 and are quick to find: cliques of conflicts, and cliques that share a pool."""
    whole, unit = integers(demands)
    merged = space.merged
    totals = merged.totals(whole)
    heavy = heavy_cliques(merged.space, totals, count, deadline)
    overfull = [clique for clique in heavy if sum(map(totals.__getitem__, clique)) > unit]
    if not overfull and merged.space.served_well:  # Loads take long here, so a thorough search for a clique pays.
        found = heavier_clique(merged.space, list(range(len(totals))), totals, unit, deadline)
        overfull = [found] if found else []
    cuts = [merged.original_cut(clique_cut(clique)) for clique in overfull]
    if rivalry := space.rivalry:
        for clique in heavy_cliques(rivalry, whole, count, deadline):
            if sum(map(whole.__getitem__, clique)) > unit * rivalry.channels:
                cuts.append(rivalry.cut(clique))
    return cuts


def _identity(cut: Cut) -> tuple[object, ...]:
    """Equal for equal cuts, and quicker to hash than fractions are."""
    return *cut, *(weight.as_integer_ratio() for weight in cut.values())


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
