"""The options of a plan, and the scenario that some of them make of the original, as its JSON."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from .audit import Audit
from .paths import is_tied_down
from .reading import Entry
from .scenario import Flow, not_negative

Json = dict[str, Any]


class Offer(NamedTuple):
    """`add` has links as a scenario has them."""

    cost: Fraction
    capacities: dict[str, Fraction]
    cables: list[str]
    add: list[Json]
    radios: dict[str, int]
    gateway: str | None


def _read_offer(offer: Entry) -> Offer:
    offer.allow_only("name", "cost", "capacities", "cables", "add", "radios", "gateway", "beside")
    return Offer(
        cost=not_negative(offer["cost"]),
        capacities={link: own.positive() for link, own in offer["capacities"].members()}
        if "capacities" in offer
        else {},
        cables=[link.text() for link in offer.optional_list("cables")],
        add=[link.value for link in offer.optional_list("add") if link["from"].text() and link["id"].text()],
        radios={node: own.integer() for node, own in offer["radios"].members()} if "radios" in offer else {},
        gateway=offer["gateway"].text() if "gateway" in offer else None,
    )


class Market:
    """`original` is the audit of the original scenario."""

    def __init__(self, audit: Audit) -> None:
        listed = audit.result["offers"]
        self._audit, self.original = audit, audit.about(audit.result["original"])
        self.offers = {offer["name"].text(): _read_offer(offer) for offer in listed.items()}
        self._beside = {node.text() for offer in listed.items() for node in offer.optional_list("beside")}
        self.reroutes = any(offer.add or offer.gateway for offer in self.offers.values())
        self.on_link = defaultdict(list)
        for name, offer in self.offers.items():
            for link in offer.capacities:
                self.on_link[link].append(name)
        if len(self.offers) < len(listed.value) or not all(map(self._applies, self.offers.values())):
            raise listed.false("offers", "these must have different names, and be about the original scenario")
        self.structured = cache(lambda names: audit.about(Entry(self.scenario(names), listed.place, audit.clock)))
        """The audit of the scenario with some offers."""
        self.links = self.structured(frozenset(name for name in self.offers if self.offers[name].add)).network.links
        """Those of the original, and all that are on offer."""
        self.with_radios = {name for name in self.offers if self.offers[name].radios}
        network, heard = self.original.network, self.original.interference.routable_arcs()
        self.needs = {
            name: self.on_link[name] for name, link in network.links.items() if link.ends and name not in heard
        }
        """Link → the offers of which one must be taken before it can be used: it is new, or unheard as a radio link."""
        self.needs |= {link["id"]: [name] for name, offer in self.offers.items() for link in offer.add}
        entries = (entry for entry in audit.result["original"].value["flows"] if entry["id"] in network.routes)
        self.senders = [(flow := network.flows[entry["id"]], self.gateway_side(entry, flow)) for entry in entries]

    def _applies(self, offer: Offer) -> bool:
        network = self.original.network
        kinds = (offer.capacities, offer.add, offer.radios, offer.gateway)
        return (
            sum(map(bool, kinds)) == 1
            and all(link in network.links and network.links[link].usable for link in offer.capacities)
            and all(link in offer.capacities and not network.links[link].wired for link in offer.cables)
            and all(radios > network.radios.get(node, radios) for node, radios in offer.radios.items())
            and all(network.nodes.issuperset(str(link.get(end)) for end in ("from", "to")) for link in offer.add)
            and (offer.gateway is None or offer.gateway in network.nodes)
        )

    def names_in(self, listed: Entry) -> set[str]:
        """Of offers."""
        for entry in listed.items():
            entry.one_of(self.offers)
        return set(listed.texts())

    def cost(self, names: Collection[str]) -> Fraction:
        """Of them all."""
        return sum((self.offers[name].cost for name in names), Fraction(0))

    def upgraded(self, link: str, taken: Collection[str]) -> tuple[bool, Fraction] | None:
        """Whether it has become a cable, and its capacity. A cable goes first, and then the fastest."""
        offers = (self.offers[name] for name in self.on_link.get(link, ()) if name in taken)
        return max(((link in offer.cables, offer.capacities[link]) for offer in offers), default=None)

    def gateway_side(self, entry: Json, flow: Flow) -> str | None:
        """`from` or `to`, if just that end is a list or a gateway, and the flow can move."""
        ends = {"from": flow.sources, "to": flow.targets}
        sides = [side for side in ends if isinstance(entry.get(side), list) or ends[side] & self._beside]
        return sides[0] if len(sides) == 1 and not is_tied_down(self.original.network, flow) else None

    def scenario(self, taken: Collection[str], channel_of: Mapping[str, str] | None = None) -> Json:
        """Nodes that heard each other go on doing so, over links that are not usable."""
        given, offers = self._audit.result["original"].value, [self.offers[name] for name in sorted(taken)]
        cables = {link for offer in offers for link in offer.cables}
        links = [self._link(link, taken) for link in given["links"]] + [link for each in offers for link in each.add]
        heard = [link for link in given["links"] if link["id"] in cables and "from" in link]
        changed = {}
        if channel_of is not None:
            both = [(link, "from" in link and not {"wired", "channel"} & link.keys()) for link in (*links, *heard)]
            names = sorted(set(channel_of.values())) if self.original.interference.hops > 1 else []
            heard = [link for link in heard if "channel" in link]
            heard += [link | {"channel": name} for link, is_pooled in both if is_pooled for name in names]
            links = [link | {"channel": channel_of[link["id"]]} if link["id"] in channel_of else link for link in links]
            changed = {"channels": None, "radios": given.get("radios", 1)}
        nodes = {node["id"]: node for node in given.get("nodes", ())}
        for radios, node in sorted((radios, node) for offer in offers for node, radios in offer.radios.items()):
            nodes[node] = nodes.get(node, {"id": node}) | {"radios": radios}
        groups = ([link for link in group if link not in cables] for group in given.get("conflicts", ()))
        changed |= {
            "links": links + _heard_only(heard, links),
            "nodes": list(nodes.values()) or None,
            "conflicts": [group for group in groups if len(group) > 1] or None,
            "flows": self._flows(given["flows"], [offer.gateway for offer in offers if offer.gateway]),
        }
        return {key: value for key, value in (given | changed).items() if value is not None}

    def _link(self, link: Json, taken: Collection[str]) -> Json:
        if (new := self.upgraded(link["id"], taken)) is None:
            return link
        is_cable, capacity = new
        kept = {key: link[key] for key in link if not is_cable or key in ("id", "from", "to", "cost", "label")}
        return kept | {"capacity": str(capacity)} | ({"wired": True} if is_cable else {})

    def _flows(self, entries: list[Json], gateways: list[str]) -> list[Json]:
        """One that served a new gateway is gone."""
        flows, kept = self.original.network.flows | self.original.network.cut_off, []
        for entry in entries:
            ends = {"from": flows[entry["id"]].sources, "to": flows[entry["id"]].targets}
            if not gateways or (side := self.gateway_side(entry, flows[entry["id"]])) is None:
                kept.append(entry)
            elif ends["to" if side == "from" else "from"].isdisjoint(gateways):
                kept.append(entry | {side: sorted(ends[side].union(gateways))})
        return kept


def _heard_only(radio_links: list[Json], others: list[Json]) -> list[Json]:
    taken = {link["id"] for link in others}
    free = (name for name in map(str, count()) if name not in taken)
    plain = ({key: link[key] for key in ("from", "to", "channel") if key in link} for link in radio_links)
    return [link | {"id": next(free), "capacity": "1", "usable": False} for link in plain]
