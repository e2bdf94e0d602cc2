"""From link records to directed links: the stages in their order, and the account of how links were read."""

from collections import Counter
from typing import NamedTuple

from ...errors import counted, listing, shown
from ...numbers import brief
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Topology
from .capacities import Capacities
from .connection import Connection
from .directions import DirectedLink, directed_links, give_distinct_ids
from .link_attributes import LinkAttributes, drop_missing_values, find_link_attributes
from .media import Basis, LinkType, Medium, known_type_names, link_types
from .nodes import NodeTable
from .pairing import pair_directions
from .selection import require_known_types, select_links
from .spellings import unify_channels
from .state import drop_down_links


class BuiltLinks(NamedTuple):
    """The connections that were kept, the directed links that they became, and the unit of their capacities."""

    connections: list[Connection]
    links: list[DirectedLink]
    unit: str | None
    has_costs: bool


def build_links(topology: Topology, nodes: NodeTable, asked: ImportOptions, account: Account) -> BuiltLinks:
    """Every record ends up in a connection, or in the account as merged or dropped."""
    records, options = topology.links, asked.records
    attributes = find_link_attributes(topology, options)
    drop_missing_values(records, attributes, account)
    unify_channels(records, attributes.channel, account)
    capacities = Capacities(attributes, options, asked.unit)

    types = link_types(records, attributes, options)
    type_names = known_type_names(types)
    require_known_types(type_names, options)
    capacities.account_for_unknown_types(type_names, account)

    connections = [Connection(record, link_type) for record, link_type in zip(records, types, strict=True)]
    connections = select_links(connections, nodes, options, account)
    connections = pair_directions(connections, attributes, options, account)
    # State comes after pairing, or the working direction of a half-broken link would pass for a two-way link.
    connections = drop_down_links(connections, attributes, options, account)
    links = directed_links(connections, attributes, capacities, account)
    connections = [connection for connection in connections if connection.ways]

    unit = capacities.settle_unit(account)
    _account_for_attributes(attributes, options.delivery, account)
    _account_for_types(connections, attributes, capacities, account)
    give_distinct_ids(links, account)
    _note_unfamiliar_types(connections, account)
    _note_uncounted_losses(connections, attributes, account)
    _note_missing_channels(links, account)
    return BuiltLinks(connections, links, unit, has_costs=attributes.cost is not None)


def _note_unfamiliar_types(connections: list[Connection], account: Account) -> None:
    names = sorted({connection.type.name for connection in connections if connection.type.basis is Basis.UNFAMILIAR})
    if names:
        types = listing(map(shown, names), 4)
        account.caveat(f"Links of unfamiliar type were taken as cables, which interfere with nothing: {types}.")


def _note_uncounted_losses(connections: list[Connection], attributes: LinkAttributes, account: Account) -> None:
    """Where the file measures quality, a radio link counts at full capacity if that is ignored or it has none."""
    if attributes.measured is None:
        return
    radios = [connection for connection in connections if connection.type.medium is Medium.WIRELESS]
    if attributes.quality is None:
        qualities = ([way.measured_quality(attributes) for way in radio.ways] for radio in radios)
        if lossy := sum(any(quality and quality < 1 for quality in both) for both in qualities):
            name = shown(attributes.measured.forward)
            account.add(Topic.LINKS, f"ignored the qualities in {name} (--quality or --delivery)")
            account.caveat(f"The measured packet loss of {counted(lossy, 'wireless link')} was ignored.")
    elif unmeasured := sum(any(way.quality(attributes.quality) is None for way in radio.ways) for radio in radios):
        account.caveat(f"No packet loss was assumed for {counted(unmeasured, 'wireless link')} without a measurement.")


def _note_missing_channels(links: list[DirectedLink], account: Account) -> None:
    channels = Counter(directed.link.channel for directed in links if not directed.link.wired)
    if channels[None] and len(channels) > 1:
        without = counted(channels[None], "directed wireless link")
        account.caveat(f"A channel apart from all the named ones was assumed for {without} with none.")


def _account_for_attributes(attributes: LinkAttributes, as_delivery: bool, account: Account) -> None:
    if attributes.cost:
        account.add(Topic.LINKS, f"read costs from {shown(attributes.cost)}")
    if attributes.channel:
        account.add(Topic.LINKS, f"read channels from {shown(attributes.channel)}")
    if attributes.quality:
        use = "read each link's delivery from" if as_delivery else "scaled capacities by"
        account.add(Topic.LINKS, f"{use} {listing(map(shown, dict.fromkeys(attributes.quality)))}")


def _account_for_types(
    connections: list[Connection], attributes: LinkAttributes, capacities: Capacities, account: Account
) -> None:
    for link_type, count in sorted(Counter(connection.type for connection in connections).items()):
        links = counted(count, f"{shown(link_type.name)} link")
        capacity = _clause_on_capacity(link_type, attributes, capacities)
        account.add(Topic.LINKS, f"assumed {link_type.medium} for {links}{capacity}")


def _clause_on_capacity(link_type: LinkType, attributes: LinkAttributes, capacities: Capacities) -> str:
    """What links of this type got where the file gave no capacity, or nothing if it gave them all one."""
    directions = capacities.assumed[link_type]
    if not directions:
        return ""
    capacity = f"capacity {brief(capacities.for_type(link_type))} (--capacity {link_type.name}=X)"
    if attributes.capacity and capacities.asked_for(link_type) is None:
        return f"; {counted(directions, 'direction')} without {shown(attributes.capacity)} got {capacity}"
    return f", with {capacity}"
