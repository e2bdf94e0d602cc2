"""Adding flows to an imported network: `import --traffic`."""

import os
import random
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from ...base.errors import InputError, counted, listing, nearest, shown
from ...base.numbers import not_negative
from ...base.values import End
from ...network.model import ONE, Flow, Link, all_flows, reception_in, routable_links, with_least_cost_routes
from ...network.naming import Naming
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from ..topology import is_missing
from .costs import links_to_route_over
from .draft import Draft
from .flow_files import read_flows
from .gateways import INTERNET, required_gateways
from .node_names import NodeNames
from .patterns import PATTERNS, all_pairs, chosen_pairs, connected_pairs, is_pattern

_UNNAMED = ""
"""The id of a new flow until all flows are known, and a name can be chosen that none of them has."""


def add_traffic(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Put the flows of each `--traffic` after those that the scenario has."""
    if options.rate is not None and not options.traffic:
        raise InputError("--rate sets the rate of generated flows, but there is no --traffic to generate any")
    if options.rate_attr is not None and not any(item.startswith(("to:", "from:")) for item in options.traffic):
        raise InputError("--rate-attr sets each node's rate in to: and from: traffic; add e.g. --traffic from:gateways")
    flows = list(all_flows(draft.scenario))
    if options.traffic:
        if flows:
            account.add(Topic.TRAFFIC, f"kept the {counted(len(flows), 'flow')} that the file has")
        maker = _FlowMaker(draft, options, account)
        for traffic in options.traffic:
            flows += maker.flows_for(traffic)
        maker.names.ask_about_ambiguous_names()
    _account_for_rates(flows, account)
    if options.traffic:
        draft.scenario = replace(draft.scenario, flows=_named(flows), cut_off=())


class _FlowMaker:
    """Makes the flows of one `--traffic` after another."""

    def __init__(self, draft: Draft, options: ImportOptions, account: Account) -> None:
        self._draft, self._options, self._account = draft, options, account
        self._rate = None if options.rate is None else not_negative(options.rate, "the rate")
        self._rng = random.Random(options.seed)  # One for all, so that a repeated random:N draws other pairs.
        self._notes: list[str] = []
        self.names = NodeNames(draft, account)

    @cached_property
    def _heard(self) -> list[Link]:
        """The links that can carry traffic. Under SINR, some may fail even when they are on alone."""
        scenario = self._draft.scenario
        heard = routable_links(scenario)
        ids = {link.id for link in heard}
        if unheard := [link for link in scenario.links if link.usable and link.id not in ids]:
            why = f"{shown(Naming(scenario).link(unheard[0].id))}: {reception_in(scenario).why_unheard(unheard[0])}"
            if not heard:
                raise InputError(f"no link can be heard even alone. For {why}")
            links = counted(len(unheard), "directed link")
            self._account.add(
                Topic.TRAFFIC, f"put no traffic on {links} that cannot be heard even alone, such as {why}"
            )
        return heard

    @cached_property
    def _links(self) -> list[Link]:
        return links_to_route_over(self._heard)

    @cached_property
    def _unmeasured(self) -> list[Link]:
        return [link for link in self._draft.scenario.links if link.id in self._draft.unmeasured]

    def flows_for(self, traffic: str) -> list[Flow]:
        self._notes = []
        if traffic == "one-hop":
            flows = self._one_hop()
        elif traffic.startswith(("to:", "from:")):
            flows = self._to_or_from(traffic)
        elif is_pattern(traffic):
            flows = self._between_pairs(traffic)
        elif os.path.exists(traffic):
            flows = self._listed_in(traffic)
        else:
            raise InputError(f"the traffic {shown(traffic)} is neither a pattern nor a file; use {PATTERNS}")
        flows = self._account_for_cut_off(flows, traffic)
        seed = f" (seed {self._options.seed})" if traffic.startswith("random:") else ""
        for line in (f"added {counted(len(flows), 'flow')} for {shown(traffic)}{seed}", *self._notes):
            self._account.add(Topic.TRAFFIC, line)
        return flows

    def _routed(self, flows: list[Flow]) -> list[Flow]:
        """Each flow on its least-cost route, if it has one."""
        flows = with_least_cost_routes(flows, self._links)
        if self._unmeasured:
            detours = with_least_cost_routes([flow for flow in flows if not flow.route], self._links + self._unmeasured)
            self._ask_about_unmeasured([flow.route for flow in detours if flow.route])
        return flows

    def _ask_about_unmeasured(self, routes: list[tuple[str, ...]]) -> None:
        """Ask about the unmeasured links on these routes, which flows cannot avoid."""
        if routes:
            needed = dict.fromkeys(link for route in routes for link in route if link in self._draft.unmeasured)
            links = listing(map(Naming(self._draft.scenario).link, needed), 3)
            question = (
                f"{counted(len(routes), 'flow')} cannot avoid radio links that have no measurement: {links}. "
                "What share of packets do such links deliver (--assume-quality)? With 0, these flows are cut off."
            )
            raise OpenQuestionError(question, assume_quality="0.5")

    def _account_for_cut_off(self, flows: list[Flow], traffic: str) -> list[Flow]:
        """The flows that stay: all, unless `--reachable-only` is given."""
        routed = [flow for flow in flows if flow.route]
        if len(routed) == len(flows):
            return flows
        cut_off = counted(len(flows) - len(routed), "flow")
        if not self._options.reachable_only:
            self._notes.append(f"found no route for {cut_off}, which count as cut off (--reachable-only)")
            return flows
        if not routed:
            raise InputError(f"none of the traffic {shown(traffic)} has a route; choose nodes that have links")
        self._account.caveat(f"The traffic {shown(traffic)} leaves out {cut_off} with no route (--reachable-only).")
        return routed

    def _one_hop(self) -> list[Flow]:
        """A flow whose link cannot be heard is pinned, so that it stays cut off and takes no detour."""
        self._ask_about_unmeasured([(link.id,) for link in self._unmeasured])
        heard = {link.id for link in self._heard}
        return [
            Flow(_UNNAMED, (link.id,), self._rate)
            if link.id in heard
            else Flow(_UNNAMED, (), self._rate, pinned=True, source=link.source, target=link.target)
            for link in self._draft.scenario.links
            if link.usable
        ]

    def _to_or_from(self, traffic: str) -> list[Flow]:
        kind, _, argument = traffic.partition(":")
        ends = dict.fromkeys(node for name in self.names.split(argument) for node in self._nodes_called(name))
        rates = self._rates_by_node([node for node in self.names.ids if node not in ends])
        if not rates:
            cure = "remove --rate-attr" if self._options.rate_attr else "name fewer nodes"
            raise InputError(f"the traffic {shown(traffic)} leaves no other node with anything to send; {cure}")
        # A list says that the flow does not serve these nodes, and so is not excused when one fails. The internet
        # is no node that could.
        hub: End = INTERNET if list(ends) == [INTERNET] else tuple(ends)
        if kind == "to":
            return self._routed([Flow(_UNNAMED, (), rate, source=node, target=hub) for node, rate in rates.items()])
        return self._routed([Flow(_UNNAMED, (), rate, source=hub, target=node) for node, rate in rates.items()])

    def _nodes_called(self, name: str) -> list[str]:
        """A node whose id is `gateways` wins over that word."""
        if name == "gateways" and name not in self.names.ids:
            return required_gateways(self._draft.scenario)
        return [self.names.find(name)]

    def _rates_by_node(self, nodes: list[str]) -> dict[str, Fraction | None]:
        """The nodes that are to have a flow, each with its rate."""
        name = self._options.rate_attr
        if name is None:
            return dict.fromkeys(nodes, self._rate)
        amounts = _amounts(self._draft, name)
        each = ONE if self._rate is None else self._rate
        rates: dict[str, Fraction | None] = {node: each * amounts[node] for node in nodes if amounts.get(node)}
        idle = counted(len(nodes) - len(rates), "node")
        self._notes.append(f"scaled rates by {shown(name)}, which is 0 or missing for {idle}")
        return rates

    def _between_pairs(self, traffic: str) -> list[Flow]:
        pairs = all_pairs(self.names.ids)
        if self._options.reachable_only:
            every, pairs = pairs.count, connected_pairs(self._links + self._unmeasured)
            if pairs.count < every:
                left_out = f"{every - pairs.count:,} of {every:,} ordered pairs of nodes"
                self._account.caveat(f"The traffic leaves out {left_out}, which have no route (--reachable-only).")
        chosen = chosen_pairs(traffic, pairs, self._rng)
        return self._routed([Flow(_UNNAMED, (), self._rate, source=source, target=target) for source, target in chosen])

    def _listed_in(self, path: str) -> list[Flow]:
        listed, self._notes = read_flows(path, self.names, self._options.decimal)
        factors = {
            unit: self._draft.factor_from(unit, "rates", self._account)
            for unit in dict.fromkeys(row.unit for row in listed)
        }
        flows = []
        ids = set()
        for row in listed:
            if row.id and row.id in ids:
                raise InputError(f"{row.where}: an earlier flow has the id {shown(row.id)} too; give each its own")
            ids.add(row.id)
            rate = self._rate if row.rate is None else row.rate * factors[row.unit]
            flows.append(Flow(row.id or _UNNAMED, (), rate, pinned=row.pinned, source=row.source, target=row.target))
        return self._routed(flows)


def _amounts(draft: Draft, attribute: str) -> dict[str, Fraction]:
    """Node id → its number for `--rate-attr`. A list, as of clients, counts as its length."""
    name = attribute.lower()
    values = {node: fields[name] for node, fields in draft.node_attributes.items() if name in fields}
    if not values:
        known = sorted({name for fields in draft.node_attributes.values() for name in fields})
        raise InputError(f"no node has the attribute {shown(attribute)}; {nearest(attribute, known)}")
    return {
        node: not_negative(len(value) if isinstance(value, list) else value, f"{shown(name)} of node {shown(node)}")
        for node, value in values.items()
        if not is_missing(value)
    }


def _account_for_rates(flows: list[Flow], account: Account) -> None:
    if not flows:
        account.add(Topic.TRAFFIC, "added no flows (--traffic), so only the topology can be checked")
    elif all(flow.rate is None for flow in flows):
        account.add(Topic.TRAFFIC, "assumed no rates; give them with --rate here, or with --load or --scale later")
    elif any(flow.rate is None for flow in flows):
        raise InputError("some of the traffic has rates and some has none; give the rest a rate with --rate")


def _named(flows: list[Flow]) -> tuple[Flow, ...]:
    """A flow without an id gets `f` and its position, and primes after that until no other flow has the name."""
    taken = {flow.id for flow in flows}
    named = []
    for position, flow in enumerate(flows, start=1):
        name = f"f{position}"
        while name in taken:
            name += "'"
        named.append(replace(flow, id=name) if flow.id == _UNNAMED else flow)
    return tuple(named)
