"""The times of measurements, as loggers and spreadsheets write them."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from itertools import product

from ..base.errors import InputError, shown
from .vocabulary import number_or_none

TICKS_A_DAY = 86_400 * 10**6
"""Times are whole microseconds, or millionths of whatever unit the file counts in."""
_DATES = (
    "%d.%m.%Y",
    "%d.%m.%y",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d-%m-%Y",
    "%d %b %Y",
    "",
)
_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p", "")
_PATTERNS = ["number", "iso", *(f"{date} {clock}".strip() for date, clock in product(_DATES, _CLOCKS) if date or clock)]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_times(places: Mapping[str, str]) -> dict[str, int]:
    """Each of these times in ticks. `places` says where it stands. All must have one form, which leaves no doubt."""
    readings: list[dict[str, int]] = []
    furthest: dict[str, int] = {}
    for pattern in _PATTERNS:
        reading = _read_while_it_fits(places, pattern)
        furthest = max(furthest, reading, key=len)
        if len(reading) == len(places):
            readings.append(reading)
    if not readings:
        text = next(text for text in places if text not in furthest)
        raise InputError(f"{places[text]}: cannot read the time {shown(text)}; write all as in 2020-01-31 14:30:00")
    first = next(iter(places))
    for other in readings[1:]:
        for text, where in places.items():
            if other[text] - other[first] != readings[0][text] - readings[0][first]:
                raise InputError(f"{where}: {shown(text)} may start with the day or the month; write it as 2020-01-31")
    return readings[0]


def ticks_or_none(text: str | None) -> int | None:
    """A time that is in ISO's form."""
    return None if text is None else _read_while_it_fits([text], "iso").get(text)


def duration_in_ticks(text: str) -> int:
    """A length of time such as `10min`. Where a file's times are plain numbers, they count as seconds."""
    match = re.fullmatch(r"([\d./]+)\s*(s|min|h|d)", text.strip())
    if match is None or not (amount := number_or_none(match[1])):
        raise InputError(f"the period is {shown(text)}, but must be a time such as 30s, 10min, 1h or 1d")
    return max(1, round(amount * {"s": 1, "min": 60, "h": 3600, "d": 86_400}[match[2]] * 10**6))


def is_time_of_day(text: str) -> bool:
    """Whether the time has no date."""
    return re.match(r"\d\d?:", text) is not None


def _read_while_it_fits(texts: Iterable[str], pattern: str) -> dict[str, int]:
    ticks = {}
    for text in texts:
        try:
            ticks[text] = _ticks(text, pattern)
        except (ValueError, OverflowError):
            break
    return ticks


def _ticks(text: str, pattern: str) -> int:
    if pattern == "number" or text.isdigit():
        number = number_or_none(text.replace(",", "."))
        if number is None or pattern != "number":
            raise ValueError(text)
        return round(number * 10**6)
    time = datetime.fromisoformat(text) if pattern == "iso" else datetime.strptime(text, pattern)
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
