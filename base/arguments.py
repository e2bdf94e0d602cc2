"""Checking the arguments of public functions against their annotations, so that a slip gets a message that helps.

Only an argument's kind is checked here; its range is for the function to judge. Values that stand for the right kind
are converted: numpy's arrays and scalars, any iterable for a sequence, a number for an id. So the function sees plain
Python.
"""

import contextlib
import dataclasses
import functools
import inspect
import os
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from .errors import InputError, nearest, shown
from .names import as_flag, plain
from .numbers import exact

P = ParamSpec("P")
T = TypeVar("T")

_KIND_NAMES: dict[object, str] = {
    type(None): "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    Mapping: "a mapping",
    Sequence: "a list",
    Iterable: "a list",
    Callable: "a function",
}
_MAKES_A_SCENARIO = {"str": "read_scenario", "PathLike": "read_scenario", "dict": "from_dict", "Graph": "from_networkx"}


class ArgumentError(InputError, TypeError):
    """An argument is of the wrong kind, missing or unknown. It is also the `TypeError` that Python would raise."""


class _WrongKindError(Exception):
    """A value, or one inside it, is not what the annotation asks for."""

    def __init__(self, value: object, annotation: Any) -> None:
        self.value, self.annotation, self.is_inside = value, annotation, False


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
    try:
        return _convert(value, annotation)
    except _WrongKindError as wrong:
        subject = f"each entry of {what}" if wrong.is_inside else what
        message = f"{subject} must be {_describe_kinds(wrong.annotation)}, not {_describe_value(wrong.value)}"
        raise ArgumentError(message + _cure(wrong.value, wrong.annotation)) from None


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def _kind(annotation: Any) -> Any:
    """`Mapping` for `Mapping[str, int]`, and so on."""
    return typing.get_origin(annotation) or annotation


def _convert(value: object, annotation: Any) -> Any:
    if annotation is Any or isinstance(annotation, str):  # A name in quotes is for the function itself to check.
        return value
    value, alternatives = plain(value), _alternatives(annotation)
    by_kind = {_kind(alternative): alternative for alternative in alternatives}
    if bool in by_kind and (value is not None or type(None) not in by_kind):
        return _as_flag(value, annotation)
    containers = {Mapping, Sequence, Iterable}
    if not isinstance(value, bool) and isinstance(value, tuple(by_kind.keys() - containers)):
        return value
    if isinstance(value, str | Real | Decimal):
        return _as_scalar(value, by_kind, annotation)
    try:
        if Mapping in by_kind and hasattr(value, "items"):
            return _as_mapping(value, *typing.get_args(by_kind[Mapping]))
        listed = by_kind.get(Sequence) or by_kind.get(Iterable)
        if listed and isinstance(value, Iterable) and not isinstance(value, bytes):
            return _convert_each(value, *typing.get_args(listed))
    except _WrongKindError as wrong:
        wrong.is_inside = True
        raise
    raise _WrongKindError(value, annotation)


def _convert_each(values: Iterable[object], annotation: Any) -> list[Any]:
    """There can be an entry for each link, so one that has exactly a type asked for saves the call."""
    asked_for = set(_alternatives(annotation))
    return [value if type(value) in asked_for else _convert(value, annotation) for value in values]


def _as_flag(value: object, annotation: Any) -> bool:
    try:
        return as_flag(value, "a flag")
    except InputError:
        raise _WrongKindError(value, annotation) from None


def _as_scalar(value: object, kinds: Mapping[Any, Any], annotation: Any) -> object:
    """A number or text that is not of the type asked for, but may stand for it."""
    if not isinstance(value, bool):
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
    raise _WrongKindError(value, annotation)


def _as_mapping(value: Any, keys: Any, values: Any) -> Mapping[Any, Any]:
    if values is Any and isinstance(value, Mapping):  # A document, whose reader has better messages of its own.
        return value
    entries = dict(value.items())
    return dict(zip(_convert_each(entries, keys), _convert_each(entries.values(), values), strict=True))


def _describe_kinds(annotation: Any) -> str:
    kinds = [_kind(alternative) for alternative in _alternatives(annotation)]
    if Fraction in kinds:  # Text counts as a number there.
        kinds = [float, *(kind for kind in kinds if kind not in (int, float, str, Fraction, Decimal))]
    if os.PathLike in kinds:
        kinds.remove(str)
    names = (
        _KIND_NAMES.get(kind) or _with_article(kind) for kind in kinds if kind.__name__ not in ("type", "Deadline")
    )
    return " or ".join(dict.fromkeys(names))


def _with_article(kind: type) -> str:
    return f"{'an' if kind.__name__[0] in 'AEIOUaeiou' else 'a'} {kind.__name__}"


def _describe_value(value: object) -> str:
    if isinstance(value, str):
        return f"the text {shown(value)}"
    if value is None or isinstance(value, Real):
        return shown(str(value)).strip("'")
    return _with_article(type(value))


def _cure(value: object, annotation: Any) -> str:
    """A clause on what would work, for the commonest slips."""
    kinds = tuple(_kind(alternative) for alternative in _alternatives(annotation))
    own_classes: tuple[Any, ...] = tuple(kind for kind in kinds if dataclasses.is_dataclass(kind))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        for field in dataclasses.fields(value):
            if isinstance(getattr(value, field.name), own_classes):
                return f"; pass its .{field.name}"
    if any(kind.__name__ == "Scenario" for kind in kinds):
        given = ["PathLike"] if isinstance(value, os.PathLike) else [parent.__name__ for parent in type(value).__mro__]
        if maker := next((_MAKES_A_SCENARIO[name] for name in given if name in _MAKES_A_SCENARIO), None):
            return f"; make one with {maker}(...)"
    if any(kind.__name__ == "Scheduler" for kind in kinds):
        return "; it is no scheduler without a method schedule(view), priority(link, packet), or both"
    if isinstance(value, str | Real) and (Sequence in kinds or Iterable in kinds):
        return "; write even one entry in brackets, and several as [a, b]"
    return ""
