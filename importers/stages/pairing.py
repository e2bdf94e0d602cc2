"""Records that describe the same link: from its two ends, or in two graphs of a collection."""

from collections import Counter, defaultdict, deque
from typing import NamedTuple

from ...base.errors import counted
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Attributes, Direction, LinkRecord, Topology
from .connection import Connection, Way
from .link_attributes import LinkAttributes, value_of
from .media import UNTYPED, Basis


class _Identity(NamedTuple):
    """What two records must share to be the same link. A node with several radios has an address for each."""

    source: tuple[str, str]
    target: tuple[str, str]
    type: str
    channel: str

    def reversed(self) -> "_Identity":
        return _Identity(self.target, self.source, self.type, self.channel)


def has_a_row_for_each_direction(topology: Topology, attributes: LinkAttributes) -> bool:
    """Whether this is a table with one quality to a row, in which some pair of nodes has rows both ways."""
    if not topology.is_table or attributes.measured is None or attributes.measured.forward != attributes.measured.back:
        return False
    pairs = {(record.source, record.target) for record in topology.links}
    return any((target, source) in pairs for source, target in pairs if source != target)


def drop_unlisted_reverses(connections: list[Connection], account: Account) -> None:
    """Where each row is for one direction, nothing shows that a link without a second row works the other way."""
    lone = [each for each in connections if each.record.direction is Direction.OPEN and each.ways[-1].is_back]
    for connection in lone:
        del connection.ways[-1]
    if lone:
        links = counted(len(lone), "link")
        account.add(Topic.LINKS, f"read each row as one direction, which leaves {links} one-way (--undirected)")


def pair_directions(
    connections: list[Connection], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> list[Connection]:
    """Give connections their ways. A record of open direction joins the earliest that lists it from its other end.

    Records that are alike within one graph are parallel links. So the n-th of them in a later graph repeats the n-th
    in an earlier one, and is dropped.
    """
    kept = []
    merged = Counter[str]()
    unpaired: defaultdict[_Identity, deque[Connection]] = defaultdict(deque)
    occurrences = Counter[tuple[int, _Identity]]()
    first_graph: dict[tuple[_Identity, int], int] = {}
    for connection in connections:
        record = connection.record
        if record.direction is Direction.OPEN and options.directed:
            record.direction = Direction.ONE_WAY
        elif record.direction is Direction.ONE_WAY and options.undirected:
            record.direction = Direction.OPEN
        record.measures_one_way &= not options.undirected
        if record.is_repeat:
            merged["that the router lists a second time"] += 1
            continue
        connection.ways = _own_ways(record)
        identity = _identity(connection, attributes)
        occurrences[record.graph, identity] += 1
        nth = occurrences[record.graph, identity]
        if first_graph.setdefault((identity, nth), record.graph) != record.graph:
            merged["that an earlier graph lists too"] += 1
        elif record.direction is not Direction.OPEN:
            kept.append(connection)
        elif partners := unpaired.get(identity.reversed()):
            _join(partners.popleft(), record, attributes)
            merged["listed again from the other end"] += 1
        else:
            kept.append(connection)
            unpaired[identity].append(connection)
    for reason, count in merged.items():
        account.add(Topic.LINKS, f"merged {counted(count, 'link')} {reason}")
    return kept


def _own_ways(record: LinkRecord) -> list[Way]:
    if record.direction is Direction.ONE_WAY:
        return [Way(record, record.attributes)]
    return [Way(record, record.attributes), Way(record, record.attributes, is_back=True)]


def _join(connection: Connection, reverse: LinkRecord, attributes: LinkAttributes) -> None:
    """Each direction goes by its own record, and takes from the other what that leaves out."""
    record = connection.record
    connection.ways = [
        Way(record, _said_of_reverse(reverse.attributes, attributes) | record.attributes),
        Way(reverse, _said_of_reverse(record.attributes, attributes) | reverse.attributes),
    ]


def _said_of_reverse(fields: Attributes, attributes: LinkAttributes) -> Attributes:
    """What a record says of the opposite direction. Its own capacity and quality are no measure of that."""
    quality = attributes.measured
    said = {name: value for name, value in fields.items() if name not in (attributes.capacity, *(quality or ()))}
    if quality and quality.forward != quality.back and quality.back in fields:
        said[quality.forward] = fields[quality.back]
    return said


def _identity(connection: Connection, attributes: LinkAttributes) -> _Identity:
    record = connection.record
    return _Identity(
        source=(record.source, str(record.attributes.get("source_addr"))),
        target=(record.target, str(record.attributes.get("target_addr"))),
        # The two ends of a link may give it different roles.
        type=UNTYPED if connection.type.basis is Basis.NO_MEDIUM else connection.type.name,
        channel=str(value_of(record.attributes, attributes.channel)),
    )
