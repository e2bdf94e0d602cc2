"""YAML as the value of a `Document`. A repeated key is an error, no tag is acted on, and no alias is copied."""

import re
from typing import Any

import yaml

from ...base import limits
from ...base.errors import InputError, Place, shown
from ...base.values import Bare

_LINK_BLOCK = re.compile(r"^links: *\n(?P<indent> *)- .*(?:\n(?:[ #-].*)?)*+", re.MULTILINE)
"""The key `links` with a list under it, up to the next key."""
_NO_TAG = "tag:yaml.org,2002:str"
_STANDARD_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


def parse_yaml(text: str, name: str) -> Any:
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


def yaml_line(text: str, place: Place) -> int:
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
