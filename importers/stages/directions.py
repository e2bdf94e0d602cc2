"""From connections to directed links, each with its capacity, delivery, cost, channel and id."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

from ...base.errors import InputError, counted
from ...base.numbers import brief, not_negative
from ...network.model import ONE, Link
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from .capacities import Capacities
from .connection import Connection, Way
from .link_attributes import BROKEN_COST, LinkAttributes, is_infinite, value_of
from .media import LinkType, Medium


@dataclass(slots=True)
class DirectedLink:
    """A link, and what its file left unsaid."""

    link: Link
    type: LinkType
    lacks_capacity: bool = False
    is_unmeasured: bool = False


class Directions:
    """Turns connections into directed links. Parallel links still share an id."""

    def __init__(self, attributes: LinkAttributes, capacities: Capacities, options: ImportOptions) -> None:
        self._attributes, self._capacities, self._options = attributes, capacities, options
        self._assumed_quality = (
            None if options.assume_quality is None else _share(options.assume_quality, "--assume-quality")
        )

    def links_of(self, connections: list[Connection], account: Account) -> list[DirectedLink]:
        """The links of all these. The directions that carry nothing are taken from their connection's `ways`.

        If a radio link has no direction left, it stays as one that is not usable, just as under `--fail`: its ends may
        hear each other still, and without it the links around them would seem not to conflict.
        """
        links = []
        halved = unusable = dropped = 0
        for connection in connections:
            carrying = [(way, link) for way in connection.ways if (link := self._carrying(way, connection.type))]
            if carrying:
                halved += len(carrying) < len(connection.ways)
                links += [link for _, link in carrying]
            elif connection.type.medium is Medium.WIRELESS:
                unusable += 1
                links += [
                    DirectedLink(self._link(way, connection.type, usable=False), connection.type)
                    for way in connection.ways
                ]
            else:
                dropped += 1
            connection.ways = [way for way, _ in carrying]
        why = "marked as down (--keep-down), or of capacity or quality 0"
        if unusable:
            account.add(Topic.LINKS, f"made {counted(unusable, 'wireless link')} unusable: {why}")
        if dropped:
            account.add(Topic.LINKS, f"dropped {counted(dropped, 'wired link')}: {why}")
        if halved:
            account.add(Topic.LINKS, f"dropped one direction of {counted(halved, 'link')}: {why}")
        return links

    def _carrying(self, way: Way, link_type: LinkType) -> DirectedLink | None:
        """The link, or None if it is down or its capacity or its quality is 0."""
        if way.is_down:
            return None
        quality = self._quality(way)
        has_measurements = self._attributes.quality is not None or self._assumed_quality is not None
        is_unmeasured = quality is None and has_measurements and link_type.medium is Medium.WIRELESS
        if is_unmeasured and not self._assumed_quality:
            return DirectedLink(self._link(way, link_type, usable=False), link_type, is_unmeasured=True)
        if quality == 0:
            return None
        try:
            capacity = self._capacities.of_direction(link_type, way.fields)
            cost = value_of(way.fields, self._attributes.cost, ONE)
            cost = BROKEN_COST if is_infinite(cost) else not_negative(cost, "the cost")
        except InputError as error:
            raise type(error)(f"{way.record.where}: {error}") from None
        if capacity == 0:
            return None
        delivery = self._assumed_quality if is_unmeasured else quality
        link = self._link(way, link_type, capacity=capacity or ONE, cost=cost, delivery=delivery or ONE)
        return DirectedLink(link, link_type, lacks_capacity=capacity is None, is_unmeasured=is_unmeasured)

    def _link(
        self,
        way: Way,
        link_type: LinkType,
        *,
        usable: bool = True,
        capacity: Fraction = ONE,
        cost: Fraction = ONE,
        delivery: Fraction = ONE,
    ) -> Link:
        source, target = way.record.source, way.record.target
        if way.is_back:
            source, target = target, source
        return Link(
            f"{source}->{target}",
            source,
            target,
            capacity=capacity,
            wired=link_type.medium is Medium.WIRED,
            channel=value_of(way.fields, self._attributes.channel),
            cost=cost,
            delivery=delivery,
            usable=usable,
        )

    def _quality(self, way: Way) -> Fraction | None:
        value = way.quality(self._attributes.quality)
        try:
            return None if value is None else _share(value, "the link quality", self._attributes.quality_in_percent)
        except InputError as error:
            if self._options.asks_for_quality or self._assumed_quality is not None:
                raise type(error)(f"{way.record.where}: {error}") from None
            question = f"{way.record.where}: {error}. Or is it no share of packets at all (--ignore-quality)?"
            raise OpenQuestionError(question, ignore_quality=True) from None


def _share(value: object, what: str, in_percent: bool = False) -> Fraction:
    share = not_negative(value.removesuffix("%") if isinstance(value, str) else value, what)
    if in_percent or str(value).endswith("%"):
        share /= 100
    if share > 1:
        cure = "if it is a percentage, put % after it or (%) in its column's heading"
        raise InputError(f"{what} is {brief(share)}, but must be between 0 and 1; {cure}")
    return share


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
