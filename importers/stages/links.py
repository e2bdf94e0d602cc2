"""From link records to directed links: the stages in their order, and the account of how links were read."""

from collections import Counter
from typing import NamedTuple

from ...base.errors import counted, listing, shown
from ...base.numbers import brief
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from ..topology import Topology
from .capacities import Capacities
from .connection import Connection
from .directions import DirectedLink, Directions, give_distinct_ids
from .link_attributes import (
    LinkAttributes,
    ask_about_unread_numbers,
    drop_missing_values,
    find_link_attributes,
    value_of,
)
from .media import Basis, Medium, known_type_names, link_types
from .nodes import NodeTable
from .pairing import drop_unlisted_reverses, has_a_row_for_each_direction, pair_directions
from .selection import require_known_types, select_links
from .spellings import unify_channels
from .state import mark_down_links


class BuiltLinks(NamedTuple):
    """The connections that work, all directed links, the unit of their capacities, and what was read of them."""

    connections: list[Connection]
    links: list[DirectedLink]
    unit: str | None
    attributes: LinkAttributes


def build_links(topology: Topology, nodes: NodeTable, options: ImportOptions, account: Account) -> BuiltLinks:
    """Every record ends up in a connection, or in the account as merged or dropped."""
    records = topology.links
    attributes = find_link_attributes(topology, options)
    drop_missing_values(records, attributes, account)
    ask_about_unread_numbers(topology, attributes, options, account)
    unify_channels(records, attributes.channel, account)
    capacities = Capacities(attributes, options)

    types = link_types(records, attributes, options)
    type_names = known_type_names(types)
    require_known_types(type_names, options)
    capacities.account_for_unknown_types(type_names, account)

    connections = [Connection(record, link_type) for record, link_type in zip(records, types, strict=True)]
    connections = select_links(connections, nodes, options, account)
    connections = pair_directions(connections, attributes, options, account)
    if not options.undirected and has_a_row_for_each_direction(topology, attributes):
        drop_unlisted_reverses(connections, account)
    # State comes after pairing, or the working direction of a half-broken link would pass for a two-way link.
    connections = mark_down_links(connections, attributes, options, account)
    links = Directions(attributes, capacities, options).links_of(connections, account)
    connections = [connection for connection in connections if connection.ways]
    _ask_about_unfamiliar_types(connections, attributes, capacities, options)
    _ask_about_blank_channels(connections, attributes, options, account)

    unit = capacities.settle_unit(account)
    _account_for_attributes(attributes, options, account)
    _account_for_types(connections, capacities, account)
    _account_for_unmeasured_links(links, account)
    if options.ignore_quality:
        _account_for_ignored_losses(connections, attributes, account)
    give_distinct_ids(links, account)
    return BuiltLinks(connections, links, unit, attributes)


def _ask_about_unfamiliar_types(
    connections: list[Connection], attributes: LinkAttributes, capacities: Capacities, options: ImportOptions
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


def _account_for_types(connections: list[Connection], capacities: Capacities, account: Account) -> None:
    for link_type, count in sorted(Counter(connection.type for connection in connections).items()):
        line = f"assumed {link_type.medium} for {counted(count, f'{shown(link_type.name)} link')}"
        if capacities.filled[link_type] and (capacity := capacities.asked_for(link_type)):
            line += f", and gave {counted(capacities.filled[link_type], 'direction')} capacity {brief(capacity)}"
        account.add(Topic.LINKS, line)
