"""CSMA's weight functions: whether one is in the paper's classes B and C, and which each link has.

The argument `weight` gives one function for all links, or the paper's g_l, one for each.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import TimeLimitError, require_known
from ...network.elements import by_id
from ...network.model import Scenario
from ...network.naming import Meanings, Naming
from ..schedulers import PAPER_WEIGHT

if TYPE_CHECKING:  # Every verdict needs the classes below, but few have a weight function.
    from .expression import Expression


_PROBES = ("0", "1/100", "1/2", "1", "2", "3", "5", "10", "30", "100")
_MOST_REMEMBERED = 64


class Membership(StrEnum):
    """Whether a function is in a class: `YES` and `NO` are proven, and `UNKNOWN` means that sympy could not tell."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class WeightClass:
    """Where a weight function stands in the paper's classes.

    Attributes:
        in_b: Whether it is in B, which Lemmas 6 and 7 need.
        in_c: Whether it is in the subset C, which Propositions 8 and 9 need.
        reason: Why, in words.
        power: For a member of C, its form c*x^a.
    """

    in_b: Membership
    in_c: Membership
    reason: str
    power: str | None = None


_OUT_OF_TIME = WeightClass(Membership.UNKNOWN, Membership.UNKNOWN, "time ran out before sympy could tell")
_OF_PAPER_WEIGHT = WeightClass(Membership.NO, Membership.NO, "at x = 0 it is negative or undefined")
"""Every verdict needs the class of the default weight, and must not wait for sympy to load."""
_remembered: dict[str, WeightClass] = {}
"""Answers by function. A sweep asks once for each run. `lru_cache` would key on the deadline too."""


@checks_arguments
def weight_class(weight: str, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> WeightClass:
    """Classify a CSMA weight function g, with sympy.

    B holds the continuous, non-decreasing, unbounded functions on [0, ∞) that are never negative and have
    g(x+1)/g(x) → 1. The paper's condition for C makes g(rx)/g(x) independent of x, so C holds just the powers c·x^a.

    Args:
        weight: A function of x, written with numbers, `e`, `+ - * / ^`, brackets, `log`, `exp` and `sqrt`.
        time_limit: Seconds, after which both memberships are unknown; None for no limit. A plain function, such as
            x^0.5 or log(x+1), is always classified.

    Returns:
        Its membership of B and of C, each proven or left unknown, and the reason.

    Raises:
        InputError: The text is not such a function.
        LimitError: It has more than 200 characters, or too large a number or power.

    Cost:
        A few symbolic limits, and the import of sympy. Up to 64 answers are remembered.

    Example:
        >>> found = weight_class("log(x+1)")
        >>> found.in_b.value, found.in_c.value
        ('yes', 'no')
        >>> weight_class("3*sqrt(x)").power
        '(3)*x^(1/2)'
    """
    deadline = Deadline.of(time_limit)
    if weight == PAPER_WEIGHT:
        return _OF_PAPER_WEIGHT
    from .expression import Expression, within_deadline

    if found := _remembered.get(weight):
        return found
    try:
        found = within_deadline(_classify, Expression(weight), deadline=deadline)
    except TimeLimitError:
        return _OUT_OF_TIME
    if len(_remembered) >= _MOST_REMEMBERED:
        _remembered.clear()
    _remembered[weight] = found
    return found


def _classify(expression: "Expression", deadline: Deadline) -> WeightClass:
    """There is no loop here that could watch the deadline."""
    import sympy

    x = sympy.Symbol("x", positive=True)
    g = expression.to_sympy(x)
    if power := _as_power(g, x):
        return WeightClass(in_b=Membership.YES, in_c=Membership.YES, reason="it is a positive power of x", power=power)
    try:
        in_b, reason = _class_b(g, x)
    except (NotImplementedError, ValueError, TypeError, RecursionError, sympy.PoleError):
        in_b, reason = Membership.UNKNOWN, "sympy cannot analyse it"
    if in_b is Membership.NO:
        return WeightClass(in_b, Membership.NO, reason)
    if _is_provably_no_power(g, x):
        return WeightClass(in_b, Membership.NO, f"{reason}; it is not a power c*x^a, as every member of C is")
    return WeightClass(in_b, Membership.UNKNOWN, f"{reason}; sympy cannot tell whether it is a power of x")


def _as_power(g: Any, x: Any) -> str | None:
    """The function as c*x^a with c and a positive, if sympy can bring it to that form."""
    import sympy

    forms = [g, sympy.powsimp(sympy.expand_log(g))]
    if sympy.count_ops(g) < 12:  # Simplifying a longer formula can take very long.
        forms.append(sympy.simplify(g))
    for form in forms:
        factor, exponent = form.as_coeff_exponent(x)
        if not factor.has(x) and factor.is_positive and exponent.is_positive:
            return f"({factor})*x^({exponent})"
    return None


def _is_provably_no_power(g: Any, x: Any) -> bool:
    """Every positive power has g(0) = 0, and g(1)·g(r²) = g(r)² for each r."""
    if _sign(g.subs(x, 0)):
        return True
    return any(_sign(g.subs(x, 1) * g.subs(x, r * r) - g.subs(x, r) ** 2) for r in (2, 3))


def _sign(number: Any) -> int:
    """The sign of a constant where sympy can prove it, else 0."""
    if number.is_positive:
        return 1
    return -1 if number.is_negative else 0


def _class_b(g: Any, x: Any) -> tuple[Membership, str]:
    """One broken condition proves NO. YES needs a proof of every condition, for all x."""
    import sympy

    values = {point: g.subs(x, sympy.Rational(point)) for point in _PROBES}
    if fault := _fault_at_probes(values):
        return Membership.NO, fault
    limit = sympy.limit(g, x, sympy.oo)
    if limit.is_finite or limit is -sympy.oo:
        return Membership.NO, f"it tends to {limit}, not to infinity"
    if limit is not sympy.oo:
        return Membership.UNKNOWN, "its limit is open"
    ratio = sympy.limit(g.subs(x, x + 1) / g, x, sympy.oo)
    if ratio is sympy.oo or (ratio.is_number and _sign(ratio - 1)):
        return Membership.NO, f"it grows too fast: g(x+1)/g(x) tends to {ratio}, not to 1"
    slope = sympy.diff(g, x)
    rising = slope.is_nonnegative or sympy.factor(sympy.together(slope)).is_nonnegative
    if ratio == 1 and rising and _continuous(g) and sympy.limit(g, x, 0, "+") == values["0"]:
        return Membership.YES, "it is continuous, rises without bound, and has g(x+1)/g(x) → 1"
    return Membership.UNKNOWN, "sympy cannot show that it is continuous, rising and slow enough"


def _fault_at_probes(values: dict[str, Any]) -> str | None:
    """What rules a function out of B, going by its exact values at a few rising points."""
    import sympy

    for point, value in values.items():
        if value is sympy.nan or value.is_finite is False or value.is_extended_real is False or _sign(value) < 0:
            return f"at x = {point} it is negative or undefined"
    for earlier, later in pairwise(values):
        if _sign(values[later] - values[earlier]) < 0:
            return f"it falls between x = {earlier} and x = {later}"
    return None


def _continuous(g: Any) -> bool:
    """Whether every logarithm, root and quotient has an argument that stays positive for x > 0."""
    import sympy

    bases = [power.base for power in g.atoms(sympy.Pow) if not (power.exp.is_Integer and power.exp > 0)]
    log_arguments = [log.args[0] for log in g.atoms(sympy.log)]
    return all(argument.is_positive for argument in bases + log_arguments)


WeightLike = str | Mapping[str, str]
"""A function of x, or link id → function."""
THE_REST = "*"
"""In place of a link id: all links that are not named."""


def weights_by_id(weight: Mapping[str, str], scenario: Scenario) -> dict[str, str]:
    """The same functions, with ids in place of the links' other names."""
    meanings = Meanings(scenario)
    return by_id(weight, lambda name: name if name == THE_REST else meanings.link(name))


def weight_texts(weight: WeightLike, scenario: Scenario) -> dict[str, str]:
    """Link id → its weight function, for every link. Without an entry for the rest, those get the paper's."""
    if isinstance(weight, str):
        return dict.fromkeys(scenario.link_by_id, weight)
    weight = weights_by_id(weight, scenario)
    named = [link for link in weight if link != THE_REST]
    require_known(named, scenario.link_by_id, "link", called=Naming(scenario).link)
    return {link: weight.get(link, weight.get(THE_REST, PAPER_WEIGHT)) for link in scenario.link_by_id}


def least_class(weight: WeightLike, scenario: Scenario, deadline: Deadline) -> WeightClass:
    """The classes that hold the functions of all links that flows use, or of all links where there are no flows."""
    if isinstance(weight, str):
        return weight_class(weight, time_limit=deadline)
    texts = weight_texts(weight, scenario)
    in_use = dict.fromkeys(link for flow in scenario.flows for link in flow.route) or texts
    found = {text: weight_class(text, time_limit=deadline) for text in dict.fromkeys(map(texts.__getitem__, in_use))}
    from_worst = [Membership.NO, Membership.UNKNOWN, Membership.YES].index
    worst = min(found, key=lambda text: (from_worst(found[text].in_c), from_worst(found[text].in_b)))
    if len(found) == 1 or found[worst].in_c is not Membership.YES:
        in_b = min((each.in_b for each in found.values()), key=from_worst)
        return replace(found[worst], in_b=in_b, reason=f"for {worst}, {found[worst].reason}")
    return WeightClass(Membership.YES, Membership.YES, "each is a power of x")
