"""Weight functions and policies' weights, parsed from a small grammar. No text ever reaches `eval` or `sympify`.

sum     = product {("+" | "-") product}
product = signed {["*" | "/"] signed}
signed  = "-" signed | atom [("^" | "**") signed]
atom    = number | variable | "e" | ("log" | "ln" | "exp" | "sqrt") "(" sum ")" | "(" sum ")"
"""

import copy
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from ...base.errors import InputError, LimitError, shown
from ...base.numbers import exact

LONGEST = 200
_TOKEN = re.compile(r"[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?|[A-Za-z_]+|\*\*|\S")
_FUNCTIONS = {"log": "log", "ln": "log", "exp": "exp", "sqrt": "sqrt"}
_END = ""
_FACTOR_STARTS = ("e", "(", *_FUNCTIONS)
"""What may follow a factor without a `*`, besides a variable, as in 2x."""
BINARY = ("+", "-", "*", "/", "^")
T = TypeVar("T")


class Expression:
    """A parsed function, as a postfix `program` of numbers, variables and operators.

    The parser has a method for each rule of the grammar, which reads that rule's tokens and appends its program.
    """

    def __init__(self, text: str, variables: Sequence[str] = ("x",), what: str = "the weight function") -> None:
        """Errors call it `what`."""
        if len(text) > LONGEST:
            raise LimitError(f"{what} is longer than the limit of {LONGEST} characters")
        self.text, self._variables, self._what = text, variables, what
        self.program: list[Fraction | str] = []
        self._tokens = [_END, *reversed(_TOKEN.findall(text.replace("**", "^")))]  # A stack, with the next on top.
        self._sum()
        self._expect(_END)

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected("an operator or the end" if token == _END else shown(token))

    def _unexpected(self, expected: str) -> InputError:
        found = "the end" if self._tokens[-1] == _END else shown(self._tokens[-1])
        return InputError(
            f"in {self._what} {shown(self.text)}, expected {expected} but found {found}; "
            f"use {', '.join(self._variables)}, e, numbers, + - * / ^, log, exp and sqrt"
        )

    def _sum(self) -> None:
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self.program.append(sign)

    def _product(self) -> None:
        self._signed()
        while self._tokens[-1] in ("*", "/", *self._variables, *_FACTOR_STARTS):
            sign = self._take("*", "/") or "*"
            self._signed()
            self.program.append(sign)

    def _signed(self) -> None:
        if self._take("-"):
            self.program.append(Fraction(0))
            self._signed()
            self.program.append("-")
            return
        self._atom()
        if self._take("^"):
            self._signed()
            self.program.append("^")

    def _atom(self) -> None:
        token = self._tokens[-1]
        if re.match(r"\.?[0-9]", token):
            number = exact(self._tokens.pop(), f"a number in {self._what}")
            if max(number.numerator, number.denominator) > 10**30:
                raise LimitError(f"numbers in {self._what} have at most 30 digits")
            self.program.append(number)
        elif variable := self._take(*self._variables):
            self.program.append(variable)
        elif self._take("e"):
            self.program += [Fraction(1), "exp"]
        elif self._take(*_FUNCTIONS):
            self._bracketed()
            self.program.append(_FUNCTIONS[token])
        elif token == "(":
            self._bracketed()
        else:
            raise self._unexpected("a value")

    def _bracketed(self) -> None:
        self._expect("(")
        self._sum()
        self._expect(")")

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
        if self.program[-1] != "*":
            return None
        rest = copy.copy(self)
        rest.program = self.program[:-2] if self.program[-2] == variable else self.program[1:-1]
        is_first_factor = self.program[0] == variable and self._has_its_own_operands(rest.program)
        return rest if self.program[-2] == variable or is_first_factor else None

    def _has_its_own_operands(self, program: Sequence[Fraction | str]) -> bool:
        """Whether a piece of the program never reaches for a value that was put on the stack before it."""
        depth = 0
        for step in program:
            if isinstance(step, Fraction) or step in self._variables:
                depth += 1
            elif step in BINARY:
                depth -= 1
            if depth < 1:
                return False
        return True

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
    "log": _log,
    "exp": _exp,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
}
