"""The gateways' own connections: `import --uplink`."""

from dataclasses import replace

from ...errors import InputError, counted
from ...model import Link, Node
from ...numbers import Number, brief, positive
from ..account import Account, Topic
from .draft import Draft
from .nodes import gateways_of

INTERNET = "internet"


def add_uplinks(draft: Draft, capacity: Number, account: Account) -> None:
    """Add the node `internet`, and a two-way wired link from it to each gateway."""
    scenario = draft.scenario
    speed = positive(capacity, "the capacity of --uplink")
    gateways = gateways_of(scenario)
    if not gateways:
        raise InputError("--uplink joins gateways to the internet, but the file marks none that is up; remove it")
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
