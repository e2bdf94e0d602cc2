"""An .xlsx workbook as one CSV text for each sheet, with a line for each row."""

import csv
import io
import re
import zipfile
from collections import Counter
from datetime import date, time, timedelta
from decimal import Decimal
from xml.parsers import expat

from python_calamine import CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum

from ...base import limits
from ...base.errors import InputError, printable, shown

_PART = re.compile(r"_rels/\.rels|xl/.*\.(xml|rels)", re.IGNORECASE)
_CELL_NAME = re.compile(r"([A-Z]{1,7})([0-9]{1,10})", re.IGNORECASE)
_SMALLER = "remove the sheets and the far cells that are not needed, or save the table as CSV"


def sheets_in(data: bytes, name: str) -> dict[str, tuple[str, frozenset[str]]]:
    """Title → the text of each sheet that is not blank, and those of its cells that are stored as numbers."""
    try:
        book = CalamineWorkbook.from_filelike(_checked_copy(data, name))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets, size = {}, 0
        for title in titles:
            sheets[title] = _as_csv(book.get_sheet_by_name(title, load_merged_cells=True), name)
            size += len(sheets[title][0])  # Many titles can lead to one part of the archive.
            limits.enforce(size, limits.FILE_BYTES, f"characters in {name}", _SMALLER)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage raises a dozen kinds, and a panic of Rust's is no `Exception`.
        raise InputError(
            f"{name}: this zip archive or workbook is damaged ({printable(str(error))}); save it again"
        ) from None
    return {title: (text, numbers) for title, (text, numbers) in sheets.items() if text.strip(',"\n')}


def _checked_copy(data: bytes, name: str) -> io.BytesIO:
    """An archive of the parts that hold cells. calamine has no limits, so it gets only bytes that have passed ours."""
    archive, copy, survey = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), _Survey(name)
    parts = {part.filename: part for part in archive.infolist() if _PART.fullmatch(part.filename)}
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{name}: this is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
    limits.enforce(
        sum(part.file_size for part in parts.values()), limits.FILE_BYTES, f"unpacked bytes in {name}", _SMALLER
    )
    with zipfile.ZipFile(copy, "w") as checked:
        for path, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without a bound.
                raise zipfile.BadZipFile("no workbook is compressed in this way")
            content = archive.open(part).read(part.file_size)
            survey.add(path, content)
            checked.writestr(path, content)
    survey.limit_shared_text()
    copy.seek(0)
    return copy


class _Survey:
    """Follows the XML of a workbook, to refuse what calamine would fill the memory with, or silently leave blank.

    It stores every cell up to a sheet's last row and column, each with its own copy of the text that cells share.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._elements = self._cells = 0
        self._lengths: list[int] = []  # of the shared texts
        self._uses = Counter[int]()  # by the number of a shared text

    def add(self, path: str, content: bytes) -> None:
        """Go through one part of the archive."""
        self._elements += content.count(b"<") - content.count(b"</")
        limits.enforce(self._elements, limits.VALUES, f"values in {self._name}", _SMALLER)
        self._path, self._kind = path, ""
        self._text: list[str] = []
        self._row = self._cell_row = self._column = self._height = self._width = self._depth = 0
        self._awaits_result = False
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text.append, self._refuse_entities
        parser.Parse(content, True)
        self._cells += self._height * self._width
        limits.enforce(self._cells, limits.VALUES, f"cells in {self._name}, blank ones included", _SMALLER)

    def limit_shared_text(self) -> None:
        """Once all parts are added, refuse a workbook whose cells repeat too much text."""
        size = sum(length * self._uses[number] for number, length in enumerate(self._lengths))
        limits.enforce(size, limits.FILE_BYTES, f"characters in {self._name}", _SMALLER)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._depth += 1
        if self._depth > limits.NESTING:
            raise limits.passed_in_file(limits.NESTING, "levels of nesting", self._name, line=1)
        if tag == "c":
            self._kind, self._awaits_result = attributes.get("t", ""), False
            self._cell_row, self._column = (
                _position(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
            )
        elif tag in ("v", "is"):
            self._text.clear()
            self._height, self._width = max(self._height, self._cell_row), max(self._width, self._column)
        elif tag == "f":
            self._awaits_result = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "si":
            self._text.clear()
        elif tag == "sst":  # calamine sets room aside for as many texts as the part claims to have.
            limits.enforce(int(attributes.get("uniqueCount") or 0), limits.VALUES, f"texts in {self._name}", _SMALLER)

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._depth -= 1
        if tag == "v" and self._kind == "s" and self._text:
            self._uses[int("".join(self._text))] += 1
        elif tag == "si":
            self._lengths.append(sum(map(len, self._text)))
        elif tag == "c" and self._awaits_result:
            raise InputError(
                f"{self._name}: the formula in row {self._cell_row}, column {self._column} of {shown(self._path)} "
                "has no saved result; open the workbook in a spreadsheet program, and save it"
            )
        if tag in ("v", "is") and (self._text or self._kind == "str"):
            self._awaits_result = False

    def _refuse_entities(self, *declaration: object) -> None:
        raise ValueError("no workbook has a DOCTYPE")


def _position(cell: str) -> tuple[int, int]:
    """The row and the column of a cell such as `AB12`, from 1."""
    match = _CELL_NAME.fullmatch(cell)
    if match is None:
        raise ValueError(f"{shown(cell)} names no cell")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _as_csv(sheet: CalamineSheet, name: str) -> tuple[str, frozenset[str]]:
    values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    rows = [list(map(_as_seen, row)) for row in values]
    numbers = frozenset(_as_seen(value) for value in {value for row in values for value in row if type(value) is float})
    # Cells that are merged downwards show one value for all their rows, which only the first holds.
    merged = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges if top < bottom]
    limits.enforce(sum(bottom - top for top, bottom, _ in merged), limits.VALUES, f"merged cells in {name}", _SMALLER)
    for top, bottom, column in merged:
        spanned = rows[top : bottom + 1]
        for row in spanned[1:]:
            row[column : column + 1] = spanned[0][column : column + 1]
    limits.enforce(sum(sum(map(len, row)) for row in rows), limits.FILE_BYTES, f"characters in {name}", _SMALLER)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue(), numbers


def _as_seen(value: object) -> str:
    """A spreadsheet shows 15 digits, which hide the rounding in a sum such as 0.1 + 0.2."""
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{Decimal(f'{value:.15g}'):f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"PT{_as_seen(value.total_seconds())}S"
    return value.value if isinstance(value, CellError) else str(value)
