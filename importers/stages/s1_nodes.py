"""Stage 1, from node records to nodes: repeats, state, other addresses and spellings, labels and gateways."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from unicodedata import normalize

from ...base.errors import InputError, counted, listing, shown
from ...network.elements import Node
from ...network.keys import copies
from ...network.naming import unambiguous
from ..account import Account, Doubt, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology
from ..vocabulary import AS_FLOAT, NOT_WORKING, Attributes, State, States, is_true, plain_spelling, with_plain_spaces

_LABEL_ATTRIBUTES = ("label", "hostname", "name")
_WHOLE = re.compile(r"-?\d+")


class NodeTable:
    """The nodes of a topology, each once. It grows while `resolve` meets endpoints that the file never declared.

    `records` has the mentions of each node that is kept, and `down` the ids of those that are not.
    """

    def __init__(self, topology: Topology, options: ImportOptions, account: Account) -> None:
        self._account = account
        self._file_declares_nodes = topology.declares_nodes
        self.records: dict[str, list[NodeRecord]] = {}
        self._address_owners: dict[str, dict[str, None]] = {}  # Each value is an ordered set of node ids.
        self._addresses_used: set[str] = set()
        self._undeclared: list[str] = []
        self._respelled: dict[str, str] = {}
        self._declare(topology.nodes)
        labels = {node: label for node, records in self.records.items() if (label := _label(node, records))}
        account.node_names = unambiguous(labels, self.records)
        self._by_spelling = {self._spelling(node): node for node in reversed(self.records)}
        self.down = frozenset[str]() if options.keep_down else self._drop_down_nodes(States(options))

    def _declare(self, mentions: list[NodeRecord]) -> None:
        named = [record for record in mentions if record.id]
        for record in named:
            self.records.setdefault(record.id, []).append(record)
            addresses = record.attributes.get("local_addresses")
            if isinstance(addresses, list):
                for address in addresses:
                    self._address_owners.setdefault(str(address), {})[record.id] = None
        if nameless := len(mentions) - len(named):
            first = next(record.where for record in mentions if not record.id)
            self._account.add(Topic.NODES, f"dropped {counted(nameless, 'node')} with an empty id ({first})")
        if repeats := len(named) - len(self.records):
            self._account.add(Topic.NODES, f"merged {counted(repeats, 'repeated node record')}")

    def _drop_down_nodes(self, states: States) -> frozenset[str]:
        """A node with several records stays if one of them says that it is up, since the others may be stale."""
        down = []
        for node, mentions in self.records.items():
            said = {states.of(record.attributes) for record in mentions}
            if said & NOT_WORKING and State.UP not in said:
                down.append(node)
        for node in down:
            del self.records[node]
        if down:
            dropped = f"{counted(len(down), 'node')} marked as down, offline or planned (--keep-down)"
            self._account.add(Topic.NODES, f"dropped {dropped}: {self._account.nodes(down)}")
        states.ask_about_unfamiliar([mentions[0].attributes for mentions in self.records.values()], "node")
        return frozenset(down)

    def _spelling(self, name: str) -> str:
        """An undeclared `2.0` can only be the declared `2`. In a bare list of links, both may be nodes."""
        return plain_spelling(name) if self._file_declares_nodes else with_plain_spaces(name)

    def resolve(self, endpoint: str, where: str) -> str:
        """The node that a link's endpoint means: the one with that id, address or spelling, else a new one."""
        if endpoint in self.records or endpoint in self.down:
            return endpoint
        owners = list(self._address_owners.get(endpoint, {}))
        # An address may have passed from a node that is down to one that is up.
        owners = [owner for owner in owners if owner not in self.down] or owners[:1]
        if len(owners) > 1:
            raise InputError(f"{where}: {shown(endpoint)} is an address of {listing(owners)}; use the node's id")
        if owners:
            self._addresses_used.add(endpoint)
            return owners[0]
        node = self._by_spelling.setdefault(self._spelling(endpoint), endpoint)
        if node == endpoint:
            self.records[endpoint] = []
            self._undeclared.append(endpoint)
        else:
            self._respelled[endpoint] = node
        return node

    def account_for_endpoints(self) -> None:
        """Once every endpoint has been resolved, say how."""
        if self._addresses_used:
            endpoints = counted(len(self._addresses_used), "endpoint")
            self._account.add(Topic.NODES, f"merged {endpoints} into nodes by local_addresses")
        if self._respelled:
            names = listing(map(shown, dict.fromkeys(self._respelled.values())), 3)
            self._account.add(Topic.NODES, f"merged {counted(len(self._respelled), 'other spelling')} of {names}")
        if self._undeclared and self._file_declares_nodes:
            count, names = counted(len(self._undeclared), "node"), listing(self._undeclared)
            self._account.add(Topic.NODES, f"assumed {count} that links use but the file never declares: {names}")
        _ask_about_look_alikes(self.records, self._account)

    def build_nodes(self, positions: Mapping[str, tuple[Fraction, Fraction]]) -> tuple[Node, ...]:
        """All nodes that are kept."""
        nodes = []
        if not positions and not any(self.records.values()):  # A list of links gives nothing but their names.
            return tuple(copies([Node("")] * len(self.records), id=map(sys.intern, map(str, self.records))))
        for node, records in self.records.items():
            x, y = positions.get(node, (None, None))
            is_gateway = any(_marks_a_gateway(record.attributes) for record in records)
            meta = {"gateway": True} if is_gateway else None
            nodes.append(Node(node, x, y, label=_label(node, records), meta=meta))
        return tuple(nodes)

    def attributes(self) -> dict[str, Attributes]:
        """Node id → what its records say. Where they disagree, the first one counts."""
        return {
            node: {name: value for record in reversed(records) for name, value in record.attributes.items()}
            for node, records in self.records.items()
        }


def find_nodes(topology: Topology, options: ImportOptions, account: Account) -> NodeTable:
    """The nodes that the file declares or implies. This may add records to the topology, and respell its ids."""
    _add_own_uplinks(topology, options, account)
    _respell_float_columns(topology, account)
    return NodeTable(topology, options, account)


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


def _add_own_uplinks(topology: Topology, options: ImportOptions, account: Account) -> None:
    """Add the tunnels that a meshviewer map implies.

    A node whose next hop to its gateway is that gateway itself has a link to it. Many maps list no tunnels, and some
    not even the gateways at their far ends.
    """
    states = States(options)
    by_name = {str(node.attributes["mac"]): node for node in topology.nodes if "mac" in node.attributes}
    by_name |= {node.id: node for node in topology.nodes}
    linked = {frozenset((link.source, link.target)) for link in topology.links} if by_name else set()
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


def _respell_float_columns(topology: Topology, account: Account) -> None:
    """Turn `2.0` back into `2` where a whole column has that form and another has whole numbers.

    pandas saves a column of integers so once a cell in it was empty. The columns are the declared ids, the sources and
    the targets. A column that also holds `1.1` or a word was not made that way, and is left alone.
    """
    declared = {node.id for node in topology.nodes}
    sources, targets = {link.source for link in topology.links}, {link.target for link in topology.links}
    if not any(map(_WHOLE.fullmatch, declared | sources | targets)):
        return
    floats = {name for column in (declared, sources, targets) if _holds_only_floats(column) for name in column}
    if not _holds_only_floats(declared):
        floats -= declared
    new_ids = {name: plain_spelling(name) for name in floats if name}
    if not new_ids:
        return
    for node in topology.nodes:
        node.id = new_ids.get(node.id, node.id)
    for link in topology.links:
        link.source, link.target = new_ids.get(link.source, link.source), new_ids.get(link.target, link.target)
    example = min(new_ids)
    saved = f"{counted(len(new_ids), 'id')} saved with a decimal point"
    account.add(Topic.NODES, f"read {saved} as whole numbers: {shown(example)} is {shown(new_ids[example])}")


def _holds_only_floats(column: set[str]) -> bool:
    matches = [AS_FLOAT.fullmatch(name) for name in column if name]
    return all(matches) and len({match["zeros"] for match in matches if match}) == 1


def _ask_about_look_alikes(ids: Iterable[str], account: Account) -> None:
    """If two such ids are one node, its links conflict and the scenario does not know."""
    groups = defaultdict(list)
    for name in ids:
        key = plain_spelling(normalize("NFKC", name)).casefold().replace(" ", "")
        groups[key.lstrip("0") if key.isdigit() else key].append(name)
    alike = [" and ".join(map(shown, names[:2])) for names in groups.values() if len(names) > 1]
    if alike:
        pairs = listing(alike, 3)
        question = f"These ids look alike: {pairs}. Are they different nodes? If not, spell them alike in the file."
        account.doubt(Doubt.SIMILAR_IDS, question, f"Ids that look alike are different nodes: {pairs}")
