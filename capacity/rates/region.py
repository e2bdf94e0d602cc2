"""The capacity region seen three ways: headroom, a two-flow slice, and inequalities."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, ExitStatus
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, LimitError, counted
from ...base.log import logged_step
from ...network.model import Scenario, recorded_options, require_known, sending
from ...network.naming import Meanings, Naming
from ..bottleneck import Bottleneck, describe_cut
from .frontier import Frontier
from .headroom import Headroom, HeadroomSearch, tightest_first
from .polytope import Point, Polytope
from .symbols import rate_symbol

_LINKS_LISTED_UNASKED = 40
"""Up to so many links, the inequalities are listed without being asked for."""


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
    exact = slice_is_exact and all_listed and all(room.exact for room in headroom.values())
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
        search = HeadroomSearch(frontier, rates)
        found = {at: search.of(at) for at in search.order()}
        headroom = {flow: found[at][0] for flow, at in number.items()}
        log.outcome = f"exact for {sum(room.exact for room in headroom.values()):,} of {counted(len(number), 'flow')}"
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
