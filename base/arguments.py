"""Checking the arguments of public functions against their annotations, so that a slip gets a message that helps.

Only an argument's kind is checked here; its range is for the function to judge. Values that stand for the right kind
are converted: numpy's arrays and scalars, any iterable for a sequence, a number for an id. So the function sees plain
Python.
"""

import contextlib
import functools
import inspect
import os
import textwrap
import types
import typing
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from .errors import InputError, nearest, shown
from .numbers import exact
from .values import as_flag, plain

P = ParamSpec("P")
T = TypeVar("T")

_KIND_NAMES = {
    "NoneType": "None",
    "bool": "True or False",
    **dict.fromkeys(("float", "Fraction", "Decimal"), "a number"),
    "int": "a whole number",
    "str": "text",
    "PathLike": "a path",
    "Mapping": "a mapping",
    **dict.fromkeys(("Sequence", "Iterable"), "a list (in brackets, even for one entry)"),
    "Callable": "a function",
    "type": "a class",
    "Scenario": "a Scenario (from read_scenario, from_dict or from_networkx, or a result's .scenario)",
    "Scheduler": "an object with a method schedule(view), priority(link, packet), or both",
}
"""What messages call a class, where its own name would not say what to pass."""


class ArgumentError(InputError, TypeError):
    """An argument is of the wrong kind, missing or unknown. It is also the `TypeError` that Python would raise."""


def checks_arguments(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a public function, so that each argument is converted to its annotation's kind or refused by name."""

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> T:
        __tracebackhide__ = True
        signature, annotations = _parameters(function)
        title = function.__qualname__.removesuffix(".__init__")
        for name in keywords:
            if name not in annotations:
                raise ArgumentError(f"{title} has no argument {shown(name)}; {nearest(name, annotations)}")
        try:
            signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise ArgumentError(f"{title}: {error}; help({title}) describes its arguments") from None

        def convert(name: str, value: object) -> Any:
            return converted(value, annotations[name], f"the argument '{name}' of {title}")

        positional = map(convert, annotations, arguments)
        return function(*positional, **{name: convert(name, value) for name, value in keywords.items()})

    return checked


@functools.cache
def _parameters(function: Callable[..., object]) -> tuple[inspect.Signature, dict[str, Any]]:
    """The signature, and the annotation of each name that can be passed, those of `**settings` included."""
    signature, annotations = inspect.signature(function), {}
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            (settings,) = typing.get_args(parameter.annotation)
            annotations.update(settings.__annotations__)
        else:
            annotations[name] = Any if parameter.annotation is parameter.empty else parameter.annotation
    return signature, annotations


def converted(value: object, annotation: Any, what: str) -> Any:
    """The value as the annotation has it. The error for one of another kind calls it `what`."""
    if annotation is Any or isinstance(annotation, str):  # A name in quotes is for the function itself to check.
        return value
    value, kinds = plain(value), _kinds(annotation)
    listed = kinds.get(Sequence) or kinds.get(Iterable)
    if bool in kinds and not (value is None and type(None) in kinds):
        return as_flag(value, what)
    if not isinstance(value, bool):  # To Python it is a whole number.
        if isinstance(value, tuple(kinds.keys() - {Mapping, Sequence, Iterable})):
            return value
        if isinstance(value, str | Real | Decimal):
            if (scalar := _as_scalar(value, kinds)) is not None:
                return scalar
        elif Mapping in kinds and hasattr(value, "items"):
            return _as_mapping(value, *kinds[Mapping], what=what)
        elif listed and isinstance(value, Iterable) and not isinstance(value, bytes):
            return _each_converted(value, listed[0], what)
    wanted = " or ".join(dict.fromkeys(map(_called, kinds)))
    found = shown(value) if isinstance(value, str | Real | None) else f"the {type(value).__name__} that was given"
    raise ArgumentError(f"{what} must be {wanted}, not {found}")


def _kinds(annotation: Any) -> dict[Any, tuple[Any, ...]]:
    """Each class that the annotation allows → its parameters: `{Mapping: (str, int)}` for `Mapping[str, int]`."""
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    alternatives = typing.get_args(annotation) if is_union else (annotation,)
    return {typing.get_origin(each) or each: typing.get_args(each) for each in alternatives}


def _called(kind: type) -> str:
    name = kind.__name__
    return _KIND_NAMES.get(name) or f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"


def _as_scalar(value: object, kinds: Container[type]) -> object:
    """What a number or text stands for that is not of a type asked for, or None."""
    if Fraction in kinds:
        return value
    if str in kinds and os.PathLike not in kinds:
        return str(value)
    with contextlib.suppress(InputError, OverflowError):
        number = exact(value)
        if float in kinds:
            return float(number)
        if int in kinds and number.denominator == 1:
            return int(number)
    return None


def _as_mapping(value: Any, keys: Any, values: Any, *, what: str) -> Mapping[Any, Any]:
    if values is Any and isinstance(value, Mapping):  # A document, whose reader has better messages of its own.
        return value
    entries = dict(value.items())
    return dict(zip(_each_converted(entries, keys, what), _each_converted(entries.values(), values, what), strict=True))


def _each_converted(values: Iterable[object], annotation: Any, what: str) -> list[Any]:
    """There can be an entry for each link, so one that has exactly a type asked for saves the call."""
    asked_for, what = _kinds(annotation), f"each entry of {what}"
    return [value if type(value) in asked_for else converted(value, annotation, what) for value in values]


def documented(meanings: Mapping[str, str]) -> str:
    """Names with their meanings, as a docstring lists them under `Args:` or `Attributes:`."""
    wrapper = textwrap.TextWrapper(116, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False)
    lines = (f"{name}: {meaning}" for name, meaning in meanings.items())
    # This runs at start-up, and wrapping is slow.
    return "\n".join(wrapper.fill(line) if len(line) > 112 else f"    {line}" for line in lines)
