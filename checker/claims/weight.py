"""Claim: CSMA's weight function is of class C, or is not, as the verdicts and `weight_class` have it.

Class C holds just the powers c·x^a with c and a above 0, and lies within B. Any other c·x^a does not rise, and the
logarithm of a power is negative near 0, so those are in neither. Other functions would need computer algebra.
"""

import ast
import re
from fractions import Fraction
from typing import NamedTuple

from ..audit import Audit
from ..reading import Entry

MEMBERSHIPS = ("yes", "no", "unknown")
_PAPER_WEIGHT = "log(0.1*x)"


def is_taken_as_suitable(audit: Audit) -> bool:
    """Whether the verdicts count the weight as of class C. An older one without a weight assumes that it is."""
    classes = audit.result["weight_class"]
    if not classes.is_null:
        return classes["in_c"].one_of(MEMBERSHIPS) == "yes"
    return audit.is_older or _decided(audit) is True


def check_weight(audit: Audit) -> None:
    """A class that is stated as unknown claims nothing."""
    option, classes = audit.options.optional("weight"), audit.result["weight_class"]
    if audit.is_older and (option.is_null or classes.is_null):
        if option.is_null != classes.is_null:
            raise classes.false("weight-class", "there is a class exactly when a weight function was given")
        audit.mark_checked(option, classes)
        return
    is_member = _decided(audit)
    if is_member is None:
        if audit.is_older and not is_taken_as_suitable(audit):  # Then no guarantee rests on it.
            return
        raise option.undecided("weight-form", "only powers of x and their logarithms can be classified here")
    if not classes.is_null:
        classes.allow_only("in_b", "in_c", "reason", "power")
        for stated in (classes["in_b"], classes["in_c"]):
            if stated.one_of(MEMBERSHIPS) == ("no" if is_member else "yes"):
                raise stated.false("weight-member", "this is not true of options.weight")
            audit.mark_checked(stated)
        _check_power(audit, classes["power"])
    audit.mark_checked(option, *([classes] if classes.is_null else []))


def _functions(audit: Audit) -> set[str]:
    """The weight functions of the links that flows use, or of all links where none does."""
    option = audit.options["weight"]
    if not isinstance(option.value, dict):
        return {option.text()}
    by_link = {link: function.text() for link, function in option.members()}
    in_use = {link for flow in audit.network.flows.values() for link in flow.route} or audit.network.links
    return {by_link.get(link, by_link.get("*", _PAPER_WEIGHT)) for link in in_use}


def _decided(audit: Audit) -> bool | None:
    """Whether all the functions are in both classes. One that is in neither settles it."""
    found = set()
    for function in _functions(audit):
        audit.clock.tick()
        found.add(is_in_classes(function))
    if False in found:
        return False
    return None if None in found else True


def _check_power(audit: Audit, stated: Entry) -> None:
    """Where a factor is irrational, only the exponents are compared, and the entry stays unchecked."""
    if stated.is_null:
        audit.mark_checked(stated)
        return
    powers = [as_power(text) for text in (stated.text(), *_functions(audit))]
    factors = {power and power.factor for power in powers}
    if len({power.exponent for power in powers if power}) > 1 or len(factors - {None}) > 1:
        raise stated.false("weight-power", "this is another function than options.weight")
    if None not in factors:
        audit.mark_checked(stated)


_LONGEST = 200
_TOKEN = re.compile(r"(?P<number>[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]{1,2})?)|[A-Za-z_]+|\*\*|\S")
_FUNCTIONS = ("log", "ln", "exp", "sqrt")


class Power(NamedTuple):
    """factor × x^exponent. A factor of None is some positive number, which may be irrational."""

    factor: Fraction | None
    exponent: Fraction

    @property
    def is_positive(self) -> bool:
        """Whether its values are above 0."""
        return self.factor is None or self.factor > 0

    @property
    def is_in_class_c(self) -> bool:
        """Whether it rises."""
        return self.is_positive and self.exponent > 0


class _NoPowerError(Exception):
    """The text is not plainly a power of x."""


def as_power(text: str) -> Power | None:
    """The function as a power of x, or None if it is not plainly one."""
    try:
        return _power(_parsed(text))
    except _NoPowerError:
        return None


def is_in_classes(text: str) -> bool | None:
    """True if the function is in both classes, False if it is in neither, and None if that cannot be told here."""
    try:
        match _parsed(text):
            case ast.Call(ast.Name("log" | "ln"), [argument]):
                _power(argument)
                return False
            case tree:
                return _power(tree).is_in_class_c
    except _NoPowerError:
        return None


def _parsed(text: str) -> ast.expr:
    """The grammar is Python's, once `^` and products such as 2x are spelled out. Numbers are quoted, to stay exact."""
    if len(text) > _LONGEST:
        raise _NoPowerError
    spelled, follows_a_factor = [], False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if follows_a_factor and token in ("x", "e", "(", *_FUNCTIONS):
            spelled.append("*")
        if not (match["number"] or token in ("x", "e", *_FUNCTIONS, "(", ")", "-", "+", "*", "/", "^", "**")):
            raise _NoPowerError
        spelled.append(f"('{token}')" if match["number"] else token.replace("^", "**"))
        follows_a_factor = bool(match["number"]) or token in ("x", "e", ")")
    try:
        return ast.parse(" ".join(spelled), mode="eval").body
    except SyntaxError:
        raise _NoPowerError from None


def _power(tree: ast.expr) -> Power:
    match tree:
        case ast.Constant(str(number)):
            return Power(Fraction(number), Fraction(0))
        case ast.Name("x"):
            return Power(Fraction(1), Fraction(1))
        case ast.Name("e"):
            return Power(None, Fraction(0))
        case ast.UnaryOp(ast.USub(), operand):
            return _product(Power(Fraction(-1), Fraction(0)), _power(operand))
        case ast.BinOp(left, ast.Mult(), right):
            return _product(_power(left), _power(right))
        case ast.BinOp(left, ast.Div(), right):
            return _product(_power(left), _raised(_power(right), Power(Fraction(-1), Fraction(0))))
        case ast.BinOp(left, ast.Pow(), right):
            return _raised(_power(left), _power(right))
        case ast.Call(ast.Name("sqrt"), [argument]):
            return _raised(_power(argument), Power(Fraction(1, 2), Fraction(0)))
    raise _NoPowerError


def _product(left: Power, right: Power) -> Power:
    exponent = left.exponent + right.exponent
    if left.factor is not None and right.factor is not None:
        return Power(left.factor * right.factor, exponent)
    if not (left.is_positive and right.is_positive):
        raise _NoPowerError
    return Power(None, exponent)


def _raised(base: Power, to: Power) -> Power:
    if to.exponent or to.factor is None or not base.is_positive:
        raise _NoPowerError
    exponent = base.exponent * to.factor
    if base.factor is not None and to.factor == -1:
        return Power(1 / base.factor, exponent)
    return Power(base.factor if base.factor == 1 else None, exponent)
