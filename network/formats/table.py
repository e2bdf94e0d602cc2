"""CSV as spreadsheets and people write it: any delimiter, a title, blank rows, decimal commas."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from .. import limits
from ..errors import InputError, shown

Row = tuple[int, list[str]]
"""A line number and the cells."""

_COLUMN_NAMES = {
    "from": ("source", "src", "origin", "node1", "node_a", "from_node", "source_node"),
    "to": ("target", "dst", "dest", "destination", "node2", "node_b", "to_node", "target_node"),
}
_CANONICAL = {other: name for name, others in _COLUMN_NAMES.items() for other in others}
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_HEADER_WITHIN = 50


@dataclass
class Table:
    """The rows from the header on, without blank rows and blank margins."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str
    decimal: str | None = None

    @property
    def columns(self) -> list[str]:
        """The header in lower case, with the usual names for endpoints as `from` and `to`."""
        return [column_name(cell) for cell in self.header]

    def records(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Each row's place, and its cells that are not empty, by column."""
        columns = self.columns
        for column in columns:
            if column and columns.count(column) > 1:
                raise InputError(f"{self.name}: two columns mean {shown(column)}; rename or remove one")
        for line, cells in self.rows:
            yield f"{self.name}:{line}", {column: cell for column, cell in zip(columns, cells, strict=True) if cell}

    def number_reader(self, cells: list[str]) -> Callable[[str], str]:
        """A function that respells a number with a decimal point, going by how `cells` are spelled."""
        mark = self.decimal
        if mark is None:
            marks = {found for cell in cells if (found := _decimal_mark(cell))}
            mark = marks.pop() if len(marks) == 1 else None
        return lambda cell: self._respelled(cell, mark)

    def _respelled(self, cell: str, mark: str | None) -> str:
        match = re.fullmatch(r"([+-]?[\d.,'’ \u00a0\u202f]*\d)(.*)", cell)
        if not match or match[1].isdigit():
            return cell
        number, rest = match[1], match[2]
        if re.fullmatch(_GROUPED.format("['’ \u00a0\u202f]") + r"([.,]\d+)?", number):
            number = re.sub("['’ \u00a0\u202f]", "", number)
        own = _decimal_mark(number) or mark
        if own is None and re.fullmatch(_GROUPED.format("[.,]"), number):
            if "," in number or self.delimiter == ";":
                raise InputError(
                    f"{shown(cell)} may have a decimal mark or a thousands separator; say which mark is the decimal "
                    "one, with --decimal . or --decimal ,"
                )
            return cell
        if self.decimal and own != self.decimal:
            raise InputError(f"{shown(cell)} does not use the decimal mark {shown(self.decimal)} given by --decimal")
        thousands = "." if own == "," else ","
        if re.fullmatch(_GROUPED.format(re.escape(thousands)) + r"([.,]\d+)?", number):
            number = number.replace(thousands, "")
        return number.replace(",", ".") + rest


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that this number can only be using, if there is one."""
    number = re.match(r"[+-]?[\d.,]*\d", cell)
    marks = re.findall("[.,]", number[0]) if number else []
    if not number or not marks:
        return None
    if re.fullmatch(_GROUPED.format(re.escape(marks[0])), number[0]):
        return None if len(marks) == 1 else {".": ",", ",": "."}[marks[0]]
    return str(marks[-1])


def column_name(cell: str) -> str:
    """The name under which a header cell is looked up."""
    name = re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[].*[)\]]$", "", cell.lstrip("# ")).lower())
    return _CANONICAL.get(name, name)


def read_table(
    text: str, name: str, is_header: Callable[[list[str]], bool], expected: str, decimal: str | None = None
) -> Table:
    """Find the delimiter and the row for which `is_header` holds. `expected` describes that row for an error."""
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is {shown(decimal)}, but must be '.' or ','")
    limits.enforce(text.count("\n") + max(map(text.count, ",;\t|")), limits.VALUES, "cells")
    found = []
    for delimiter in ",;\t|":
        for line, cells in islice(_rows(text[:1_000_000], delimiter, name, strict=False), _HEADER_WITHIN):
            if len(cells) > 1 and is_header(cells):
                found.append((line, -len(cells), delimiter))
                break
    if not found:
        raise InputError(f"{name}: found no header row; expected {expected}")
    start, _, delimiter = min(found)
    (_, header), *rows = (row for row in _rows(text, delimiter, name, strict=True) if row[0] >= start)
    while not header[-1]:
        header.pop()
    body = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{name}:{line}: this row has more cells than the header; quote any text or number that holds "
                f"{shown(delimiter)}"
            )
        cells = cells[: len(header)] + [""] * (len(header) - len(cells))
        if cells != header and not (cells[0].startswith("#") and not any(cells[1:])):
            body.append((line, cells))
    return Table(name, header, body, delimiter, decimal)


def _rows(text: str, delimiter: str, name: str, strict: bool) -> Iterator[Row]:
    if strict:  # Spaces after a closing quote are harmless, but the strict reader would refuse them.
        text = re.sub(rf'(?<=[^"{re.escape(delimiter)}\s]") +(?={re.escape(delimiter)}|$)', "", text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}:{line}: not valid CSV: {error}; check the quotation marks") from None
