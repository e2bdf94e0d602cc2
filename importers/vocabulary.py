"""What the words in files mean, whatever the format: flags, ids, statuses, link types and bit rates."""

import re
from collections.abc import Sequence
from enum import Enum, StrEnum, auto
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple
from unicodedata import normalize

from ..base.errors import InputError, listing, shown
from ..base.numbers import exact
from .account import OpenQuestionError
from .options import ImportOptions

Attributes = dict[str, Any]
"""Values by name. Names are in lower case, and nested ones are there both as `a.b` and, if that is free, as `b`."""

STATUSES = ("status", "state", "link_status", "linkstatus", "link_state", "node_status", "oper_status", "operstate")
_UP_FLAGS = ("is_online", "online", "is_up", "up", "is_active", "active", "enabled", "alive", "connected", "reachable")
_DOWN_FLAGS = ("is_offline", "offline", "is_down", "down", "broken", "dead", "disabled", "failed")
STATE_NAMES = frozenset(STATUSES + _UP_FLAGS + _DOWN_FLAGS)
"""The attributes that say whether a link or a node works."""

_MISSING = ("nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-")


def is_missing(value: object) -> bool:
    """Whether this is what tools write where they know no value."""
    return isinstance(value, str) and value.strip().lower() in _MISSING


def is_false(value: object) -> bool:
    """Whether a flag is cleared, in any of the usual spellings."""
    return str(value).strip().lower() in ("false", "0", "0.0", "no", "n")


def is_true(value: object) -> bool:
    """Whether a flag is set, in any of the usual spellings."""
    return str(value).strip().lower() in ("true", "1", "1.0", "yes", "y")


def _word_set(text: str) -> frozenset[str]:
    """A vocabulary that is written as words with spaces between them."""
    return frozenset(text.split())


def number_or_none(value: object) -> Fraction | None:
    """The value as a number, where it is no fault for it to be something else."""
    if value is None:
        return None
    try:
        return exact(value)
    except InputError:
        return None


@lru_cache(maxsize=4096)
def share_or_none(text: str, in_percent: bool) -> Fraction | None:
    """The same for a share, which may be a percentage. Files repeat few qualities many times, hence the cache."""
    number = number_or_none(text.strip().removesuffix("%").replace(",", "."))
    return number / 100 if number and (in_percent or text.strip().endswith("%")) else number


AS_FLOAT = re.compile(r"(?P<whole>-?\d+)(?P<zeros>[.,]00?)")
"""A whole number as pandas or a spreadsheet may save it."""

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")


def with_plain_spaces(name: str) -> str:
    """The name with one ordinary space for each run of any kind, and without characters that do not show."""
    return " ".join(_INVISIBLE.sub("", name).split())


def plain_spelling(name: str) -> str:
    """What all spellings of one id have in common: `2` for `2.0`. `1.10` and `1.1` stay apart."""
    name = with_plain_spaces(name)
    as_float = AS_FLOAT.fullmatch(name)
    return as_float["whole"] if as_float else name


# Whether a link or a node works.

_DOWN_WORDS = _word_set(
    "down broken dead offline off inactive disabled failed failure faulty lost disconnected unreachable unavailable "
    "outage removed deleted dropped decommissioned admindown lowerlayerdown notpresent notconnected outofservice "
    "administrativelydown linkdown false no"
)
_ABSENT_WORDS = _word_set(
    "planned plan planning geplant proposed future potential pending candidate draft designed surveyed ordered "
    "construction underconstruction inprogress notbuilt cancelled canceled abandoned retired dismantled"
)
_UP_WORDS = _word_set(
    "up online on active enabled ok good working operational connected reachable available alive running established "
    "inservice linkup sym symmetric true yes 1"
)


class State(Enum):
    """What a record says of whether its link or node works."""

    UP = auto()
    DOWN = auto()
    ABSENT = auto()
    """It is not built yet, or no longer there."""
    UNSTATED = auto()


NOT_WORKING = frozenset({State.DOWN, State.ABSENT})


class States:
    """Reads the state of records, with the user's words beside the usual ones."""

    def __init__(self, options: ImportOptions) -> None:
        self._by_word = {
            **dict.fromkeys(_UP_WORDS, State.UP),
            **dict.fromkeys(_DOWN_WORDS, State.DOWN),
            **dict.fromkeys(_ABSENT_WORDS, State.ABSENT),
            **dict.fromkeys(map(_status_word, options.up_statuses), State.UP),
            **dict.fromkeys(map(_status_word, options.down_statuses), State.DOWN),
        }

    def of(self, fields: Attributes) -> State:
        """The worst that any attribute says, since a link that is enabled may still have failed."""
        if STATE_NAMES.isdisjoint(fields):
            return State.UNSTATED
        said = {self._said_by(name, fields[name]) for name in STATE_NAMES.intersection(fields)}
        return next((state for state in (State.ABSENT, State.DOWN, State.UP) if state in said), State.UNSTATED)

    def _said_by(self, name: str, value: object) -> State:
        if name in _DOWN_FLAGS:
            return State.DOWN if is_true(value) else State.UNSTATED
        if name in _UP_FLAGS and (is_true(value) or is_false(value)):
            return State.UP if is_true(value) else State.DOWN
        return self._by_word.get(_status_word(value), State.UP if _is_just_a_medium(value) else State.UNSTATED)

    def ask_about_unfamiliar(self, records: Sequence[Attributes], noun: str) -> None:
        """Ask what these records' statuses mean. `state` is passed over, since it may be part of an address."""
        statuses = [[fields[name] for name in STATUSES if name != "state" and name in fields] for fields in records]
        unclear = [
            [each for each in own if not is_missing(each) and self._said_by("status", each) is State.UNSTATED]
            for own in statuses
        ]
        spellings = list(dict.fromkeys(str(each).replace(",", " ") for own in unclear for each in own))
        if not spellings:
            return
        question = (
            f"Does a {noun} with the status {listing(map(shown, spellings), 12)} work (--up-statuses), or not "
            "(--down-statuses)?"
        )
        # Down is the safe example, unless it would leave nothing.
        raise OpenQuestionError(question, **{"up_statuses" if all(unclear) else "down_statuses": spellings})


def _status_word(value: object) -> str:
    return "".join(filter(str.isalnum, normalize("NFKC", str(value)).lower()))


# Whether a link is a radio or a cable.

UNTYPED = "untyped"

_RADIO_ANYWHERE = re.compile(
    r"wi[-_ ]?fi|wireless|radio|wlan|802[._]?1[156]|micro[-_ ]?wave|satellit|richtfunk|[\d\W_][kmgt]hz|^[kmgt]hz|"
    r"mm[-_ ]?wave|air[-_ ]?(max|fib)|(?<![\d.])([2-6]|2\.4|60)g(?![a-z])|(?<![a-z\d])11[abgns][cdxhye]?(?![a-z])|"
    r"ad[-_ ]?hoc|free[-_ ]?space|z[-_]?wave|nb[-_ ]?iot|(?<![a-z])(k[au]|[celsvx])[-_ ]band"
)
_RADIO_WORDS = _word_set(
    "rf air ota funk unwired lora lorawan meshtastic zigbee thread lowpan tsch bluetooth ble uwb dect halow wigig "
    "wimax cellular mobile lte gsm umts gprs nr cbrs sat satcom vsat starlink leo mw hf vhf uhf ism tvws ibss wds mimo "
    "nstreme antenna fso laser lifi infrared acoustic"
)
_CABLE_WORDS = _word_set(
    "wired wire cable cabled kabel ethernet eth gbe gige lan vlan utp cat rj poe copper coax coaxial moca docsis "
    "fiber fibre glasfaser lwl optic optical sfp gpon pon ftth dwdm sdh sonet dsl adsl vdsl sdsl xdsl powerline plc "
    "serial usb leased mpls dtd vpn tunnel tun tap wireguard wg openvpn fastd tinc zerotier tailscale ipsec gre gretap "
    "vxlan tunneldigger l2tp pptp oc stm"
)
_WORDS_FOR_NO_MEDIUM = _word_set(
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


def type_name(spelling: object) -> str:
    """A type in lower case, and without commas, so that it can stand in an option's list."""
    return " ".join(str(spelling).lower().replace(",", " ").split())


@lru_cache(maxsize=1024)
def type_by_name(name: str) -> LinkType:
    """The type as far as its name tells. A radio word goes first, so `wireless ethernet bridge` is wireless."""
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


def _is_just_a_medium(status: object) -> bool:
    """Some maps give a link that works its medium as its status. `fiber cut` says more, and is not such a status."""
    text = str(status).lower()
    other_words = set(re.findall(r"[^\W\d_]+", _RADIO_ANYWHERE.sub(" ", text))) - _RADIO_WORDS - _CABLE_WORDS
    return type_by_name(text).basis is Basis.KNOWN and other_words <= _UP_WORDS
