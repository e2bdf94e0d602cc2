"""Rows of cells without a header to go by, as edge lists and adjacency matrices have them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ...base import limits
from ...base.errors import counted
from ...network.formats.document import Source
from ...network.formats.table import Row
from ..account import Account, Topic
from ..topology import has_endpoints

SPACE = " "
_DELIMITERS = "\t;|,"
"""In order of preference: the comma is last because it may be a decimal mark."""
_LINES_LOOKED_AT = 200

_ENCLOSED = r""""[^"]*+"|\([^()]*+\)|\{[^{}]*+\}"""
"""A quotation, or a tuple or a dictionary as networkx writes them. No delimiter counts inside it."""
_CELLS = {
    SPACE: re.compile(rf"(?:{_ENCLOSED}|\S)++"),
    **{mark: re.compile(rf"(?:^|(?<=[{mark}]))(?:{_ENCLOSED}|[^{mark}])*+") for mark in _DELIMITERS},
}
_REMARK = re.compile(r"\s#\s")
_SPACES_AND_DECIMAL_COMMAS = re.compile(r"[^\s,]+\s+[^\s,]+(?:\s+-?\d+(?:,\d+)?)*+")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,'’ \u00a0\u202f]*+|\.\d+)(?:[eE][+-]?\d+)?")
_YAML_LINE = re.compile(r"""[\[{]|-(?:--|\s)|%YAML|[^\s:,;]+\s*:(?:\s|$)|\S+\s*=\s""")
_SCENARIO_WORD = re.compile(r"(?:interference|links|flows|epsilon)\b", re.IGNORECASE)


@dataclass(frozen=True)
class PlainRows:
    """The rows that are neither blank nor comments, without empty cells at their ends.

    Attributes:
        rows: The rows under the title.
        title: The rows of one cell that come first.
        delimiter: What separates cells. `SPACE` stands for any run of white space.
    """

    rows: list[Row]
    title: list[Row]
    delimiter: str

    def account_for_title(self, account: Account) -> None:
        """Say that the title was skipped, in case it was none."""
        if self.title:
            account.add(Topic.FILE, f"dropped {counted(len(self.title), 'line')} above the rows, as a title")


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def has_a_csv_header(source: Source) -> bool:
    """Whether an early line names the columns `from` and `to`, which makes the file a CSV table."""
    lines = (line for line in re.split("[\r\n]", source.head) if line.strip(_DELIMITERS + SPACE))
    for line in islice(lines, _LINES_LOOKED_AT):
        for delimiter in _DELIMITERS:
            if delimiter in line:
                cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
                if has_endpoints([cell.strip() for cell in cells]):
                    return True
    return False


def first_rows(source: Source) -> PlainRows | None:
    """The rows of the file's head, unless it is a CSV table with a header or may be a mistyped scenario."""
    if has_a_csv_header(source):
        return None
    is_cut = len(source.head) < len(source.text)
    found = _split(source.head.rpartition("\n")[0] if is_cut else source.head)
    # A title is not judged, since one such as `Exported: today` passes for YAML.
    start = found.rows[0].line if found.rows else 0
    lines = [line for number, line in islice(_numbered_lines(source.head), _LINES_LOOKED_AT) if number >= start]
    if not found.rows or any(_YAML_LINE.match(line.strip()) or _SCENARIO_WORD.match(line) for line in lines):
        return None
    return found


def all_rows(source: Source) -> PlainRows:
    """The rows of the whole file."""
    limit_cells(source, _delimiter(source.text))
    return _split(source.text)


def limit_cells(source: Source, delimiter: str) -> None:
    """Refuse a file with too many cells, before time goes into splitting it."""
    text = source.text
    if delimiter == SPACE:  # Counting stops at the limit.
        separators = sum(1 for _ in islice(re.finditer(r"\S[^\S\n]", text), limits.VALUES + 1))
    else:
        separators = text.count(delimiter)
    limits.enforce_in_file(text.count("\n") + separators, limits.VALUES, "values", source.name)


def _split(text: str) -> PlainRows:
    delimiter = _delimiter(text)
    rows = [Row(number, _cells(line, delimiter)) for number, line in _numbered_lines(text)]
    rows = [row for row in rows if row.cells]
    start = next((at for at, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), len(rows))
    return _without_margin(PlainRows(rows=rows[start:], title=rows[:start], delimiter=delimiter))


def _without_margin(found: PlainRows) -> PlainRows:
    """A table may start some columns in from the left of its sheet."""
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in found.rows), default=0)
    if not margin:
        return found
    return replace(found, rows=[Row(row.line, row.cells[margin:]) for row in found.rows])


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip() and not line.lstrip().startswith(("#", "%", "//")):
            yield number, _without_remark(line)


def _without_remark(line: str) -> str:
    """A `#` between spaces starts a remark, unless a quotation or a dictionary may close after it."""
    remark = _REMARK.search(line, max(map(line.rfind, '"}')) + 1) if "#" in line else None
    return line[: remark.start()] if remark else line


def _delimiter(text: str) -> str:
    """The first mark that at least half of the early lines have, or else white space."""
    early = islice(_numbered_lines(text[:1_000_000]), _LINES_LOOKED_AT)
    lines = [re.sub(_ENCLOSED, "x", line).strip(SPACE) for _, line in early]
    for mark in _DELIMITERS:
        marked = [line for line in lines if mark in line.strip()]
        if mark == "," and all(map(_SPACES_AND_DECIMAL_COMMAS.fullmatch, marked)):
            continue
        if marked and 2 * len(marked) >= len(lines):
            return mark
    return SPACE


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [_unquoted(cell.strip()) for cell in _CELLS[delimiter].findall(line)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell
