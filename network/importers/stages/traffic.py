"""Adding flows to an imported network: `import --traffic`."""

import os
import random
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from ...errors import InputError, counted, listing, nearest, shown
from ...interference.reception import Reception
from ...model import ONE, Flow, Link
from ...naming import Naming
from ...numbers import not_negative
from ...radios import routable_links
from ...shortest_paths import Router
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import is_missing
from .costs import links_to_route_over
from .draft import Draft
from .flow_files import read_flows
from .node_names import NodeNames
from .nodes import gateways_of
from .patterns import PATTERNS, is_pattern, named_nodes, routes_between_pairs, routes_to_or_from

_UNNAMED = ""
"""The id of a new flow until all flows are known, and a name can be chosen that none of them has."""


def add_traffic(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Put the flows of each `--traffic` after those that the scenario has."""
    if options.rate is not None and not options.traffic:
        raise InputError("--rate sets the rate of generated flows, but there is no --traffic to generate any")
    if options.rate_attr is not None and not any(item.startswith(("to:", "from:")) for item in options.traffic):
        raise InputError("--rate-attr sets each node's rate in to: and from: traffic; add e.g. --traffic from:gateways")
    flows = list(draft.scenario.flows)
    if options.traffic:
        if flows:
            account.add(Topic.TRAFFIC, f"kept the {counted(len(flows), 'flow')} that the file has")
        maker = _FlowMaker(draft, options, account)
        for traffic in options.traffic:
            flows += maker.flows_for(traffic)
        maker.names.note_ambiguous_names()
    _account_for_rates(flows, account)
    if options.traffic:
        draft.scenario = replace(draft.scenario, flows=_named(flows))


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
        if unheard := [link for link in scenario.links if link.id not in ids]:
            why = f"{shown(Naming(scenario).link(unheard[0].id))}: {Reception(scenario).why_unheard(unheard[0])}"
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

    def flows_for(self, traffic: str) -> list[Flow]:
        self._notes = []
        if traffic == "one-hop":
            flows = [Flow(_UNNAMED, (link.id,), self._rate) for link in self._heard]
        elif traffic.startswith(("to:", "from:")):
            flows = self._to_or_from(traffic)
        elif is_pattern(traffic):
            flows = self._between_pairs(traffic)
        elif os.path.exists(traffic):
            flows = self._listed_in(traffic)
        else:
            raise InputError(f"the traffic {shown(traffic)} is neither a pattern nor a file; use {PATTERNS}")
        seed = f" (seed {self._options.seed})" if traffic.startswith("random:") else ""
        for line in (f"added {counted(len(flows), 'flow')} for {shown(traffic)}{seed}", *self._notes):
            self._account.add(Topic.TRAFFIC, line)
        return flows

    def _to_or_from(self, traffic: str) -> list[Flow]:
        kind, _, argument = traffic.partition(":")
        ends = named_nodes(argument, self.names, gateways_of(self._draft.scenario))
        route_of = routes_to_or_from(kind, ends, self._links)
        name_of = Naming(self._draft.scenario).node
        direction = f"{kind} {listing(map(name_of, ends))}"
        if not route_of:
            raise InputError(f"no other node has a route {direction}; choose a node that has links")
        end_set = set(ends)
        rates = self._rates_by_node([node for node in self.names.ids if node not in end_set])
        if left_out := [node for node in rates if node not in route_of]:
            nodes = f"{counted(len(left_out), 'node')} ({listing(map(name_of, left_out), 3)})"
            self._notes.append(f"kept to connected nodes; no route for {nodes}")
            self._account.caveat(f"The traffic {shown(traffic)} leaves out {nodes} with no route.")
        flows = [Flow(_UNNAMED, route_of[node], rate) for node, rate in rates.items() if node in route_of]
        if not flows:
            name = shown(self._options.rate_attr)
            raise InputError(f"no node with a route {direction} has {name} above 0; remove --rate-attr")
        return flows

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
        routes, connected = routes_between_pairs(traffic, self._links, self._rng)
        pairs = len(self.names.ids) * (len(self.names.ids) - 1)
        if connected < pairs:
            unconnected = counted(pairs - connected, "ordered pair")
            self._notes.append(f"kept to connected nodes; {unconnected} have no route")
            self._account.caveat(f"The traffic leaves out {unconnected} of nodes with no route, of {pairs:,}.")
        return [Flow(_UNNAMED, route, self._rate) for route in routes]

    def _listed_in(self, path: str) -> list[Flow]:
        listed, self._notes = read_flows(path, self.names, self._options.decimal)
        routes = Router(self._links).routes([(row.source, row.target) for row in listed])
        factors = {
            unit: self._draft.factor_from(unit, "rates", self._account)
            for unit in dict.fromkeys(row.unit for row in listed)
        }
        flows = []
        ids = set()
        for row, route in zip(listed, routes, strict=True):
            if route is None:
                ends = f"from {shown(row.source)} to {shown(row.target)}"
                if len(self._heard) < len(self._draft.scenario.links):
                    ends += " over links that can be heard"
                raise InputError(f"{row.where}: no route leads {ends}; remove it")
            if row.id and row.id in ids:
                raise InputError(f"{row.where}: an earlier flow has the id {shown(row.id)} too; give each its own")
            ids.add(row.id)
            rate = self._rate if row.rate is None else row.rate * factors[row.unit]
            flows.append(Flow(row.id or _UNNAMED, route, rate, pinned=row.pinned))
        return flows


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
