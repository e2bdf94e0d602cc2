"""Traffic in CSV files: lists of flows, and traffic matrices."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, listing, shown
from ...base.files import FilePath, display_name, read_text
from ...network.formats.table import Record, Table, read_table
from ..csv_columns import RATE_COLUMNS, column_for, column_units, endpoints, has_endpoints
from ..topology import is_true
from ..units import amount_and_unit, unit_in_heading
from .link_attributes import number_or_none
from .node_names import NodeNames


@dataclass(frozen=True)
class ListedFlow:
    """A flow that the user asked for by its endpoints. `unit` is that of its rate, if the file names one."""

    source: str
    target: str
    rate: Fraction | None
    where: str
    id: str | None = None
    pinned: bool = False
    unit: str | None = None


class FlowFile(NamedTuple):
    """The flows of one file, and lines for the account on what was assumed or left out."""

    flows: list[ListedFlow]
    notes: list[str]


def read_flows(path: FilePath, nodes: NodeNames, decimal: str | None) -> FlowFile:
    """Read a list of flows or a traffic matrix, whichever its header shows it to be."""

    def is_header(cells: list[str]) -> bool:
        return has_endpoints(cells) or _is_matrix_header(cells, nodes)

    expected = "the columns 'from', 'to' and optionally 'rate', or a matrix with node ids along the top and the side"
    table = read_table(read_text(path), display_name(path), is_header, expected, decimal)
    found = _flow_list(table) if has_endpoints(table.header) else _matrix(table, nodes)
    flows = []
    for flow in found.flows:
        source, target = nodes.find(flow.source, flow.where), nodes.find(flow.target, flow.where)
        if source == target:
            raise InputError(f"{flow.where}: this flow starts and ends at {shown(source)}; remove it")
        is_as_typed = (source, target) == (flow.source, flow.target)
        flows.append(flow if is_as_typed else replace(flow, source=source, target=target))
    if not flows:
        raise InputError(f"{table.name}: the file lists no flows")
    return FlowFile(flows, found.notes)


def _flow_list(table: Table) -> FlowFile:
    rate_column = column_for(RATE_COLUMNS, table.columns)
    headings_unit = column_units(table).get(rate_column or "")
    flows = []
    for where, cells in table.records(numeric=[rate_column] if rate_column else []):
        source, target = endpoints(cells, where)
        if rate_column and rate_column not in cells:
            raise InputError(f"{where}: this flow has no {rate_column}; fill it in, or remove the row")
        rate, unit = amount_and_unit(cells[rate_column], f"{where}: the rate") if rate_column else (None, None)
        pinned = is_true(cells.get("pinned"))
        flows.append(ListedFlow(source, target, rate, where, cells.get("id"), pinned, unit or headings_unit))
    unread = [name for name in table.columns if name and name not in ("from", "to", "id", "pinned", rate_column)]
    notes = [f"dropped the columns {listing(map(shown, unread))} of {table.name}"] if unread else []
    return FlowFile(flows, notes)


def _is_matrix_header(cells: list[str], nodes: NodeNames) -> bool:
    """Most headings are nodes. So are those of a row such as `A,B` in a list without a header, but then its first
    cell is a node that heads no column."""
    corner, *headings = cells
    mostly_nodes = 2 * sum(heading in nodes for heading in headings) > sum(map(bool, headings))
    return mostly_nodes and (corner not in nodes or corner in headings)


def _matrix(table: Table, nodes: NodeNames) -> FlowFile:
    side = _first_used_column(table)
    corner, *targets = table.header[side:]
    _require_headings(table.name, corner, targets, nodes)
    _require_distinct([nodes.find(target, table.name) if target else "" for target in targets], table.name)
    _require_distinct([row.cells[side] for row in table.rows], table.name)
    entries = [
        Record(f"{table.name}:{row.line}", {"from": row.cells[side], "to": target, "rate": cell})
        for row in table.rows
        for target, cell in zip(targets, row.cells[side + 1 :], strict=True)
        if cell not in ("", "-")
    ]
    table.respell_numbers(entries, ["rate"])
    flows = []
    corners_unit = unit_in_heading(f"rate {corner}")
    for where, cells in entries:
        rate, unit = amount_and_unit(cells["rate"], f"{where}: the rate")
        flows.append(ListedFlow(cells["from"], cells["to"], rate, where, unit=unit or corners_unit))
    sending = [flow for flow in flows if flow.rate]
    kept = [flow for flow in sending if nodes.find(flow.source, flow.where) != nodes.find(flow.target)]
    notes = [f"assumed that the rows of {table.name} are sources and its columns destinations"]
    if len(kept) < len(sending):
        notes.append(f"dropped {len(sending) - len(kept)} entries on the diagonal, which cross no link")
    return FlowFile(kept, notes)


def _require_headings(file_name: str, corner: str, headings: list[str], nodes: NodeNames) -> None:
    """Where nodes are numbered, a row of rates can pass for headings. A number in the corner gives that away."""
    if number_or_none(corner) is not None and len(set(headings)) < len(nodes.ids):
        raise InputError(
            f"{file_name}: this matrix seems to have no headings, since its corner is the number {shown(corner)}; "
            "put node ids along the top and down the side, and leave the corner empty"
        )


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
