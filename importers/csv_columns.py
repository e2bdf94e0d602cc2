"""The columns that CSV lists of links, flows and capacities have in common."""

from collections.abc import Mapping, Sequence

from ..network.formats.table import Table, column_name
from .topology import identifier
from .units import unit_in_heading, without_unit

RATE_COLUMNS = ("rate", "demand", "traffic")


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
