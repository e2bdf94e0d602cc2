"""From node records to nodes: repeats, other addresses, labels and gateways."""

from ...errors import InputError, counted, listing, shown
from ...model import Node, Scenario
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import Attributes, NodeRecord, Topology, is_true
from .positions import find_positions

_LABEL_ATTRIBUTES = ("label", "hostname", "name")


class NodeTable:
    """The nodes of a topology, each once. It grows while `resolve` meets endpoints that the file never declared."""

    def __init__(self, topology: Topology, account: Account) -> None:
        self._account = account
        self._file_declares_nodes = topology.declares_nodes
        self._records: dict[str, list[NodeRecord]] = {}
        self._address_owners: dict[str, dict[str, None]] = {}  # Each value is an ordered set of node ids.
        self._addresses_used: set[str] = set()
        self._undeclared: list[str] = []
        for record in topology.nodes:
            self._records.setdefault(record.id, []).append(record)
            addresses = record.attributes.get("local_addresses")
            if isinstance(addresses, list):
                for address in addresses:
                    self._address_owners.setdefault(str(address), {})[record.id] = None
        repeats = len(topology.nodes) - len(self._records)
        if repeats:
            account.add(Topic.NODES, f"merged {counted(repeats, 'repeated node record')}")

    def resolve(self, endpoint: str, where: str) -> str:
        """The node that a link's endpoint means: the one with that id, else with that address, else a new one."""
        if endpoint in self._records:
            return endpoint
        owners = self._address_owners.get(endpoint, {})
        if len(owners) > 1:
            raise InputError(f"{where}: {shown(endpoint)} is an address of {listing(owners)}; use the node's id")
        if owners:
            self._addresses_used.add(endpoint)
            return next(iter(owners))
        self._records[endpoint] = []
        self._undeclared.append(endpoint)
        return endpoint

    def build_nodes(self, options: RecordOptions) -> tuple[Node, ...]:
        """All nodes, once every endpoint has been resolved."""
        self._account_for_endpoints()
        positions = find_positions(self._records, options, self._account)
        nodes = []
        for node, records in self._records.items():
            x, y = positions.get(node, (None, None))
            is_gateway = any(_marks_a_gateway(record.attributes) for record in records)
            meta = {"gateway": True} if is_gateway else None
            nodes.append(Node(node, x, y, label=_label(node, records), meta=meta))
        return tuple(nodes)

    def _account_for_endpoints(self) -> None:
        if self._addresses_used:
            endpoints = counted(len(self._addresses_used), "endpoint")
            self._account.add(Topic.NODES, f"merged {endpoints} into nodes by local_addresses")
        if self._undeclared and self._file_declares_nodes:
            count, names = counted(len(self._undeclared), "node"), listing(self._undeclared)
            self._account.add(Topic.NODES, f"assumed {count} that links use but the file never declares: {names}")


def gateways_of(scenario: Scenario) -> list[str]:
    """The nodes whose `meta` marks them as gateways. The mark is saved, so traffic can be added to a file later."""
    return [node.id for node in scenario.nodes if isinstance(node.meta, dict) and node.meta.get("gateway")]


def _label(node: str, records: list[NodeRecord]) -> str | None:
    """The first name that says more than the id does."""
    for record in records:
        for attribute in _LABEL_ATTRIBUTES:
            name = record.attributes.get(attribute)
            if isinstance(name, str) and name != node:
                return str(name)
    return None


def _marks_a_gateway(attributes: Attributes) -> bool:
    if "is_gateway" in attributes:  # This is meshviewer, where `gateway` names the one that a node uses.
        return is_true(attributes["is_gateway"])
    roles = (str(attributes.get(key, "")).lower() for key in ("type", "role"))
    return is_true(attributes.get("gateway")) or "gateway" in roles
