"""The columns that CSV lists of links, flows and capacities have in common."""

from collections.abc import Mapping

from ..formats.table import column_name
from .topology import identifier

RATE_COLUMNS = ("rate", "demand", "traffic")


def has_endpoints(header: list[str]) -> bool:
    """Whether a row names the columns `from` and `to`, in any of their spellings."""
    return {"from", "to"} <= set(map(column_name, header))


def endpoints(cells: Mapping[str, str], where: str) -> tuple[str, str]:
    """A row's `from` and `to`."""
    return identifier(cells.get("from"), "'from'", where), identifier(cells.get("to"), "'to'", where)
