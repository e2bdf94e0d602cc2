"""What a scenario's `unit`, `slot` and `packet` make of a slot and of one packet a slot."""

import re
import unicodedata
from fractions import Fraction

from .reading import Entry

_SECONDS = {"s": Fraction(1), "ms": Fraction(1, 1000), "us": Fraction(1, 10**6), "μs": Fraction(1, 10**6)}
_BITS = {"B": 8, "byte": 8, "bytes": 8, "kB": 8000, "KiB": 8192, "bit": 1, "bits": 1, "kbit": 1000}
_QUANTITY = re.compile(
    r"\+?([0-9]{1,99}/[1-9][0-9]{0,99}|[0-9]{0,99}\.?[0-9]{1,99}(?:[eE][-+]?[0-9]{1,3})?)\.?\s*([^\W\d]+)"
)
_BIT_RATE = re.compile(r"([kmgt]?)(?:(bit|byte)s?(?:[/_p]s(?:ec)?)?|(b)[/_p]s(?:ec)?)", re.IGNORECASE)
_PACKET_RATE = re.compile(r"(?:packet|pkt|cell)s?\s*(?:/|per|a)\s*(slot|s|sec|second)", re.IGNORECASE)


def seconds(entry: Entry) -> Fraction:
    """A time such as `10 ms`."""
    return _quantity(entry, _SECONDS)


def _quantity(entry: Entry, units: dict[str, Fraction] | dict[str, int]) -> Fraction:
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", entry.text()).strip())
    if match is None or match[2] not in units or not Fraction(match[1]):
        raise entry.unreadable("quantity", f"this is no positive number with one of the units {', '.join(units)}")
    return Fraction(match[1]) * units[match[2]]


def packet_unit(scenario: Entry, slowest: Fraction) -> Fraction:
    """The rate that is one packet a slot. Where a unit leaves that open, it is the slowest link's in use."""
    if "unit" not in scenario:
        return Fraction(1)
    unit = scenario["unit"].text()
    if packets := _PACKET_RATE.fullmatch(unit):
        if packets[1].lower() == "slot":
            return Fraction(1)
        return 1 / seconds(scenario["slot"]) if "slot" in scenario else slowest
    bits = _BIT_RATE.fullmatch(unit.replace(" ", ""))
    if not (bits and "slot" in scenario and "packet" in scenario):
        return slowest
    is_bytes = (bits[2] or "").lower() == "byte" or (bits[3] == "B" and not bits[0].endswith("PS"))
    size: int = 1000 ** ["", "k", "m", "g", "t"].index(bits[1].lower()) * (8 if is_bytes else 1)
    return _quantity(scenario["packet"], _BITS) / seconds(scenario["slot"]) / size
