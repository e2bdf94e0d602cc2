"""What follows from a weight function g: activation probabilities, Lemma 6's threshold, and Lemma 7's drift."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...capacity.schedules.space import ScheduleSpace
from ...network.deadline import Deadline
from ...network.errors import InputError, shown
from ...network.model import Scenario, link_demands, sending
from ...network.numbers import brief, integers, measured
from ..schedulers import epsilon_of
from .expression import Expression

Value = Fraction | float
"""Exact where the number is rational, else rounded."""

_LARGEST_WEIGHT = 200
_LARGEST_BACKLOG = 10**300


def activation_probabilities(function: Expression, backlogs: Sequence[Fraction]) -> tuple[list[Fraction], bool]:
    """e^g/(1+e^g) at each backlog, and whether all are exact. Irrational odds e^g are rounded to 12 digits."""
    import sympy

    x = sympy.Symbol("x", positive=True)
    odds_formula = sympy.exp(function.to_sympy(x))
    probabilities, all_exact = [], True
    for backlog in backlogs:
        weight = function(measured(backlog, "a shadow backlog"))
        if math.isnan(weight) or weight >= _LARGEST_WEIGHT:
            fault = "undefined" if math.isnan(weight) else f"past the limit of {_LARGEST_WEIGHT}"
            raise InputError(f"at a backlog of {brief(backlog)} the weight {shown(function.text)} is {fault}")
        odds = Fraction(0) if weight == -math.inf else _value_at(odds_formula, x, backlog)
        if isinstance(odds, float):
            odds, all_exact = Fraction(f"{odds:.12g}"), False
        probabilities.append(odds / (1 + odds))
    return probabilities, all_exact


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
    function: Expression, backlogs: Sequence[Fraction], capacities: Sequence[Fraction], *, is_power: bool
) -> Value:
    """Lemma 7's V = Σ (1/c) ∫g, each integral from 0 to the link's backlog."""
    integrals: list[Value]
    if is_power:  # For g = c·x^a, the exponent a is x·g′/g, and the integral is x·g/(a+1).
        import sympy

        x = sympy.Symbol("x", positive=True)
        g = function.to_sympy(x)
        exponent = sympy.simplify(x * sympy.diff(g, x) / g)
        integrals = [_value_at(x * g / (exponent + 1), x, backlog) for backlog in backlogs]
    else:
        from scipy.integrate import quad

        integrals = [float(quad(function, 0, float(backlog))[0]) for backlog in backlogs]
    return sum(integral / capacity for integral, capacity in zip(integrals, capacities, strict=True))


def lyapunov_drift(
    scenario: Scenario, space: ScheduleSpace, function: Expression, backlogs: Sequence[Fraction], gamma: Fraction
) -> Value:
    """The drift of V under a schedule with 1−γ of the greatest weight: (1+ε) Σ g(q̂)·r/c − (1−γ) max Σ g(q̂)."""
    import sympy

    x = sympy.Symbol("x", positive=True)
    g = function.to_sympy(x)
    weights = [_value_at(g, x, backlog) for backlog in backlogs]
    demands = link_demands(sending(scenario)).values()
    arriving = sum(weight * demand for weight, demand in zip(weights, demands, strict=True))
    whole_weights, _ = integers(Fraction(weight) for weight in weights)
    heaviest = space.heaviest(dict(enumerate(whole_weights)), Deadline())
    served: Value = sum((weights[link] for link in heaviest), Fraction(0))
    return (1 + epsilon_of(scenario)) * arriving - (1 - gamma) * served


def _value_at(formula: Any, x: Any, amount: Fraction) -> Value:
    """A sympy formula in `x`, at one point."""
    import sympy

    number = formula.subs(x, sympy.Rational(amount.numerator, amount.denominator))
    return Fraction(int(number.p), int(number.q)) if number.is_Rational else float(number)
