"""Units: bit rates, a slot's length, and a packet's size."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple
from unicodedata import normalize

from ..base.errors import InputError, listing, shown
from ..base.numbers import not_negative, positive

MEGABITS = "Mbit/s"
BIT_RATE = r"(?P<unit>(?P<prefix>[kmgt]?)(?:(?P<word>bit|byte)s?(?:[/_p]s(?:ec)?)?|(?P<letter>b)[/_p]s(?:ec)?))"
_UNIT_ALONE = re.compile(BIT_RATE, re.IGNORECASE)
_AFTER_A_NUMBER = re.compile(rf"(?P<number>.*?[\d.])\s*{BIT_RATE}", re.IGNORECASE)
_POWERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


def bits_per_second(unit: str | None) -> int | None:
    """The size of a unit such as `kbit/s`, `Mbps` or `MB/s`, or None if it is no bit rate."""
    match = _UNIT_ALONE.fullmatch((unit or "").replace(" ", ""))
    if match is None:
        return None
    return _POWERS[match["prefix"].lower()] * (8 if _is_in_bytes(match) else 1)


def _is_in_bytes(match: re.Match[str]) -> bool:
    """A capital B means bytes, except in `MBPS`, where every letter is a capital."""
    return (match["word"] or "").lower() == "byte" or (match["letter"] == "B" and not match["unit"].endswith("PS"))


def usual_spelling(match: re.Match[str]) -> str:
    """Of the unit that `BIT_RATE` has matched."""
    prefix = match["prefix"].upper().replace("K", "k")
    return f"{prefix}B/s" if _is_in_bytes(match) else f"{prefix}bit/s"


def conversion(unit: str, wanted: str) -> Fraction:
    """What turns a number in one unit into the other."""
    size, wanted_size = bits_per_second(unit), bits_per_second(wanted)
    if size and wanted_size:
        return Fraction(size, wanted_size)
    if unit != wanted:
        raise InputError(f"{shown(unit)} cannot be converted to {shown(wanted)}; give all numbers in one of the two")
    return Fraction(1)


def amount_and_unit(value: object, what: str) -> tuple[Fraction, str | None]:
    """Read a number that is not negative, and the bit rate's unit if one follows it."""
    match = _AFTER_A_NUMBER.fullmatch(value.strip()) if isinstance(value, str) else None
    if match is None:
        return not_negative(value, what), None
    return not_negative(match["number"], what), usual_spelling(match)


_SECONDS = {"s": Fraction(1), "ms": Fraction(1, 10**3), "us": Fraction(1, 10**6), "μs": Fraction(1, 10**6)}
_BITS = {"B": 8, "kB": 8000, "KiB": 8192, "bit": 1, "kbit": 1000, "bits": 1, "byte": 8, "bytes": 8}
_QUANTITY = re.compile(r"(?P<number>.*[\d.])\s*(?P<unit>[^\W\d]+)")
_PACKETS = re.compile(r"(?:packet|pkt|cell)s?\s*(?:/|per|a)\s*(?:(?P<slot>slot)|s|sec|second)", re.IGNORECASE)


def seconds_in(time: object, what: str = "the slot") -> Fraction:
    """Read a time such as `10 ms`."""
    return _quantity(time, what, _SECONDS, "10 ms")


def bits_in(size: object, what: str = "the packet") -> Fraction:
    """Read a size such as `127 B`."""
    return _quantity(size, what, _BITS, "127 B")


def _quantity(value: object, what: str, units: Mapping[str, Fraction | int], example: str) -> Fraction:
    match = _QUANTITY.fullmatch(normalize("NFKC", value).strip()) if isinstance(value, str) else None
    if match is None or match["unit"] not in units:
        known = listing(units, len(units))
        raise InputError(
            f"{what} must be a number and a unit, such as {example}, not {shown(value)}; units are {known}"
        )
    return positive(match["number"], what) * units[match["unit"]]


class Timing(NamedTuple):
    """How a scenario's rates become packets and slots."""

    packet_unit: Fraction
    """The rate, in the scenario's unit, that is one packet a slot."""
    slot_seconds: Fraction | None


def timing(
    unit: str | None, slot: str | None, packet: str | None, *, slowest: Fraction, packet_unit: Fraction | None = None
) -> Timing:
    """What a scenario's keys say, unless a `packet_unit` is given.

    Where a unit leaves it open, the link of the `slowest` capacity sends one packet a slot. So the choice of unit never
    changes a run.
    """
    seconds, bits = slot and seconds_in(slot), packet and bits_in(packet)
    bit_rate, in_packets = bits_per_second(unit), _PACKETS.fullmatch(unit or "")
    if packet_unit is None:
        if bits and seconds and bit_rate:
            packet_unit = bits / seconds / bit_rate
        elif in_packets and not in_packets["slot"]:
            packet_unit = 1 / seconds if seconds else slowest
        elif bits and not (bit_rate or in_packets):
            raise InputError("'packet' turns bit rates into packets, so give the scenario a 'unit' such as kbit/s")
        else:
            packet_unit = slowest if unit and not in_packets else Fraction(1)
    if not seconds and bits and bit_rate:
        seconds = bits / (packet_unit * bit_rate)
    elif not seconds and in_packets and not in_packets["slot"]:
        seconds = 1 / packet_unit
    return Timing(packet_unit, seconds or None)
