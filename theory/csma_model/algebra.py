"""Running sympy on a user's weight function, which for some functions would never end."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ...base.deadline import Deadline
from .expression import Expression

T = TypeVar("T")

_MOST_STEPS = 7
_LARGEST_NUMBER = 100


class _Shape(NamedTuple):
    """How many times a formula has x, and a power or an exponential; and whether x is in an exponent."""

    xs: int = 0
    powers: int = 0
    has_x_in_exponent: bool = False


def within_deadline(work: Callable[..., T], function: Expression, *arguments: object, deadline: Deadline) -> T:
    """`work(function, *arguments, deadline)`, or `TimeLimitError`.

    sympy never looks at the clock, so it gets a process of its own, unless the function is too plain to take long.
    """
    if is_plain(function):
        return work(function, *arguments, deadline)
    from ...base.interruptible import call_interruptibly

    return call_interruptibly(work, function, *arguments, Deadline(None), deadline=deadline)


def is_plain(function: Expression) -> bool:
    """Whether it is short, has small numbers, has x once, and has at most one power, whose exponent is constant."""
    numbers = [step for step in function.program if isinstance(step, Fraction)]
    if len(function.program) > _MOST_STEPS or any(max(n.as_integer_ratio()) > _LARGEST_NUMBER for n in numbers):
        return False
    operators: dict[str, Callable[..., _Shape]] = dict.fromkeys(("+", "-", "*", "/", "log", "sqrt"), _joined)
    operators |= {"^": _power, "exp": lambda exponent: _power(_Shape(), exponent)}
    shape = function.fold(_Shape(xs=1), lambda _: _Shape(), operators)
    return shape.xs <= 1 and shape.powers <= 1 and not shape.has_x_in_exponent


def _joined(*parts: _Shape) -> _Shape:
    xs, powers, has_x_in_exponent = zip(*parts, strict=True)
    return _Shape(sum(xs), sum(powers), any(has_x_in_exponent))


def _power(base: _Shape, exponent: _Shape) -> _Shape:
    return _joined(base, exponent, _Shape(powers=1, has_x_in_exponent=exponent.xs > 0))
