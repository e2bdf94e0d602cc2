"""A foreign file as it was read, before anything is merged, dropped or assumed.

It ends with the columns that CSV lists of links, flows and capacities have in common.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..base import limits
from ..base.errors import InputError, shown
from ..base.values import is_nothing
from ..network.formats.headings import unit_in_heading, without_unit
from ..network.formats.table import Table, column_name
from ..network.interference import Interference
from .vocabulary import STATE_NAMES, Attributes

_ABOUT_THE_RECORD = ("properties", "flags", "data", "attributes", "attrs", "metadata", "meta", "status", "state")
_ABOUT_ITS_DRAWING = ("graphics", "labelgraphics", "style", "linestyle", "viz")
RATE_COLUMNS = ("rate", "demand", "traffic")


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
    """One mention of a link. `graph` counts the graphs of a collection.

    `is_repeat` is true if the format is known to list this link a second time in the same direction.
    `measures_one_way` is true if its quality says nothing of the way back.
    """

    source: str
    target: str
    direction: Direction
    attributes: Attributes
    where: str
    graph: int = 0
    is_repeat: bool = False
    measures_one_way: bool = False


@dataclass(frozen=True)
class Trace:
    """The channels over which all links hop, beside those that rows name; and when measuring began and ended."""

    channels: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None


@dataclass
class Topology:
    """The records of one file. A record whose id or endpoint is empty is dropped later, and counted.

    Attributes:
        nodes: Each mention of a node.
        links: Each mention of a link.
        name: The file's name for the network.
        declares_nodes: False if the file only lists links.
        about: What the file says of the whole graph, such as its `crs`.
        units: Link attribute → the unit in its column's heading.
        is_table: Whether each link is a row.
        unexplained: The link attributes whose numbers may be anything: a capacity, a cost, a quality or a length.
        interference: The model that the file states.
        omits_weak_neighbours: Whether the tool leaves out some pairs of nodes that hear each other.
        is_from_olsrd: Whether its costs are olsrd's, one of which marks Ethernet.
        trace: What the file says of its measurements over time, if it is known to hold such.
    """

    nodes: list[NodeRecord] = field(default_factory=list)
    links: list[LinkRecord] = field(default_factory=list)
    name: str | None = None
    declares_nodes: bool = True
    about: Attributes = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    is_table: bool = False
    unexplained: list[str] = field(default_factory=list)
    interference: Interference | None = None
    omits_weak_neighbours: bool = False
    is_from_olsrd: bool = False
    trace: Trace | None = None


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
                if _describes_the_record(outer, str(key).lower()):
                    result.setdefault(str(key).lower(), value)
    return result


def _describes_the_record(outer: str, key: str) -> bool:
    """A node whose `autoupdater` is not `enabled` still works, and the `type` of a link's `graphics` is no medium."""
    if key in STATE_NAMES:
        return outer in _ABOUT_THE_RECORD
    return key != "type" or outer not in _ABOUT_ITS_DRAWING


def identifier(value: object, what: str, where: str) -> str:
    """An id as it was typed."""
    if not isinstance(value, str) or not value:
        found = "missing" if value is None or value == "" else shown(value)
        raise InputError(f"{where}: {what} must be a name or a number, but is {found}")
    return str(value)


def identifier_or_empty(value: object, what: str, where: str) -> str:
    """An id as it was typed, or the empty one where a map has a blank. One such record must not spoil the others."""
    return "" if isinstance(value, str) and not value.strip() else identifier(value, what, where)


def has_endpoints(header: list[str]) -> bool:
    """Whether a row names the columns `from` and `to`, in any of their spellings."""
    return {"from", "to"} <= set(map(column_name, header))


def column_for(names: Sequence[str], columns: Sequence[str]) -> str | None:
    """The column with the first of these names, or else one that adds a unit to such a name, as `rate_kbps` does."""
    exact = (name for name in names if name in columns)
    with_unit = (column for name in names for column in columns if without_unit(column) == name)
    return next(exact, None) or next(with_unit, None)


def column_units(table: Table) -> dict[str, str]:
    """Column → the unit in its heading."""
    units = {column: unit_in_heading(heading) for column, heading in zip(table.columns, table.header, strict=True)}
    return {column: unit for column, unit in units.items() if unit}


def endpoints(cells: Mapping[str, str], where: str) -> tuple[str, str]:
    """A row's `from` and `to`."""
    return identifier(cells.get("from"), "'from'", where), identifier(cells.get("to"), "'to'", where)
