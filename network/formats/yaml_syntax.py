"""YAML, built from the parser's events so that scalars keep their text, no tag is acted on and no alias is copied."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from ...base import limits
from ...base.errors import InputError, shown
from .places import Kind, Token, repeated_key
from .scalars import Bare

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LINK_BLOCK = re.compile(r"^links: *\n(?P<indent> *)- .*(?:\n(?:[ #-].*)?)*+", re.MULTILINE)
"""The key `links` with a list under it, up to the next key."""
_STANDARD_TAG = re.compile(r"2002:(str|int|float|bool|null|seq|map)$")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_MERGE = object()
"""Stands for `<<` without quotes, which merges mappings if it turns out to be a key."""
_TOKEN_KINDS = {
    yaml.ScalarEvent: Kind.SCALAR,
    yaml.AliasEvent: Kind.SCALAR,
    yaml.MappingStartEvent: Kind.MAPPING_START,
    yaml.SequenceStartEvent: Kind.LIST_START,
    yaml.MappingEndEvent: Kind.END,
    yaml.SequenceEndEvent: Kind.END,
}


def parse_yaml(text: str, name: str) -> Any:
    """The value of the text, or None if it has none."""
    _limit_size(text, name)
    try:
        return _Composer(name).compose(_events(text))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, UnicodeError):
        control = _CONTROL_CHARACTER.search(text)
        line = text.count("\n", 0, control.start()) + 1 if control else 1
        raise InputError(f"{name}:{line}: not valid YAML: it holds a control character; remove it") from None


def yaml_tokens(text: str) -> Iterator[Token]:
    """The scalars of valid YAML, and where its mappings and lists start and end."""
    for event in _events(text):
        if type(event) in _TOKEN_KINDS:
            yield Token(_TOKEN_KINDS[type(event)], getattr(event, "value", ""), _line(event))


def _events(text: str) -> Iterator[Any]:
    return iter(yaml.parse(text, _Loader))


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _limit_size(text: str, name: str) -> None:
    """Parsing is slow, so sizes are first judged by the marks that go before values and before links."""
    limits.enforce_in_file(sum(map(text.count, ",:[{\n")), limits.VALUES, "values", name)
    block = _LINK_BLOCK.search(text)
    if block:
        limits.enforce_in_file(block[0].count(f"\n{block['indent']}- "), limits.LINKS, "links", name)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # The parser's own limit, which it can meet by reading ahead.
        return limits.passed_in_file(limits.NESTING, "levels of nesting", name, line)
    last_two_lines = "".join(text.split("\n")[max(0, line - 2) : line])
    if "\xa0" in last_two_lines:
        cure = "replace the no-break space by a plain one"
    elif "\t" in last_two_lines:
        cure = "indent with spaces, not tabs"
    else:
        cure = "check the indentation, brackets and quotes"
    began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return InputError(f"{name}:{line}: not valid YAML: {error.problem}{began}; {cure}")


class _Anchored(NamedTuple):
    """A value that aliases can name, and how many values it holds with its own aliases written out."""

    value: Any
    size: int


@dataclass(slots=True)
class _OpenCollection:
    """A list or mapping that is being read. A mapping's items are its keys and values in turn."""

    anchor: str | None
    size_before: int
    items: list[Any] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class _Composer:
    """Turns events into a value.

    An alias shares its anchor's value, which is cheap here. But whoever walks the value meets every copy, and a few
    lines can stand for billions. So `_size` counts values as if aliases were written out, and their share is limited.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._current = _OpenCollection(anchor=None, size_before=0)  # At first, the list of the file's documents.
        self._enclosing: list[_OpenCollection] = []
        self._anchors: dict[str, _Anchored] = {}
        self._size = 0
        self._size_from_aliases = 0

    def compose(self, events: Iterator[Any]) -> Any:
        handlers: dict[type, Callable[[Any], None]] = {
            yaml.ScalarEvent: self._scalar,
            yaml.AliasEvent: self._alias,
            yaml.MappingStartEvent: self._start_collection,
            yaml.SequenceStartEvent: self._start_collection,
            yaml.MappingEndEvent: self._end_collection,
            yaml.SequenceEndEvent: self._end_collection,
            yaml.DocumentStartEvent: self._start_document,
        }
        for event in events:
            handler = handlers.get(type(event))
            if handler is not None:
                handler(event)
        documents = self._current.items
        return _as_value(documents[0]) if documents else None

    def _scalar(self, event: Any) -> None:
        if event.tag:
            self._require_standard_tag(event)
        value = event.value
        if not event.style:
            value = _MERGE if value == "<<" else Bare(value)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, size=1)
        self._size += 1
        self._add(value, event)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self._anchors:
            raise self._error(_line(event), f"the alias *{event.anchor} has no finished anchor before it")
        anchored = self._anchors[event.anchor]
        self._size += anchored.size
        self._size_from_aliases += anchored.size
        if self._size_from_aliases > limits.ALIASED_VALUES:
            raise limits.passed_in_file(limits.ALIASED_VALUES, "values from YAML aliases", self._name, _line(event))
        self._add(anchored.value, event)

    def _start_collection(self, event: Any) -> None:
        if event.tag:
            self._require_standard_tag(event)
        self._enclosing.append(self._current)
        self._current = _OpenCollection(event.anchor, self._size)
        self._size += 1
        if len(self._enclosing) > limits.NESTING:
            raise limits.passed_in_file(limits.NESTING, "levels of nesting", self._name, _line(event))

    def _end_collection(self, event: Any) -> None:
        finished = self._current
        self._current = self._enclosing.pop()
        value: object
        if isinstance(event, yaml.MappingEndEvent):
            value = self._mapping(finished)
        else:
            value = [_as_value(item) for item in finished.items]
        if finished.anchor:
            self._anchors[finished.anchor] = _Anchored(value, size=self._size - finished.size_before)
        self._add(value, event)

    def _start_document(self, event: Any) -> None:
        if self._current.items:
            raise self._error(_line(event), "a second YAML document starts here; keep one in a file")

    def _add(self, value: object, event: Any) -> None:
        self._current.items.append(value)
        self._current.lines.append(event.start_mark.line + 1)

    def _mapping(self, collection: _OpenCollection) -> dict[str, Any]:
        """A mapping's own keys go before merged ones, and those of an earlier merge before a later one's."""
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        keys, values, key_lines = collection.items[::2], collection.items[1::2], collection.lines[::2]
        for key, value, line in zip(keys, values, key_lines, strict=True):
            if key is _MERGE:
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise self._error(line, f"'<<' merges mappings, not {shown(_as_value(part))}")
                    merged = part | merged
            elif not isinstance(key, str):
                raise self._error(line, f"a key must be text, not {shown(key)}")
            elif key in own:
                raise repeated_key(key, self._name, line)
            else:
                own[str(key)] = _as_value(value)
        return merged | own if merged else own

    def _require_standard_tag(self, event: Any) -> None:
        if not _STANDARD_TAG.search(event.tag):
            raise self._error(_line(event), f"the YAML tag {shown(event.tag)} is not allowed; remove it")

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._name}:{line}: {message}")


def _as_value(item: object) -> object:
    """Anywhere but as a key, `<<` is plain text."""
    return "<<" if item is _MERGE else item
