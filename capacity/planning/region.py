"""The capacity region seen three ways: headroom, a two-flow slice, and inequalities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import InputError, LimitError, counted
from ...network.model import Scenario, rate_of, recorded_options, require_known, sending
from ...network.result import Result
from .frontier import Frontier
from .headroom import Headroom, HeadroomSearch
from .polytope import Point, Polytope
from .symbols import rate_symbol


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
class RegionResult(Result):
    """What else fits. Unless `exact`, time ran out, and what is given are proven bounds."""

    command = "region"
    scenario: Scenario
    exact: bool
    headroom: Mapping[str, Headroom]
    polygon: Slice | None
    inequalities: tuple[RateInequality, ...] | None

    def _body(self) -> dict[str, Any]:
        return self._keys("exact", "headroom", "polygon", "inequalities")

    def _summary(self) -> str:
        parts = [f"headroom of {counted(len(self.headroom), 'flow')}"]
        parts += [f"a slice with {counted(len(self.polygon.vertices), 'corner')}"] if self.polygon else []
        parts += [f"inequalities: {len(self.inequalities)}"] if self.inequalities else []
        return ", ".join(parts + ["bounds only"] * (not self.exact))


def region(
    scenario: Scenario,
    *,
    flows: Sequence[str] | None = None,
    inequalities: bool | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> RegionResult:
    """Each flow's headroom with the others fixed; with two `flows`, their slice; and Λ* as irredundant inequalities.

    By default the inequalities are listed if the network is small enough. True insists on them, and False skips them.
    A scenario without rates counts as sending nothing, so that a flow's headroom is what it could send alone.
    """
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, flows=flows, inequalities=inequalities, time_limit=deadline.seconds)
    frontier = Frontier(scenario, deadline)
    sending(scenario)
    number = {flow.id: at for at, flow in enumerate(scenario.flows)}
    rates = [rate_of(flow) * scenario.has_rates for flow in scenario.flows]
    polygon, listed, exact = None, None, True
    if flows is not None:
        if len(flows) != 2 or flows[0] == flows[1]:
            raise InputError("a slice takes two different flows, as in --flows A,B")
        require_known(flows, number, "flow")
        slice_ = Polytope(frontier, rates, [number[flow] for flow in flows])
        exact = slice_.explore()
        fits = slice_.corners
        corners = sorted(fits, key=lambda point: (any(point), -point[0], point[1]))
        polygon = Slice((flows[0], flows[1]), tuple(corners), tuple(filter(fits.__getitem__, corners)))
    if inequalities:
        listed, complete = _inequalities(frontier, list(number))
        exact &= complete
    search = HeadroomSearch(frontier, rates)
    headroom = {flow: search.of(at) for flow, at in number.items()}
    exact &= all(room.exact for room in headroom.values())
    if inequalities is None and flows is None and len(frontier.capacities) <= 40:
        try:
            listed, complete = _inequalities(frontier, list(number))
            exact &= complete
        except LimitError:
            listed = None
    return RegionResult(options, scenario, exact, headroom, polygon, listed)


def _inequalities(frontier: Frontier, flows: list[str]) -> tuple[tuple[RateInequality, ...], bool]:
    polytope = Polytope(frontier, [Fraction(0)] * len(flows), range(len(flows)))
    complete = polytope.explore()
    result = []
    for *coefficients, minus_bound in polytope.facets():
        named = {flow: Fraction(value) for flow, value in zip(flows, coefficients, strict=True) if value}
        result.append(RateInequality(named, Fraction(-minus_bound)))
    return tuple(result), complete
