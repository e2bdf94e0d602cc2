"""Scalars that keep the text that was typed, and what they stand for where nothing says which type is wanted."""

import math
import re
from typing import Any

from ...base import limits
from ...base.errors import LimitError, Place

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


def free_form(value: Any, place: Place = (), depth: int = 0) -> Any:
    """A `meta` value in the types that JSON has. Anything else becomes text."""
    if depth > limits.NESTING - _LEVELS_ABOVE_META:
        raise LimitError(f"'meta' passes the limit of {limits.NESTING} levels of nesting; flatten it", place)
    if isinstance(value, dict):
        return {str(key): free_form(item, place, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [free_form(item, place, depth + 1) for item in value]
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
