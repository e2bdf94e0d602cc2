"""YAML text with one entry to a line. It is emitted event by event, which lets us say what gets quotes."""

import json
import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import yaml

from ...base.errors import printable
from ...base.numbers import approximate
from .scalars import Bare

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NEVER_WRAP = 2**30
_SAFE_WITHOUT_QUOTES = re.compile(
    r"""
    (?!(?:true|false|yes|no|on|off|null)$)  # No word that YAML gives a meaning.
    (?:[a-z_]|[0-9]+-(?:hop$|>))            # It starts with a letter, or as 2-hop and 1->2 do.
    [\w>. -]*
    """,
    re.IGNORECASE | re.VERBOSE,
)


def yaml_text(data: dict[str, Any]) -> str:
    """The mapping as YAML. `Bare` text in it is an exact number."""
    text = yaml.emit(_document_events(data), Dumper=_Dumper, allow_unicode=True, width=_NEVER_WRAP)
    if not unicodedata.is_normalized("NFC", text):  # Reading would compose these accents, unless they are escaped.
        text = yaml.emit(_document_events(data), Dumper=_Dumper, width=_NEVER_WRAP)
    # Characters that could steer a terminal occur only within quotes, where their escapes read back the same.
    return "\n".join(map(printable, text.split("\n")))


def _document_events(data: dict[str, Any]) -> Iterator[yaml.Event]:
    yield yaml.StreamStartEvent()
    yield yaml.DocumentStartEvent()
    yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True)
    for key, value in data.items():
        yield _scalar(key)
        yield from _events(value, on_one_line=False) if key == "meta" else _entry_to_a_line(value)
    yield yaml.MappingEndEvent()
    yield yaml.DocumentEndEvent()
    yield yaml.StreamEndEvent()


def _entry_to_a_line(value: Any) -> Iterator[yaml.Event]:
    """A list has a line for each entry. A mapping stays on one line, unless such a list is inside it."""
    if isinstance(value, dict) and _holds_a_list(value):
        yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True, flow_style=False)
        for key, item in value.items():
            yield _scalar(key)
            yield from _entry_to_a_line(item)
        yield yaml.MappingEndEvent()
    else:
        yield from _events(value, on_one_line=False)


def _holds_a_list(value: Any) -> bool:
    return any(map(_holds_a_list, value.values())) if isinstance(value, dict) else isinstance(value, list)


def _events(value: Any, on_one_line: bool = True) -> Iterator[yaml.Event]:
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True, flow_style=True)
        for key, item in value.items():
            yield _scalar(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(anchor=None, tag=None, implicit=True, flow_style=on_one_line)
        if all(type(item) is str for item in value):
            yield from map(_scalar, value)
        else:
            for item in value:
                yield from _events(item)
        yield yaml.SequenceEndEvent()
    else:
        yield _scalar(value)


@lru_cache(maxsize=2**15, typed=True)
def _scalar(value: Any) -> yaml.Event:
    """Text is quoted unless every YAML reader takes it as text. Routes name the same links again and again."""
    quote = None
    if isinstance(value, Bare):
        text = _decimal_if_short(value)
    elif isinstance(value, str):
        text = value
        if not _SAFE_WITHOUT_QUOTES.fullmatch(value):
            quote = '"'
    else:
        text = json.dumps(value)
    anchor = tag = None
    needs_no_tag = (True, True)  # Neither without quotes nor with them.
    return yaml.ScalarEvent(anchor, tag, needs_no_tag, str(text), style=quote)


def _decimal_if_short(ratio: str) -> str:
    """`1/4` as `0.25`, where at most nine decimal places say exactly the same."""
    denominator = ratio.partition("/")[2]
    if denominator and len(ratio) < 30 and 10**9 % int(denominator) == 0:
        decimal = approximate(Fraction(ratio), 15)
        if "e" not in decimal and Fraction(decimal) == Fraction(ratio):
            return decimal
    return ratio
