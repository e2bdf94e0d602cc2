"""Arrival traces in CSV: a row for each slot and flow, or a column for each flow."""

import re
from collections import Counter
from collections.abc import Collection

from ...base.errors import InputError, nearest, shown
from ...base.files import FilePath
from ...base.numbers import whole
from .table import column_name, read_table, text_or_sheet

_EXPECTED = "the columns 'slot', 'flow' and optionally 'packets', or 'slot' and a column for each flow"
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.' \xa0]\d{3})+")


def read_trace(path: FilePath, flows: Collection[str]) -> Counter[tuple[int, str]]:
    """(Slot, flow id) → packets. Slots count from 1, and rows for the same slot and flow add up."""
    table = read_table(*text_or_sheet(path, _has_slot_column, "arrivals"), _has_slot_column, _EXPECTED)
    columns = table.columns
    rows_name_their_flow = "flow" in columns and "flow" not in flows
    if rows_name_their_flow and "packets" not in columns:
        # Each row then counts as one packet, which would be wrong if another column holds the count.
        unknown = set(columns) - {"slot", "flow", ""}
        if unknown:
            raise InputError(f"{table.name}: unknown column {shown(min(unknown))}; expected {_EXPECTED}")
    packets = Counter[tuple[int, str]]()
    for row in table.rows:
        cells = dict(zip(columns, row.cells, strict=True))
        if rows_name_their_flow:
            counts = [(cells["flow"], cells.get("packets", "1"))]
        else:
            counts = _counts_by_heading(table.header, columns, row.cells)
        try:
            slot = whole(_ungrouped(cells["slot"]), "the slot", 1)
            for flow, count in counts:
                if flow not in flows:
                    raise InputError(f"there is no flow {shown(flow)}; {nearest(flow, flows)}")
                packets[slot, flow] += whole(_ungrouped(count or "0"), "the number of packets")
        except InputError as error:
            raise type(error)(f"{table.name}:{row.line}: {error}") from None
    if not packets.total():
        raise InputError(f"{table.name}: the trace has no packets")
    return packets


def _has_slot_column(cells: list[str]) -> bool:
    return "slot" in map(column_name, cells)


def _counts_by_heading(header: list[str], columns: list[str], cells: list[str]) -> list[tuple[str, str]]:
    """Each flow with its cell. Flows go by the header as typed, since ids keep their case."""
    return [
        (heading, cell)
        for heading, column, cell in zip(header, columns, cells, strict=True)
        if column != "slot" and (heading or cell)
    ]


def _ungrouped(cell: str) -> str:
    """These are whole numbers, so a mark before three digits separates thousands."""
    if _IN_THOUSANDS.fullmatch(cell):
        return re.sub(r"\D", "", cell)
    return cell.replace(",", ".")
