"""What CSV files hold: lists of links, lists of flows, traffic matrices, and capacities."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

from ..errors import InputError, listing, nearest, shown
from ..formats.files import FilePath, display_name, read_text
from ..formats.table import Table, column_name, read_table
from ..numbers import not_negative, positive
from .topology import Direction, LinkRecord, Topology, identifier, is_true, limit_records

_RATE_COLUMNS = ("rate", "demand", "traffic")


@dataclass(frozen=True)
class NamedFlow:
    """A flow that the user asked for by its endpoints."""

    source: str
    target: str
    rate: Fraction | None
    where: str
    id: str | None = None
    pinned: bool = False


def _has_endpoints(cells: list[str]) -> bool:
    return {"from", "to"} <= set(map(column_name, cells))


def _endpoints(record: dict[str, str], where: str) -> tuple[str, str]:
    return identifier(record.get("from"), "'from'", where), identifier(record.get("to"), "'to'", where)


def _numbers(table: Table, records: list[tuple[str, dict[str, str]]], columns: Collection[str]) -> None:
    """Respell the numbers in these columns with a decimal point."""
    respell = table.number_reader([record[c] for _, record in records for c in columns if c in record])
    for where, record in records:
        for column in columns:
            try:
                if column in record:
                    record[column] = respell(record[column])
            except InputError as error:
                raise InputError(f"{where}: in column {shown(column)}, {error}") from None


def read_link_list(text: str, name: str, numeric: Collection[str], decimal: str | None) -> Topology:
    """One link to a row. `numeric` names the columns that will be read as numbers."""
    expected = "a list of links with the columns 'from' and 'to' (a traffic matrix goes after --traffic)"
    table = read_table(text, name, _has_endpoints, expected, decimal)
    limit_records(name, 0, len(table.rows))
    for column in _RATE_COLUMNS:
        if column in table.columns and not set(numeric) & set(table.columns):
            raise InputError(
                f"{name}: with a column {shown(column)} this looks like a list of flows, which goes after --traffic; "
                f"if it lists links, add --capacity-attr {column}"
            )
    records = list(table.records())
    _numbers(table, records, numeric)
    topology = Topology(declares_nodes=False)
    for where, record in records:
        direction = Direction.OPEN
        if record.get("type", "").lower() in ("directed", "undirected"):  # Gephi's use of this column.
            record["directed"] = str(record.pop("type").lower() == "directed")
        if is_true(record.get("directed")):
            direction = Direction.ONE_WAY
        topology.links.append(LinkRecord(*_endpoints(record, where), direction, record, where))
    return topology


def read_flows(path: FilePath, nodes: Collection[str], decimal: str | None) -> tuple[list[NamedFlow], list[str]]:
    """The flows of a flow list or a traffic matrix, and notes on what was left out."""

    def is_matrix(cells: list[str]) -> bool:
        return 2 * sum(cell in nodes for cell in cells[1:]) > sum(map(bool, cells[1:])) and (
            cells[0] not in nodes or cells[0] in cells[1:]
        )

    expected = "the columns 'from', 'to' and optionally 'rate', or a matrix with node ids along the top and the side"
    table = read_table(
        read_text(path), display_name(path), lambda c: _has_endpoints(c) or is_matrix(c), expected, decimal
    )
    flows, notes = _flow_list(table) if _has_endpoints(table.header) else _matrix(table, nodes)
    for flow in flows:
        for node in (flow.source, flow.target):
            if node not in nodes:
                raise InputError(f"{flow.where}: there is no node {shown(node)}; {nearest(node, nodes)}")
        if flow.source == flow.target:
            raise InputError(f"{flow.where}: this flow starts and ends at {shown(flow.source)}; remove it")
    if not flows:
        raise InputError(f"{table.name}: the file lists no flows")
    return flows, notes


def _rate(text: str, where: str) -> Fraction:
    return not_negative(text, f"{where}: the rate")


def _flow_list(table: Table) -> tuple[list[NamedFlow], list[str]]:
    column = next((name for name in _RATE_COLUMNS if name in table.columns), None)
    unread = [name for name in table.columns if name and name not in ("from", "to", "id", "pinned", column)]
    records = list(table.records())
    _numbers(table, records, [column] if column else [])
    flows = []
    for where, record in records:
        ends = _endpoints(record, where)
        if column and column not in record:
            raise InputError(f"{where}: this flow has no {column}; fill it in, or remove the row")
        rate = _rate(record[column], where) if column else None
        flows.append(NamedFlow(*ends, rate, where, record.get("id"), is_true(record.get("pinned"))))
    return flows, [f"dropped the columns {listing(map(shown, unread))} of {table.name}"] if unread else []


def _matrix(table: Table, nodes: Collection[str]) -> tuple[list[NamedFlow], list[str]]:
    margin = 0
    while not table.header[margin] and not any(cells[margin] for _, cells in table.rows):
        margin += 1
    targets = table.header[margin + 1 :]
    sources = [cells[margin] for _, cells in table.rows]
    if stray := [name for name in targets if name and name not in nodes]:
        raise InputError(f"{table.name}: the column {shown(stray[0])} is not a node; {nearest(stray[0], nodes)}")
    for names in (targets, sources):
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{table.name}: the matrix names {shown(repeated)} twice on one side; keep one")
    entries = [
        (f"{table.name}:{line}", {"from": cells[margin], "to": target, "rate": cell})
        for line, cells in table.rows
        for target, cell in zip(targets, cells[margin + 1 :], strict=True)
        if cell not in ("", "-")
    ]
    _numbers(table, entries, ["rate"])
    flows = [NamedFlow(entry["from"], entry["to"], _rate(entry["rate"], where), where) for where, entry in entries]
    flows = [flow for flow in flows if flow.rate]
    kept = [flow for flow in flows if flow.source != flow.target]
    notes = [f"assumed that the rows of {table.name} are sources and its columns destinations"]
    if len(kept) < len(flows):
        notes.append(f"dropped {len(flows) - len(kept)} entries on the diagonal, which cross no link")
    return kept, notes


def read_capacities(path: FilePath, decimal: str | None) -> list[tuple[str, str | tuple[str, str], Fraction]]:
    """Rows of (place, link id or pair of nodes, capacity)."""

    def is_header(cells: list[str]) -> bool:
        names = set(map(column_name, cells))
        return "capacity" in names and (_has_endpoints(cells) or bool(names & {"link", "id"}))

    expected = "the columns 'from', 'to' and 'capacity', or 'link' and 'capacity'"
    table = read_table(read_text(path), display_name(path), is_header, expected, decimal)
    records = list(table.records())
    if not records:
        raise InputError(f"{table.name}: the file lists no capacities")
    _numbers(table, records, ["capacity"])
    by_ends = _has_endpoints(table.header)
    return [
        (
            where,
            _endpoints(row, where) if by_ends else identifier(row.get("link", row.get("id")), "the link", where),
            positive(row.get("capacity", ""), f"{where}: the capacity"),
        )
        for where, row in records
    ]
