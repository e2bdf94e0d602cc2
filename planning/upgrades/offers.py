"""What can be bought, and the scenario once it is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count
from typing import Any

from ...base.answer import jsonable
from ...base.values import End, nodes_of
from ...network.conditions import listed_states
from ...network.elements import ONE, Flow, Link, Node, is_wireless, reverses
from ...network.keys import entry_for
from ...network.model import Scenario, all_flows, ends_of, with_valid_flows


@dataclass(frozen=True)
class Offer:
    """One option of a plan, by the ids of what it changes.

    Attributes:
        name: What the user calls it.
        cost: What it costs.
        capacities: Link → its new capacity.
        cables: Those of these links that stop being radio links.
        add: New links.
        radios: Node → its new number of radios.
        gateway: A node that becomes a gateway.
        beside: The nodes that count as gateways where a flow's end is no list.
    """

    name: str
    cost: Fraction = ONE
    capacities: Mapping[str, Fraction] = field(default_factory=dict)
    cables: tuple[str, ...] = ()
    add: tuple[Link, ...] = ()
    radios: Mapping[str, int] = field(default_factory=dict)
    gateway: str | None = None
    beside: tuple[str, ...] = ()

    @property
    def reroutes(self) -> bool:
        """Whether it helps only if routes change."""
        return bool(self.add or self.gateway)

    def _json(self) -> dict[str, Any]:
        plain = jsonable(replace(self, add=()))
        links = [{key: value for key, value in entry_for(link).items() if key != "meta"} for link in self.add]
        return {key: value for key, value in (plain | {"add": jsonable(links)}).items() if value}


def doublings(scenario: Scenario, links: Iterable[str]) -> list[Offer]:
    """An offer to double each of these links, together with its reverse."""
    reverse, offers = reverses(scenario.links), dict[frozenset[str], Offer]()
    for link in links:
        both = dict.fromkeys((link, reverse.get(link, link)))
        if frozenset(both) not in offers:
            doubled = {each: 2 * scenario.link_by_id[each].capacity for each in both}
            offers[frozenset(both)] = Offer(link, capacities=doubled)
    return list(offers.values())


def upgraded(link: Link, offers: Sequence[Offer]) -> tuple[bool, Fraction]:
    """Whether it has become a cable, and its capacity. Of several offers, a cable goes first, and then the fastest."""
    return max(
        ((link.id in offer.cables, offer.capacities[link.id]) for offer in offers), default=(False, link.capacity)
    )


def gateway_side(flow: Flow, scenario: Scenario, beside: Collection[str]) -> int | None:
    """0 if a new gateway can be the flow's source, and 1 if it can be its target. That needs just one such end."""
    ends = ends_of(flow, scenario)
    sides = [side for side, end in enumerate(ends) if isinstance(end, tuple) or end in beside]
    is_free = not flow.pinned and all(scenario.link_by_id[link].source for link in flow.route)
    return sides[0] if len(sides) == 1 and is_free else None


def with_offers(scenario: Scenario, offers: Sequence[Offer]) -> Scenario:
    """Flows keep their routes. One that served a new gateway has no need of the network, and is gone."""
    on_link = defaultdict(list)
    for offer in offers:
        for link in offer.capacities:
            on_link[link].append(offer)
    old = scenario.link_by_id
    new = {link: _upgraded_link(old[link], *upgraded(old[link], own)) for link, own in on_link.items()}
    cables = {link for offer in offers for link in offer.cables}
    links = [*(new.get(link.id, link) for link in scenario.links), *(link for offer in offers for link in offer.add)]
    groups = (tuple(link for link in group if link not in cables) for group in scenario.conflicts)
    states = (
        replace(own, capacity=_in_proportion(state.capacities, old, new, cables))
        for own, state in zip(scenario.states, listed_states(scenario), strict=False)
    )
    network = replace(
        scenario,
        links=(*links, *heard_only((old[link] for link in sorted(cables) if is_wireless(old[link])), links)),
        conflicts=tuple(group for group in groups if len(group) > 1),
        nodes=_with_radios(scenario.nodes, offers),
        states=tuple(states),
        flows=(),
        cut_off=(),
    )
    if not scenario.cut_off and not any(offer.gateway for offer in offers):
        return with_valid_flows(network, scenario.flows, ())
    gateways = [offer for offer in offers if offer.gateway]
    return replace(
        network, flows=tuple(filter(None, (_served(flow, scenario, gateways) for flow in all_flows(scenario))))
    )


def heard_only(radio_links: Iterable[Link], others: Iterable[Link]) -> list[Link]:
    """Links that carry nothing, so that these ends go on hearing each other. K-hop distances run over them."""
    taken, heard = {link.id for link in others}, dict[object, Link]()
    for link in radio_links:
        if (pair := (link.channel, frozenset((link.source, link.target)))) not in heard:
            name = next(name for number in count(1) if (name := f"{link.id}#heard{number}") not in taken)
            heard[pair] = Link(name, link.source, link.target, channel=link.channel, usable=False)
            taken.add(name)
    return list(heard.values())


def _upgraded_link(link: Link, is_cable: bool, capacity: Fraction) -> Link:
    if is_cable:  # It has none of the radio's loss or fading.
        kept: dict[str, Any] = {name: getattr(link, name) for name in ("cost", "label", "meta", "usable")}
        return Link(link.id, link.source, link.target, capacity, wired=True, **kept)
    levels = tuple(replace(level, capacity=level.capacity * capacity / link.capacity) for level in link.levels)
    return replace(link, capacity=capacity, levels=levels)


def _in_proportion(
    state: Mapping[str, Fraction], old: Mapping[str, Link], new: Mapping[str, Link], cables: set[str]
) -> dict[str, Fraction]:
    """A faster radio loses the same share in rain, and a cable loses nothing."""
    return {
        link: capacity * new[link].capacity / old[link].capacity if link in new else capacity
        for link, capacity in state.items()
        if link not in cables
    }


def _with_radios(nodes: Sequence[Node], offers: Sequence[Offer]) -> tuple[Node, ...]:
    by_id = {node.id: node for node in nodes}
    for name, radios in sorted((pair for offer in offers for pair in offer.radios.items()), key=lambda pair: pair[1]):
        by_id[name] = replace(by_id.get(name, Node(name)), radios=radios)
    return tuple(by_id.values())


def _served(flow: Flow, scenario: Scenario, gateways: Sequence[Offer]) -> Flow | None:
    if not gateways or (side := gateway_side(flow, scenario, gateways[0].beside)) is None:
        return flow
    ends: list[End | None] = list(ends_of(flow, scenario))
    ends[side] = tuple(dict.fromkeys([*nodes_of(ends[side]), *(str(offer.gateway) for offer in gateways)]))
    if set(nodes_of(ends[0])) & set(nodes_of(ends[1])):
        return None
    return replace(flow, source=ends[0], target=ends[1])
