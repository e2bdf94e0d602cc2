"""From connections to directed links, each with its capacity, cost, channel and id."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

from ...errors import InputError, counted
from ...model import ONE, Link
from ...numbers import brief, not_negative
from ..account import Account, Topic
from .capacities import Capacities
from .connection import Connection, Way
from .link_attributes import BROKEN_COST, LinkAttributes, is_infinite, number_or_none, value_of
from .media import LinkType, Medium

UNHEARD = "quality 0"
"""The `doubt` in the `meta` of a direction whose quality may be unreported, or may be 0 indeed."""
MAYBE_BROKEN = "cost 4096"
"""The same for OLSR's broken cost divided by 1024, as some tools write it. Others mean an ETX of 4 by that number."""


@dataclass(slots=True)
class DirectedLink:
    """A link at its full capacity, with the quality that is to count, and whether that capacity was made up."""

    link: Link
    quality: Fraction | None
    capacity_is_guessed: bool


def directed_links(
    connections: list[Connection], attributes: LinkAttributes, capacities: Capacities, account: Account
) -> list[DirectedLink]:
    """A link for each direction that can carry anything. The others are taken from their connection's `ways`.

    Parallel links still share an id.
    """
    links = []
    emptied = halved = 0
    for connection in connections:
        carrying = []
        for way in connection.ways:
            try:
                link = _link(way, connection.type, attributes, capacities)
            except InputError as error:
                raise type(error)(f"{way.record.where}: {error}") from None
            if link is not None:
                carrying.append(way)
                links.append(link)
        emptied += not carrying
        halved += 0 < len(carrying) < len(connection.ways)
        connection.ways = carrying
    if emptied:
        account.add(Topic.LINKS, f"dropped {counted(emptied, 'link')} of capacity or quality 0")
    if halved:
        account.add(Topic.LINKS, f"dropped one direction, of capacity or quality 0, from {counted(halved, 'link')}")
    return links


def give_distinct_ids(links: list[DirectedLink], account: Account) -> None:
    """The first link keeps its id, and later ones that share it get #2, #3 and so on."""
    taken = set()
    repeats = Counter[str]()
    for directed in links:
        name = shared = directed.link.id
        while name in taken:
            repeats[shared] += 1
            name = f"{shared}#{repeats[shared] + 1}"
        taken.add(name)
        if name != shared:
            directed.link = replace(directed.link, id=name)
    if repeats:
        renamed = counted(repeats.total(), "directed link")
        account.add(Topic.LINKS, f"named {renamed} with #2, #3, ... to tell them from parallel ones")


def _link(way: Way, link_type: LinkType, attributes: LinkAttributes, capacities: Capacities) -> DirectedLink | None:
    """The link, or None if its capacity or its quality is 0."""
    quality = _quality(way, attributes)
    if quality == 0:
        return None
    capacity, is_guessed = capacities.of_direction(link_type, way.fields)
    if not capacity:
        return None
    source, target = way.record.source, way.record.target
    if way.is_back:
        source, target = target, source
    cost = value_of(way.fields, attributes.cost, ONE)
    doubt = _doubt(way, attributes)
    link = Link(
        f"{source}->{target}",
        source,
        target,
        capacity=capacity,
        wired=link_type.medium is Medium.WIRED,
        channel=value_of(way.fields, attributes.channel),
        cost=BROKEN_COST if is_infinite(cost) else not_negative(cost, "the cost"),
        meta={"doubt": doubt} if doubt else None,
    )
    return DirectedLink(link, quality, is_guessed)


def _quality(way: Way, attributes: LinkAttributes) -> Fraction | None:
    value = way.quality(attributes.quality)
    if value is None:
        return None
    quality = not_negative(str(value).removesuffix("%") if isinstance(value, str) else value, "the link quality")
    if attributes.quality_in_percent or str(value).endswith("%"):
        quality /= 100
    if quality > 1:
        cure = "if it is a percentage, put % after it or (%) in its column's heading"
        raise InputError(f"the link quality is {brief(quality)}, but must be between 0 and 1; {cure}")
    return quality


def _doubt(way: Way, attributes: LinkAttributes) -> str | None:
    if way.measured_quality(attributes) == 0:
        return UNHEARD
    if attributes.costs_are_olsr_etx and number_or_none(way.fields.get("cost")) == BROKEN_COST / 1024:
        return MAYBE_BROKEN
    return None
