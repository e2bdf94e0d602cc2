"""YAML and JSON as dictionaries and lists whose scalars keep the text that was typed."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import yaml

from .. import limits
from ..errors import InputError, LimitError, Place, shown

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}]|[^\s,:\[\]{}"]+|\n')
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_LINK_BLOCK = re.compile(r"^links: *\n( *)- .*(?:\n(?:[ #-].*)?)*+", re.MULTILINE)
_MERGE = object()


class Bare(str):
    """A scalar that was typed without quotes, and so may be meant as a number, a truth value or nothing."""

    __slots__ = ()


class JsonNumber(Bare):
    """A scalar that JSON's grammar makes a number."""

    __slots__ = ()


class _RepeatedKeyError(Exception):
    pass


class Document:
    """A parsed file. Lines are looked up only when an error needs one."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self.name = text, name
        self._is_json = bool(re.match(r"\s*([\[{]|/[/*])", text))
        self.value: Any = self._parse_json() if self._is_json else self._parse_yaml()

    @contextmanager
    def locating(self, placed_only: bool = False) -> Iterator[None]:
        """Put the file and the line in front of any input error raised inside, or of those that name a place."""
        try:
            yield
        except InputError as error:
            if placed_only and not error.place:
                raise
            raise type(error)(f"{self.name}:{self.line_of(error.place)}: {error}") from None

    def line_of(self, place: Place) -> int:
        """The line of the value at `place`, or of as much of the way there as exists."""
        line, depth = 1, 0
        for here, number in self._places():
            if len(here) > depth and place[: len(here)] == here:
                line, depth = number, len(here)
            if depth == len(place):
                break
        return line

    def _parse_json(self) -> Any:
        self._limit(1, sum(map(self._text.count, ",[{")), limits.VALUES, "values")
        try:
            value = json.loads(
                self._text, parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=Bare, object_pairs_hook=_unique
            )
            if _SURROGATE.search(self._text):
                json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError(f"{self.name}: a \\u escape is half of a surrogate pair; complete or remove it") from None
        except RecursionError:
            raise LimitError(f"{self.name}: nesting is deeper than the limit of {limits.NESTING} levels") from None
        except _RepeatedKeyError:
            seen = set()
            for place, line in self._places():
                if place in seen:
                    raise self._repeated(str(place[-1]), line) from None
                seen.add(place)
            raise InputError(f"{self.name}: a key is repeated; keep one") from None
        except json.JSONDecodeError as error:
            if re.match(r'\s*([\[{]\s*"|/[/*])', self._text) and not self.name.lower().endswith((".yaml", ".yml")):
                where = f"{self.name}:{error.lineno}"
                raise InputError(f"{where}: not valid JSON at column {error.colno}: {self._cause(error)}") from None
            self._is_json = False
            return self._parse_yaml()
        return value

    def _cause(self, error: json.JSONDecodeError) -> str:
        rest, before = self._text[error.pos :].lstrip(), self._text[: error.pos].rstrip()
        if not rest:
            return "the file ends too soon; it may be cut off"
        if rest.startswith(("//", "/*", "#")):
            return "JSON has no comments; remove this one, or write the file as YAML"
        if rest[0] in "]}" and before.endswith(","):
            return "JSON allows no comma before a closing bracket; remove it"
        return f"{error.msg.lower().removesuffix(' at')} before {shown(rest[:20])}"

    def _parse_yaml(self) -> Any:
        # Parsing is slow, so sizes are first judged by the marks that go before values and before links.
        self._limit(1, sum(map(self._text.count, ",:[{\n")), limits.VALUES, "values")
        if block := _LINK_BLOCK.search(self._text):
            self._limit(1, block[0].count(f"\n{block[1]}- "), limits.LINKS, "links")
        try:
            return self._compose()
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            if "nesting depth" in str(error.problem):  # The parser's own limit, which it can meet by reading ahead.
                self._limit(line, limits.NESTING + 1, limits.NESTING, "levels of nesting")
            typed = "".join(self._text.split("\n")[max(0, line - 2) : line])
            cure = "indent with spaces, not tabs" if "\t" in typed else "check the indentation, brackets and quotes"
            cure = "replace the no-break space by a plain one" if "\xa0" in typed else cure
            began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
            raise InputError(f"{self.name}:{line}: not valid YAML: {error.problem}{began}; {cure}") from None
        except (yaml.YAMLError, UnicodeError):
            control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", self._text)
            line = self._text.count("\n", 0, control.start()) + 1 if control else 1
            raise InputError(f"{self.name}:{line}: not valid YAML: it holds a control character; remove it") from None

    def _events(self) -> Iterator[Any]:
        return iter(yaml.parse(self._text, _Loader))

    def _compose(self) -> Any:
        """Build the value from parser events, so that no tag is acted on and no alias is copied."""
        items: list[Any] = []
        open_items: list[tuple[list[Any], Any, int]] = []
        anchors: dict[str, tuple[Any, int]] = {}
        values = aliased = 0
        for event in self._events():
            kind, line = type(event), event.start_mark.line + 1
            if getattr(event, "tag", None) and not re.search(r"2002:(str|int|float|bool|null|seq|map)$", event.tag):
                raise InputError(f"{self.name}:{line}: the YAML tag {shown(event.tag)} is not allowed; remove it")
            if kind is yaml.ScalarEvent:
                value, size = (Bare(event.value) if not event.style else event.value), 1
                if value == "<<" and not event.style:
                    value = _MERGE
                values += 1
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                open_items.append((items, event, values + aliased))
                items, values = [], values + 1
                self._limit(line, len(open_items), limits.NESTING, "levels of nesting")
                continue
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                value = self._pairs(items) if kind is yaml.MappingEndEvent else [_unmerged(item) for item, _ in items]
                items, event, before = open_items.pop()
                size = values + aliased - before
            elif kind is yaml.AliasEvent:
                if event.anchor not in anchors:
                    raise InputError(f"{self.name}:{line}: the alias *{event.anchor} has no finished anchor before it")
                value, size = anchors[event.anchor]
                aliased += size
                self._limit(line, aliased, limits.ALIASED_VALUES, "values from YAML aliases")
            else:
                if kind is yaml.DocumentStartEvent and items:
                    raise InputError(f"{self.name}:{line}: a second YAML document starts here; keep one in a file")
                continue
            if event.anchor:
                anchors[event.anchor] = value, size
            items.append((value, line))
        return _unmerged(items[0][0]) if items else None

    def _pairs(self, items: list[tuple[Any, int]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for (key, line), (value, _) in zip(items[::2], items[1::2], strict=True):
            if key is _MERGE:
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise InputError(f"{self.name}:{line}: '<<' merges mappings, not {shown(_unmerged(part))}")
                    merged = part | merged
            elif not isinstance(key, str):
                raise InputError(f"{self.name}:{line}: a key must be text, not {shown(key)}")
            elif key in result:
                raise self._repeated(key, line)
            else:
                result[str(key)] = _unmerged(value)
        return merged | result if merged else result

    def _repeated(self, key: str, line: int) -> InputError:
        return InputError(f"{self.name}:{line}: the key {shown(key)} is repeated; keep one")

    def _limit(self, line: int, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise LimitError(f"{self.name}:{line}: the file passes the limit of {limit:,} {what}; simplify it")

    def _tokens(self) -> Iterator[tuple[str, str, int]]:
        """Each bracket or scalar as (bracket or '', text, line)."""
        if self._is_json:
            line = 1
            for match in _JSON_TOKEN.finditer(self._text):
                token = match[0]
                if token == "\n":
                    line += 1
                else:
                    yield token if token in "[]{}" else "", json.loads(token) if token[0] == '"' else token, line
            return
        brackets = {yaml.MappingStartEvent: "{", yaml.SequenceStartEvent: "[", yaml.ScalarEvent: ""}
        brackets |= {yaml.MappingEndEvent: "}", yaml.SequenceEndEvent: "]", yaml.AliasEvent: ""}
        for event in self._events():
            if type(event) in brackets:
                yield brackets[type(event)], getattr(event, "value", ""), event.start_mark.line + 1

    def _places(self) -> Iterator[tuple[Place, int]]:
        """Every key and list item, in the file's order, with its line."""
        path: list[str | int] = []
        frames: list[list[Any]] = []
        for bracket, text, line in self._tokens():
            if bracket in ("]", "}"):
                frames.pop()
                path.pop()
                continue
            if frames:
                kind, count = frames[-1]
                frames[-1][1] += 1
                if kind == "[" or count % 2 == 0:
                    path[-1] = count if kind == "[" else text
                    yield tuple(path), line
            if bracket:
                frames.append([bracket, 0])
                path.append(0)


def _unmerged(value: Any) -> Any:
    return "<<" if value is _MERGE else value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise _RepeatedKeyError
    return result


def is_nothing(value: object) -> bool:
    """Whether the value is JSON's or YAML's null."""
    return value is None or (type(value) is Bare and value in ("", "~", "null", "Null", "NULL"))


def free_form(value: Any, place: Place = (), depth: int = 0) -> Any:
    """A `meta` value in Python's types. A scalar stays text unless converting it loses nothing."""
    if depth > limits.NESTING - 4:
        raise LimitError(f"'meta' passes the limit of {limits.NESTING} levels of nesting; flatten it", place)
    if isinstance(value, dict):
        return {str(key): free_form(item, place, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [free_form(item, place, depth + 1) for item in value]
    if is_nothing(value):
        return None
    if not isinstance(value, Bare):
        return (
            value if isinstance(value, str | int) or (isinstance(value, float) and value - value == 0) else str(value)
        )
    if value in ("true", "false"):
        return value == "true"
    if re.fullmatch(r"0|-?[1-9][0-9]{0,300}", value):
        return int(value)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", value):
        number = float(value)
        if repr(number) == value or (isinstance(value, JsonNumber) and number - number == 0):
            return number
    return str(value)
