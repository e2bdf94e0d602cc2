"""From connections to directed links, each with its capacity, cost, channel and id."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

from ...errors import InputError, counted
from ...model import ONE, Link
from ...numbers import brief, not_negative
from ..account import Account, Topic
from ..topology import Attributes, Direction, LinkRecord
from .capacities import Capacities
from .link_attributes import LinkAttributes, value_of
from .media import LinkType, Medium
from .selection import Connection


@dataclass(slots=True)
class _Way:
    """One direction of a connection: the record that describes it, and whether it runs against that record."""

    record: LinkRecord
    fields: Attributes
    is_back: bool = False


def directed_links(
    connections: list[Connection], attributes: LinkAttributes, capacities: Capacities, account: Account
) -> list[Link]:
    """A link for each direction that can carry anything. Parallel ones still share an id."""
    links = []
    dropped = 0
    for connection in connections:
        for way in _ways(connection):
            try:
                link = _link(way, connection.type, attributes, capacities)
            except InputError as error:
                raise type(error)(f"{way.record.where}: {error}") from None
            if link is None:
                dropped += 1
            else:
                links.append(link)
    if dropped:
        account.add(Topic.LINKS, f"dropped one direction, of capacity or quality 0, from {counted(dropped, 'link')}")
    return links


def with_distinct_ids(links: list[Link], account: Account) -> list[Link]:
    """The first link keeps its id, and later ones that share it get #2, #3 and so on."""
    distinct: dict[str, Link] = {}
    repeats = Counter[str]()
    for link in links:
        name = link.id
        while name in distinct:
            repeats[link.id] += 1
            name = f"{link.id}#{repeats[link.id] + 1}"
        distinct[name] = link if name == link.id else replace(link, id=name)
    if repeats:
        renamed = counted(repeats.total(), "directed link")
        account.add(Topic.LINKS, f"named {renamed} with #2, #3, ... to tell them from parallel ones")
    return list(distinct.values())


def _ways(connection: Connection) -> list[_Way]:
    record, reverse = connection.record, connection.reverse
    if reverse is not None:
        # Each direction goes by its own record, and takes from the other what that leaves out.
        return [
            _Way(record, reverse.attributes | record.attributes),
            _Way(reverse, record.attributes | reverse.attributes),
        ]
    if record.direction is Direction.ONE_WAY:
        return [_Way(record, record.attributes)]
    return [_Way(record, record.attributes), _Way(record, record.attributes, is_back=True)]


def _link(way: _Way, link_type: LinkType, attributes: LinkAttributes, capacities: Capacities) -> Link | None:
    """The link, or None if its capacity or its quality is 0."""
    capacity = capacities.of_direction(link_type, way.fields)
    quality = _quality(way, attributes)
    if quality is not None:
        capacity *= quality
    if not capacity:
        return None
    source, target = way.record.source, way.record.target
    if way.is_back:
        source, target = target, source
    channel = value_of(way.fields, attributes.channel)
    return Link(
        f"{source}->{target}",
        source,
        target,
        capacity=capacity,
        wired=link_type.medium is Medium.WIRED,
        channel=None if channel is None else str(channel),
        cost=not_negative(value_of(way.fields, attributes.cost, ONE), "the cost"),
    )


def _quality(way: _Way, attributes: LinkAttributes) -> Fraction | None:
    if attributes.quality is None:
        return None
    name = attributes.quality.back if way.is_back else attributes.quality.forward
    if name not in way.fields:
        return None
    quality = not_negative(way.fields[name], "the link quality")
    if quality > 1:
        raise InputError(f"the link quality is {brief(quality)}, but must be between 0 and 1")
    return quality
