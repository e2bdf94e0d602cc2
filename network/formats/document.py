"""YAML and JSON as dictionaries and lists whose scalars keep the text that was typed.

In both, a repeated key is an error. In YAML no tag is acted on, and no alias is copied.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import yaml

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


_LINK_BLOCK = re.compile(r"^links: *\n(?P<indent> *)- .*(?:\n(?:[ #-].*)?)*+", re.MULTILINE)
"""The key `links` with a list under it, up to the next key."""
_NO_TAG = "tag:yaml.org,2002:str"
_STANDARD_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


def _parse_yaml(text: str, name: str) -> Any:
    """The value of the text, or None if it has none."""
    _limit_size(text, name)
    try:
        loader = _Loader(text, name)
        return loader.value_of(loader.get_single_node())
    except yaml.MarkedYAMLError as error:
        raise _yaml_error(error, text, name) from None
    except (yaml.YAMLError, UnicodeError):
        control = _CONTROL_CHARACTER.search(text)
        line = text.count("\n", 0, control.start()) + 1 if control else 1
        raise InputError(f"{name}:{line}: not valid YAML: it holds a control character; remove it") from None


def _yaml_line(text: str, place: Place) -> int:
    """In valid YAML, the line of the value at `place`, or of as much of the way there as exists."""

    class Loader(yaml.CBaseLoader):
        def descend_resolver(self, parent: Any, index: object) -> None:
            if isinstance(index, int) and index and index - 1 not in place:
                parent.value[-1] = None  # The nodes of a whole file would fill the memory.

    node, line = yaml.compose(text, Loader), 1
    for step in place:
        if isinstance(node, yaml.MappingNode):
            start, node = next((pair for pair in node.value if pair[0].value == step), (None, None))
        elif isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            start = node = node.value[step]
        else:
            break
        line = _line(start) if start else line
    return line


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _limit_size(text: str, name: str) -> None:
    """Parsing is slow, so sizes are first judged by the marks that go before values and before links."""
    limits.enforce_in_file(sum(map(text.count, ",:[{\n")), limits.VALUES, "values", name)
    block = _LINK_BLOCK.search(text)
    if block:
        limits.enforce_in_file(block[0].count(f"\n{block['indent']}- "), limits.LINKS, "links", name)


def _yaml_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # The parser's own limit, which it can meet by reading ahead.
        return limits.passed_in_file(limits.NESTING, "levels of nesting", name, line)
    last_two_lines = "".join(text.split("\n")[max(0, line - 2) : line])
    if isinstance(error, yaml.composer.ComposerError):
        cure = "keep one document in a file, and define each anchor once, before its aliases"
    elif "\xa0" in last_two_lines:
        cure = "replace the no-break space by a plain one"
    elif "\t" in last_two_lines:
        cure = "indent with spaces, not tabs"
    else:
        cure = "check the indentation, brackets and quotes"
    began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return InputError(f"{name}:{line}: not valid YAML: {error.problem}{began}; {cure}")


class _Loader(yaml.CBaseLoader):
    """PyYAML's composer, which calls `descend_resolver` before it makes each node, and `ascend_resolver` after.

    It recurses in C, where deep nesting would crash the process, so those calls count the depth. They also turn each
    item of a list into its value as soon as it is whole: the nodes of a file take four times the memory of its value,
    and triple the time.
    """

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text)
        self._name = name
        self._depth = 0
        self._values_from_aliases = 0

    def descend_resolver(self, parent: Any, index: object) -> None:
        if self._depth > limits.NESTING:
            raise limits.passed_in_file(limits.NESTING, "levels of nesting", self._name, _line(parent))
        self._depth += 1
        if type(index) is int and index:
            parent.value[-1] = self.value_of(parent.value[-1])

    def resolve(self, *_: object) -> str:
        """No type is guessed for a node without a tag."""
        return _NO_TAG

    def ascend_resolver(self) -> None:
        self._depth -= 1

    def value_of(self, node: Any, depth: int = 0) -> Any:
        """What a node stands for. An item that has been turned into its value stays as it is."""
        if not isinstance(node, yaml.Node):
            return node
        if node.tag not in _STANDARD_TAGS:
            raise self._error(node, f"the YAML tag {shown(node.tag)} is not allowed; remove it")
        if type(node) is yaml.ScalarNode:
            return node.value if node.style else Bare(node.value)
        return self._collection(node, depth)

    def _collection(self, node: Any, depth: int) -> Any:
        """An alias is its anchor's node over again, so the node keeps its value for them to share."""
        if hasattr(node, "shared"):
            self._count_aliased(node)
        elif depth >= limits.NESTING or node.end_mark is None:  # One that has not ended yet holds an alias of itself.
            raise limits.passed_in_file(limits.NESTING, "levels of nesting", self._name, _line(node))
        elif node.id == "sequence":
            node.shared = [self.value_of(item, depth + 1) for item in node.value]
        else:
            node.shared = self._mapping(node, depth + 1)
        return node.shared

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        """A mapping's own keys go before merged ones, and those of an earlier merge before a later one's."""
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            is_plain_text = key_node.tag is _NO_TAG and key_node.id == "scalar"  # Nearly always, which saves the call.
            key = key_node.value if is_plain_text else self.value_of(key_node, depth)
            value = self.value_of(value_node, depth)
            if key == "<<" and not key_node.style:
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise self._error(key_node, f"'<<' merges mappings, not {shown(part)}")
                    merged = part | merged
            elif not isinstance(key, str):
                raise self._error(key_node, f"a key must be text, not {shown(key)}")
            elif key in own:
                raise self._error(key_node, f"the key {shown(key)} is repeated; keep one")
            else:
                own[key_node.value] = value
        return merged | own if merged else own

    def _count_aliased(self, node: Any) -> None:
        """Sharing is cheap, but whoever walks the value meets every copy, and a few lines can stand for billions."""
        waiting = [node.shared]
        while waiting:
            value = waiting.pop()
            self._values_from_aliases += 1
            if self._values_from_aliases > limits.ALIASED_VALUES:
                raise limits.passed_in_file(limits.ALIASED_VALUES, "values from YAML aliases", self._name, _line(node))
            if isinstance(value, list):
                waiting += value
            elif isinstance(value, dict):
                waiting += value.values()

    def _error(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self._name}:{_line(node)}: {message}")


class Document:
    """A parsed file. `value` holds no lines: they are looked up in the text, and only when an error needs one."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._text = text
        self._is_json = _starts_like_json(text)
        self.value: Any = None
        if self._is_json:
            try:
                self.value = parse_json(text, name)
            except json.JSONDecodeError as error:
                if _is_meant_as_json(text, name):
                    raise _json_error(error, name) from None
                self._is_json = False
        if not self._is_json:
            self.value = _parse_yaml(text, name)

    @contextmanager
    def locating(self, placed_only: bool = False) -> Iterator[None]:
        """Put the file and the line in front of any input error raised inside, or of those that name a place."""
        try:
            yield
        except InputError as error:
            if placed_only and not error.place:
                raise
            line = (_json_line if self._is_json else _yaml_line)(self._text, error.place)
            raise type(error)(f"{self.name}:{line}: {error}") from None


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
