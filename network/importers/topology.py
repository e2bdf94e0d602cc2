"""A foreign file as it was read, before anything is merged, dropped or assumed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from .. import limits
from ..errors import InputError, shown
from ..formats.scalars import is_nothing

Attributes = dict[str, Any]
"""Values by name. Names are in lower case, and nested ones are there both as `a.b` and, if that is free, as `b`."""


class Direction(Enum):
    """What a link record says about its reverse."""

    ONE_WAY = "one-way"
    TWO_WAY = "two-way"
    """Two-way, and a record in the opposite direction is a parallel link."""
    OPEN = "open"
    """Two-way, and a record in the opposite direction is the same link."""


@dataclass(slots=True)
class NodeRecord:
    """One mention of a node. `where` is the file and line, or the file and the position in a list."""

    id: str
    attributes: Attributes
    where: str


@dataclass(slots=True)
class LinkRecord:
    """One mention of a link. `graph` counts the graphs of a collection."""

    source: str
    target: str
    direction: Direction
    attributes: Attributes
    where: str
    graph: int = 0


@dataclass
class Topology:
    """The records of one file, and its name for the network. `declares_nodes` is false if it only lists links."""

    nodes: list[NodeRecord] = field(default_factory=list)
    links: list[LinkRecord] = field(default_factory=list)
    name: str | None = None
    declares_nodes: bool = True


def limit_records(name: str, *, nodes: int, links: int) -> None:
    """Refuse a file with too many records, before time goes into reading them."""
    limits.enforce(nodes, limits.LINKS, f"nodes in {name}")
    limits.enforce(links, limits.IMPORTED_LINKS, f"links in {name}")


def attributes_of(pairs: Iterable[tuple[Any, Any]]) -> Attributes:
    """Flatten a record's fields, and leave out those without a value."""
    result: Attributes = {}
    nested = []
    for key, value in pairs:
        if isinstance(value, dict):
            nested.append((str(key).lower(), value))
        elif not is_nothing(value) and value != "":
            result[str(key).lower()] = value
    for outer, values in nested:
        for key, value in values.items():
            if not isinstance(value, dict) and not is_nothing(value) and value != "":
                result[f"{outer}.{key}".lower()] = value
                result.setdefault(str(key).lower(), value)
    return result


def identifier(value: object, what: str, where: str) -> str:
    """An id as it was typed."""
    if not isinstance(value, str) or not value:
        found = "missing" if value is None or value == "" else shown(value)
        raise InputError(f"{where}: {what} must be a name or a number, but is {found}")
    return str(value)


def is_true(value: object) -> bool:
    """Whether a flag is set, in any of the usual spellings."""
    return str(value).strip().lower() in ("true", "1", "1.0", "yes", "y")
