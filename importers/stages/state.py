"""Links and nodes that the file marks as down, broken, dead, offline or planned."""

from collections.abc import Sequence
from enum import Enum, auto
from unicodedata import normalize

from ...base.errors import counted, listing, shown
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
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
from .connection import Connection
from .link_attributes import LinkAttributes, has_broken_cost

_DOWN_WORDS = word_set(
    "down broken dead offline off inactive disabled failed failure faulty lost disconnected unreachable unavailable "
    "outage removed deleted dropped decommissioned admindown lowerlayerdown notpresent notconnected outofservice "
    "administrativelydown linkdown false no"
)
_ABSENT_WORDS = word_set(
    "planned plan planning geplant proposed future potential pending candidate draft designed surveyed ordered "
    "construction underconstruction inprogress notbuilt cancelled canceled abandoned retired dismantled"
)
_UP_WORDS = word_set(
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
            **dict.fromkeys(map(_word, options.up_statuses), State.UP),
            **dict.fromkeys(map(_word, options.down_statuses), State.DOWN),
        }

    def of(self, fields: Attributes) -> State:
        """The worst that any attribute says, since a link that is enabled may still have failed."""
        said = {self._said_by(name, fields[name]) for name in STATE_NAMES.intersection(fields)}
        return next((state for state in (State.ABSENT, State.DOWN, State.UP) if state in said), State.UNSTATED)

    def _said_by(self, name: str, value: object) -> State:
        if name in DOWN_FLAGS:
            return State.DOWN if is_true(value) else State.UNSTATED
        if name in UP_FLAGS and (is_true(value) or is_false(value)):
            return State.UP if is_true(value) else State.DOWN
        return self._by_word.get(_word(value), State.UNSTATED)

    def ask_about_unfamiliar(self, records: Sequence[Attributes], noun: str) -> None:
        """Ask what these records' statuses mean. `state` is passed over, since it may be part of an address."""
        statuses = [[fields[name] for name in STATUS_NAMES if name != "state" and name in fields] for fields in records]
        unclear = [
            [each for each in own if not is_missing(each) and _word(each) not in self._by_word] for own in statuses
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


def mark_down_links(
    connections: list[Connection], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> list[Connection]:
    """The connections that exist, with their directions marked that are down. So are those of quality 0 both ways."""
    if options.keep_down:
        return connections
    states = States(options)
    existing = [each for each in connections if any(states.of(way.fields) is not State.ABSENT for way in each.ways)]
    if absent := len(connections) - len(existing):
        account.add(Topic.LINKS, f"dropped {counted(absent, 'link')} marked as planned or the like (--keep-down)")
    for connection in existing:
        is_unheard = all(way.measured_quality(attributes) == 0 for way in connection.ways)
        for way in connection.ways:
            is_broken = has_broken_cost(way.record.attributes, attributes)
            way.is_down = is_unheard or is_broken or states.of(way.fields) in NOT_WORKING
    states.ask_about_unfamiliar([way.fields for each in existing for way in each.ways if not way.is_down], "link")
    return existing


def _word(value: object) -> str:
    return "".join(filter(str.isalnum, normalize("NFKC", str(value)).lower()))
