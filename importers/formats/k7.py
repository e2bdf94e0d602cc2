"""k7 connectivity traces: a line of JSON, then a CSV table of delivery ratios by time, direction and channel."""

import re

from ...base.errors import counted
from ...network.formats.document import Source
from ...network.formats.table import column_name, read_table
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, Topology, Trace, has_endpoints, limit_records
from ..vocabulary import number_or_none

_USUAL_COLUMNS = {"datetime", "src", "dst", "mean_rssi", "pdr"}
_OTHER_COLUMNS = {"channel", "channels", "tx_count", "transaction_id"}


def recognises(source: Source) -> bool:
    """A line of JSON stands above a header with the column `pdr`, or the header is k7's to the letter.

    pandas drops the JSON and a spreadsheet garbles it.
    """
    headers = (set(re.findall(r"\w+", line.lower())) for line in source.lines[:2])
    if any(_USUAL_COLUMNS <= header <= _USUAL_COLUMNS | _OTHER_COLUMNS for header in headers):
        return True
    return source.starts_with_a_json_line and "pdr" in source.lines[1].lower() and source.lines[1][0] != "{"


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """A record for each sample of a direction that ever delivered anything."""
    about = source.lines[0] if "{" in source.lines[0] else ""
    expected = "the columns 'src', 'dst' and 'pdr'"
    table = read_table(source.text.replace(about, "", 1), source.name, _is_header, expected, options.decimal)
    samples = []
    for where, cells in table.records(["pdr"]):
        if "from" in cells and "to" in cells and "pdr" in cells:  # The format allows a sample about all neighbours.
            # pandas saves whole numbers as 2.0 in a column that has an empty cell.
            start, end = cells.pop("from").removesuffix(".0"), cells.pop("to").removesuffix(".0")
            if "channels" in cells:
                cells["channel"] = cells.pop("channels")
            samples.append(LinkRecord(start, end, Direction.ONE_WAY, cells, where))
    if incomplete := len(table.rows) - len(samples):
        account.add(Topic.FILE, f"dropped {counted(incomplete, 'sample')} without 'src', 'dst' or 'pdr'")

    heard = {(each.source, each.target) for each in samples if number_or_none(each.attributes["pdr"]) != 0}
    limit_records(source.name, nodes=0, links=len(heard))
    if silent := len({(each.source, each.target) for each in samples} - heard):
        account.add(Topic.FILE, f"dropped {counted(silent, 'direction')} that delivered nothing")
    samples = [each for each in samples if (each.source, each.target) in heard]
    for sample in samples:
        if (sample.target, sample.source) in heard:
            sample.direction = Direction.OPEN
    return Topology(links=samples, declares_nodes=False, trace=_trace(about))


def _is_header(cells: list[str]) -> bool:
    return has_endpoints(cells) and "pdr" in map(column_name, cells)


def _trace(about: str) -> Trace:
    """What the line of JSON says. It is searched and not parsed, since a spreadsheet adds quotes and delimiters."""
    channels = re.search(r"\bchannels\W*\[([^\]]*)\]", about)
    start, end = (re.search(rf'{key}"+\s*:\s*"+([^"]+)', about) for key in ("start_date", "stop_date"))
    return Trace(
        channels=tuple(re.findall(r"\d+", channels[1])) if channels else (),
        start=start[1] if start else None,
        end=end[1] if end else None,
    )
