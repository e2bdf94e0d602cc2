"""Weight functions and policies' weights: parsed from a small grammar, and evaluated in floats or by sympy.

No text ever reaches `eval` or `sympify`. For some functions sympy would never end, so it runs `within_deadline`.
"""

import copy
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, TypeVar

from ...base.deadline import Deadline
from ...base.errors import InputError, LimitError, shown
from ...base.numbers import exact

LONGEST = 200
BINARY = ("+", "-", "*", "/", "^", "min", "max")
T = TypeVar("T")

_GRAMMAR = r"""
?sum: product | sum "+" product -> add | sum "-" product -> subtract
?product: signed | product "*" signed -> multiply | product "/" signed -> divide
    | product raised{named} -> multiply  // As in 2x. A number or a minus cannot follow without a sign.
?signed: raised{NUMBER} | raised{named} | "-" signed -> negate
?raised{base}: base | base ("^" | "**") signed -> power
?named: NAME | "e" -> e | "(" sum ")"
    | ("log" | "ln") "(" sum ")" -> log | "exp" "(" sum ")" -> exp | "sqrt" "(" sum ")" -> sqrt
    | "min" "(" sum ("," sum)+ ")" -> min | "max" "(" sum ("," sum)+ ")" -> max

NUMBER: /[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?/
NAME: /[A-Za-z_]+/
%ignore /\s+/
"""
_SYMBOL_OF_RULE = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^"}
_EXPECTED = {"NUMBER": "a value", "RPAR": "')'", "COMMA": "','", "PLUS": "an operator or the end", "LPAR": "'('"}
"""What an error asks for: the first of these that could have come next."""

Steps = list[Fraction | str]


@cache
def _parser() -> Any:
    import lark

    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer="basic")


class Expression:
    """A parsed function, as a postfix `program` of numbers, variables and operators."""

    def __init__(self, text: str, variables: Sequence[str] = ("x",), what: str = "the weight function") -> None:
        """Errors call it `what`. Only a function of several variables may have `min` and `max`."""
        if len(text) > LONGEST:
            raise LimitError(f"{what} is longer than the limit of {LONGEST} characters")
        self.text, self._variables, self._what = text, variables, what
        tree = self._parsed()
        self.program = self._postfix(tree)
        is_product = not isinstance(tree, str) and tree.data == "multiply"
        self._factors = [self._postfix(factor) for factor in tree.children] if is_product else []

    def _parsed(self) -> Any:
        """The tree, whose leaves are tokens. Names are checked as they come, so an error names the first fault."""
        import lark

        parser = _parser().parse_interactive(self.text)
        try:
            for token in parser.iter_parse():
                is_known = token in self._variables or (token.type != "NAME" and len(self._variables) > 1)
                if token.type in ("NAME", "MIN", "MAX") and not is_known:
                    raise self._unexpected(shown(str(token)), parser.accepts())
            return parser.feed_eof()
        except lark.UnexpectedCharacters as error:
            raise self._unexpected(shown(error.char), parser.accepts()) from None
        except lark.UnexpectedToken as error:
            found = "the end" if error.token.type == "$END" else shown(str(error.token))
            raise self._unexpected(found, parser.accepts()) from None

    def _unexpected(self, found: str, acceptable: set[str]) -> InputError:
        extremes = "min, max, " if len(self._variables) > 1 else ""
        expected = next(words for terminal, words in _EXPECTED.items() if terminal in acceptable)
        return InputError(
            f"in {self._what} {shown(self.text)}, expected {expected} but found {found}; "
            f"use {', '.join(self._variables)}, e, numbers, + - * / ^, {extremes}log, exp and sqrt"
        )

    def _postfix(self, tree: Any) -> Steps:
        if isinstance(tree, str):
            return [str(tree) if tree in self._variables else self._number(str(tree))]
        operands = [step for child in tree.children for step in self._postfix(child)]
        if tree.data == "negate":
            return [Fraction(0), *operands, "-"]
        if tree.data in ("min", "max"):
            return [*operands, *[str(tree.data)] * (len(tree.children) - 1)]
        if tree.data == "e":
            return [Fraction(1), "exp"]
        return [*operands, _SYMBOL_OF_RULE.get(tree.data, str(tree.data))]

    def _number(self, text: str) -> Fraction:
        number = exact(text, f"a number in {self._what}")
        if max(number.numerator, number.denominator) > 10**30:
            raise LimitError(f"numbers in {self._what} have at most 30 digits")
        return number

    def fold(self, x: T, number: Callable[[Fraction], T], operators: Mapping[str, Callable[..., T]]) -> T:
        """Evaluate in any arithmetic, given its value of x, its way to convert a number, and its operators."""
        return self._fold({"x": x}, number, operators)

    def _fold(
        self, values: Mapping[str, T], number: Callable[[Fraction], T], operators: Mapping[str, Callable[..., T]]
    ) -> T:
        stack: list[T] = []
        for step in self.program:
            if isinstance(step, Fraction):
                stack.append(number(step))
            elif step in values:
                stack.append(values[step])
            elif step in BINARY:
                right = stack.pop()
                left = stack.pop()
                stack.append(operators[step](left, right))
            else:
                stack.append(operators[step](stack.pop()))
        return stack[0]

    def __call__(self, x: float) -> float:
        """The value in IEEE arithmetic: log(0) is −inf, overflow is inf, and what is undefined is nan."""
        return self.fold(x, float, _FLOAT)

    def at(self, values: Mapping[str, float]) -> float:
        """The same, for a function of several variables."""
        return self._fold(values, float, _FLOAT)

    def without_factor(self, variable: str) -> "Expression | None":
        """The rest, if the function is that variable times the rest."""
        if [variable] not in self._factors:
            return None
        left, right = self._factors
        rest = copy.copy(self)
        rest.program, rest._factors = (left if right == [variable] else right), []
        return rest

    def to_sympy(self, x: Any) -> Any:
        """The function as a sympy expression in `x`."""
        import sympy

        def power(base: Any, exponent: Any) -> Any:
            """sympy works out a power of numbers in full, which for 9^9^9 would never end."""
            huge_base = base.is_number and base.is_finite and base != 0 and abs(sympy.log(abs(base)).evalf()) > 200
            if exponent.is_number and (not exponent.is_finite or abs(exponent.evalf()) > 100 or huge_base):
                raise LimitError(f"a power in the weight function {shown(self.text)} is too large; the limit is 100")
            return base**exponent

        operators: dict[str, Callable[..., Any]] = {
            "+": operator.add,
            "-": operator.sub,
            "*": operator.mul,
            "/": operator.truediv,
            "^": power,
            "log": sympy.log,
            "exp": lambda exponent: power(sympy.E, exponent),
            "sqrt": sympy.sqrt,
        }
        return self.fold(x, lambda number: sympy.Rational(number.numerator, number.denominator), operators)


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError) as error:
        if isinstance(error, ValueError) and base != 0:
            return math.nan
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def _exp(exponent: float) -> float:
    try:
        return math.exp(exponent)
    except OverflowError:
        return math.inf


def _log(value: float) -> float:
    if value == 0:
        return -math.inf
    return math.log(value) if value > 0 else math.nan


_FLOAT: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    "^": _power,
    "min": lambda a, b: a if a < b or math.isnan(a) else b,
    "max": lambda a, b: a if a > b or math.isnan(a) else b,
    "log": _log,
    "exp": _exp,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
}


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
    operators |= {"^": _shape_of_power, "exp": lambda exponent: _shape_of_power(_Shape(), exponent)}
    shape = function.fold(_Shape(xs=1), lambda _: _Shape(), operators)
    return shape.xs <= 1 and shape.powers <= 1 and not shape.has_x_in_exponent


def _joined(*parts: _Shape) -> _Shape:
    xs, powers, has_x_in_exponent = zip(*parts, strict=True)
    return _Shape(sum(xs), sum(powers), any(has_x_in_exponent))


def _shape_of_power(base: _Shape, exponent: _Shape) -> _Shape:
    return _joined(base, exponent, _Shape(powers=1, has_x_in_exponent=exponent.xs > 0))
