"""The capacity region seen three ways: headroom, a two-flow slice, and inequalities."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ...base.answer import Answer, ExitStatus
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, Grace, TimeLimit
from ...base.errors import InputError, LimitError, TimeLimitError, counted, require_known
from ...base.log import logged_step
from ...network.elements import ZERO
from ...network.model import Scenario, recorded_options, sending
from ...network.naming import Meanings, Naming
from ..bottleneck import Bottleneck, describe_cut
from ..changing.one_state import answers_for_one_state
from ..schedules.plan import Span, earliest_free
from ..schedules.space import Cut, Timeline, weigh
from ..solver.search import solve_load
from .frontier import Frontier, Point, Polytope
from .symbols import rate_symbol

Extra = dict[int, Fraction]
"""Link → demand beyond what it has now."""

_GAP_FILLING_ORDERS = 4
_LINKS_LISTED_UNASKED = 40
"""Up to so many links, the inequalities are listed without being asked for."""


@dataclass(frozen=True)
class Headroom:
    """Proven bounds on what can be added to a flow's rate; negative when it must fall. `limited_by` proves `upper`.

    `lower` is None when no rate of this flow is known to fit, and `upper` is None when it is proven that none does.
    """

    lower: Fraction | None
    upper: Fraction | None
    limited_by: tuple[str, ...]

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper


def tightest_first(headroom: Headroom) -> tuple[bool, Fraction]:
    """A key to sort by. A flow of which no rate fits comes last, since the others are to blame for that."""
    return headroom.upper is None, headroom.upper or ZERO


class _KnownCut(NamedTuple):
    """A cut, and how far below 1 it weighs under the present rates."""

    weights: Cut
    slack: Fraction


class _HeadroomSearch:
    """Newton's method on the load, with the cuts found for one flow kept for the next.

    The known cuts bound a flow's headroom from above. If that much more fits, the bound is the answer; if not, the
    solver names a cut that gives a smaller bound.
    """

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction]) -> None:
        self._frontier, self._rates = frontier, rates
        self._demands = frontier.demands(rates)
        space = frontier.space
        # The plan serves only the search for each flow, for which there may be no time.
        self._base = solve_load(space, self._demands, frontier.deadline, planned=bool(frontier.deadline.remaining))
        self._cuts: list[_KnownCut] = []
        self._cuts_through: list[list[int]] = [[] for _ in self._demands]
        self._overfull_cuts: list[int] = []
        self._learn([*frontier.local_cuts, *self._base.cuts])
        self._grace = Grace(1, frontier.deadline)

    @cached_property
    def _timeline(self) -> Timeline | None:
        space = self._frontier.space
        if not space.conflicts_suffice:
            return None
        timeline = space.timeline()
        for link, spans in self._frontier.deadline.watch(self._base.plan.items()):
            timeline.take(link, spans)
        return timeline

    @cached_property
    def _part_of(self) -> dict[int, int]:
        parts = self._frontier.space.independent_parts(range(len(self._demands)))
        return {link: number for number, part in enumerate(parts) for link in part}

    def order(self) -> list[int]:
        """The flows, in the order in which to ask. Where each takes a search, those that look tightest go first."""
        frontier, flows = self._frontier, list(range(len(self._rates)))
        if frontier.space.conflicts_suffice or not frontier.deadline.remaining:
            return flows
        rises = [self._tightest(flow, self._per_unit_of_rate(flow))[0] for flow in flows]
        return sorted(flows, key=lambda flow: (rises[flow] is None, rises[flow] or ZERO))

    def _per_unit_of_rate(self, flow: int) -> Extra:
        return {link: self._frontier.airtimes[link] for link in self._frontier.routes[flow]}

    def of(self, flow: int) -> tuple[Headroom, Cut]:
        """The headroom of one flow, and the cut that limits it."""
        frontier = self._frontier
        if not self._grace.remaining:
            return self._roughly(flow)
        per_unit_of_rate = self._per_unit_of_rate(flow)
        upper, cut = self._tightest(flow, per_unit_of_rate)
        # In the time that the schedule leaves over, the flow's links can take turns with nothing else on.
        lower = (1 - self._base.upper) / sum(per_unit_of_rate.values()) if self._base.upper <= 1 else None
        with suppress(TimeLimitError):
            if lower is not None and lower != upper and not frontier.space.conflicts_suffice:
                lower = (1 - self._base.upper) / self._load_alone(per_unit_of_rate)
            while upper is not None and lower != upper:
                frontier.deadline.check()
                extra = {link: upper * share for link, share in per_unit_of_rate.items()}
                broken = [] if self._fits_in_gaps(extra) else frontier.broken(self._demands_with(extra))
                if broken:
                    self._learn(broken)
                    upper, cut = self._tightest(flow, per_unit_of_rate)
                else:
                    lower = upper
        return Headroom(lower, upper, tuple(frontier.space.links[link] for link in sorted(cut))), cut

    def _roughly(self, flow: int) -> tuple[Headroom, Cut]:
        """Bounds from the route's tightest and slowest links alone, for when time is up and routes are long."""
        frontier, route = self._frontier, self._frontier.routes[flow]
        by_rise, slowest = self._single_links
        _, rise, number = min(map(by_rise.__getitem__, route))
        lower = (1 - self._base.upper) / (len(route) * slowest) if self._base.upper <= 1 else None
        cut = self._cuts[number].weights
        return Headroom(lower, max(rise, ZERO), tuple(frontier.space.links[link] for link in sorted(cut))), cut

    @cached_property
    def _single_links(self) -> tuple[dict[int, tuple[int, Fraction, int]], Fraction]:
        """Link → its rank by the rate that fills one of its cuts, that rate, and the cut; and the longest airtime."""
        airtimes, cuts = self._frontier.airtimes, self._cuts
        rises = sorted(
            (*min((cuts[number].slack / (cuts[number].weights[link] * airtimes[link]), number) for number in own), link)
            for link, own in enumerate(self._cuts_through)
        )
        return {link: (rank, rise, number) for rank, (rise, number, link) in enumerate(rises)}, max(airtimes)

    def _load_alone(self, extra: Extra) -> Fraction:
        """The time in which this demand is served with nothing else on."""
        frontier = self._frontier
        frontier.deadline.check()
        demands = [extra.get(link, ZERO) for link in range(len(self._demands))]
        return solve_load(frontier.space, demands, frontier.deadline, planned=False).upper

    def _learn(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            number, slack = len(self._cuts), 1 - weigh(cut, self._demands)
            self._cuts.append(_KnownCut(cut, slack))
            for link in cut:
                self._cuts_through[link].append(number)
            if slack < 0:
                self._overfull_cuts.append(number)

    def _demands_with(self, extra: Extra) -> list[Fraction]:
        """The demands with the extra. Parts that it does not touch are left out, if they are known to fit."""
        demands = list(self._demands)
        if self._base.upper <= 1:
            touched = {self._part_of[link] for link in extra}
            demands = [demand if self._part_of[link] in touched else ZERO for link, demand in enumerate(demands)]
        for link, amount in extra.items():
            demands[link] += amount
        return demands

    def _tightest(self, flow: int, per_unit_of_rate: Extra) -> tuple[Fraction | None, Cut]:
        """The rise in the flow's rate at which the first known cut fills, and that cut; None if no rate fits."""
        crossed: dict[int, Cut] = {}
        for link in per_unit_of_rate:
            for number in self._cuts_through[link]:
                crossed.setdefault(number, {})[link] = self._cuts[number].weights[link]
        slopes = {number: weigh(on_route, self._frontier.airtimes) for number, on_route in crossed.items()}
        for number in self._overfull_cuts:
            slack_without_the_flow = self._cuts[number].slack + slopes.get(number, ZERO) * self._rates[flow]
            if slack_without_the_flow < 0:
                return None, self._cuts[number].weights
        rise, number = min((self._cuts[number].slack / slope, number) for number, slope in slopes.items())
        return rise, self._cuts[number].weights

    def _fits_in_gaps(self, extra: Extra) -> bool:
        """Whether the extra demand fits around the schedule that exists, which saves solving again."""
        if self._base.upper > 1 or self._timeline is None:
            return False
        finer = math.lcm(*(amount.denominator for amount in extra.values()))
        busy = {link: [(start * finer, end * finer) for start, end in self._timeline.busy(link)] for link in extra}
        order = list(extra)
        for _ in range(_GAP_FILLING_ORDERS):
            late = self._first_late_link(order, busy, extra, self._base.unit * finer)
            if late is None:
                return True
            order.remove(late)
            order.insert(0, late)
        return False

    def _first_late_link(self, order: list[int], busy: dict[int, list[Span]], extra: Extra, unit: int) -> int | None:
        """Give the links their extra in turn, and name the first that would end after time 1."""
        space, placed = self._frontier.space, dict[int, list[Span]]()
        for link in order:
            rivals = [span for other, spans in placed.items() if space.conflict(link, other) for span in spans]
            placed[link] = earliest_free(busy[link] + rivals, int(extra[link] * unit))
            _, end = placed[link][-1]
            if end > unit:
                return link
        return None


@dataclass(frozen=True)
class RateInequality:
    """Σ coefficient × rate ≤ bound, in whole numbers without a common factor."""

    coefficients: Mapping[str, Fraction]
    bound: Fraction

    def to_sympy(self) -> Any:
        """The inequality with a symbol λ for each flow."""
        import sympy

        terms = (int(value) * rate_symbol(flow) for flow, value in self.coefficients.items())
        return sympy.LessThan(sympy.Add(*terms), int(self.bound), evaluate=False)


@dataclass(frozen=True)
class Slice:
    """The rates that two flows can have together. `vertices` run counter-clockwise from the origin.

    If time ran out, they bound the slice from outside, and only those in `confirmed` are proven to fit.
    """

    flows: tuple[str, str]
    vertices: tuple[Point, ...]
    confirmed: tuple[Point, ...]


@dataclass(frozen=True, repr=False)
class RegionResult(Answer):
    """What else fits. Unless `exact`, time ran out, and what is given are proven bounds.

    `headroom` is by flow. `polygon` is there if two flows were named, and `inequalities` if they were listed.
    `bottleneck` is what limits the flow of least headroom.
    """

    command = "region"
    scenario: Scenario
    exact: bool
    headroom: Mapping[str, Headroom]
    polygon: Slice | None
    inequalities: tuple[RateInequality, ...] | None
    bottleneck: Bottleneck | None = None

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if time left only bounds."""
        return ExitStatus.SUCCESS if self.exact else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        return self._keys("exact", "headroom", "polygon", "inequalities", "bottleneck")

    def _summary(self) -> str:
        parts = [f"headroom of {counted(len(self.headroom), 'flow')}"]
        if self.polygon:
            parts.append(f"a slice with {counted(len(self.polygon.vertices), 'corner')}")
        if self.inequalities:
            parts.append(f"inequalities: {len(self.inequalities)}")
        if not self.exact:
            parts.append("bounds only")
        return ", ".join(parts)


@checks_arguments
@answers_for_one_state()
def region(
    scenario: Scenario,
    *,
    flows: Sequence[str] | None = None,
    inequalities: bool | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> RegionResult:
    """What else fits: each flow's headroom with the others fixed, a slice for two flows, and Λ* as inequalities.

    Args:
        scenario: The network and its flows. Without rates it counts as sending nothing, so that a flow's headroom is
            what it could send alone.
        flows: The ids or labels of two flows, for the polygon of the rates that they can have together.
        inequalities: True insists on listing them, and False skips them. By default they are listed if the network
            is small enough and no slice was asked for.
        time_limit: Seconds for all the searches together; None for no limit.

    Returns:
        Exact answers, or proven bounds if time ran out. No inequality that is listed can be left out.

    Raises:
        InputError: There are no flows, all rates are 0, or `flows` does not name two different ones.
        LimitError: The inequalities were insisted on, and there are over 12 flows or 10,000 corners.

    Cost:
        A few searches for the load for each flow, and one for each corner. Corners can be exponential in the flows.

    Example:
        >>> from lambdastar import example
        >>> result = region(example("triangle"))
        >>> result.headroom["f1"].upper, result.inequalities[0].to_sympy()
        (Fraction(1, 10), lambda[f1] + lambda[f2] + lambda[f3] <= 1)
    """
    deadline = Deadline.of(time_limit)
    flows = None if flows is None else list(map(Meanings(scenario).flow, flows))
    options = recorded_options(scenario, flows=flows, inequalities=inequalities, time_limit=deadline.seconds)
    frontier = Frontier(scenario, deadline)
    sending(scenario)  # This refuses rates that are all 0.
    number = {flow.id: at for at, flow in enumerate(scenario.flows)}
    require_known(flows or (), number, "flow", called=Naming(scenario).flow_alone)
    rates = [flow.rate or Fraction(0) for flow in scenario.flows]
    # What was asked for by name comes first, in case time runs out.
    polygon = None if flows is None else _slice(frontier, rates, flows, number)
    listed, all_listed = _inequalities(frontier, list(number)) if inequalities else (None, True)
    headroom, bottleneck = _headroom(frontier, rates, number)
    if inequalities is None and flows is None and len(frontier.capacities) <= _LINKS_LISTED_UNASKED:
        with suppress(LimitError):
            listed, all_listed = _inequalities(frontier, list(number))
    slice_is_exact = polygon is None or polygon.vertices == polygon.confirmed
    exact = slice_is_exact and all_listed and all(own.exact for own in headroom.values())
    return RegionResult(options, scenario, exact, headroom, polygon, listed, bottleneck)


def _slice(frontier: Frontier, rates: list[Fraction], flows: Sequence[str], number: Mapping[str, int]) -> Slice:
    if len(flows) != 2 or flows[0] == flows[1]:
        raise InputError("a slice takes two different flows, as in --flows A,B")
    with logged_step("the slice of two flows") as log:
        polytope = Polytope(frontier, rates, [number[flow] for flow in flows])
        polytope.explore()
        fits = polytope.corners
        log.outcome = f"{counted(len(fits), 'corner')}, {sum(fits.values()):,} proven to fit"
    # The origin first; then by falling x and rising y, which is counter-clockwise on a region that is closed downward.
    corners = sorted(fits, key=lambda point: (any(point), -point[0], point[1]))
    return Slice((flows[0], flows[1]), tuple(corners), tuple(corner for corner in corners if fits[corner]))


def _headroom(
    frontier: Frontier, rates: list[Fraction], number: Mapping[str, int]
) -> tuple[dict[str, Headroom], Bottleneck]:
    """That of each flow, and what limits the least."""
    with logged_step("headroom") as log:
        search = _HeadroomSearch(frontier, rates)
        found = {at: search.of(at) for at in search.order()}
        headroom = {flow: found[at][0] for flow, at in number.items()}
        log.outcome = f"exact for {sum(own.exact for own in headroom.values()):,} of {counted(len(number), 'flow')}"
    _, cut = found[number[min(headroom, key=lambda flow: tightest_first(headroom[flow]))]]
    return headroom, describe_cut(frontier.scenario, frontier.space, cut)


def _inequalities(frontier: Frontier, flows: list[str]) -> tuple[tuple[RateInequality, ...], bool]:
    """The facets of Λ*, and whether time allowed all to be found."""
    with logged_step("listing the inequalities") as log:
        polytope = Polytope(frontier, [Fraction(0)] * len(flows), range(len(flows)))
        complete = polytope.explore()
        result = []
        for *coefficients, minus_bound in polytope.facets():
            named = {flow: Fraction(value) for flow, value in zip(flows, coefficients, strict=True) if value}
            result.append(RateInequality(named, Fraction(-minus_bound)))
        log.outcome = f"found {len(result):,}"
    return tuple(result), complete
