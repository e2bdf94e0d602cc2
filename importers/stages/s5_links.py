"""Stage 5, from connections to directed links, each with its capacity, delivery, cost, channel and id.

A capacity comes from the file, or else from the options. None is made up.
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ...base.errors import InputError, counted, listing, shown
from ...base.numbers import brief, not_negative, positive
from ...network.elements import ONE, Link
from ...network.keys import copies
from ...network.units import MEGABITS, amount_and_unit, bits_per_second, conversion
from ..account import Account, OpenQuestionError, Topic
from ..metrics import BROKEN_COST, is_infinite
from ..options import ImportOptions
from ..vocabulary import Attributes, Basis, LinkType, Medium, type_name
from .s2_attributes import LinkAttributes, value_of
from .s4_connections import Connection, Way


@dataclass(slots=True)
class DirectedLink:
    """A link, and what its file left unsaid."""

    link: Link
    type: LinkType
    lacks_capacity: bool = False
    is_unmeasured: bool = False
    has_asked_capacity: bool = False
    way: Way | None = None


class BuiltLinks(NamedTuple):
    """The connections that work, all directed links, and the unit of their capacities."""

    connections: list[Connection]
    links: list[DirectedLink]
    unit: str | None


def build_links(
    connections: list[Connection], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> BuiltLinks:
    """The directed links of the connections, with the account of how they were read."""
    capacities = _Capacities(attributes, options)
    links = _Directions(attributes, capacities, options).links_of(connections, account)
    connections = [connection for connection in connections if connection.ways]
    _ask_about_unfamiliar_types(connections, attributes, capacities, options)
    _ask_about_blank_channels(connections, attributes, options, account)

    unit = capacities.settle_unit(account)
    _account_for_attributes(attributes, options, account)
    _account_for_types(connections, links, capacities, account)
    _account_for_unmeasured_links(links, account)
    if options.ignore_quality:
        _account_for_ignored_losses(connections, attributes, account)
    _give_distinct_ids(links, account)
    return BuiltLinks(connections, links, unit)


class _Capacities:
    """Gives each direction its capacity.

    Bit rates are brought into the user's unit, else into that of the column's heading, else into Mbit/s.
    """

    def __init__(self, attributes: LinkAttributes, options: ImportOptions) -> None:
        self._attribute = attributes.capacity
        self._asked = {
            type_name(name): positive(value, f"the capacity for {shown(name)}")
            for name, value in (options.capacity or {}).items()
        }
        self._users_unit = options.unit
        self._headings_unit = attributes.capacity_unit
        self._common_unit = next(filter(bits_per_second, (options.unit, attributes.capacity_unit)), None) or MEGABITS
        self._units_read: set[str | None] = set()  # None stands for a number without one.

    def asked_for(self, link_type: LinkType) -> Fraction | None:
        """What `--capacity` gives this type, or else its medium."""
        return self._asked.get(link_type.name, self._asked.get(link_type.medium))

    def of_direction(self, link_type: LinkType, fields: Attributes) -> Fraction | None:
        """What the file says, else what `--capacity` does, else None."""
        if self._attribute is not None and self._attribute in fields:
            return self._read(fields[self._attribute])
        return self.asked_for(link_type)

    def _read(self, value: object) -> Fraction:
        amount, own_unit = amount_and_unit(value, "the capacity")
        unit = own_unit or self._headings_unit
        self._units_read.add(unit)
        return amount * conversion(unit, self._common_unit) if unit and bits_per_second(unit) else amount

    def settle_unit(self, account: Account) -> str | None:
        """Once all are read, the scenario's unit. A bare number beside '40 kbit/s' has no known one."""
        units = {self._common_unit if bits_per_second(unit) else unit for unit in self._units_read}
        if len(units) > 1:
            raise InputError(f"some values of {shown(self._attribute)} have a unit and others none; make them alike")
        if not units:
            return self._users_unit or self._headings_unit
        (unit,) = units
        account.add(Topic.LINKS, f"read capacities from {shown(self._attribute)}" + (f", in {unit}" if unit else ""))
        if unit and self._users_unit not in (None, unit):
            raise InputError(f"capacities in {shown(unit)} cannot be converted to --unit {shown(self._users_unit)}")
        return self._users_unit or unit


class _Directions:
    """Turns connections into directed links. Parallel links still share an id."""

    def __init__(self, attributes: LinkAttributes, capacities: _Capacities, options: ImportOptions) -> None:
        self._attributes, self._capacities, self._options = attributes, capacities, options
        self._assumed_quality = (
            None if options.assume_quality is None else _share(options.assume_quality, "--assume-quality")
        )
        self._read = [name for name in (attributes.capacity, attributes.cost, attributes.channel) if name]
        self._models: dict[tuple[object, ...], DirectedLink | None] = {}

    def links_of(self, connections: list[Connection], account: Account) -> list[DirectedLink]:
        """The links of all these. The directions that carry nothing are taken from their connection's `ways`.

        If a radio link has no direction left, it stays as one that is not usable, just as under `--fail`: its ends may
        hear each other still, and without it the links around them would seem not to conflict.
        """
        ways: list[Way] = []
        models: list[DirectedLink] = []
        halved = unusable = dropped = 0
        for connection in connections:
            own, before = connection.ways, len(ways)
            for way in own:
                if model := self._model_for(way, connection.type):
                    ways.append(way)
                    models.append(model)
            if len(ways) == before + len(own):
                continue
            connection.ways = ways[before:]
            if connection.ways:
                halved += 1
            elif connection.type.medium is Medium.WIRELESS:
                unusable += 1
                ways += own
                models += [DirectedLink(self._link(way, connection.type, usable=False), connection.type) for way in own]
            else:
                dropped += 1
        why = "marked as down (--keep-down), or of capacity or quality 0"
        if unusable:
            account.add(Topic.LINKS, f"made {counted(unusable, 'wireless link')} unusable: {why}")
        if dropped:
            account.add(Topic.LINKS, f"dropped {counted(dropped, 'wired link')}: {why}")
        if halved:
            account.add(Topic.LINKS, f"dropped one direction of {counted(halved, 'link')}: {why}")
        return _between_their_own_ends(models, ways)

    def _model_for(self, way: Way, link_type: LinkType) -> DirectedLink | None:
        """A link that differs from this one only in its ends. Files have few such kinds, and each is read once."""
        if way.is_down:
            return None
        kind = link_type, str(way.quality(self._attributes.quality)), *map(str, map(way.fields.get, self._read))
        if kind not in self._models:
            self._models[kind] = self._carrying(way, link_type)
        return self._models[kind]

    def _carrying(self, way: Way, link_type: LinkType) -> DirectedLink | None:
        """The link, or None if its capacity or its quality is 0."""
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
        was_asked = capacity is not None and self._attributes.capacity not in way.fields
        return DirectedLink(link, link_type, capacity is None, is_unmeasured, has_asked_capacity=was_asked)

    def _link(self, way: Way, link_type: LinkType, **keys: Any) -> Link:
        wired, channel = link_type.medium is Medium.WIRED, value_of(way.fields, self._attributes.channel)
        return Link("", wired=wired, channel=channel, **keys)

    def _quality(self, way: Way) -> Fraction | None:
        value = way.quality(self._attributes.quality)
        try:
            return None if value is None else _share(value, "the link quality", self._attributes.quality_in_percent)
        except InputError as error:
            if self._options.asks_for_quality or self._assumed_quality is not None:
                raise type(error)(f"{way.record.where}: {error}") from None
            question = f"{way.record.where}: {error}. Or is it no share of packets at all (--ignore-quality)?"
            raise OpenQuestionError(question, ignore_quality=True) from None


def _between_their_own_ends(models: list[DirectedLink], ways: list[Way]) -> list[DirectedLink]:
    sources = [str(way.record.target if way.is_back else way.record.source) for way in ways]
    targets = [str(way.record.source if way.is_back else way.record.target) for way in ways]
    ids = map(sys.intern, map("{}->{}".format, sources, targets))
    links = copies([model.link for model in models], id=ids, source=sources, target=targets)
    return [
        DirectedLink(link, each.type, each.lacks_capacity, each.is_unmeasured, each.has_asked_capacity, way)
        for link, each, way in zip(links, models, ways, strict=True)
    ]


def _share(value: object, what: str, in_percent: bool = False) -> Fraction:
    share = not_negative(value.removesuffix("%") if isinstance(value, str) else value, what)
    if in_percent or str(value).endswith("%"):
        share /= 100
    if share > 1:
        cure = "if it is a percentage, put % after it or (%) in its column's heading"
        raise InputError(f"{what} is {brief(share)}, but must be between 0 and 1; {cure}")
    return share


def _give_distinct_ids(links: list[DirectedLink], account: Account) -> None:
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


def _ask_about_unfamiliar_types(
    connections: list[Connection], attributes: LinkAttributes, capacities: _Capacities, options: ImportOptions
) -> None:
    """Without interference they may stay wireless, unless `--capacity` would give a wire less."""
    spellings = {}
    for connection in connections:
        if connection.type.basis is Basis.UNFAMILIAR:
            as_radio = capacities.asked_for(connection.type)
            as_wire = capacities.asked_for(connection.type._replace(medium=Medium.WIRED))
            if options.links_interfere or (as_radio and as_wire and as_wire < as_radio):
                spelling = str(value_of(connection.record.attributes, attributes.type))
                spellings[connection.type.name] = spelling.replace(",", " ")
    if spellings:
        types = listing(map(shown, spellings.values()), 12)
        question = f"Are links of type {types} radios (--wireless-types), or cables (--wired-types)?"
        raise OpenQuestionError(question, wireless_types=list(spellings.values()))


def _ask_about_blank_channels(
    connections: list[Connection], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> None:
    """A link without a channel would be clear of all that have one. With a pool, that is what the user asks for."""
    if attributes.channel is None or options.channels is not None or not options.links_interfere:
        return
    radios = [connection.record for connection in connections if connection.type.medium is Medium.WIRELESS]
    blank = [record for record in radios if attributes.channel not in record.attributes]
    if 0 < len(blank) < len(radios):
        name = account.node_names.get
        links = listing((f"{name(each.source, each.source)}->{name(each.target, each.target)}" for each in blank), 3)
        question = (
            f"Some radio links name a channel, but not {links} ({blank[0].where}). Fill that in, or put all links on "
            "one channel (--channel-attr none)."
        )
        raise OpenQuestionError(question, channel_attr="none")


def _account_for_unmeasured_links(links: list[DirectedLink], account: Account) -> None:
    unmeasured = [directed.link for directed in links if directed.is_unmeasured]
    which = f"{counted(len(unmeasured), 'directed wireless link')} without a measurement"
    if assumed := next((link.delivery for link in unmeasured if link.usable), None):
        account.caveat(f"A delivery of {brief(assumed)} was assumed for {which} (--assume-quality).")
    elif unmeasured:
        account.add(Topic.LINKS, f"made {which} unusable (--assume-quality)")


def _account_for_ignored_losses(connections: list[Connection], attributes: LinkAttributes, account: Account) -> None:
    qualities = ([way.measured_quality(attributes) for way in connection.ways] for connection in connections)
    if lossy := sum(any(quality not in (None, 1) for quality in both) for both in qualities):
        account.caveat(f"The measured packet loss of {counted(lossy, 'link')} was ignored (--ignore-quality).")


def _account_for_attributes(attributes: LinkAttributes, options: ImportOptions, account: Account) -> None:
    if attributes.cost:
        account.add(Topic.LINKS, f"read costs from {shown(attributes.cost)}")
    if attributes.channel:
        account.add(Topic.LINKS, f"read channels from {shown(attributes.channel)}")
    if attributes.quality:
        use = "scaled capacities by" if options.quality else "read each link's delivery from"
        account.add(Topic.LINKS, f"{use} {listing(map(shown, dict.fromkeys(attributes.quality)))}")


def _account_for_types(
    connections: list[Connection], links: list[DirectedLink], capacities: _Capacities, account: Account
) -> None:
    filled = Counter(each.type for each in links if each.has_asked_capacity)
    for link_type, count in sorted(Counter(connection.type for connection in connections).items()):
        line = f"assumed {link_type.medium} for {counted(count, f'{shown(link_type.name)} link')}"
        if filled[link_type] and (capacity := capacities.asked_for(link_type)):
            line += f", and gave {counted(filled[link_type], 'direction')} capacity {brief(capacity)}"
        account.add(Topic.LINKS, line)
