"""Traffic in CSV files: lists of flows, and traffic matrices."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, listing, nearest, shown
from ...formats.files import FilePath, display_name, read_text
from ...formats.table import Record, Table, read_table
from ...numbers import not_negative
from ..csv_columns import RATE_COLUMNS, endpoints, has_endpoints
from ..topology import is_true


@dataclass(frozen=True)
class ListedFlow:
    """A flow that the user asked for by its endpoints."""

    source: str
    target: str
    rate: Fraction | None
    where: str
    id: str | None = None
    pinned: bool = False


class FlowFile(NamedTuple):
    """The flows of one file, and lines for the account on what was assumed or left out."""

    flows: list[ListedFlow]
    notes: list[str]


def read_flows(path: FilePath, nodes: Collection[str], decimal: str | None) -> FlowFile:
    """Read a list of flows or a traffic matrix, whichever its header shows it to be."""

    def is_header(cells: list[str]) -> bool:
        return has_endpoints(cells) or _is_matrix_header(cells, nodes)

    expected = "the columns 'from', 'to' and optionally 'rate', or a matrix with node ids along the top and the side"
    table = read_table(read_text(path), display_name(path), is_header, expected, decimal)
    found = _flow_list(table) if has_endpoints(table.header) else _matrix(table, nodes)
    for flow in found.flows:
        for node in (flow.source, flow.target):
            if node not in nodes:
                raise InputError(f"{flow.where}: there is no node {shown(node)}; {nearest(node, nodes)}")
        if flow.source == flow.target:
            raise InputError(f"{flow.where}: this flow starts and ends at {shown(flow.source)}; remove it")
    if not found.flows:
        raise InputError(f"{table.name}: the file lists no flows")
    return found


def _rate(text: str, where: str) -> Fraction:
    return not_negative(text, f"{where}: the rate")


def _flow_list(table: Table) -> FlowFile:
    rate_column = next((name for name in RATE_COLUMNS if name in table.columns), None)
    flows = []
    for where, cells in table.records(numeric=[rate_column] if rate_column else []):
        source, target = endpoints(cells, where)
        if rate_column and rate_column not in cells:
            raise InputError(f"{where}: this flow has no {rate_column}; fill it in, or remove the row")
        rate = _rate(cells[rate_column], where) if rate_column else None
        pinned = is_true(cells.get("pinned"))
        flows.append(ListedFlow(source, target, rate=rate, where=where, id=cells.get("id"), pinned=pinned))
    unread = [name for name in table.columns if name and name not in ("from", "to", "id", "pinned", rate_column)]
    notes = [f"dropped the columns {listing(map(shown, unread))} of {table.name}"] if unread else []
    return FlowFile(flows, notes)


def _is_matrix_header(cells: list[str], nodes: Collection[str]) -> bool:
    """Most headings are nodes. So are those of a row such as `A,B` in a list without a header, but then its first
    cell is a node that heads no column."""
    corner, *headings = cells
    mostly_nodes = 2 * sum(heading in nodes for heading in headings) > sum(map(bool, headings))
    return mostly_nodes and (corner not in nodes or corner in headings)


def _matrix(table: Table, nodes: Collection[str]) -> FlowFile:
    side = _first_used_column(table)
    targets = table.header[side + 1 :]
    for target in targets:
        if target and target not in nodes:
            raise InputError(f"{table.name}: the column {shown(target)} is not a node; {nearest(target, nodes)}")
    _require_distinct(targets, table.name)
    _require_distinct([row.cells[side] for row in table.rows], table.name)
    entries = [
        Record(f"{table.name}:{row.line}", {"from": row.cells[side], "to": target, "rate": cell})
        for row in table.rows
        for target, cell in zip(targets, row.cells[side + 1 :], strict=True)
        if cell not in ("", "-")
    ]
    table.respell_numbers(entries, ["rate"])
    flows = [ListedFlow(cells["from"], cells["to"], _rate(cells["rate"], where), where) for where, cells in entries]
    sending = [flow for flow in flows if flow.rate]
    kept = [flow for flow in sending if flow.source != flow.target]
    notes = [f"assumed that the rows of {table.name} are sources and its columns destinations"]
    if len(kept) < len(sending):
        notes.append(f"dropped {len(sending) - len(kept)} entries on the diagonal, which cross no link")
    return FlowFile(kept, notes)


def _first_used_column(table: Table) -> int:
    """The column that names the sources. A spreadsheet may leave empty ones to the left of it."""
    column = 0
    while not table.header[column] and not any(row.cells[column] for row in table.rows):
        column += 1
    return column


def _require_distinct(names: list[str], file_name: str) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{file_name}: the matrix names {shown(repeated)} twice on one side; keep one")
