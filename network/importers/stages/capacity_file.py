"""Capacities from a CSV file of their own: `import --capacity-file`."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, counted, listing, shown
from ...formats.files import FilePath, display_name, read_text
from ...formats.table import column_name, read_table
from ...model import Scenario
from ...numbers import positive
from ..account import Account, Topic
from ..csv_columns import endpoints, has_endpoints
from ..topology import identifier

_LinkName = str | tuple[str, str]
"""A link's id, or its source and target."""


class _CapacityRow(NamedTuple):
    where: str
    link: _LinkName
    capacity: Fraction


def apply_capacity_file(scenario: Scenario, path: FilePath, decimal: str | None, account: Account) -> Scenario:
    """The scenario with the file's capacities. A row with endpoints sets both directions, unless another row does."""
    ids_by_name: defaultdict[object, list[str]] = defaultdict(list)
    for link in scenario.links:
        ids_by_name[link.id].append(link.id)
        ids_by_name[link.source, link.target].append(link.id)
    stated: dict[str, Fraction] = {}
    mirrored: dict[str, Fraction] = {}
    for row in _read_rows(path, decimal):
        forward = ids_by_name[row.link]
        backward = [] if isinstance(row.link, str) else ids_by_name[row.link[::-1]]
        _require_one_link(row, forward, backward)
        for name in forward:
            if stated.setdefault(name, row.capacity) != row.capacity:
                raise InputError(
                    f"{row.where}: an earlier row gives the link {_described(row.link)} another capacity; keep one"
                )
        for name in backward:
            mirrored[name] = row.capacity
    capacities = mirrored | stated
    count = counted(len(capacities), "directed link")
    account.add(Topic.NETWORK, f"read the capacity of {count} from {display_name(path)}")
    links = tuple(replace(link, capacity=capacities.get(link.id, link.capacity)) for link in scenario.links)
    return replace(scenario, links=links)


def _require_one_link(row: _CapacityRow, forward: list[str], backward: list[str]) -> None:
    if not forward and not backward:
        raise InputError(f"{row.where}: there is no link {_described(row.link)}; check the ids, or remove the row")
    if len(forward) > 1 or len(backward) > 1:
        raise InputError(
            f"{row.where}: links run in parallel {_described(row.link)} ({listing(forward + backward)}); "
            "name each in a column 'link'"
        )


def _described(link: _LinkName) -> str:
    if isinstance(link, str):
        return shown(link)
    source, target = link
    return f"between {shown(source)} and {shown(target)}"


def _read_rows(path: FilePath, decimal: str | None) -> list[_CapacityRow]:
    expected = "the columns 'from', 'to' and 'capacity', or 'link' and 'capacity'"
    table = read_table(read_text(path), display_name(path), _is_header, expected, decimal)
    by_endpoints = has_endpoints(table.header)
    rows = []
    for where, cells in table.records(numeric=["capacity"]):
        link: _LinkName
        if by_endpoints:
            link = endpoints(cells, where)
        else:
            link = identifier(cells.get("link", cells.get("id")), "the link", where)
        rows.append(_CapacityRow(where, link, positive(cells.get("capacity", ""), f"{where}: the capacity")))
    if not rows:
        raise InputError(f"{table.name}: the file lists no capacities")
    return rows


def _is_header(cells: list[str]) -> bool:
    columns = set(map(column_name, cells))
    return "capacity" in columns and (has_endpoints(cells) or "link" in columns or "id" in columns)
