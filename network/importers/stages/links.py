"""From link records to directed links: the stages in their order, and the account of how links were read."""

from collections import Counter
from typing import NamedTuple

from ...errors import counted, listing, shown
from ...model import Link
from ...numbers import brief
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import LinkRecord
from .capacities import Capacities
from .directions import directed_links, with_distinct_ids
from .link_attributes import LinkAttributes, find_link_attributes
from .media import LinkType, known_type_names, link_types
from .nodes import NodeTable
from .pairing import pair_directions
from .selection import Connection, require_known_types, select_links


class BuiltLinks(NamedTuple):
    """The connections that were kept, and the directed links that they became."""

    connections: list[Connection]
    links: list[Link]


def build_links(records: list[LinkRecord], nodes: NodeTable, options: RecordOptions, account: Account) -> BuiltLinks:
    """Every record ends up in a connection, or in the account as merged or dropped."""
    attributes = find_link_attributes(records, options)
    capacities = Capacities(attributes, options)

    types = link_types(records, attributes, options)
    type_names = known_type_names(types)
    require_known_types(type_names, options)
    capacities.account_for_unknown_types(type_names, account)

    connections = [Connection(record, link_type) for record, link_type in zip(records, types, strict=True)]
    connections = select_links(connections, nodes, options, account)
    connections = pair_directions(connections, attributes, options, account)
    links = directed_links(connections, attributes, capacities, account)

    capacities.account_for_units(account)
    _account_for_attributes(attributes, account)
    _account_for_types(connections, attributes, capacities, account)
    return BuiltLinks(connections, with_distinct_ids(links, account))


def _account_for_attributes(attributes: LinkAttributes, account: Account) -> None:
    if attributes.cost:
        account.add(Topic.LINKS, f"read costs from {shown(attributes.cost)}")
    if attributes.channel:
        account.add(Topic.LINKS, f"read channels from {shown(attributes.channel)}")
    if attributes.quality:
        account.add(Topic.LINKS, f"scaled capacities by {listing(map(shown, dict.fromkeys(attributes.quality)))}")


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
