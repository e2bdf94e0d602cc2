"""A CSV table with one link to a row."""

import re

from ...base.errors import InputError, shown
from ...network.formats.document import Source
from ...network.formats.table import Table, column_name, read_table
from ..account import Account
from ..csv_columns import RATE_COLUMNS, column_for, column_units, endpoints, has_endpoints
from ..options import ImportOptions
from ..stages.link_attributes import numeric_attributes
from ..topology import Direction, LinkRecord, Topology, is_true, limit_records

_DELIMITER = re.compile("[,;\t|]")
_YAML_LINE = re.compile(r"""[\[{]|-(--|\s)|%YAML|["']?(\$schema|[A-Za-z_-]+)["']?\s*:(\s|$)""")
"""A line that opens a bracket, a list item or a document, or that starts with a key."""
_LINES_LOOKED_AT = 50


def recognises(source: Source) -> bool:
    """Some line has a delimiter and is not YAML. Two must, if the first line could be YAML or a title."""
    lines = source.lines[:_LINES_LOOKED_AT]
    rows = [line for line in lines if _DELIMITER.search(line) and not _YAML_LINE.match(line)]
    needed = 2 if _YAML_LINE.match(lines[0]) else 1
    return len(rows) >= needed


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the table. Columns other than the endpoints are attributes."""
    expected = "a list of links with the columns 'from' and 'to' (a traffic matrix goes after --traffic)"
    table = read_table(source.text, source.name, has_endpoints, expected, options.decimal)
    limit_records(source.name, nodes=0, links=len(table.rows))
    return topology_of(table, options)


def topology_of(table: Table, options: ImportOptions) -> Topology:
    """A link record for each row, in their order."""
    names = dict.fromkeys(map(column_name, numeric_attributes(options)))
    numeric = [column_for([name], table.columns) or name for name in names]
    if not set(numeric) & set(table.columns):
        _refuse_a_flow_list(table)
    topology = Topology(declares_nodes=False, units=column_units(table), is_table=True)
    for where, cells in table.records(numeric):
        if cells.get("type", "").lower() in ("directed", "undirected"):  # Gephi's use of this column.
            cells["directed"] = str(cells.pop("type").lower() == "directed")
        direction = Direction.ONE_WAY if is_true(cells.get("directed")) else Direction.OPEN
        start, end = endpoints(cells, where)
        topology.links.append(LinkRecord(start, end, direction=direction, attributes=cells, where=where))
    return topology


def _refuse_a_flow_list(table: Table) -> None:
    """A list of flows has `from` and `to` as well, and would silently become a network of direct links."""
    for column in RATE_COLUMNS:
        if column in table.columns:
            raise InputError(
                f"{table.name}: with a column {shown(column)} this looks like a list of flows, which goes after "
                f"--traffic; if it lists links, add --capacity-attr {column}"
            )
