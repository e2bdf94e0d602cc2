"""YAML and JSON as dictionaries and lists whose scalars keep the text that was typed. A repeated key is an error."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from ...base import limits
from ...base.errors import InputError, LimitError, Place, shown
from ...base.values import Bare, JsonNumber

_JSON_START = re.compile(r'\s*(?:(?P<comment>/[/*])|[\[{](?P<quote>[\s\[{]*")?)')
"""Brackets, perhaps with a quotation mark after them; or a comment, which people add to JSON though it allows none."""
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}:\n]|[^\s,:\[\]{}"]+')
"""A string; a bracket, a colon or a line end; or another scalar."""
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


class _RepeatedKeyError(Exception):
    pass


def _starts_like_json(text: str) -> bool:
    """Whether the text may be JSON. YAML that starts with a bracket, as `{a: 1}` does, passes too."""
    return _JSON_START.match(text) is not None


def _is_meant_as_json(text: str, name: str) -> bool:
    """Whether a fault in the text is a fault in JSON, and no reason to try it as YAML."""
    start = _JSON_START.match(text)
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


def _json_error(error: json.JSONDecodeError, name: str) -> InputError:
    """The parser's error in our words."""
    return InputError(f"{name}:{error.lineno}: not valid JSON at column {error.colno}: {_json_cause(error)}")


def _json_line(text: str, place: Place) -> int:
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
    for match in _JSON_TOKEN.finditer(text):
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


def _json_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        return "the file ends too soon; it may be cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one, or write the file as YAML"
    if rest[0] in "]}" and before.endswith(","):
        return "JSON allows no comma before a closing bracket; remove it"
    return f"{error.msg.lower().removesuffix(' at')} before {shown(rest[:20])}"


class Document:
    """A parsed file. `value` holds no lines: they are looked up in the text, and only when an error needs one."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._text = text
        if _starts_like_json(text):
            try:
                self.value, self._line_of = parse_json(text, name), _json_line
                return
            except json.JSONDecodeError as error:
                if _is_meant_as_json(text, name):
                    raise _json_error(error, name) from None
        from .yaml_values import parse_yaml, yaml_line  # Loading PyYAML takes a tenth as long as checking a mesh.

        self.value, self._line_of = parse_yaml(text, name), yaml_line

    @contextmanager
    def locating(self, placed_only: bool = False) -> Iterator[None]:
        """Put the file and the line in front of any input error raised inside, or of those that name a place."""
        try:
            yield
        except InputError as error:
            if placed_only and not error.place:
                raise
            raise type(error)(f"{self.name}:{self._line_of(self._text, error.place)}: {error}") from None


_HEAD_LENGTH = 200_000
_SCENARIO_KEY = re.compile(r"^[^\S\n]*(links|interference|flows)\s*:", re.MULTILINE)
_DOT_START = re.compile(
    r"""(?: \s | /\*.*?\*/ | (?://|\#)[^\n]* )*+  # Comments.
    (?:strict\s+)? (?:di)?graph \b \s*+ (?: "[^"]*+" | [\w.-]++ )?
    (?: \s | /\*.*?\*/ | //[^\n]* )*+ \{""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_WHOLE_OBJECT = re.compile(r'\{\s*"(?:[^{}]|\{[^{}]*+\})*+\}[,;]*')


class Source:
    """The text of a file of unknown format, and the `name` that messages call it by. It is parsed at most once."""

    def __init__(self, text: str, name: str) -> None:
        self.text = text
        self.name = name
        self.head = text[:_HEAD_LENGTH]

    @cached_property
    def lines(self) -> list[str]:
        """The lines of the head, stripped, without empty ones and `#` comments."""
        stripped = (line.strip() for line in self.head.split("\n"))
        return [line for line in stripped if line and not line.startswith("#")]

    @cached_property
    def document(self) -> Document:
        """The text as YAML or JSON. Asking for it raises `InputError` if it is neither."""
        return Document(self.text, self.name)

    @property
    def starts_like_xml(self) -> bool:
        """Whether the first line opens a tag."""
        return bool(self.lines) and self.lines[0].startswith("<")

    @property
    def starts_like_dot(self) -> bool:
        """Whether a graph in Graphviz's language opens, perhaps after comments."""
        return _DOT_START.match(self.head) is not None

    @property
    def starts_with_a_json_line(self) -> bool:
        """Whether the first line is a whole JSON object and more follows, so that the whole is not JSON."""
        return len(self.lines) > 1 and _WHOLE_OBJECT.fullmatch(self.lines[0]) is not None

    @property
    def is_plainly_a_document(self) -> bool:
        """Whether it can only be meant as YAML or JSON. If not, `lines` is not empty."""
        if not self.lines:
            return True
        if self.starts_like_xml or self.starts_like_dot or self.starts_with_a_json_line:
            return False
        return _starts_like_json(self.lines[0]) or _SCENARIO_KEY.search(self.head) is not None

    @property
    def holds_a_scenario(self) -> bool:
        """Whether the document has the key `interference`, which every scenario has and no foreign format does."""
        return isinstance(self.document.value, dict) and "interference" in self.document.value
