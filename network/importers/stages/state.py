"""Links and nodes that the file marks as down, broken, dead or offline."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from unicodedata import normalize

from ...errors import counted, listing, shown
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import (
    DOWN_FLAGS,
    STATE_NAMES,
    STATUS_NAMES,
    UP_FLAGS,
    Attributes,
    is_false,
    is_missing,
    is_true,
    word_set,
)
from .connection import Connection, Way
from .link_attributes import LinkAttributes, has_broken_cost

_DOWN_WORDS = word_set(
    "down broken dead offline off inactive disabled failed failure faulty lost disconnected unreachable unavailable "
    "outage removed deleted dropped decommissioned admindown lowerlayerdown notpresent notconnected outofservice "
    "administrativelydown linkdown false no"
)
_UP_WORDS = word_set(
    "up online on active enabled ok good working operational connected reachable available alive running established "
    "inservice linkup sym symmetric true yes 1"
)


class State(Enum):
    """What a record says of whether its link or node works."""

    UP = auto()
    DOWN = auto()
    UNSTATED = auto()


def state_of(fields: Attributes) -> State:
    """Down if any attribute says so, since a link that is enabled may still have failed."""
    state = State.UNSTATED
    for name in STATE_NAMES.intersection(fields):
        value = fields[name]
        if name in UP_FLAGS:
            says_up, says_down = is_true(value), is_false(value) or _word(value) in _DOWN_WORDS
        elif name in DOWN_FLAGS:
            says_up, says_down = False, is_true(value)
        else:
            says_up, says_down = _word(value) in _UP_WORDS, _word(value) in _DOWN_WORDS
        if says_down:
            return State.DOWN
        if says_up:
            state = State.UP
    return state


def note_unclear_states(records: Iterable[Attributes], noun: str, account: Account) -> None:
    """A status such as `planned` is neither up nor down. `state` is passed over, since it may be part of an address."""
    unclear = Counter(
        str(fields[name])
        for fields in records
        for name in STATUS_NAMES
        if name != "state" and name in fields and _is_unclear(fields[name])
    )
    if unclear:
        words = listing(map(shown, unclear), 3)
        account.caveat(f"The status {words}, of {counted(unclear.total(), noun)}, was taken to mean up.")


def drop_down_links(
    connections: list[Connection], attributes: LinkAttributes, options: RecordOptions, account: Account
) -> list[Connection]:
    """The connections without their directions that are down. Quality 0 in every direction counts as down."""
    if options.keep_down:
        return connections
    kept = []
    marked = unheard = halved = 0
    for connection in connections:
        working = [way for way in connection.ways if not _is_down(way, attributes)]
        if not working:
            marked += 1
        elif all(way.measured_quality(attributes) == 0 for way in working):
            unheard += 1
        else:
            halved += len(working) < len(connection.ways)
            connection.ways = working
            kept.append(connection)
    if marked:
        account.add(Topic.LINKS, f"dropped {counted(marked, 'link')} marked as down or broken (--keep-down)")
    if unheard:
        hint = "" if attributes.quality else " (--keep-down)"
        account.add(Topic.LINKS, f"dropped {counted(unheard, 'link')} of quality 0 in every direction{hint}")
    if halved:
        account.add(Topic.LINKS, f"dropped one direction, marked as down or broken, from {counted(halved, 'link')}")
    note_unclear_states((connection.record.attributes for connection in kept), "link", account)
    return kept


def _is_down(way: Way, attributes: LinkAttributes) -> bool:
    return state_of(way.fields) is State.DOWN or has_broken_cost(way.record.attributes, attributes)


def _is_unclear(status: object) -> bool:
    return not is_missing(status) and _word(status) not in _UP_WORDS and _word(status) not in _DOWN_WORDS


def _word(value: object) -> str:
    return "".join(filter(str.isalnum, normalize("NFKC", str(value)).lower()))
