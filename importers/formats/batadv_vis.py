"""What batadv-vis prints: one JSON document (`-f jsondoc`), or a JSON object to a line (`-f json`).

It lists a neighbour only if that is its own best next hop, so one that is better reached through another is missing.
"""

import json
import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

from ...base import limits
from ...base.errors import InputError, counted, shown
from ...base.numbers import exact, ratio
from ...network.formats.document import Source, parse_json
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, identifier, limit_records
from .json_graphs import JsonObject, objects_under, starts_with_key

_BEST_TQ = 255
_PRINTED_WITHIN = Fraction(1, 2000)
"""A metric is printed to three decimals."""
_MULTICAST = re.compile("[0-9a-f][13579bdf]:", re.IGNORECASE)
"""An address whose first byte is odd is a group that the node has joined."""
_FIRST_LINE = re.compile(r'\{.*"(primary|secondary|router)"\s*:')


def quality_of_metric(value: object, what: str, where: str) -> str:
    """The quality for batman-adv's metric, which is 255 ÷ TQ. TQ is a whole number, so rounding can be undone."""
    metric = exact(value, f"{where}: {what}")
    if metric < 1:
        raise InputError(f"{where}: {what} is {shown(value)}, but must be 1 ÷ quality, which is 1 or more")
    tq = round(_BEST_TQ / metric)
    if tq and abs(Fraction(_BEST_TQ, tq) - metric) <= _PRINTED_WITHIN:
        return ratio(Fraction(tq, _BEST_TQ))
    return ratio(1 / metric)


def recognises_document(source: Source) -> bool:
    """It has a list `vis`."""
    return isinstance(source.document.value.get("vis"), list)


def recognises_lines(source: Source) -> bool:
    """The first line is a record about an interface or a neighbour."""
    return source.starts_with_a_json_line and _FIRST_LINE.match(source.lines[0]) is not None


def recognises_list(source: Source) -> bool:
    """The lines have been gathered into one JSON list."""
    return any(starts_with_key(source.document.value, key) for key in ("primary", "router"))


def read_document(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of `-f jsondoc`, which has an entry for each node."""
    mesh = _Mesh(source.name)
    for at, node in enumerate(objects_under(source.document.value, "vis", source.name), start=1):
        where = f"{source.name}, node {at}"
        primary = mesh.add_node(node.get("primary"), where)
        for address in _list_under(node, "secondary", where):
            mesh.add_interface(address, primary, where)
        for client in _list_under(node, "clients", where):
            mesh.add_client(client, primary, where)
        for neighbour in objects_under(node, "neighbors", where):
            mesh.add_neighbour(neighbour, "metric", where)
    return mesh.topology(account)


def read_lines(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of `-f json`."""
    limits.enforce_in_file(sum(map(source.text.count, ",[{")), limits.VALUES, "values", source.name)
    limit_records(source.name, nodes=source.text.count('"primary"'), links=source.text.count('"neighbor"'))
    mesh = _Mesh(source.name)
    for number, line in enumerate(source.text.split("\n"), start=1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        where = f"{source.name}:{number}"
        try:
            mesh.add_line(parse_json(line.strip().rstrip(","), where), where)
        except json.JSONDecodeError:
            raise InputError(f"{where}: this line is not one JSON object; the file may be cut off") from None
    return mesh.topology(account)


def read_list(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of `-f json`, gathered into a list."""
    mesh = _Mesh(source.name)
    for at, line in enumerate(source.document.value, start=1):
        mesh.add_line(line, f"{source.name}, entry {at}")
    return mesh.topology(account)


def _list_under(node: JsonObject, key: str, where: str) -> list[Any]:
    entries = node.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"{where}: '{key}' must be a list, not {shown(entries)}")
    return entries


class _Mesh:
    """Collects nodes, and the links between their interfaces. A node goes by its primary interface."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._nodes: dict[str, str] = {}  # Where each was first met.
        self._interfaces: defaultdict[str, list[str]] = defaultdict(list)
        self._clients: defaultdict[str, set[str]] = defaultdict(set)
        self._links: dict[tuple[str, str], LinkRecord] = {}
        self._reports = 0

    def add_line(self, line: object, where: str) -> None:
        if not isinstance(line, dict):
            raise InputError(f"{where}: expected a JSON object, not {shown(line)}")
        if "neighbors" in line:
            raise InputError(f"{where}: this is an entry of '-f jsondoc'; put the list under the key 'vis'")
        if "primary" in line:
            self.add_node(line["primary"], where)
        elif "secondary" in line:
            self.add_interface(line["secondary"], self.add_node(line.get("of"), where), where)
        elif "gateway" in line:  # Despite its name, this is a client of the router.
            self.add_client(line["gateway"], self.add_node(line.get("router"), where), where)
        else:
            self.add_neighbour(line, "label", where)

    def add_node(self, primary: object, where: str) -> str:
        node = identifier(primary, "the primary address", where)
        self._nodes.setdefault(node, where)
        return node

    def add_interface(self, address: object, node: str, where: str) -> None:
        self._interfaces[node].append(identifier(address, "a secondary address", where))

    def add_client(self, address: object, node: str, where: str) -> None:
        client = identifier(address, "a client's address", where)
        if not _MULTICAST.match(client):
            self._clients[node].add(client.lower())

    def add_neighbour(self, entry: JsonObject, metric_key: str, where: str) -> None:
        """The metric is about what the router sends. Of two reports on one pair of interfaces the worse is kept."""
        self._reports += 1
        limit_records(self._name, nodes=len(self._nodes), links=self._reports)
        start = identifier(entry.get("router"), "'router'", where)
        end = identifier(entry.get("neighbor"), "'neighbor'", where)
        quality = quality_of_metric(entry.get(metric_key), f"'{metric_key}'", where)
        attributes = {"source_addr": start, "target_addr": end, "quality": quality, "metric": entry[metric_key]}
        earlier = self._links.get((start, end))
        if earlier is None or exact(attributes["metric"]) > exact(earlier.attributes["metric"]):
            record = LinkRecord(start, end, Direction.OPEN, attributes, where, measures_one_way=True)
            self._links[start, end] = record

    def topology(self, account: Account) -> Topology:
        repeats = self._reports - len(self._links)
        if repeats:
            account.add(Topic.FILE, f"dropped {counted(repeats, 'repeated report')} of a neighbour")
        topology = Topology(links=list(self._links.values()), omits_weak_neighbours=True)
        for node, where in self._nodes.items():
            attributes = {"local_addresses": self._interfaces[node], "clients": str(len(self._clients[node]))}
            topology.nodes.append(NodeRecord(node, attributes, where))
        return topology
