"""CSV as spreadsheets and people write it: any delimiter, a title, blank rows, decimal commas."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress, islice
from typing import NamedTuple

from ...base import limits
from ...base.errors import InputError, shown

_DELIMITERS = ",;\t|"
_COLUMN_NAMES = {
    "from": ("source", "src", "origin", "node1", "node_a", "from_node", "source_node"),
    "to": ("target", "dst", "dest", "destination", "node2", "node_b", "to_node", "target_node"),
}
_CANONICAL = {other: name for name, others in _COLUMN_NAMES.items() for other in others}
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_HEADER_WITHIN_ROWS = 50
_HEADER_WITHIN_CHARACTERS = 1_000_000


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    line: int
    cells: list[str]


class Record(NamedTuple):
    """A row's file and line, and its cells that are not empty, by column."""

    where: str
    cells: dict[str, str]


class _Header(NamedTuple):
    """A row that passes for the header when it is split at this delimiter."""

    row: Row
    delimiter: str


@dataclass(kw_only=True)
class Table:
    """The header, and the rows under it that are not blank, each as wide as the header. `decimal` is the user's."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str
    decimal: str | None = None

    @property
    def columns(self) -> list[str]:
        """The header in lower case, with the usual names for endpoints as `from` and `to`."""
        return [column_name(cell) for cell in self.header]

    def records(self, numeric: Collection[str] = ()) -> list[Record]:
        """The rows by column, with a decimal point in the numbers of the `numeric` columns."""
        columns = self.columns
        for column in columns:
            if column and columns.count(column) > 1:
                raise InputError(f"{self.name}: two columns mean {shown(column)}; rename or remove one")
        records = []
        for row in self.rows:
            cells = dict(compress(zip(columns, row.cells, strict=True), row.cells))
            records.append(Record(f"{self.name}:{row.line}", cells))
        self.respell_numbers(records, numeric)
        return records

    def respell_numbers(self, records: list[Record], columns: Collection[str]) -> None:
        """Give the numbers in these columns a decimal point. They are judged together, since one can settle all."""
        typed = {record.cells[column] for column in columns for record in records if column in record.cells}
        style = _NumberStyle(
            given=self.decimal, shown_by_file=_common_mark(typed), point_may_group=self.delimiter == ";"
        )
        respell = cache(style.respell)  # A long table has few different numbers.
        for where, cells in records:
            for column in columns:
                if column in cells:
                    try:
                        cells[column] = respell(cells[column])
                    except InputError as error:
                        raise InputError(f"{where}: in column {shown(column)}, {error}") from None


def column_name(cell: str) -> str:
    """The name under which a header cell is looked up: `# Source node (id)` is `from`."""
    heading = cell.translate(_FULL_WIDTH_BRACKETS).lstrip("# ")
    without_remark = re.split(r"[(\[]", heading, maxsplit=1)[0].rstrip() if heading.endswith((")", "]")) else heading
    name = re.sub(r"[\s-]+", "_", without_remark.lower())
    return _CANONICAL.get(name, name)


def read_table(
    text: str, name: str, is_header: Callable[[list[str]], bool], expected: str, decimal: str | None = None
) -> Table:
    """Find the delimiter and the row for which `is_header` holds. `expected` describes that row for an error."""
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is {shown(decimal)}, but must be '.' or ','")
    limits.enforce(text.count("\n") + max(map(text.count, _DELIMITERS)), limits.VALUES, "cells")
    found = _find_header(text, name, is_header)
    if found is None:
        raise InputError(f"{name}: found no header row; expected {expected}")
    header_row, *rows = (row for row in _rows(text, found.delimiter, name, strict=True) if row.line >= found.row.line)
    header = header_row.cells
    while not header[-1]:
        header.pop()
    fitted = (_fitted(row, len(header), found.delimiter, name) for row in rows)
    # The header comes again where files were joined.
    body = [row for row in fitted if row.cells != header and not _is_comment(row)]
    return Table(name=name, header=header, rows=body, delimiter=found.delimiter, decimal=decimal)


def _find_header(text: str, name: str, is_header: Callable[[list[str]], bool]) -> _Header | None:
    """The earliest row that passes under some delimiter, and of several delimiters the one that gives most cells."""
    candidates = []
    for delimiter in _DELIMITERS:
        rows = _rows(text[:_HEADER_WITHIN_CHARACTERS], delimiter, name, strict=False)
        for row in islice(rows, _HEADER_WITHIN_ROWS):
            if len(row.cells) > 1 and is_header(row.cells):
                candidates.append(_Header(row, delimiter))
                break
    return min(candidates, key=lambda header: (header.row.line, -len(header.row.cells), header.delimiter), default=None)


def _fitted(row: Row, width: int, delimiter: str, name: str) -> Row:
    """The row with empty cells added or removed at its end."""
    if len(row.cells) == width:
        return row
    if any(row.cells[width:]):
        raise InputError(
            f"{name}:{row.line}: this row has more cells than the header; quote any text or number that holds "
            f"{shown(delimiter)}"
        )
    missing = width - len(row.cells)
    return Row(row.line, row.cells[:width] + [""] * missing)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])


def _rows(text: str, delimiter: str, name: str, strict: bool) -> Iterator[Row]:
    """The rows that are not blank. Unless `strict`, a fault just ends them: the delimiter may be the wrong guess."""
    if strict and '" ' in text:  # Spaces after a closing quote are harmless, but the strict reader would refuse them.
        mark = re.escape(delimiter)
        text = re.sub(rf'(?<=[^"{mark}\s]") +(?={mark}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for typed in reader:
            cells = list(map(str.strip, typed))
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}:{line}: not valid CSV: {error}; check the quotation marks") from None


_SPACING = "['’ \u00a0\u202f]"
"""Apostrophes and spaces, which can only separate thousands."""
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,'’ \u00a0\u202f]*\d)(.*)")
_LEADING_NUMBER = re.compile(r"[+-]?[\d.,]*\d")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class _NumberStyle:
    """What is known of a file's decimal mark.

    Attributes:
        given: The mark that the user named with `--decimal`.
        shown_by_file: The mark that the file's unambiguous numbers agree on.
        point_may_group: Whether `1.500` could be 1500. That is so where cells are separated by semicolons, as
            spreadsheets do in the countries that write a decimal comma.
    """

    given: str | None
    shown_by_file: str | None
    point_may_group: bool

    def respell(self, cell: str) -> str:
        """The cell with a decimal point and no separators. What follows the number, such as a unit, is kept."""
        match = _NUMBER_AND_UNIT.fullmatch(cell)
        if not match or match[1].isdigit():
            return cell
        number, unit = match.groups()
        if _is_grouped(number, _SPACING, decimals=True):
            number = re.sub(_SPACING, "", number)
        mark = _evident_mark(number) or self.given or self.shown_by_file
        if mark is None and _is_grouped(number, "[.,]"):
            if "," in number or self.point_may_group:
                raise InputError(
                    f"{shown(cell)} may have a decimal mark or a thousands separator; say which mark is the decimal "
                    "one, with --decimal . or --decimal ,"
                )
            return cell
        if self.given and mark != self.given:
            raise InputError(f"{shown(cell)} does not use the decimal mark {shown(self.given)} given by --decimal")
        separator = _OTHER_MARK[mark or "."]
        if _is_grouped(number, re.escape(separator), decimals=True):
            number = number.replace(separator, "")
        return number.replace(",", ".") + unit


def _common_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of these numbers, if some show one and none shows the other."""
    marks = {_evident_mark(cell) for cell in cells} - {None}
    return marks.pop() if len(marks) == 1 else None


def _evident_mark(cell: str) -> str | None:
    """The decimal mark that this number can only be using: a comma in `1,5` and in `1.500.000`, but none in `1,500`."""
    match = _LEADING_NUMBER.match(cell)
    number = match[0] if match else ""
    marks: list[str] = re.findall("[.,]", number)
    if not marks:
        return None
    if not _is_grouped(number, re.escape(marks[0])):
        return marks[-1]
    return _OTHER_MARK[marks[0]] if len(marks) > 1 else None


def _is_grouped(number: str, separator: str, *, decimals: bool = False) -> bool:
    """Whether the digits come in threes with the pattern `separator` between them, and decimals after if allowed."""
    pattern = rf"[+-]?[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"
    if decimals:
        pattern += r"([.,]\d+)?"
    return re.fullmatch(pattern, number) is not None
