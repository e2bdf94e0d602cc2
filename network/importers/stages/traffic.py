"""Adding flows to an imported network: `import --traffic`."""

import os
import random
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from ...errors import InputError, counted, shown
from ...model import Flow, Scenario
from ...numbers import not_negative
from ...shortest_paths import Router
from ..account import Account, Topic
from ..options import ImportOptions
from .flow_files import ListedFlow, read_flows
from .nodes import gateways_of
from .patterns import PATTERNS, generate_routes, is_pattern

_UNNAMED = ""
"""The id of a new flow until all flows are known, and a name can be chosen that none of them has."""


def add_traffic(scenario: Scenario, options: ImportOptions, account: Account) -> Scenario:
    """The scenario with the flows of each `--traffic` after those that it has."""
    rate = None if options.rate is None else not_negative(options.rate, "the rate")
    if rate is not None and not options.traffic:
        raise InputError("--rate sets the rate of generated flows, but there is no --traffic to generate any")
    nodes = _node_ids(scenario)
    rng = random.Random(options.seed)  # One for all, so that a repeated random:N draws other pairs.
    flows = list(scenario.flows)
    for traffic in options.traffic:
        if is_pattern(traffic):
            routes, notes = generate_routes(traffic, scenario.links, nodes, gateways_of(scenario), rng)
            added = [Flow(_UNNAMED, route, rate) for route in routes]
        elif os.path.exists(traffic):
            listed, notes = read_flows(traffic, nodes, options.decimal)
            added = _routed(listed, scenario, rate)
        else:
            raise InputError(f"the traffic {shown(traffic)} is neither a pattern nor a file; use {PATTERNS}")
        flows += added
        seed = f" (seed {options.seed})" if traffic.startswith("random:") else ""
        account.add(Topic.TRAFFIC, f"added {counted(len(added), 'flow')} for {shown(traffic)}{seed}")
        for note in notes:
            account.add(Topic.TRAFFIC, note)
    _account_for_rates(flows, account)
    return replace(scenario, flows=_named(flows)) if options.traffic else scenario


def _node_ids(scenario: Scenario) -> Collection[str]:
    """The declared nodes and then the other endpoints, as an ordered set: flows are generated in this order."""
    declared = [node.id for node in scenario.nodes]
    ends = [end for link in scenario.links for end in (link.source, link.target) if end is not None]
    return dict.fromkeys(declared + ends)


def _routed(listed: list[ListedFlow], scenario: Scenario, common_rate: Fraction | None) -> list[Flow]:
    routes = Router(scenario.links).routes([(row.source, row.target) for row in listed])
    flows = []
    ids = set()
    for row, route in zip(listed, routes, strict=True):
        if route is None:
            raise InputError(f"{row.where}: no route leads from {shown(row.source)} to {shown(row.target)}; remove it")
        if row.id and row.id in ids:
            raise InputError(f"{row.where}: an earlier flow has the id {shown(row.id)} too; give each its own")
        ids.add(row.id)
        rate = common_rate if row.rate is None else row.rate
        flows.append(Flow(row.id or _UNNAMED, route, rate, pinned=row.pinned))
    return flows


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
