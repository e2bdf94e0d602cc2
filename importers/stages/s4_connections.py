"""Stage 4, from link records to connections: their types, which are kept, and which describe the same link.

Two records describe the same link when they list it from its two ends, or in two graphs of a collection.
"""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, nearest, shown
from ..account import Account, Doubt, Topic
from ..metrics import BROKEN_COST, is_infinite
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, Topology
from ..vocabulary import (
    NOT_WORKING,
    STATE_NAMES,
    UNTYPED,
    Attributes,
    Basis,
    LinkType,
    Medium,
    State,
    States,
    is_false,
    is_true,
    number_or_none,
    share_or_none,
    type_by_name,
    type_name,
)
from .s1_nodes import NodeTable
from .s2_attributes import LinkAttributes, QualityAttributes, value_of

_FREIFUNK_ATTRIBUTES = ("source_tq", "target_tq", "bidirect")


@dataclass(slots=True)
class Way:
    """One direction of a connection: the record that describes it, and whether it runs against that record."""

    record: LinkRecord
    fields: Attributes
    is_back: bool = False
    is_down: bool = False

    def quality(self, names: QualityAttributes | None) -> object:
        """This direction's quality as the file has it, or None."""
        if names is None or (self.is_back and self.record.measures_one_way):
            return None
        return self.fields.get(names.back if self.is_back else names.forward)

    def measured_quality(self, attributes: LinkAttributes) -> Fraction | None:
        """The same as a share, even if the user has it ignored. So a faulty one is None, and no error."""
        value = self.quality(attributes.measured)
        return share_or_none(value, attributes.quality_in_percent) if isinstance(value, str) else number_or_none(value)


@dataclass(slots=True)
class Connection:
    """One link of the file. Pairing gives it its `ways`, and later stages take away those that carry nothing."""

    record: LinkRecord
    type: LinkType
    ways: list[Way] = field(default_factory=list)


def find_connections(
    topology: Topology, nodes: NodeTable, attributes: LinkAttributes, options: ImportOptions, account: Account
) -> list[Connection]:
    """Every link record ends up in a connection, or in the account as merged or dropped."""
    types = _link_types(topology.links, attributes, options)
    _check_types_in_options(types, options, account)
    connections = [Connection(record, link_type) for record, link_type in zip(topology.links, types, strict=True)]
    connections = _select_links(connections, nodes, options, account)
    _share_types_between_ends(connections, account)
    connections = _pair_directions(connections, attributes, options, account)
    if not options.undirected and _has_a_row_for_each_direction(topology, attributes):
        _drop_unlisted_reverses(connections, account)
    # State comes after pairing, or the working direction of a half-broken link would pass for a two-way link.
    return _mark_down_links(connections, attributes, options, account)


def _link_types(records: list[LinkRecord], attributes: LinkAttributes, options: ImportOptions) -> list[LinkType]:
    """The type of each record in turn."""
    told = {type_name(name): Medium.WIRED for name in options.wired_types}
    told |= {type_name(name): Medium.WIRELESS for name in options.wireless_types}
    types, name_of = [], cache(type_name)
    for record in records:
        name = name_of(str(value_of(record.attributes, attributes.type, "")))
        is_wired = "wired" in record.attributes and is_true(record.attributes["wired"])
        link_type = type_by_name(name or (Medium.WIRED.value if is_wired else UNTYPED))
        if link_type.name in told:
            link_type = LinkType(link_type.name, told[link_type.name], Basis.KNOWN)
        elif name and link_type.basis is not Basis.KNOWN:
            link_type = _by_other_attributes(link_type, record)
        types.append(link_type)
    return types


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


def _check_types_in_options(types: list[LinkType], options: ImportOptions, account: Account) -> None:
    """Refuse an option that names a type which no link has. It is likely a slip, and would silently do nothing.

    A capacity for such a type is no error, so that one command can serve many files.
    """
    known = sorted({link_type.name for link_type in types} | {medium.value for medium in Medium})
    named = [*options.keep_types, *options.drop_types, *options.wireless_types, *options.wired_types]
    for name in map(type_name, named):
        if name not in known:
            raise InputError(f"no link has the type {shown(name)}; {nearest(name, known)}")
    if unknown := [shown(name) for name in map(type_name, options.capacity or ()) if name not in known]:
        account.add(Topic.LINKS, f"ignored --capacity for {listing(unknown)}: the types are {listing(known, 12)}")


def _select_links(
    connections: list[Connection], nodes: NodeTable, options: ImportOptions, account: Account
) -> list[Connection]:
    """Drop self-loops, unwanted types, and links without two working ends.

    Endpoints become node ids first, since two addresses may be one node.
    """
    keep, drop = set(map(type_name, options.keep_types)), set(map(type_name, options.drop_types))
    kept = []
    dropped = Counter[tuple[str, str]]()  # By the noun and what follows it in the account.
    for connection in connections:
        record = connection.record
        if not (record.source and record.target):
            dropped["link", " with an empty endpoint"] += 1
            if options.links_interfere and connection.type.medium is Medium.WIRELESS:
                question = f"{record.where}: this radio link has an empty endpoint. May such links be left out?"
                account.doubt(Doubt.NAMELESS_LINKS, question, "Links with an empty endpoint interfere with nothing")
            continue
        record.source = nodes.resolve(record.source, record.where)
        record.target = nodes.resolve(record.target, record.where)
        names = connection.type.name, connection.type.medium
        if record.source == record.target:
            dropped["self-loop", ""] += 1
        elif record.source in nodes.down or record.target in nodes.down:
            dropped["link", " to a node that is down (--keep-down)"] += 1
        elif not drop.isdisjoint(names) or (keep and keep.isdisjoint(names)):
            dropped["link", f" of type {shown(connection.type.name)}"] += 1
        else:
            kept.append(connection)
    for (noun, reason), count in dropped.items():
        account.add(Topic.LINKS, f"dropped {counted(count, noun)}{reason}")
    return kept


def _share_types_between_ends(connections: list[Connection], account: Account) -> None:
    """Where the two ends list one link and only one knows its medium, that holds for both.

    An end that reports its own interface may see a cable that leads to a radio. Then a radio at either end decides.
    """
    if len({connection.type for connection in connections}) < 2:
        return
    listed: defaultdict[tuple[str, str], list[Connection]] = defaultdict(list)
    for connection in connections:
        if connection.record.direction is Direction.OPEN:
            listed[connection.record.source, connection.record.target].append(connection)
    changed = 0
    for (source, target), own in listed.items():
        if (target, source) not in listed:
            continue
        own_types, other_types = (Counter(each.type for each in side) for side in (own, listed[target, source]))
        offered = [each for each in (other_types - own_types).elements() if each.basis is Basis.KNOWN]
        for connection in (each for each in own if each.type not in other_types):
            if taken := next((each for each in offered if _gives_way(connection, each)), None):
                offered.remove(taken)
                connection.type = taken
                changed += 1
    if changed:
        account.add(Topic.LINKS, f"took the type of {counted(changed, 'link')} from the other end")


def _gives_way(connection: Connection, other: LinkType) -> bool:
    """Whether this record is the link that its other end lists with that type."""
    if connection.type.basis is Basis.NO_MEDIUM:
        return True
    is_unsure = connection.type.basis is Basis.UNFAMILIAR or connection.record.measures_one_way
    return is_unsure and other.medium is Medium.WIRELESS


class _Identity(NamedTuple):
    """What two records must share to be the same link. A node with several radios has an address for each."""

    source: tuple[str, str]
    target: tuple[str, str]
    type: str
    channel: str

    def reversed(self) -> "_Identity":
        return _Identity(self.target, self.source, self.type, self.channel)


def _pair_directions(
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
    times_listed = Counter((each.record.source, each.record.target) for each in connections)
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
        if times_listed[record.source, record.target] == 1 and (record.target, record.source) not in times_listed:
            kept.append(connection)
            continue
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


def _has_a_row_for_each_direction(topology: Topology, attributes: LinkAttributes) -> bool:
    """Whether this is a table with one quality to a row, in which some pair of nodes has rows both ways."""
    if not topology.is_table or attributes.measured is None or attributes.measured.forward != attributes.measured.back:
        return False
    pairs = {(record.source, record.target) for record in topology.links}
    return any((target, source) in pairs for source, target in pairs if source != target)


def _drop_unlisted_reverses(connections: list[Connection], account: Account) -> None:
    """Where each row is for one direction, nothing shows that a link without a second row works the other way."""
    lone = [each for each in connections if each.record.direction is Direction.OPEN and each.ways[-1].is_back]
    for connection in lone:
        del connection.ways[-1]
    if lone:
        links = counted(len(lone), "link")
        account.add(Topic.LINKS, f"read each row as one direction, which leaves {links} one-way (--undirected)")


def _mark_down_links(
    connections: list[Connection], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> list[Connection]:
    """The connections that exist, with their directions marked that are down. So are those of quality 0 both ways."""
    if options.keep_down:
        return connections
    states = States(options)
    present = set[str]().union(*(way.fields for connection in connections for way in connection.ways))
    if present & STATE_NAMES:
        connections = _mark_by_status(connections, states, account)
    has_costs = bool(present & {"cost", "cost_text", attributes.cost})
    for connection in connections if has_costs or attributes.measured else ():
        is_unheard = (
            connection.ways[0].measured_quality(attributes) == 0 == connection.ways[-1].measured_quality(attributes)
        )
        for way in connection.ways:
            way.is_down |= is_unheard or (has_costs and _has_broken_cost(way.record.attributes, attributes))
    if present & STATE_NAMES:
        states.ask_about_unfamiliar(
            [way.fields for each in connections for way in each.ways if not way.is_down], "link"
        )
    return connections


def _mark_by_status(connections: list[Connection], states: States, account: Account) -> list[Connection]:
    existing = [each for each in connections if any(states.of(way.fields) is not State.ABSENT for way in each.ways)]
    if absent := len(connections) - len(existing):
        account.add(Topic.LINKS, f"dropped {counted(absent, 'link')} marked as planned or the like (--keep-down)")
    for way in (way for connection in existing for way in connection.ways):
        way.is_down = states.of(way.fields) in NOT_WORKING
    return existing


def _has_broken_cost(fields: Attributes, attributes: LinkAttributes) -> bool:
    """Whether a record's cost says that the link is broken. That holds even if routes are to ignore costs."""
    costs = (fields[name] for name in ("cost", "cost_text", attributes.cost) if name in fields)
    return any(is_infinite(cost) or (str(cost)[:1] == "4" and number_or_none(cost) == BROKEN_COST) for cost in costs)
