"""Whether a CSMA weight function is in the paper's classes B and C."""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from itertools import pairwise
from typing import Any

from .expression import Expression

_PROBES = ("0", "1/100", "1/2", "1", "2", "3", "5", "10", "30", "100")


class Membership(StrEnum):
    """An answer that is proven, or left open."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class WeightClass:
    """Membership of B and of its subset C, with the reason. For a member of C, `power` is its form c*x^a."""

    in_b: Membership
    in_c: Membership
    reason: str
    power: str | None = None


@lru_cache(maxsize=64)
def weight_class(weight: str) -> WeightClass:
    """Classify a function of x, such as `x^0.5` or `log(x+1)`, with sympy.

    B holds the continuous, non-decreasing, unbounded functions on [0, ∞) that are never negative and have
    g(x+1)/g(x) → 1. The paper's condition for C makes g(rx)/g(x) independent of x, so C holds just the powers c·x^a.
    """
    expression = Expression(weight)
    import sympy

    x = sympy.Symbol("x", positive=True)
    g = expression.to_sympy(x)
    for form in (g, sympy.powsimp(sympy.expand_log(g)), *([sympy.simplify(g)] if sympy.count_ops(g) < 12 else [])):
        factor, exponent = form.as_coeff_exponent(x)
        if not factor.has(x) and factor.is_positive and exponent.is_positive:
            power = f"({factor})*x^({exponent})"
            return WeightClass(Membership.YES, Membership.YES, "it is a positive power of x", power)
    try:
        in_b, reason = _class_b(g, x)
    except (NotImplementedError, ValueError, TypeError, RecursionError, sympy.PoleError):
        in_b, reason = Membership.UNKNOWN, "sympy cannot analyse it"
    if in_b is Membership.NO:
        return WeightClass(in_b, in_b, reason)
    if _sign(g.subs(x, 0)) or any(_sign(g.subs(x, 1) * g.subs(x, r * r) - g.subs(x, r) ** 2) for r in (2, 3)):
        return WeightClass(in_b, Membership.NO, f"{reason}; it is not a power c*x^a, as every member of C is")
    return WeightClass(in_b, Membership.UNKNOWN, f"{reason}; sympy cannot tell whether it is a power of x")


def _sign(number: Any) -> int:
    """The sign of a constant where sympy can prove it, else 0."""
    return 1 if number.is_positive else -1 if number.is_negative else 0


def _class_b(g: Any, x: Any) -> tuple[Membership, str]:
    import sympy

    values = [(point, g.subs(x, sympy.Rational(point))) for point in _PROBES]
    for point, value in values:
        if value is sympy.nan or value.is_finite is False or value.is_extended_real is False or _sign(value) < 0:
            return Membership.NO, f"at x = {point} it is negative or undefined"
    for (a, before), (b, after) in pairwise(values):
        if _sign(after - before) < 0:
            return Membership.NO, f"it falls between x = {a} and x = {b}"
    limit = sympy.limit(g, x, sympy.oo)
    if limit is not sympy.oo:
        known = limit.is_finite or limit is -sympy.oo
        return (
            (Membership.NO, f"it tends to {limit}, not to infinity")
            if known
            else (Membership.UNKNOWN, "its limit is open")
        )
    ratio = sympy.limit(g.subs(x, x + 1) / g, x, sympy.oo)
    if ratio is sympy.oo or (ratio.is_number and _sign(ratio - 1)):
        return Membership.NO, f"it grows too fast: g(x+1)/g(x) tends to {ratio}, not to 1"
    slope = sympy.diff(g, x)
    rising = slope.is_nonnegative or sympy.factor(sympy.together(slope)).is_nonnegative
    if ratio == 1 and rising and _continuous(g, x) and sympy.limit(g, x, 0, "+") == values[0][1]:
        return Membership.YES, "it is continuous, rises without bound, and has g(x+1)/g(x) → 1"
    return Membership.UNKNOWN, "sympy cannot show that it is continuous, rising and slow enough"


def _continuous(g: Any, x: Any) -> bool:
    """Whether every logarithm, root and quotient has an argument that stays positive for x > 0."""
    import sympy

    powers = [power.base for power in g.atoms(sympy.Pow) if not (power.exp.is_Integer and power.exp > 0)]
    return all(inner.is_positive for inner in powers + [log.args[0] for log in g.atoms(sympy.log)])
