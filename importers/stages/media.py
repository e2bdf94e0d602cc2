"""A link's type, and whether that makes it wireless or wired."""

import re
from enum import StrEnum
from functools import cache
from typing import NamedTuple
from unicodedata import normalize

from ..options import ImportOptions
from ..topology import LinkRecord, is_false, is_true, word_set
from .link_attributes import LinkAttributes, value_of

UNTYPED = "untyped"

_RADIO_ANYWHERE = re.compile(
    r"wi[-_ ]?fi|wireless|radio|wlan|802[._]?1[156]|micro[-_ ]?wave|satellit|richtfunk|[\d\W_][kmgt]hz|^[kmgt]hz|"
    r"mm[-_ ]?wave|air[-_ ]?(max|fib)|(?<![\d.])([2-6]|2\.4|60)g(?![a-z])|(?<![a-z\d])11[abgns][cdxhye]?(?![a-z])|"
    r"ad[-_ ]?hoc|free[-_ ]?space|z[-_]?wave|nb[-_ ]?iot|(?<![a-z])(k[au]|[celsvx])[-_ ]band"
)
_RADIO_WORDS = word_set(
    "rf air ota funk unwired lora lorawan meshtastic zigbee thread lowpan tsch bluetooth ble uwb dect halow wigig "
    "wimax cellular mobile lte gsm umts gprs nr cbrs sat satcom vsat starlink leo mw hf vhf uhf ism tvws ibss wds mimo "
    "nstreme antenna fso laser lifi infrared acoustic"
)
_CABLE_WORDS = word_set(
    "wired wire cable cabled kabel ethernet eth gbe gige lan vlan utp cat rj poe copper coax coaxial moca docsis "
    "fiber fibre glasfaser lwl optic optical sfp gpon pon ftth dwdm sdh sonet dsl adsl vdsl sdsl xdsl powerline plc "
    "serial usb leased mpls dtd vpn tunnel tun tap wireguard wg openvpn fastd tinc zerotier tailscale ipsec gre gretap "
    "vxlan tunneldigger l2tp pptp"
)
_WORDS_FOR_NO_MEDIUM = word_set(
    # Nothing is known.
    "untyped unknown unspecified undefined default normal standard generic tbd "
    # The link's role. The first three are those of olsrd2.
    "local node attached link edge connection hop mesh peer neighbor neighbour router relay parent child client "
    "station sta ap gateway uplink downlink upstream downstream backbone backhaul core access distribution transit "
    "primary secondary main backup internal external remote direct directed undirected mutual symmetric asymmetric "
    "bidirectional unidirectional ptp ptmp p2p p2mp point to multipoint "
    # How it is drawn.
    "line polyline straight curve curved arc bezier spline arrow solid dashed dotted bold smoothstep step"
)
_FREIFUNK_ATTRIBUTES = ("source_tq", "target_tq", "bidirect")


class Medium(StrEnum):
    """Whether a link can interfere. Options take these words wherever they take a type."""

    WIRELESS = "wireless"
    WIRED = "wired"


class Basis(StrEnum):
    """How a type led to its medium."""

    KNOWN = "known"
    NO_MEDIUM = "no medium"
    """It is missing, or is a role or a drawing style. Wireless is the reading that gives more load."""
    UNFAMILIAR = "unfamiliar"
    """It is in none of the lists. That is an open question, unless wireless is sure to give no less load."""


class LinkType(NamedTuple):
    """A type as the file names it, in lower case, the medium that we take it for, and why."""

    name: str
    medium: Medium
    basis: Basis


def link_types(records: list[LinkRecord], attributes: LinkAttributes, options: ImportOptions) -> list[LinkType]:
    """The type of each record in turn."""
    told = {type_name(name): Medium.WIRED for name in options.wired_types}
    told |= {type_name(name): Medium.WIRELESS for name in options.wireless_types}
    by_name = cache(_type_by_name)
    types = []
    for record in records:
        name = type_name(value_of(record.attributes, attributes.type, ""))
        link_type = by_name(name or (Medium.WIRED.value if is_true(record.attributes.get("wired")) else UNTYPED))
        if link_type.name in told:
            link_type = LinkType(link_type.name, told[link_type.name], Basis.KNOWN)
        elif name and link_type.basis is not Basis.KNOWN:
            link_type = _by_other_attributes(link_type, record)
        types.append(link_type)
    return types


def type_name(spelling: object) -> str:
    """A type in lower case, and without commas, so that it can stand in an option's list."""
    return " ".join(str(spelling).lower().replace(",", " ").split())


def known_type_names(types: list[LinkType]) -> list[str]:
    """What an option may name: the file's types, and the media."""
    return sorted({link_type.name for link_type in types} | {medium.value for medium in Medium})


def _type_by_name(name: str) -> LinkType:
    """A radio word goes first, so `wireless ethernet bridge` is wireless."""
    plain = normalize("NFKC", name).lower()  # Full-width letters, for one, become plain ones.
    words = set(re.findall(r"l2tp|p2m?p|[^\W\d_]+", plain))
    if _RADIO_ANYWHERE.search(plain) or words & _RADIO_WORDS:
        return LinkType(name, Medium.WIRELESS, Basis.KNOWN)
    if words & _CABLE_WORDS or re.search(r"\dg?base|802\.3", plain):
        return LinkType(name, Medium.WIRED, Basis.KNOWN)
    is_a_code = not words and any(map(str.isdigit, plain))
    if words <= _WORDS_FOR_NO_MEDIUM and not is_a_code:
        return LinkType(name, Medium.WIRELESS, Basis.NO_MEDIUM)
    return LinkType(name, Medium.WIRELESS, Basis.UNFAMILIAR)


def _by_other_attributes(link_type: LinkType, record: LinkRecord) -> LinkType:
    """The type, where its name leaves the medium open and the rest of the record settles it."""
    fields = record.attributes
    if is_false(fields.get("wired")) or is_true(fields.get("wireless")):
        return LinkType(link_type.name, Medium.WIRELESS, Basis.KNOWN)
    # A Freifunk map calls an interface `other` if it is neither a radio nor a tunnel.
    is_freifunk_cable = link_type.name == "other" and any(name in fields for name in _FREIFUNK_ATTRIBUTES)
    if is_true(fields.get("wired")) or is_freifunk_cable:
        return LinkType(link_type.name, Medium.WIRED, Basis.KNOWN)
    return link_type
