"""k7 connectivity traces: a line of JSON, then a CSV table of delivery ratios by time, direction and channel."""

import math
import re
from collections import defaultdict
from fractions import Fraction
from statistics import mean

from ...base.errors import InputError, counted, shown
from ...base.numbers import exact, ratio
from ...network.formats.document import Source
from ...network.formats.table import column_name, read_table
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, Topology, has_endpoints, limit_records

_USUAL_COLUMNS = {"datetime", "src", "dst", "mean_rssi", "pdr"}
_OTHER_COLUMNS = {"channel", "channels", "tx_count", "transaction_id"}
_FINEST = 10**6
"""A mean with a greater denominator is rounded down, since exact loads would have all of them in theirs."""

_Samples = defaultdict[str, list[Fraction]]
"""One direction's delivery ratios, by channel."""


def recognises(source: Source) -> bool:
    """A line of JSON stands above a header with the column `pdr`, or the header is k7's to the letter.

    pandas drops the JSON and a spreadsheet garbles it. As a CSV table, each sample would then be a parallel link.
    """
    headers = (set(re.findall(r"\w+", line.lower())) for line in source.lines[:2])
    if any(_USUAL_COLUMNS <= header <= _USUAL_COLUMNS | _OTHER_COLUMNS for header in headers):
        return True
    return source.starts_with_a_json_line and "pdr" in source.lines[1].lower() and source.lines[1][0] != "{"


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """A record for each direction that delivered anything. Its `quality` is its mean delivery ratio."""
    without_json = source.text.replace(source.lines[0], "", 1) if "{" in source.lines[0] else source.text
    table = read_table(without_json, source.name, _is_header, "the columns 'src', 'dst' and 'pdr'", options.decimal)
    samples: defaultdict[tuple[str, str], _Samples] = defaultdict(lambda: defaultdict(list))
    first_places: dict[tuple[str, str], str] = {}
    ratios: dict[str, Fraction] = {}  # A long trace has few different ones.
    incomplete = 0
    for where, cells in table.records(["pdr"]):
        if not {"from", "to", "pdr"} <= set(cells):  # The format allows a sample that is about all neighbours.
            incomplete += 1
            continue
        # pandas saves whole numbers as 2.0 in a column that has an empty cell.
        ends = cells["from"].removesuffix(".0"), cells["to"].removesuffix(".0")
        channel = cells.get("channel", cells.get("channels", "")).removesuffix(".0")
        if cells["pdr"] not in ratios:
            ratios[cells["pdr"]] = _delivery_ratio(cells["pdr"], where)
        samples[ends][channel].append(ratios[cells["pdr"]])
        first_places.setdefault(ends, where)
    limit_records(source.name, nodes=0, links=len(samples))

    channels = {channel for by_channel in samples.values() for channel in by_channel} - {""}
    means = {ends: _mean_ratio(by_channel, channels) for ends, by_channel in samples.items()}
    topology = Topology(declares_nodes=False)
    for (start, end), quality in means.items():
        if quality:
            direction = Direction.OPEN if means.get((end, start)) else Direction.ONE_WAY
            attributes, where = {"quality": ratio(quality)}, first_places[start, end]
            topology.links.append(LinkRecord(start, end, direction, attributes=attributes, where=where))

    used = counted(len(table.rows) - incomplete, "sample")
    account.add(Topic.FILE, f"averaged {used} over time and channels, with 0 for a channel on which a link has none")
    if incomplete:
        account.add(Topic.FILE, f"dropped {counted(incomplete, 'sample')} without 'src', 'dst' or 'pdr'")
    if len(topology.links) < len(samples):
        silent = counted(len(samples) - len(topology.links), "direction")
        account.add(Topic.FILE, f"dropped {silent} that delivered nothing")
    return topology


def _is_header(cells: list[str]) -> bool:
    return has_endpoints(cells) and "pdr" in map(column_name, cells)


def _delivery_ratio(cell: str, where: str) -> Fraction:
    value = exact(cell, f"{where}: 'pdr'")
    if not 0 <= value <= 1:
        raise InputError(f"{where}: 'pdr' is {shown(cell)}, but must be between 0 and 1")
    return value


def _mean_ratio(by_channel: _Samples, channels: set[str]) -> Fraction:
    """Each channel counts equally, as when a link hops over them all.

    A trace has no row where nothing was received, so a channel without samples counts as 0. Samples of unknown channel
    stand for such channels, if there are any.
    """
    means = {channel: mean(ratios) for channel, ratios in by_channel.items()}
    unknown = means.pop("", Fraction(0))
    missing = len(channels) - len(means)
    overall = (sum(means.values()) + missing * unknown) / len(channels) if channels else unknown
    if overall.denominator > _FINEST:
        return Fraction(math.floor(overall * _FINEST), _FINEST)
    return overall
