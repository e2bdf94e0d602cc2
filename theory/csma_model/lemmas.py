"""What follows from a weight function g: activation probabilities, Lemma 6's threshold, and Lemma 7's drift."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from ...base.deadline import Deadline
from ...base.errors import InputError, shown
from ...base.numbers import brief, integers, measured
from ...capacity.schedules.heaviest.search import HeaviestSearch
from ...capacity.schedules.space import ScheduleSpace
from ...network.model import Scenario, link_demands, sending
from ..schedulers import epsilon_of
from .expression import Expression, within_deadline

Value = Fraction | float
"""Exact where the number is rational, else rounded."""
_Formula = Callable[[Any, Any], Any]
"""Makes a sympy expression from the weight function g and its symbol x."""

_LARGEST_WEIGHT = 200
_LARGEST_BACKLOG = 10**300


def activation_probabilities(
    function: Expression, backlogs: Sequence[Fraction], deadline: Deadline
) -> tuple[list[Fraction], bool]:
    """e^g/(1+e^g) at each backlog, and whether all are exact. Irrational odds e^g are rounded to 12 digits."""
    weights = {backlog: function(measured(backlog, "a shadow backlog")) for backlog in dict.fromkeys(backlogs)}
    for backlog, weight in weights.items():
        if math.isnan(weight) or weight >= _LARGEST_WEIGHT:
            fault = "undefined" if math.isnan(weight) else f"past the limit of {_LARGEST_WEIGHT}"
            raise InputError(f"at a backlog of {brief(backlog)} the weight {shown(function.text)} is {fault}")
    finite = [backlog for backlog, weight in weights.items() if weight != -math.inf]
    odds_at = _values_at(_odds_formula, function, finite, deadline)
    chances = dict.fromkeys(weights, Fraction(0))
    for backlog, odds in odds_at.items():
        rational = Fraction(f"{odds:.12g}") if isinstance(odds, float) else odds
        chances[backlog] = rational / (1 + rational)
    return [chances[backlog] for backlog in backlogs], not any(isinstance(odds, float) for odds in odds_at.values())


def backlog_threshold(function: Expression, links: int, schedules: int, gamma: Fraction, zeta: Fraction) -> int | None:
    """A Q_B for Lemma 6 and a function of class B; None if it is beyond the range of floats.

    Let w be the greatest weight. Schedules lighter than (1−γ)w have probability at most `schedules`·e^(−γw), which is
    below ζ once w > ln(schedules/ζ)/γ. Some link has its share of the total backlog, so w ≥ g(total/links).
    """
    needed = (math.log(schedules) - math.log(measured(zeta, "zeta"))) / measured(gamma, "gamma")
    needed *= 1 + 1e-9  # To be on the safe side of rounding.

    def suffices(backlog: int) -> bool:
        return function(float(backlog)) > needed

    too_small, enough = 0, 1
    while not suffices(enough):
        too_small, enough = enough, 2 * enough
        if enough > _LARGEST_BACKLOG:
            return None
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        if suffices(middle):
            enough = middle
        else:
            too_small = middle
    return links * enough


def lyapunov_value(
    function: Expression,
    backlogs: Sequence[Fraction],
    capacities: Sequence[Fraction],
    deadline: Deadline,
    *,
    is_power: bool,
) -> Value:
    """Lemma 7's V = Σ (1/c) ∫g, each integral from 0 to the link's backlog."""
    if is_power:
        integrals = _values_at(_integral_of_power, function, backlogs, deadline)
    else:
        from scipy.integrate import quad

        integrals = {end: float(quad(function, 0, float(end))[0]) for end in deadline.watch(set(backlogs))}
    terms = (Fraction(integrals[backlog]) / capacity for backlog, capacity in zip(backlogs, capacities, strict=True))
    return _as_precise_as(integrals.values(), sum(terms, Fraction(0)), "Lemma 7's function")


def lyapunov_drift(
    scenario: Scenario,
    space: ScheduleSpace,
    function: Expression,
    backlogs: Sequence[Fraction],
    gamma: Fraction,
    deadline: Deadline,
) -> Value:
    """The drift of V under a schedule with 1−γ of the greatest weight: (1+ε) Σ g(q̂)·r/c − (1−γ) max Σ g(q̂)."""
    weight_at = _values_at(_weight_formula, function, backlogs, deadline)
    weights = [Fraction(weight_at[backlog]) for backlog in backlogs]
    demands = link_demands(sending(scenario)).values()
    arriving = sum(weight * demand for weight, demand in zip(weights, demands, strict=True))
    whole_weights, _ = integers(weights)
    heaviest = HeaviestSearch(space).heaviest(dict(enumerate(whole_weights)), deadline)
    served = sum((weights[link] for link in heaviest), Fraction(0))
    drift = (1 + epsilon_of(scenario)) * arriving - (1 - gamma) * served
    return _as_precise_as(weight_at.values(), drift, "Lemma 7's drift")


def _as_precise_as(parts: Iterable[Value], number: Fraction, what: str) -> Value:
    """A float if any of the parts was rounded. Sums are made in rationals, which no magnitude overflows."""
    return measured(number, what) if any(isinstance(part, float) for part in parts) else number


def _weight_formula(g: Any, x: Any) -> Any:
    return g


def _odds_formula(g: Any, x: Any) -> Any:
    import sympy

    return sympy.exp(g)


def _integral_of_power(g: Any, x: Any) -> Any:
    """For g = c·x^a, the exponent a is x·g′/g, and the integral is x·g/(a+1)."""
    import sympy

    return x * g / (sympy.simplify(x * sympy.diff(g, x) / g) + 1)


def _values_at(
    formula: _Formula, function: Expression, amounts: Sequence[Fraction], deadline: Deadline
) -> dict[Fraction, Value]:
    """The value of a formula at each different amount."""
    return within_deadline(_evaluate, function, formula, list(dict.fromkeys(amounts)), deadline=deadline)


def _evaluate(
    function: Expression, formula: _Formula, amounts: Sequence[Fraction], deadline: Deadline
) -> dict[Fraction, Value]:
    import sympy

    x = sympy.Symbol("x", positive=True)
    in_x = formula(function.to_sympy(x), x)
    values: dict[Fraction, Value] = {}
    for amount in deadline.watch(amounts):
        number = in_x.subs(x, sympy.Rational(amount.numerator, amount.denominator))
        values[amount] = Fraction(int(number.p), int(number.q)) if number.is_Rational else float(number)
    return values
