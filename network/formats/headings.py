"""The units that a table's headings name."""

import re
from unicodedata import normalize

from ..units import BIT_RATE, bits_per_second, usual_spelling

_AFTER_A_NAME = re.compile(rf"(?P<name>.+?)[\s_(\[]+(?:in[\s_])?{BIT_RATE}[)\]]?", re.IGNORECASE)
_REMARK = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$")
_OTHER_UNIT = re.compile(r"%|db[mi]?|[km]?m|[mμu]?s|[kmg]?hz|m?w|°|[a-z]{2,}/[a-z]+", re.IGNORECASE)
_LONGEST_HEADING = 100
"""The patterns are slow on long runs of spaces, and no longer heading is meant to name a unit."""


def unit_in_heading(heading: str) -> str | None:
    """The unit of `Rate (kbit/s)`, `rate_kbps`, `Rate [packets/slot]` or `Quality (%)`. Other remarks are no units."""
    heading = normalize("NFKC", heading)
    if len(heading) > _LONGEST_HEADING:
        return None
    if match := _AFTER_A_NAME.fullmatch(heading):
        return usual_spelling(match)
    remark = _REMARK.search(heading)
    if remark and (remark[1] == "%" or "/" in remark[1]):
        return remark[1]
    return None


def lone_unit(cell: str) -> str | None:
    """The unit in a cell such as `Mbit/s`, `[%]` or `(in km)`, which holds nothing else."""
    unit = normalize("NFKC", cell).strip("()[] ").removeprefix("in ")
    return unit if bits_per_second(unit) or _OTHER_UNIT.fullmatch(unit) else None


def without_unit(name: str) -> str:
    """`capacity` for `capacity_mbps`."""
    match = _AFTER_A_NAME.fullmatch(name) if len(name) <= _LONGEST_HEADING else None
    return match["name"] if match else name
