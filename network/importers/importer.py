"""Scenarios from the files of other tools."""

import os
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..errors import InputError, counted, listing, printable, shown
from ..formats.detect import FORMAT_NAMES, detect_document, detect_text
from ..formats.document import Document
from ..formats.files import FilePath, display_name, read_text
from ..formats.reader import from_dict
from ..formats.table import column_name
from ..interference.model import Interference
from ..model import Flow, Link, Scenario
from ..numbers import Number, not_negative
from ..shortest_paths import Router
from .csv_lists import read_capacities, read_flows, read_link_list
from .dimacs import read_dimacs
from .gml import read_gml
from .graphml import read_graphml
from .json_graphs import read_json_graph
from .links import LinkBuilder, LinkOptions
from .nodes import NodeTable
from .topology import Direction, Topology
from .traffic import PATTERNS, generate_routes, is_pattern


@dataclass(frozen=True, repr=False)
class Imported:
    """A scenario, with an account of what was read, merged, dropped and assumed."""

    scenario: Scenario
    account: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([f"<Imported: {self.scenario!r}>", *(f"  {printable(line)}" for line in self.account)])


def import_network(
    path: FilePath,
    *,
    interference: str | Mapping[str, Number] | Interference | None = None,
    traffic: FilePath | Sequence[FilePath] = (),
    rate: Number | None = None,
    seed: int = 0,
    capacity: Mapping[str, Number] | None = None,
    capacity_file: FilePath | None = None,
    capacity_attr: str | None = None,
    cost_attr: str | None = None,
    channel_attr: str | None = None,
    type_attr: str | None = None,
    position_attrs: Sequence[str] | None = None,
    latlon_attrs: Sequence[str] | None = None,
    quality: bool = False,
    quality_attrs: Sequence[str] | None = None,
    keep_types: Sequence[str] = (),
    drop_types: Sequence[str] = (),
    wireless_types: Sequence[str] = (),
    directed: bool = False,
    graph: int | None = None,
    decimal: str | None = None,
) -> Imported:
    """Read NetJSON, meshviewer, node-link JSON, GraphML, GML, DIMACS or a CSV list of links, telling which by content.

    The arguments are the options of `lambdastar import`, which docs/formats.md explains. Given a scenario file, it
    adds `traffic` to that.
    """
    text, name = read_text(path), display_name(path)
    model = None if interference is None else Interference.of(interference)
    options = LinkOptions(
        capacity or {}, capacity_attr, cost_attr, channel_attr, type_attr,
        quality, quality_attrs, keep_types, drop_types, wireless_types, directed,
    )  # fmt: skip
    kind, content = _read(text, name, options, graph, decimal)
    gateways: list[str] = []
    if isinstance(content, Imported):
        if any(vars(options).values()) or position_attrs or latlon_attrs:
            raise InputError(f"{name}: options about link types and attributes do not apply to {kind}; remove them")
        scenario, account = content.scenario, list(content.account)
        scenario = scenario if model is None else replace(scenario, interference=model)
        gateways = [node.id for node in scenario.nodes if isinstance(node.meta, dict) and node.meta.get("gateway")]
    elif model is None:
        raise InputError(f"{name}: {kind} does not say which links interfere; add e.g. --interference node-exclusive")
    else:
        nodes = NodeTable(content)
        built = LinkBuilder(content.links, nodes, options)
        if not built.links:
            raise InputError(f"{name}: no links are left to analyse ({'; '.join(built.notes) or 'the file has none'})")
        placed, gateways = nodes.nodes(position_attrs, latlon_attrs), nodes.gateways
        scenario = Scenario(model, tuple(built.links), nodes=placed, name=content.name)
        size = len(content.nodes) if content.declares_nodes else len(placed)
        one_way = sum(connection.record.direction is Direction.ONE_WAY for connection in built.connections)
        account = [f"read {kind}: {counted(size, 'node')}, {counted(len(content.links), 'link')}"]
        account += [*content.notes, *nodes.notes, *built.notes]
        account += [f"read {counted(len(gateways), 'gateway')}: {listing(gateways, 3)}"] if gateways else []
        two_way = counted(len(built.connections) - one_way, "two-way link")
        account.append(f"kept {counted(len(placed), 'node')}, {two_way}, {counted(one_way, 'one-way link')}")
    if capacity_file is not None:
        scenario = _with_capacities(scenario, capacity_file, decimal, account)
    patterns = [os.fspath(item) for item in ([traffic] if isinstance(traffic, str | os.PathLike) else traffic)]
    common_rate = None if rate is None else not_negative(rate, "the rate")
    if rate is not None and not patterns:
        raise InputError("--rate sets the rate of generated flows, but there is no --traffic to generate any")
    scenario = _with_traffic(scenario, patterns, gateways, common_rate, seed, decimal, account)
    return Imported(scenario, tuple(account))


def _read(
    text: str, name: str, options: LinkOptions, graph: int | None, decimal: str | None
) -> tuple[str, Topology | Imported]:
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    kind = detect_text(text)
    if kind == "dimacs":
        scenario, account = read_dimacs(text, name)
        return FORMAT_NAMES[kind], Imported(scenario, tuple(account))
    if kind == "csv":
        named = [options.capacity_attr or "capacity", options.cost_attr or "cost", *(options.quality_attrs or ())]
        usual = ["source_tq", "target_tq", "nlq", "lq", "quality", "tq"] if options.quality else []
        return FORMAT_NAMES[kind], read_link_list(text, name, dict.fromkeys(map(column_name, named + usual)), decimal)
    if kind is not None:
        return FORMAT_NAMES[kind], (read_gml if kind == "gml" else read_graphml)(text, name)
    document = Document(text, name)
    if kind := detect_document(document.value):
        return FORMAT_NAMES[kind], read_json_graph(document.value, name, graph)
    if not isinstance(document.value, dict) or "interference" not in document.value:
        raise InputError(
            f"{name}: this is in none of the formats that can be read: {listing(FORMAT_NAMES.values(), 9)}"
        )
    with document.locating():
        scenario = from_dict(document.value)
    return "a scenario", Imported(scenario, (f"read a scenario: {counted(len(scenario.links), 'directed link')}",))


def _with_capacities(scenario: Scenario, path: FilePath, decimal: str | None, account: list[str]) -> Scenario:
    """A row sets both directions, unless another row sets the reverse."""
    between: defaultdict[object, list[Link]] = defaultdict(list)
    for link in scenario.links:
        between[link.id].append(link)
        between[link.source, link.target].append(link)
    direct: dict[str, Fraction] = {}
    mirrored: dict[str, Fraction] = {}
    for where, key, capacity in read_capacities(path, decimal):
        forward, backward = between[key], [] if isinstance(key, str) else between[key[::-1]]
        what = shown(key) if isinstance(key, str) else f"between {shown(key[0])} and {shown(key[1])}"
        if not forward and not backward:
            raise InputError(f"{where}: there is no link {what}; check the ids, or remove the row")
        if len(forward) > 1 or len(backward) > 1:
            ids = listing(link.id for link in forward + backward)
            raise InputError(f"{where}: links run in parallel {what} ({ids}); name each in a column 'link'")
        if forward and direct.setdefault(forward[0].id, capacity) != capacity:
            raise InputError(f"{where}: an earlier row gives the link {what} another capacity; keep one")
        mirrored.update((link.id, capacity) for link in backward)
    new = mirrored | direct
    account.append(f"read the capacity of {counted(len(new), 'directed link')} from {display_name(path)}")
    return replace(
        scenario, links=tuple(replace(link, capacity=new.get(link.id, link.capacity)) for link in scenario.links)
    )


def _with_traffic(
    scenario: Scenario,
    patterns: list[str],
    gateways: list[str],
    rate: Fraction | None,
    seed: int,
    decimal: str | None,
    account: list[str],
) -> Scenario:
    ends = (end for link in scenario.links for end in (link.source, link.target) if end is not None)
    nodes = dict.fromkeys([*(node.id for node in scenario.nodes), *ends])
    flows, rng = list(scenario.flows), random.Random(seed)
    for pattern in patterns:
        before = len(flows)
        if is_pattern(pattern):
            routes, note = generate_routes(pattern, scenario.links, nodes, gateways, rng)
            flows += [Flow("", route, rate) for route in routes]
            notes = [note] if note else []
        elif os.path.exists(pattern):
            listed, notes = _listed_flows(pattern, scenario, nodes, rate, decimal)
            flows += listed
        else:
            raise InputError(f"the traffic {shown(pattern)} is neither a pattern nor a file; use {PATTERNS}")
        drawn = f" (seed {seed})" if pattern.startswith("random:") else ""
        account += [f"added {counted(len(flows) - before, 'flow')} for {shown(pattern)}{drawn}", *notes]
    if not flows:
        account.append("added no flows (--traffic), so only the topology can be checked")
    elif all(flow.rate is None for flow in flows):
        account.append("assumed no rates; give them with --rate here, or with --load or --scale later")
    elif any(flow.rate is None for flow in flows):
        raise InputError("some of the traffic has rates and some has none; give the rest a rate with --rate")
    return replace(scenario, flows=tuple(_named(flows))) if patterns else scenario


def _listed_flows(
    path: str, scenario: Scenario, nodes: Mapping[str, None], rate: Fraction | None, decimal: str | None
) -> tuple[list[Flow], list[str]]:
    rows, notes = read_flows(path, nodes, decimal)
    flows, used = [], Counter[str | None]()
    for row, route in zip(rows, Router(scenario.links).routes([(r.source, r.target) for r in rows]), strict=True):
        if route is None:
            raise InputError(f"{row.where}: no route leads from {shown(row.source)} to {shown(row.target)}; remove it")
        used[row.id] += 1
        if row.id and used[row.id] > 1:
            raise InputError(f"{row.where}: an earlier flow has the id {shown(row.id)} too; give each its own")
        flows.append(Flow(row.id or "", route, rate if row.rate is None else row.rate, row.pinned))
    return flows, notes


def _named(flows: list[Flow]) -> Iterable[Flow]:
    taken = {flow.id for flow in flows}
    for position, flow in enumerate(flows, start=1):
        name = f"f{position}"
        while name in taken:
            name += "'"
        yield flow if flow.id else replace(flow, id=name)
