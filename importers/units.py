"""Bit rates: the units that headers and values name, and the factors between them."""

import re
from dataclasses import replace
from fractions import Fraction
from unicodedata import normalize

from ..base.errors import InputError, shown
from ..base.numbers import not_negative
from ..network.model import Scenario, all_flows

MEGABITS = "Mbit/s"

_UNIT = r"(?P<unit>(?P<prefix>[kmgt]?)(?:(?P<word>bit|byte)s?(?:[/_p]s(?:ec)?)?|(?P<letter>b)[/_p]s(?:ec)?))"
_UNIT_ALONE = re.compile(_UNIT, re.IGNORECASE)
_AFTER_A_NUMBER = re.compile(rf"(?P<number>.*?[\d.])\s*{_UNIT}", re.IGNORECASE)
_AFTER_A_NAME = re.compile(rf"(?P<name>.+?)[\s_(\[]+(?:in[\s_])?{_UNIT}[)\]]?", re.IGNORECASE)
_REMARK = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$")
_LONGEST_HEADING = 100
"""The patterns are slow on long runs of spaces, and no longer heading is meant to name a unit."""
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


def _usual_spelling(match: re.Match[str]) -> str:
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


def in_unit(scenario: Scenario, unit: str) -> Scenario:
    """The same network with its capacities and rates in this unit. If it had none, they are taken to be in it."""
    factor = conversion(scenario.unit or unit, unit)
    links = tuple(replace(link, capacity=link.capacity * factor) for link in scenario.links)
    flows = tuple(replace(flow, rate=flow.rate and flow.rate * factor) for flow in all_flows(scenario))
    return replace(scenario, unit=unit, links=links, flows=flows, cut_off=())


def unit_in_heading(heading: str) -> str | None:
    """The unit of `Rate (kbit/s)`, `rate_kbps`, `Rate [packets/slot]` or `Quality (%)`. Other remarks are no units."""
    heading = normalize("NFKC", heading)
    if len(heading) > _LONGEST_HEADING:
        return None
    if match := _AFTER_A_NAME.fullmatch(heading):
        return _usual_spelling(match)
    remark = _REMARK.search(heading)
    if remark and (remark[1] == "%" or "/" in remark[1]):
        return remark[1]
    return None


def without_unit(name: str) -> str:
    """`capacity` for `capacity_mbps`."""
    match = _AFTER_A_NAME.fullmatch(name) if len(name) <= _LONGEST_HEADING else None
    return match["name"] if match else name


def amount_and_unit(value: object, what: str) -> tuple[Fraction, str | None]:
    """Read a number that is not negative, and the bit rate's unit if one follows it."""
    match = _AFTER_A_NUMBER.fullmatch(value.strip()) if isinstance(value, str) else None
    if match is None:
        return not_negative(value, what), None
    return not_negative(match["number"], what), _usual_spelling(match)
