"""The topology that olsrd reports through its plugins jsoninfo and txtinfo.

An entry is what the last hop says of its link to the destination: LQ is the share of packets that it receives, and NLQ
the share that the destination does. The table MID lists a node's other addresses, and HNA the networks behind it.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, counted, shown
from ...base.numbers import exact
from ...network.formats.document import Source
from ...network.formats.table import Row
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier, limit_records
from ..vocabulary import Attributes
from .json_graphs import JsonObject, objects_under, starts_with_key
from .plain_rows import SPACE, limit_cells

BROKEN = "INFINITE"
_BROKEN_COST = 4194304
_COST_UNIT = 1024
DEFAULT_ROUTES = ("0.0.0.0/0", "0.0.0.0/0.0.0.0", "::/0")
_NO_TOPOLOGY = "this output of olsrd has no topology; ask the plugin for /all or /topology"

_TABLE_TITLE = re.compile(r'^[ \t"]*Table: (Topology|Links|Neighbou?rs|MID|HNA|Routes)[ \t",;]*$', re.M | re.I)
_TOPOLOGY_HEADER = re.compile(r"Dest\S* IP Last hop IP LQ NLQ (Cost|ETX)\b", re.IGNORECASE)
_ADDRESS = re.compile(r"[\w-]*[.:][\w.:-]*|[A-Za-z][\w-]*")
_TIME_LEFT = re.compile(r":\d+\.\d+$")
"""What may follow an alias: the seconds for which it stays valid."""


class _Tables(NamedTuple):
    """What either plugin reports. `owners` gives the main address for each other one."""

    links: list[LinkRecord]
    owners: dict[str, str]
    gateways: set[str]


def recognises_jsoninfo(source: Source) -> bool:
    """It has olsrd's topology, or another of its tables."""
    top = source.document.value
    has_empty_topology = top.get("topology") == [] and "systemTime" in top
    has_own_links = starts_with_key(top.get("links"), "remoteIP") and not starts_with_key(top["links"], "source")
    return starts_with_key(top.get("topology"), "lastHopIP") or has_empty_topology or has_own_links


def read_jsoninfo(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of jsoninfo's output."""
    top, name = source.document.value, source.name
    if "topology" not in top:
        raise InputError(f"{name}: {_NO_TOPOLOGY}")
    entries = objects_under(top, "topology", name)
    limit_records(name, nodes=0, links=len(entries))
    links = [_json_link(entry, f"{name}, link {at}") for at, entry in enumerate(entries, start=1)]
    tables = _Tables(links, owners={}, gateways=set())
    for entry in objects_under(top, "mid", name):
        # The main address is under `ipAddress`, or in later versions under `main.ipAddress`.
        main = identifier(attributes_of(entry.items()).get("ipaddress"), "'ipAddress' in 'mid'", name)
        for alias in objects_under(entry, "aliases", name):
            tables.owners[identifier(alias.get("ipAddress"), "'ipAddress' in 'aliases'", name)] = main
    for entry in objects_under(top, "hna", name):
        if f"{entry.get('destination')}/{entry.get('genmask')}".removesuffix(".0") in DEFAULT_ROUTES:
            tables.gateways.add(identifier(entry.get("gateway"), "'gateway' in 'hna'", name))
    return _topology(tables, account)


def _json_link(entry: JsonObject, where: str) -> LinkRecord:
    start = identifier(entry.get("lastHopIP"), "'lastHopIP'", where)
    end = identifier(entry.get("destinationIP"), "'destinationIP'", where)
    names = {"lq": "linkQuality", "nlq": "neighborLinkQuality", "cost": "tcEdgeCost", "etx": "tcEdgeCost"}
    attributes = attributes_of((ours, entry.get(theirs)) for ours, theirs in names.items())
    if _is_broken(attributes, where):
        attributes["cost"] = BROKEN
    return LinkRecord(start, end, direction=Direction.OPEN, attributes=attributes, where=where)


def _is_broken(attributes: Attributes, where: str) -> bool:
    """Older versions give costs in 1024ths. So 4096 is a broken link's cost in later ones, and an ETX of 4 in those."""
    if str(attributes.get("cost")).lower() in ("infinite", "infinity", "inf"):
        return True
    cost, lq, nlq = (exact(attributes.get(key, 0), f"{where}: the {key}") for key in ("cost", "lq", "nlq"))
    return cost >= _BROKEN_COST or (cost * _COST_UNIT == _BROKEN_COST and lq * nlq < Fraction(1, 5))


def recognises_txtinfo(source: Source) -> bool:
    """A line is the title of one of its tables, or the topology was copied without its title."""
    has_title = _TABLE_TITLE.search(source.head) is not None and re.search(r"\bIP\b", source.head) is not None
    return has_title or _TOPOLOGY_HEADER.match(" ".join(source.lines[0].split())) is not None


def read_txtinfo(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of txtinfo's output."""
    name = source.name
    limit_cells(source, SPACE)
    tables = _Tables(links=[], owners={}, gateways=set())
    has_topology = False
    for title, row in _rows_by_table(source.text):
        where = f"{name}:{row.line}"
        if title == "topology" and _TOPOLOGY_HEADER.match(" ".join(row.cells)):
            has_topology = True
        elif title == "topology":
            if not has_topology:
                raise InputError(f"{where}: expected the header 'Dest. IP, Last hop IP, LQ, NLQ, Cost'; use jsoninfo")
            tables.links.append(_text_link(row.cells, where))
            limit_records(name, nodes=0, links=len(tables.links))
        elif title == "mid" and row.cells[0] != "IP":
            aliases = (_TIME_LEFT.sub("", cell) for cell in row.cells[1:])
            tables.owners.update(dict.fromkeys(filter(_ADDRESS.fullmatch, aliases), row.cells[0]))
        elif title == "hna" and row.cells[0] in DEFAULT_ROUTES:
            tables.gateways.update(row.cells[1:2])
        elif title == "hna" and "/".join(row.cells[:2]) in DEFAULT_ROUTES:  # Older versions give the mask a column.
            tables.gateways.update(row.cells[2:3])
    if not has_topology:
        raise InputError(f"{name}: {_NO_TOPOLOGY}")
    return _topology(tables, account)


def _rows_by_table(text: str) -> Iterator[tuple[str, Row]]:
    """Each row with its table's title. A pasted file has spaces for tabs, and MID joins addresses by semicolons."""
    title = ""
    for number, line in enumerate(text.split("\n"), start=1):
        cells = re.findall(r'[^\s;"]+', line)
        if not cells or cells[0].startswith("#"):
            continue
        if cells[0].lower() == "table:":
            title = " ".join(cells[1:]).lower()
            continue
        if not title and _TOPOLOGY_HEADER.match(" ".join(cells)):
            title = "topology"
        yield title, Row(number, cells)


def _text_link(cells: list[str], where: str) -> LinkRecord:
    if len(cells) < 5:
        raise InputError(
            f"{where}: expected two addresses, LQ, NLQ and a cost, not {shown(' '.join(cells))}; is the file cut off?"
        )
    destination, last_hop, lq, nlq, cost = cells[:5]
    # Early versions print a broken link's ETX as 0.
    is_broken = cost.upper() == BROKEN or exact(cost, f"{where}: the cost") == 0
    attributes = {"lq": lq, "nlq": nlq, "cost": BROKEN if is_broken else cost}
    return LinkRecord(last_hop, destination, direction=Direction.OPEN, attributes=attributes, where=where)


def _topology(tables: _Tables, account: Account) -> Topology:
    """The nodes are the ends of the links, each by its main address."""
    gateways = {tables.owners.get(address, address) for address in tables.gateways}
    addresses = {address for link in tables.links for address in (link.source, link.target)}
    nodes: dict[str, NodeRecord] = {}
    for link in tables.links:
        link.source, link.target = (tables.owners.get(address, address) for address in (link.source, link.target))
        for node in (link.source, link.target):
            nodes.setdefault(node, NodeRecord(node, {"gateway": str(node in gateways)}, link.where))
    mark_repeats(tables.links)
    if aliases := len(addresses - nodes.keys()):
        account.add(Topic.NODES, f"merged {counted(aliases, 'endpoint')} into nodes by the table MID")
    if gateways & nodes.keys():
        account.add(Topic.NODES, "assumed that the nodes which announce a default route are gateways")
    return Topology(nodes=list(nodes.values()), links=tables.links, is_from_olsrd=True)


def mark_repeats(links: list[LinkRecord]) -> None:
    """olsrd knows one link from a node to another, under however many addresses or in however many tables."""
    seen = set()
    for link in links:
        link.is_repeat = (link.source, link.target) in seen
        seen.add((link.source, link.target))
