"""Adjacency matrices, with node names along the top, down the side, both or neither. Rows are sources."""

import re
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, shown
from ...network.formats.document import Source
from ...network.formats.table import Record, Row, Table, column_name
from ..account import Account, Topic
from ..options import ImportOptions
from ..stages.s2_attributes import numeric_attributes
from ..topology import Direction, LinkRecord, NodeRecord, Topology, identifier, limit_records
from .plain_rows import all_rows, first_rows, is_number

_ENTRY = "weight"
"""The attribute that holds a link's entry."""
_NO_LINK = re.compile(r"[+-]?0+([.,]0*)?(e[+-]?\d+)?|[-–—.]?|inf(inity)?|∞|nan?|n/a|false", re.IGNORECASE)
_ONE = re.compile(r"1([.,]0*)?(e\+?0+)?|true|x", re.IGNORECASE)
_PLAINLY_WIDE = 6
"""No edge list without a header has so many columns."""


class _Matrix(NamedTuple):
    """The nodes of the columns and of the rows, and each row's entries."""

    columns: list[str]
    sources: list[str]
    rows: list[Row]


def recognises(source: Source) -> bool:
    """Its rows are named like its columns, or it is square with the diagonal of a matrix."""
    found = first_rows(source)
    if found is None or len(found.rows) < 2:
        return False
    rows = found.rows
    if not all(_is_entry(cell) for row in rows[1:4] for cell in row.cells[1:]):
        return _has_empty_corner(rows) and rows[1].cells[0] in rows[0].cells
    # Only the head of a large matrix is in sight, so it cannot be seen to be square.
    return len(rows[0].cells) >= _PLAINLY_WIDE or _layout(rows) is not None


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """A link for each entry off the diagonal that is not 0 or empty."""
    found = all_rows(source)
    found.account_for_title(account)
    matrix = _layout(found.rows)
    if matrix is None:
        raise InputError(
            f"{source.name}: these rows are no square matrix; name the nodes along the top and down the side, or, "
            "if each row is one link, name the columns 'from' and 'to'"
        )
    matrix = _with_columns_spelled_as_rows(matrix)
    _check_shape(matrix, source.name)
    if matrix.rows == found.rows:
        _refuse_a_square_edge_list(matrix, source.name)
        account.add(Topic.FILE, "assumed that the square of numbers is a matrix, and numbered its nodes from 0")

    entries = _entries(matrix, source.name)
    table = Table(name=source.name, header=[], rows=[], delimiter=found.delimiter, decimal=options.decimal)
    if _ENTRY in map(column_name, numeric_attributes(options)):
        table.respell_numbers(list(entries.values()), [_ENTRY])

    _account_for_direction(set(entries), options, account)
    topology = Topology(unexplained=[_ENTRY] if any(entry.cells[_ENTRY] != "1" for entry in entries.values()) else [])
    for node, row in zip(matrix.sources, matrix.rows, strict=True):
        where = f"{source.name}:{row.line}"
        topology.nodes.append(NodeRecord(identifier(node, "the row's node", where), {}, where))
    for (start, end), (where, cells) in entries.items():
        # A matrix has a place for each direction, so an entry without its mirror image is a one-way link.
        direction = Direction.OPEN if (end, start) in entries else Direction.ONE_WAY
        topology.links.append(LinkRecord(start, end, direction=direction, attributes=cells, where=where))
    return topology


def _is_entry(cell: str) -> bool:
    return is_number(cell) or bool(_NO_LINK.fullmatch(cell) or _ONE.fullmatch(cell))


def _has_empty_corner(rows: list[Row]) -> bool:
    return not rows[0].cells[0] and len(rows[0].cells) > 2


def _layout(rows: list[Row]) -> _Matrix | None:
    """Where the names are, or None if no reading makes the rows a matrix."""
    if len(rows) < 2:
        return None
    top, body = rows[0].cells, rows[1:]
    side = [row.cells[0] for row in body]
    beside_names = [Row(row.line, row.cells[1:]) for row in body]
    has_text_corner = len(body) > 1 and not is_number(top[0]) and sorted(top[1:]) == sorted(side)
    if _has_empty_corner(rows) or has_text_corner:
        return _Matrix(columns=top[1:], sources=side, rows=beside_names)
    if top == side and max(len(row.cells) for row in body) > len(top):  # R and pandas print no corner.
        return _Matrix(columns=top, sources=side, rows=beside_names)
    if _are_names(top) and _is_square(body, len(top)):
        return _Matrix(columns=top, sources=top, rows=body)
    names = [row.cells[0] for row in rows]
    entries = [Row(row.line, row.cells[1:]) for row in rows]
    if _are_names(names) and _is_square(entries, len(names)):
        return _Matrix(columns=names, sources=names, rows=entries)
    if _is_square(rows, len(rows)) and (len(rows) > 2 or top[1] == side[0]):
        numbers = [str(at) for at in range(len(rows))]
        return _Matrix(columns=numbers, sources=numbers, rows=rows)
    return None


def _are_names(cells: list[str]) -> bool:
    """Numbers pass for names only if they count up, and are too many to be a row of an edge list."""
    if not any(map(_is_entry, cells)):
        return True
    return len(cells) > 2 and any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))


def _is_square(rows: list[Row], size: int) -> bool:
    """Whether these are `size` full rows of entries, with no link on the diagonal or only ones."""
    if len(rows) != size or any(len(row.cells) != size for row in rows):
        return False
    cells = {cell for row in rows for cell in row.cells}
    if not all(map(_is_entry, cells)):
        return False
    is_binary = all(_NO_LINK.fullmatch(cell) or _ONE.fullmatch(cell) for cell in cells)
    has_empty_diagonal = all(_NO_LINK.fullmatch(row.cells[at]) for at, row in enumerate(rows))
    return has_empty_diagonal or (is_binary and size > 2) or size >= _PLAINLY_WIDE


def _with_columns_spelled_as_rows(matrix: _Matrix) -> _Matrix:
    """A header is often in capitals. That is undone if the case is not what tells nodes apart."""
    spellings = {node.casefold(): node for node in matrix.sources}
    if len(spellings) < len(matrix.sources):
        return matrix
    return matrix._replace(columns=[spellings.get(node.casefold(), node) for node in matrix.columns])


def _check_shape(matrix: _Matrix, name: str) -> None:
    unmatched = sorted(set(matrix.columns) ^ set(matrix.sources))
    if unmatched:
        raise InputError(
            f"{name}: the matrix has a row or a column, but not both, for {listing(map(shown, unmatched))}; "
            "name the same nodes along the top and down the side"
        )
    if not len(matrix.columns) == len(matrix.sources) == len(set(matrix.sources)):
        raise InputError(f"{name}: the matrix names a node twice; give each node one row and one column")
    for row in matrix.rows:
        if len(row.cells) > len(matrix.columns):
            raise InputError(f"{name}:{row.line}: this row has more entries than there are nodes; remove the extra")


def _refuse_a_square_edge_list(matrix: _Matrix, name: str) -> None:
    """A few rows of whole numbers are as good an edge list, if that would have no self-loop and no link twice."""
    rows = [row.cells for row in matrix.rows]
    links = {frozenset(cells[:2]) for cells in rows if cells[0] != cells[1] and "".join(cells[:2]).isdigit()}
    is_symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    if len(rows) < _PLAINLY_WIDE and len(links) == len(rows) and not is_symmetric:
        raise InputError(
            f"{name}: this may be a matrix or an edge list; name the nodes along the top and down the side, or name "
            "the columns 'from' and 'to'"
        )


def _entries(matrix: _Matrix, name: str) -> dict[tuple[str, str], Record]:
    """The entries that are links, by source and target."""
    no_link = set(filter(_NO_LINK.fullmatch, {cell for row in matrix.rows for cell in row.cells}))
    count = sum(cell not in no_link for row in matrix.rows for cell in row.cells)
    limit_records(name, nodes=len(matrix.rows), links=count)
    entries = {}
    for start, row in zip(matrix.sources, matrix.rows, strict=True):
        where = f"{name}:{row.line}"
        for end, cell in zip(matrix.columns, row.cells, strict=False):
            if cell in no_link or start == end:
                continue
            if not _is_entry(cell) or cell.startswith("-"):
                raise InputError(
                    f"{where}: the entry for {shown(end)} is {shown(cell)}; write a positive number for a link, and 0 "
                    "for none"
                )
            entries[start, end] = Record(where, {_ENTRY: "1" if _ONE.fullmatch(cell) else cell})
    return entries


def _account_for_direction(pairs: set[tuple[str, str]], options: ImportOptions, account: Account) -> None:
    one_way = sum((end, start) not in pairs for start, end in pairs)
    if one_way and not (options.directed or options.undirected):
        links = counted(one_way, "link")
        account.add(Topic.FILE, f"assumed one-way, from row to column, for {links} (--undirected makes them two-way)")
