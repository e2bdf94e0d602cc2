"""Gateways: which nodes they are, the tunnels that lead to them, and their own connections to the internet."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...base.errors import InputError, counted, listing
from ...base.numbers import Number, brief, positive
from ...network.model import Link, Node, Scenario, gateways_of
from ...network.naming import Naming
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from ..topology import Direction, LinkRecord, NodeRecord, Topology
from .draft import Draft
from .node_names import NodeNames
from .state import NOT_WORKING, States

INTERNET = "internet"
_GATEWAYS_SUGGESTED = 3


def add_own_uplinks(topology: Topology, options: ImportOptions, account: Account) -> None:
    """Add the tunnels that a meshviewer map implies.

    A node whose next hop to its gateway is that gateway itself has a link to it. Many maps list no tunnels, and some
    not even the gateways at their far ends.
    """
    states = States(options)
    by_name = {str(node.attributes["mac"]): node for node in topology.nodes if "mac" in node.attributes}
    by_name |= {node.id: node for node in topology.nodes}
    linked = {frozenset((link.source, link.target)) for link in topology.links}
    nodes_before, links_before = len(topology.nodes), len(topology.links)
    for node in topology.nodes[:nodes_before]:
        name = node.attributes.get("gateway")
        if not (node.id and isinstance(name, str) and name == node.attributes.get("gateway_nexthop")):
            continue
        if states.of(node.attributes) in NOT_WORKING and not options.keep_down:
            continue
        if name not in by_name:
            by_name[name] = NodeRecord(str(name), {}, node.where)
            topology.nodes.append(by_name[name])
        gateway = by_name[name]
        ends = frozenset((node.id, gateway.id))
        if len(ends) == 2 and ends not in linked:
            linked.add(ends)
            gateway.attributes["is_gateway"] = "true"
            topology.links.append(LinkRecord(gateway.id, node.id, Direction.TWO_WAY, {"type": "vpn"}, node.where))
    if uplinks := len(topology.links) - links_before:
        line = f"added a 'vpn' link for {counted(uplinks, 'node')} whose next hop is the gateway itself"
        added = len(topology.nodes) - nodes_before
        account.add(Topic.FILE, f"{line}, and {counted(added, 'gateway')} that the file lacks" if added else line)


def mark_gateways(draft: Draft, lists: Sequence[str], account: Account) -> None:
    """Mark the nodes of `--gateways`, beside those that the file marks."""
    if not lists:
        return
    names = NodeNames(draft, account)
    chosen = dict.fromkeys(names.find(name) for text in lists for name in names.split(text))
    names.ask_about_ambiguous_names()
    nodes = {node.id: node for node in draft.scenario.nodes}
    for name in chosen:
        node = nodes.get(name, Node(name))
        kept = node.meta if isinstance(node.meta, dict) else {} if node.meta is None else {"meta": node.meta}
        nodes[name] = replace(node, meta={**kept, "gateway": True})
    draft.scenario = replace(draft.scenario, nodes=tuple(nodes.values()))
    marked = listing(map(Naming(draft.scenario).node, chosen), 3)
    account.add(Topic.NETWORK, f"marked {counted(len(chosen), 'gateway')}: {marked}")


def required_gateways(scenario: Scenario) -> list[str]:
    """The gateways, or else the question which they are."""
    if gateways := gateways_of(scenario):
        return gateways
    links = Counter(end for link in scenario.links if link.usable for end in (link.source, link.target) if end)
    if not links:
        raise InputError("the file marks no gateways, and has no usable link between nodes")
    # Half the nodes at most, so that some are left to be served.
    busiest = [node for node, _ in links.most_common(min(_GATEWAYS_SUGGESTED, len(links) // 2))]
    question = (
        "No gateway is marked that is up. Which nodes are gateways (--gateways)? The example has those with most links."
    )
    raise OpenQuestionError(question, gateways=busiest)


def add_uplinks(draft: Draft, capacity: Number, account: Account) -> None:
    """Add the node `internet`, and a two-way wired link from it to each gateway."""
    scenario = draft.scenario
    speed = positive(capacity, "the capacity of --uplink")
    gateways = required_gateways(scenario)
    ends = {end for link in scenario.links for end in (link.source, link.target)}
    if INTERNET in ends or any(node.id == INTERNET for node in scenario.nodes):
        raise InputError(f"--uplink adds the node '{INTERNET}', but the file has one already; rename it")
    uplinks = [
        Link(f"{source}->{target}", source, target, capacity=speed, wired=True)
        for gateway in gateways
        for source, target in ((INTERNET, gateway), (gateway, INTERNET))
    ]
    draft.scenario = replace(scenario, nodes=(*scenario.nodes, Node(INTERNET)), links=(*scenario.links, *uplinks))
    joined = f"{counted(len(gateways), 'gateway')} at capacity {brief(speed)}"
    account.add(Topic.NETWORK, f"added the node '{INTERNET}', wired both ways to {joined}")
