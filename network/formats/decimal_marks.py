"""Numbers as spreadsheets write them, with a decimal point or comma and perhaps thousands separators."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...base.errors import InputError, shown

_SPACING = "['’ \u00a0\u202f]"
"""Apostrophes and spaces, which can only separate thousands."""
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,'’ \u00a0\u202f]*\d)(.*)")
_LEADING_NUMBER = re.compile(r"[+-]?[\d.,]*\d")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class NumberStyle:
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


def common_mark(cells: Iterable[str]) -> str | None:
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
