"""Lists with a link to a line: CSV tables, and edge lists as networkx and many others write them.

An edge list has no header, or is separated by spaces. Once its columns are named, it is read as the table is.
"""

import re
from typing import NamedTuple

from ...base import limits
from ...base.errors import InputError, shown
from ...network.formats.document import Source
from ...network.formats.table import Row, Table, column_name, read_table
from ..account import Account, OpenQuestionError, Topic
from ..options import ImportOptions
from ..stages.s2_attributes import numeric_attributes
from ..topology import (
    RATE_COLUMNS,
    Direction,
    LinkRecord,
    Topology,
    column_for,
    column_units,
    endpoints,
    has_endpoints,
    limit_records,
)
from ..vocabulary import Attributes, is_true
from .plain_rows import SPACE, PlainRows, all_rows, first_rows, is_number

_UNNAMED_COLUMNS = ("from", "to", "weight", "column4", "column5")
_ARROWS = {"->": Direction.ONE_WAY, "--": Direction.OPEN, "-": Direction.OPEN, "<->": Direction.OPEN}
_USUAL_HEADERS = ({"u", "v"}, {"i", "j"}, {"tx", "rx"}, {"head", "tail"}, {"start", "end"}, {"von", "nach"})
_NAME_THE_COLUMNS = "put a line above the rows that names the columns, with 'from' and 'to' among them"
_HEADER_WITHIN_ROWS = 50
_ROW_START = re.compile(r"^[ \t,;|]*+[^\s#%/]", re.MULTILINE)
_TEXT = r"""'[^']*+'|"[^"]*+\""""
_DICTIONARY_ITEM = re.compile(
    rf"\s*(?P<key>{_TEXT})\s*:\s*(?P<value>{_TEXT}|(?:\([^()]*+\)|\[[^\[\]]*+\]|[^,])++)\s*(?:,|$)"
)
_NUMPY_SCALAR = re.compile(r"np\.\w+\((.*)\)")


def read_csv(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the table. Columns other than the endpoints are attributes."""
    expected = "a list of links with the columns 'from' and 'to' (a traffic matrix goes after --traffic)"
    table = read_table(source.text, source.name, has_endpoints, expected, options.decimal)
    for note in table.take_out_units_and_totals():
        account.add(Topic.FILE, note)
    limit_records(source.name, nodes=0, links=len(table.rows))
    return _topology_of(table, options)


def _topology_of(table: Table, options: ImportOptions) -> Topology:
    """A link record for each row, in their order."""
    names = dict.fromkeys(map(column_name, numeric_attributes(options)))
    numeric = [column_for([name], table.columns) or name for name in names]
    if not set(numeric) & set(table.columns):
        _refuse_a_flow_list(table)
    topology = Topology(declares_nodes=False, units=column_units(table), is_table=True)
    for where, cells in table.records(numeric):
        if "type" in cells and cells["type"].lower() in ("directed", "undirected"):  # Gephi's use of this column.
            cells["directed"] = str(cells.pop("type").lower() == "directed")
        direction = Direction.ONE_WAY if "directed" in cells and is_true(cells["directed"]) else Direction.OPEN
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


class _Line(NamedTuple):
    """A row's cells, apart from an arrow between its ends and networkx's dictionary at its end."""

    row: Row
    direction: Direction
    dictionary: str


def recognises(source: Source) -> bool:
    """Most rows are two names, perhaps with values after them. Prose is not."""
    found = first_rows(source)
    if found is None:
        return False
    rows = [_line(row).row.cells for row in found.rows]
    if _header_position(found.rows) is not None:
        return True
    if len(rows) == 1 and all(cell.isalpha() and len(cell) > 1 for cell in rows[0]):
        return False  # A few words, such as `Not Found`, may be anything.
    if found.delimiter != SPACE:
        return True
    plain = [cells for cells in rows if len(cells) > 1 and all(map(is_number, cells[2:]))]
    widths = {len(cells) for cells in rows}
    return 2 * len(plain) >= len(rows) or (len(rows) > 1 and widths in ({3}, {4}))


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the list. Without a header the first two columns are the ends, and the third is `weight`."""
    lines_with_rows = sum(1 for _ in _ROW_START.finditer(source.text))
    if lines_with_rows > limits.IMPORTED_LINKS + _HEADER_WITHIN_ROWS:  # Refused before time goes into splitting them.
        limit_records(source.name, nodes=0, links=lines_with_rows)
    found = all_rows(source)
    limit_records(source.name, nodes=0, links=len(found.rows) - (_header_position(found.rows) is not None))
    found.account_for_title(account)
    header, lines = _header_and_lines(source, found, account)
    rows = [_filled(line.row, len(header), source.name) for line in lines]
    table = Table(name=source.name, header=header, rows=rows, delimiter=found.delimiter, decimal=options.decimal)
    topology = _topology_of(table, options)
    for line, link in zip(lines, topology.links, strict=True):
        link.attributes = _dictionary(line.dictionary, link.where) | link.attributes
        if line.direction is Direction.ONE_WAY:
            link.direction = line.direction
    topology.unexplained = [
        column
        for column in _UNNAMED_COLUMNS[2:]
        if any(link.attributes.get(column, "1") not in ("1", "1.0") for link in topology.links)
    ]
    _account_for_direction(topology.links, options, account)
    return topology


def _line(row: Row) -> _Line:
    cells = list(row.cells)
    direction = _ARROWS[cells.pop(1)] if len(cells) > 2 and cells[1] in _ARROWS else Direction.OPEN
    dictionary = cells.pop() if len(cells) > 2 and cells[-1].startswith("{") else ""
    return _Line(Row(row.line, cells), direction, dictionary)


def _header_position(rows: list[Row]) -> int | None:
    return next((at for at, row in enumerate(rows[:_HEADER_WITHIN_ROWS]) if has_endpoints(row.cells)), None)


def _header_and_lines(source: Source, found: PlainRows, account: Account) -> tuple[list[str], list[_Line]]:
    """The names of the columns, and the lines that are links."""
    position = _header_position(found.rows)
    if position is not None:
        header = found.rows[position].cells
        return header, [_line(row) for row in found.rows[position + 1 :] if row.cells != header]
    lines = [_line(row) for row in found.rows]
    if not lines:
        raise InputError(f"{source.name}: found no links; write one to a line, as in 'A B'")
    width = max(len(line.row.cells) for line in lines)
    commented = _header_in_a_comment(source, found.rows[0].line)
    if len(commented) == width:
        return commented, lines
    lines = _without_another_header(lines, source.name, account)
    _refuse_other_tables([line.row for line in lines], source.name)
    return list(_UNNAMED_COLUMNS[:width]), lines


def _header_in_a_comment(source: Source, first_row_line: int) -> list[str]:
    """The columns that a line such as `# source target capacity` names, if there is one."""
    comments = (line.lstrip("#%/ ").split() for line in source.head.split("\n")[: first_row_line - 1])
    return next(filter(has_endpoints, comments), [])


def _without_another_header(lines: list[_Line], name: str, account: Account) -> list[_Line]:
    """A first row that shares no node with the others may be a header in other words, or a count of the rest."""
    first, rest = lines[0].row, [line.row.cells for line in lines[1:]]
    nodes = {cell for cells in rest for cell in cells[:2]}
    where, text = f"{name}:{first.line}", shown(" ".join(first.cells))
    if len(rest) > 1 and first.cells == [str(len(nodes)), str(len(rest))] and all(map(str.isdigit, nodes)):
        raise InputError(f"{where}: {text} may count the nodes and links; remove it, or {_NAME_THE_COLUMNS}")
    if not rest or nodes & set(first.cells[:2]):
        return lines
    if {"from", "to"} & set(map(column_name, first.cells)):
        raise InputError(f"{where}: {text} names only one end of a link; name the columns 'from' and 'to'")
    is_usual = {cell.lower() for cell in first.cells[:2]} in _USUAL_HEADERS
    if not is_usual and not _heads_numbers(first.cells, rest):
        account.add(Topic.FILE, f"assumed that {text} is a link, though no other link joins its nodes")
        return lines
    if len(first.cells) > 2:
        raise InputError(f"{where}: {text} looks like a header; name the columns of a link's ends 'from' and 'to'")
    account.add(Topic.FILE, f"dropped {text}, as a header")
    return lines[1:]


def _heads_numbers(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a row without numbers stands above a column of them."""
    if any(map(is_number, first)):
        return False
    columns = zip(*rest, strict=False)
    return any(all(map(is_number, column)) for _, column in zip(first, columns, strict=False))


def _refuse_other_tables(rows: list[Row], name: str) -> None:
    """Refuse rows whose first two cells may well be something else than the ends of a link."""
    for row in rows:
        if len(row.cells) < 2:
            raise InputError(f"{name}:{row.line}: {shown(row.cells[0])} stands alone, but a link needs two nodes")
    doubt = _doubt([row.cells for row in rows])
    if doubt:
        raise InputError(f"{name}: {doubt}; if each row is one link, {_NAME_THE_COLUMNS}")


def _doubt(rows: list[list[str]]) -> str | None:
    widths = {len(cells) for cells in rows}
    nodes = {cell for cells in rows for cell in cells[:2]}
    words = {cell for cells in rows for cell in cells[2:] if cell and not is_number(cell)}
    if max(widths) == 2:
        return None
    may_be_numbered_nodes = all(cell.isdigit() for cells in rows for cell in cells if cell)
    if len(widths) > 1 and (words or may_be_numbered_nodes):
        return "the rows differ in length, as in lists of neighbours or where names with spaces lack quotes"
    if max(widths) > len(_UNNAMED_COLUMNS) or (len(rows) > 1 and nodes <= {"0", "1"}):
        return "the rows look like a matrix, but it is not square"
    has_named_rows = len({cells[0] for cells in rows if not is_number(cells[0])}) == len(rows) > 1
    if has_named_rows and all(is_number(cell) for cells in rows for cell in cells[1:]):
        return "the rows look like nodes with their positions"
    is_numbered = all(cells[0].isdigit() and not cells[1].isdigit() for cells in rows)
    if words & nodes or (words and is_numbered):
        return "the third column seems to name nodes too"
    return None


def _filled(row: Row, width: int, name: str) -> Row:
    if len(row.cells) > width:
        raise InputError(f"{name}:{row.line}: this row has more cells than the header; quote any name with a space")
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _dictionary(text: str, where: str) -> Attributes:
    """A flat Python dictionary. It is matched and never evaluated, so its numbers stay as typed."""
    attributes: Attributes = {}
    items = text[1:-1].strip()
    position = 0
    while position < len(items):
        item = _DICTIONARY_ITEM.match(items, position)
        if item is None or not text.endswith("}"):
            raise InputError(f"{where}: cannot read {shown(text)}; write attributes as in {{'capacity': 2}}")
        value = _NUMPY_SCALAR.sub(r"\1", item["value"].strip()).strip("'\"")
        if value not in ("", "None", "nan"):
            attributes[item["key"][1:-1].lower()] = value
        position = item.end()
    return attributes


def _account_for_direction(links: list[LinkRecord], options: ImportOptions, account: Account) -> None:
    pairs = {(link.source, link.target) for link in links if link.direction is Direction.OPEN}
    if options.directed or options.undirected or not pairs:
        return
    listed_back = {(target, source) in pairs for source, target in pairs if source != target}
    if listed_back == {True, False}:
        question = (
            "Only some links are listed from both ends. Is a line one direction (--directed), or both (--undirected)?"
        )
        raise OpenQuestionError(question, directed=True)
    account.add(Topic.FILE, "assumed that each line is a two-way link (--directed makes it one-way)")
