"""Which line each key and list item of a YAML or JSON file is on."""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from ...base.errors import InputError, Place, shown


class Kind(Enum):
    """What a token does to the structure."""

    SCALAR = auto()
    MAPPING_START = auto()
    LIST_START = auto()
    END = auto()


class Token(NamedTuple):
    """A scalar with its text, or a bracket. YAML's indentation counts as brackets."""

    kind: Kind
    text: str
    line: int


class _OpenCollection:
    """`step` is the key or position being read. `seen` counts items, and in a mapping both keys and values."""

    def __init__(self, is_list: bool) -> None:
        self.is_list, self.seen = is_list, 0
        self.step: str | int = 0


def places_with_lines(tokens: Iterable[Token]) -> Iterator[tuple[Place, int]]:
    """Every key and list item, in the file's order, with its line."""
    around: list[_OpenCollection] = []
    for token in tokens:
        if token.kind is Kind.END:
            around.pop()
            continue
        if around:
            parent = around[-1]
            is_key = not parent.is_list and parent.seen % 2 == 0
            if is_key or parent.is_list:
                parent.step = token.text if is_key else parent.seen
                yield tuple(collection.step for collection in around), token.line
            parent.seen += 1
        if token.kind is not Kind.SCALAR:
            around.append(_OpenCollection(is_list=token.kind is Kind.LIST_START))


def repeated_key(key: str, name: str, line: int) -> InputError:
    """The error for a key that comes twice. Both formats' own parsers would silently keep the last value."""
    return InputError(f"{name}:{line}: the key {shown(key)} is repeated; keep one")
