"""Names, lists and truth values, read alike whether they come from a file or from a Python program.

A file's scalars keep the text that was typed, as `Bare`, until something says which type is wanted.
"""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from . import limits
from .errors import InputError, LimitError, Place, shown

End = str | tuple[str, ...]
"""Where a flow starts or ends: one node, or several of which any one will do."""

_TRUTH_VALUES = {"true": True, "yes": True, "false": False, "no": False}


def plain(value: Any) -> Any:
    """A numpy scalar as Python's own type. A float keeps the decimal that it prints as, whatever its width."""
    if type(value).__module__ != "numpy" or getattr(value, "ndim", None) != 0:
        return value
    return float(str(value)) if value.dtype.kind == "f" else value.item()


def is_listing(value: object) -> bool:
    """Whether the value holds entries one after another. Text would otherwise pass as a list of letters."""
    return isinstance(value, list | tuple) or (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    )


def as_name(value: object, what: str, place: Place = ()) -> str:
    """A scalar as plain text that is not empty, so that the number 7 is the name "7"."""
    if type(value) is str and value:
        return value
    value = plain(value)
    if isinstance(value, bool):  # JSON's true is the name "true".
        return str(value).lower()
    if value is None or (isinstance(value, str) and not value):
        raise InputError(f"{what} must be a name, but is empty", place)
    if not isinstance(value, str | Real | Decimal):
        raise InputError(f"{what} must be a name, but is {shown(value)}", place)
    return str(value)


def as_names(value: Any, what: str, place: Place = ()) -> tuple[str, ...]:
    """A list of names."""
    if not is_listing(value):
        raise InputError(f"{what} must be a list such as [A, B], not {shown(value)}", place)
    # Routes can hold millions of names, so the usual case saves the call.
    return tuple([str(item) if isinstance(item, str) and item else as_name(item, "an entry", place) for item in value])


def as_end(value: object, what: str) -> End:
    """A flow's `from` or `to`."""
    if not is_listing(value):
        return as_name(value, what)
    # Thousands of flows can share one long tuple of gateways, which is then not copied.
    is_ready = type(value) is tuple and set(map(type, value)) == {str}
    nodes: Any = value if is_ready else as_names(value, what)
    if not nodes or len(set(nodes)) < len(nodes):
        raise InputError(f"as a list, {what} names one or more nodes, each once")
    return tuple(nodes)


def nodes_of(end: End | None) -> tuple[str, ...]:
    """The nodes that will do for this end of a flow."""
    return (end,) if isinstance(end, str) else end or ()


def as_title(value: object, what: str) -> str | None:
    """Text for people, which may be missing or empty."""
    return value if value is None or type(value) is str else as_name(value, what)


def as_flag(value: object, what: str) -> bool:
    """A truth value. The text "false" is false, which it is not to Python."""
    value = plain(value)
    if value is None or (isinstance(value, Real) and value in (0, 1)):
        return bool(value)
    if isinstance(value, str) and value.lower() in _TRUTH_VALUES:
        return _TRUTH_VALUES[value.lower()]
    raise InputError(f"{what} must be true or false, not {shown(value)}")


_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,300}")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_LEVELS_ABOVE_META = 4
"""Room for what encloses a `meta`: a result, its scenario, the list of links and the link."""


class Bare(str):
    """A scalar that was typed without quotes, and so may be meant as a number, a truth value or nothing."""

    __slots__ = ()


class JsonNumber(Bare):
    """A scalar that JSON's grammar makes a number."""

    __slots__ = ()


def is_nothing(value: object) -> bool:
    """Whether the value is JSON's or YAML's null."""
    return value is None or (type(value) is Bare and value in ("", "~", "null", "Null", "NULL"))


def free_form(value: Any, depth: int = 0) -> Any:
    """A `meta` value in the types that JSON has. Anything else becomes text."""
    if depth > limits.NESTING - _LEVELS_ABOVE_META:
        raise LimitError(f"'meta' passes the limit of {limits.NESTING} levels of nesting; flatten it")
    if isinstance(value, dict):
        return {str(key): free_form(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [free_form(item, depth + 1) for item in value]
    if is_nothing(value):
        return None
    if isinstance(value, Bare):
        return _meaning(value)
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)


def _meaning(text: Bare) -> bool | int | float | str:
    """A scalar stays text unless converting it loses nothing: YAML's `1.10` may be a version, but JSON's is not."""
    if text in ("true", "false"):
        return text == "true"
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        number = float(text)
        if repr(number) == text or (isinstance(text, JsonNumber) and math.isfinite(number)):
            return number
    return str(text)
