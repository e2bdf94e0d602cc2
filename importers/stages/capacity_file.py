"""Capacities from a CSV file of their own: `import --capacity-file`."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, shown
from ...base.files import FilePath, display_name, read_text
from ...base.numbers import positive
from ...network.formats.table import column_name, read_table
from ...network.naming import Meanings
from ..account import Account, Topic
from ..csv_columns import column_for, column_units, endpoints, has_endpoints
from ..topology import identifier
from ..units import amount_and_unit
from .draft import Draft
from .node_names import NodeNames

_LinkName = str | tuple[str, str]
"""A link's id, or its source and target."""


class _CapacityRow(NamedTuple):
    where: str
    link: _LinkName
    capacity: Fraction
    unit: str | None


def apply_capacity_file(draft: Draft, path: FilePath, decimal: str | None, account: Account) -> None:
    """Give links the file's capacities. A row with endpoints sets both directions, unless another row does."""
    scenario = draft.scenario
    names, meanings = NodeNames(draft, account), Meanings(scenario)
    ids_by_name: defaultdict[object, list[str]] = defaultdict(list)
    for link in scenario.links:
        ids_by_name[link.id].append(link.id)
        ids_by_name[link.source, link.target].append(link.id)
    stated: dict[str, _CapacityRow] = {}
    mirrored: dict[str, _CapacityRow] = {}
    for row in _read_rows(path, decimal):
        if isinstance(row.link, str):
            forward, backward = ids_by_name[meanings.link(row.link)], []
        else:
            ends = tuple(names.find(end) if end in names else end for end in row.link)
            forward, backward = ids_by_name[ends], ids_by_name[ends[::-1]]
        _require_one_link(row, forward, backward)
        for name in forward:
            earlier = stated.setdefault(name, row)
            if (earlier.capacity, earlier.unit) != (row.capacity, row.unit):
                raise InputError(
                    f"{row.where}: an earlier row gives the link {_described(row.link)} another capacity; keep one"
                )
        for name in backward:
            mirrored[name] = row
    names.ask_about_ambiguous_names()
    rows = mirrored | stated
    account.add(Topic.NETWORK, f"read the capacity of {counted(len(rows), 'directed link')} from {display_name(path)}")
    draft.listed_capacities = frozenset(rows)
    draft.without_capacity = {link: kind for link, kind in draft.without_capacity.items() if link not in rows}
    units = dict.fromkeys(row.unit for row in rows.values())
    if scenario.unit is None and all(link.id in rows for link in scenario.links if link.usable):
        draft.scenario = replace(scenario, unit=next(filter(None, units), None))
    factors = {unit: draft.factor_from(unit, "listed capacities", account) for unit in units}
    capacities = {name: row.capacity * factors[row.unit] for name, row in rows.items()}
    links = tuple(replace(link, capacity=capacities.get(link.id, link.capacity)) for link in scenario.links)
    draft.scenario = replace(draft.scenario, links=links)


def _require_one_link(row: _CapacityRow, forward: list[str], backward: list[str]) -> None:
    if not forward and not backward:
        raise InputError(
            f"{row.where}: there is no link {_described(row.link)}; check the ids, remove the row, "
            "or add --keep-down if the link is down"
        )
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
    column = column_for(["capacity"], table.columns) or "capacity"
    headings_unit = column_units(table).get(column)
    rows = []
    for where, cells in table.records(numeric=[column]):
        link: _LinkName
        if by_endpoints:
            link = endpoints(cells, where)
        else:
            link = identifier(cells.get("link", cells.get("id")), "the link", where)
        amount, unit = amount_and_unit(cells.get(column, ""), f"{where}: the capacity")
        rows.append(_CapacityRow(where, link, positive(amount, f"{where}: the capacity"), unit or headings_unit))
    if not rows:
        raise InputError(f"{table.name}: the file lists no capacities")
    return rows


def _is_header(cells: list[str]) -> bool:
    columns = list(map(column_name, cells))
    names_a_link = has_endpoints(cells) or "link" in columns or "id" in columns
    return names_a_link and column_for(["capacity"], columns) is not None
