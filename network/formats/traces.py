"""Arrival traces in CSV: a row for each slot and flow, or a column for each flow."""

import re
from collections import Counter
from collections.abc import Collection

from ..errors import InputError, nearest, shown
from ..numbers import whole
from .files import FilePath, display_name, read_text
from .table import column_name, read_table


def read_trace(path: FilePath, flows: Collection[str]) -> Counter[tuple[int, str]]:
    """(Slot, flow id) → packets. Slots count from 1, and rows for the same slot and flow add up."""
    expected = "the columns 'slot', 'flow' and optionally 'packets', or 'slot' and a column for each flow"
    table = read_table(read_text(path), display_name(path), lambda row: "slot" in map(column_name, row), expected)
    columns, packets = table.columns, Counter[tuple[int, str]]()
    by_row = "flow" in columns and "flow" not in flows
    if by_row and "packets" not in columns and (unknown := sorted(set(columns) - {"slot", "flow", ""})):
        raise InputError(f"{table.name}: unknown column {shown(unknown[0])}; expected {expected}")
    for line, cells in table.rows:
        row = dict(zip(columns, cells, strict=True))
        wide = [(flow, cell) for flow, cell in zip(table.header, cells, strict=True) if column_name(flow) != "slot"]
        try:
            slot = whole(_ungrouped(row["slot"]), "the slot", 1)
            for flow, count in [(row["flow"], row.get("packets", "1"))] if by_row else filter(any, wide):
                if flow not in flows:
                    raise InputError(f"there is no flow {shown(flow)}; {nearest(flow, flows)}")
                packets[slot, flow] += whole(_ungrouped(count or "0"), "the number of packets")
        except InputError as error:
            raise type(error)(f"{table.name}:{line}: {error}") from None
    if not packets.total():
        raise InputError(f"{table.name}: the trace has no packets")
    return packets


def _ungrouped(cell: str) -> str:
    """These are whole numbers, so a mark before three digits separates thousands."""
    return re.sub(r"\D", "", cell) if re.fullmatch(r"[1-9]\d{0,2}([,.' \xa0]\d{3})+", cell) else cell.replace(",", ".")
