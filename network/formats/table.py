"""CSV as spreadsheets and people write it: any delimiter, a title, blank rows, units, totals, decimal commas."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress, islice
from typing import NamedTuple
from unicodedata import normalize

from ...base import limits
from ...base.errors import InputError, listing, printable, shown
from ...base.files import ZIP_MARK, FilePath, display_name, read_bytes, text_of
from .headings import lone_unit, unit_in_heading

_DELIMITERS = ",;\t|"
_COLUMN_NAMES = {
    "from": ("source", "src", "origin", "node1", "node_a", "from_node", "source_node"),
    "to": ("target", "dst", "dest", "destination", "node2", "node_b", "to_node", "target_node"),
}
_CANONICAL = {other: name for name, others in _COLUMN_NAMES.items() for other in others}
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_HEADER_WITHIN_ROWS = 50
_HEADER_WITHIN_CHARACTERS = 1_000_000
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?|sum|(gesamt|zwischen)?summe|gesamt|[σ∑]", re.IGNORECASE)
_NOTHING = ("", "-", "–", "—")
_BESIDE_UNITS = (*_NOTHING, "unit", "units", "einheit")


class SheetText(str):
    """A workbook's sheet as CSV. `numbers` are the cells that it stores as numbers, whose point is beyond doubt."""

    numbers: frozenset[str]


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
    stored_numbers: frozenset[str] = frozenset()

    @property
    def columns(self) -> list[str]:
        """The header in lower case, with the usual names for endpoints as `from` and `to`."""
        return [column_name(cell) for cell in self.header]

    def take_out_units_and_totals(self, keys: Collection[str] = ("from", "to"), names: Iterable[str] = ()) -> list[str]:
        """Move a row of units into the header, drop the rows of totals, and say what was done.

        `keys` are the columns that say what a row is about. A row that names something there is neither, and
        one of the `names` is never taken for the word `Total`.
        """
        places = [at for at, column in enumerate(self.columns) if column in keys]
        known, notes = set(names), []
        if self.rows and set(self.rows[0].cells) <= set(_NOTHING):  # No column has a unit.
            del self.rows[0]
        if self.rows and (units := self.units_in(self.rows[0], places)):
            line = self.rows.pop(0).line
            for at, unit in units.items():
                self.header[at] = _with_unit(self.header[at], unit, f"{self.name}:{line}")
            notes.append(f"read the units in {self.name}:{line}")
        totals = {row.line for row in self.rows if _is_total_row(row.cells, places, known)}
        if totals:
            self.rows = [row for row in self.rows if row.line not in totals]
            notes.append(f"dropped the totals in {self.name}:{listing(map(str, sorted(totals)))}")
        return notes

    def units_in(self, row: Row, keys: Collection[int]) -> dict[int, str]:
        """Position → unit, if this is a row of units: it has some, no number, and nothing in the `keys` columns."""
        # A heading that is merged over both rows comes again.
        said = {
            at: cell
            for at, cell in enumerate(row.cells)
            if cell != self.header[at] and cell.strip("#()[]: ").lower() not in _BESIDE_UNITS
        }
        names_something = any(at in keys and not cell.startswith(("(", "[")) for at, cell in said.items())
        if names_something or any(map(_LEADING_NUMBER.fullmatch, said.values())):
            return {}
        return {
            at: unit for at, cell in said.items() if at not in keys and self.header[at] and (unit := lone_unit(cell))
        }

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
        self.respell_numbers(records, [column for column in numeric if column in columns])
        return records

    def respell_numbers(self, records: list[Record], columns: Collection[str]) -> None:
        """Give the numbers in these columns a decimal point. They are judged together, since one can settle all."""
        typed = {record.cells[column] for column in columns for record in records if column in record.cells}
        typed -= self.stored_numbers
        style = _NumberStyle(
            given=self.decimal, shown_by_file=_common_mark(typed), point_may_group=self.delimiter == ";"
        )
        respell = cache(style.respell)  # A long table has few different numbers.
        for where, cells in records:
            for column in columns:
                if cells.get(column) in typed:
                    try:
                        cells[column] = respell(cells[column])
                    except InputError as error:
                        raise InputError(f"{where}: in column {shown(column)}, {error}") from None


def is_total(cell: str) -> bool:
    """Whether the cell is a word such as `Total:` or `Summe`."""
    return _TOTAL.fullmatch(cell.partition("(")[0].strip(": *")) is not None


def _is_total_row(cells: list[str], keys: list[int], names: Collection[str]) -> bool:
    """Some cell says so, and no key names anything else. So a link from a node called Total stays."""
    for at in keys:
        if cells[at] in names or (cells[at] not in _NOTHING and not is_total(cells[at])):
            return False
    return len({cells[at] for at in keys}.difference(_NOTHING)) < 2 and any(map(is_total, cells))


def _with_unit(heading: str, unit: str, where: str) -> str:
    own = unit_in_heading(heading)
    if own is None:
        return f"{heading} ({unit})"
    if own != unit_in_heading(f"rate ({unit})"):
        raise InputError(f"{where}: the column {shown(heading)} has the unit {shown(unit)} too; keep one of the two")
    return heading


def column_name(cell: str) -> str:
    """The name under which a header cell is looked up: `# Source node (id)` is `from`."""
    heading = cell.translate(_FULL_WIDTH_BRACKETS).lstrip("# ")
    without_remark = re.split(r"[(\[]", heading, maxsplit=1)[0].rstrip() if heading.endswith((")", "]")) else heading
    name = re.sub(r"[\s-]+", "_", without_remark.lower())
    return _CANONICAL.get(name, name)


def text_or_sheet(path: FilePath, is_header: Callable[[list[str]], bool], topic: str) -> tuple[str, str]:
    """A file's text, and its name for messages.

    Of a workbook it is the one sheet that has such a header, or of several the one whose title is the `topic`.
    """
    data, name = read_bytes(path), display_name(path)
    if not data.startswith(ZIP_MARK):
        return text_of(data, name), name
    from .workbook import sheets_in  # Loaded here, since few files need it.

    sheets = sheets_in(data, name)
    if not sheets:
        raise InputError(f"{name}: the workbook is empty")
    fitting = [title for title, (text, _) in sheets.items() if _find_header(text, name, is_header)] or list(sheets)
    chosen = [title for title in fitting if title.strip().lower() == topic] or fitting
    if len(chosen) > 1:
        raise InputError(
            f"{name}: cannot tell which of the sheets {listing(map(shown, chosen), 12)} holds the {topic}; "
            f"name that one {shown(topic)}, or save it alone"
        )
    text, numbers = sheets[chosen[0]]
    sheet = SheetText(normalize("NFC", text))
    sheet.numbers = numbers
    return sheet, f"{name}[{printable(chosen[0])}]"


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
    stored = text.numbers if isinstance(text, SheetText) else frozenset()
    return Table(name=name, header=header, rows=body, delimiter=found.delimiter, decimal=decimal, stored_numbers=stored)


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
