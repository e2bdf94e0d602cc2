"""A link's type, and whether that makes it wireless or wired."""

import re
from enum import StrEnum
from typing import NamedTuple
from unicodedata import normalize

from ..options import RecordOptions
from ..topology import LinkRecord, is_true
from .link_attributes import LinkAttributes, value_of

UNTYPED = "untyped"
_RADIO_WORD = re.compile(r"wi-?fi|wireless|radio|wlan|802\.?11")


class Medium(StrEnum):
    """Whether a link can interfere. Options take these words wherever they take a type."""

    WIRELESS = "wireless"
    WIRED = "wired"


class LinkType(NamedTuple):
    """A type as the file names it, in lower case, and the medium that we take it for."""

    name: str
    medium: Medium


def link_types(records: list[LinkRecord], attributes: LinkAttributes, options: RecordOptions) -> list[LinkType]:
    """The type of each record in turn."""
    names = [_type_name(record, attributes) for record in records]
    also_wireless = {name.lower() for name in options.wireless_types}
    types = {name: LinkType(name, _medium(name, also_wireless)) for name in set(names)}
    return [types[name] for name in names]


def known_type_names(types: list[LinkType]) -> list[str]:
    """What an option may name: the file's types, and the media."""
    return sorted({link_type.name for link_type in types} | {medium.value for medium in Medium})


def _type_name(record: LinkRecord, attributes: LinkAttributes) -> str:
    name = str(value_of(record.attributes, attributes.type, "")).strip().lower()
    if name:
        return name
    return Medium.WIRED.value if is_true(record.attributes.get("wired")) else UNTYPED


def _medium(name: str, also_wireless: set[str]) -> Medium:
    plain = normalize("NFKC", name)  # Full-width letters, for one, become plain ones.
    # A link without a type is wireless because that is the reading which gives more load.
    if plain == UNTYPED or name in also_wireless or _RADIO_WORD.search(plain):
        return Medium.WIRELESS
    return Medium.WIRED
