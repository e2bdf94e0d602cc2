"""JSON, parsed so that numbers keep their text and a repeated key is an error."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ...base import limits
from ...base.errors import InputError, LimitError, Place, shown
from .scalars import Bare, JsonNumber

_START = re.compile(r'\s*(?:(?P<comment>/[/*])|[\[{](?P<quote>\s*")?)')
"""A bracket, perhaps with a quotation mark after it; or a comment, which people add to JSON though it allows none."""
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}:\n]|[^\s,:\[\]{}"]+')
"""A string; a bracket, a colon or a line end; or another scalar."""
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


class _RepeatedKeyError(Exception):
    pass


def starts_like_json(text: str) -> bool:
    """Whether the text may be JSON. YAML that starts with a bracket, as `{a: 1}` does, passes too."""
    return _START.match(text) is not None


def is_meant_as_json(text: str, name: str) -> bool:
    """Whether a fault in the text is a fault in JSON, and no reason to try it as YAML."""
    start = _START.match(text)
    if start is None or name.lower().endswith((".yaml", ".yml")):
        return False
    return bool(start["comment"] or start["quote"])


def parse_json(text: str, name: str) -> Any:
    """The value of the text. Bad syntax raises `json.JSONDecodeError`, since the caller may yet try YAML."""
    limits.enforce_in_file(sum(map(text.count, ",[{")), limits.VALUES, "values", name)
    try:
        value = json.loads(
            text, parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=Bare, object_pairs_hook=_mapping
        )
        if _SURROGATE_ESCAPE.search(text):
            # Half of a surrogate pair parses, but could never be printed or saved. Encoding finds it.
            json.dumps(value, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise InputError(f"{name}: a \\u escape is half of a surrogate pair; complete or remove it") from None
    except RecursionError:
        raise LimitError(f"{name}: nesting is deeper than the limit of {limits.NESTING} levels") from None
    except _RepeatedKeyError:
        raise _first_repeated_key(text, name) from None
    return value


def syntax_error(error: json.JSONDecodeError, name: str) -> InputError:
    """The parser's error in our words."""
    return InputError(f"{name}:{error.lineno}: not valid JSON at column {error.colno}: {_cause(error)}")


def json_line(text: str, place: Place) -> int:
    """In valid JSON, the line of the value at `place`, or of as much of the way there as exists."""
    best_line, steps_matched = 1, 0
    for here, line in _places_with_lines(text):
        if steps_matched == len(place):
            break
        if len(here) > steps_matched and place[: len(here)] == here:
            best_line, steps_matched = line, len(here)
    return best_line


def _places_with_lines(text: str) -> Iterator[tuple[Place, int]]:
    """Every key and list item of valid JSON, in the file's order, with its line."""
    steps: list[str | int] = []  # For each open object the key that is being read, and for each list the position.
    line, previous = 1, ""
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
            continue
        if token in ("]", "}"):
            steps.pop()
        elif steps and ":" not in (previous, token):
            steps[-1] = steps[-1] + 1 if isinstance(steps[-1], int) else json.loads(token)
            yield tuple(steps), line
        if token in ("[", "{"):
            steps.append(-1 if token == "[" else "")
        previous = token


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _first_repeated_key(text: str, name: str) -> InputError:
    """The parser tells no lines, so the text is gone through again."""
    seen = set()
    for place, line in _places_with_lines(text):
        if place in seen:
            return InputError(f"{name}:{line}: the key {shown(place[-1])} is repeated; keep one")
        seen.add(place)
    return InputError(f"{name}: a key is repeated; keep one")


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        return "the file ends too soon; it may be cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one, or write the file as YAML"
    if rest[0] in "]}" and before.endswith(","):
        return "JSON allows no comma before a closing bracket; remove it"
    return f"{error.msg.lower().removesuffix(' at')} before {shown(rest[:20])}"
