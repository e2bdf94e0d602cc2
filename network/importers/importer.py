"""Scenarios from the files of other tools: the stages of an import, in their order."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..arguments import checks_arguments
from ..errors import InputError, counted, listing, printable
from ..formats.files import FilePath, display_name, read_text
from ..formats.reader import scenario_in
from ..formats.source import Source
from ..interference.model import Interference
from ..interference.sinr import Sinr
from ..log import logged_step
from ..model import Scenario
from ..numbers import Number
from ..radios import checked_channels, checked_radios
from .account import Account, Topic
from .known_formats import FORMATS, foreign_format
from .options import ImportOptions, RecordOptions
from .stages.capacity_file import apply_capacity_file
from .stages.caveats import note_guessed_capacities, with_caveats
from .stages.costs import new_costs
from .stages.draft import Draft, finish_links
from .stages.network import build_network
from .stages.radios import set_radios
from .stages.traffic import add_traffic
from .stages.uplink import add_uplinks
from .topology import Topology, attributes_of


@dataclass(frozen=True, repr=False)
class Imported:
    """What `import_network` made of a file.

    Attributes:
        scenario: The network, with any traffic that was asked for. Its `caveats` are the guesses that could make a
            verdict too hopeful.
        account: What was read, merged, dropped and assumed, a line each. `lambdastar import` prints these.
    """

    scenario: Scenario
    account: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([f"<Imported: {self.scenario!r}>", *(f"  {printable(line)}" for line in self.account)])


@checks_arguments
def import_network(
    path: FilePath,
    *,
    interference: str | Mapping[str, object] | Interference | Sinr | None = None,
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
    cost: str | None = None,
    uplink: Number | None = None,
    rate_attr: str | None = None,
    keep_down: bool = False,
    undirected: bool = False,
    unit: str | None = None,
    radios: Number | None = None,
    channels: Number | None = None,
    delivery: bool = False,
) -> Imported:
    """Make a scenario from another tool's file, whose format is told from its content.

    It reads NetJSON, meshviewer, hopglass, OLSR, batadv-vis, k7, node-link JSON, GraphML, GML, DOT, DIMACS, CSV lists
    of links, edge lists and adjacency matrices; docs/formats.md says how.
    Given a scenario file, it adds `traffic` to the flows that are there. Nothing in a file is executed or fetched.

    Args:
        path: The file, or `-` for standard input.
        interference: The model, such as `"2-hop"`, `{"distance": 250}` or a `Sinr`. Only DIMACS and scenario files
            need none.
        traffic: One or several of `to:NODES`, `from:NODES`, `all-pairs`, `random:N`, `one-hop` and CSV files of flows.
        rate: The rate of generated flows, and of those from a CSV file without rates. If None, they have none.
        seed: The seed of `random:N`.
        capacity: A link type, `wireless` or `wired` → its capacity. It goes before the file's own capacities, unless
            `capacity_attr` is given. With neither, wireless links get 1 and wired ones 1000.
        capacity_file: A CSV file with the columns `from`, `to` and `capacity`, or `link` and `capacity`. It goes
            before every other source of capacities.
        capacity_attr: The link attribute that holds the capacity, in place of `capacity`; `"none"` reads none.
        cost_attr: The same for the routing cost, in place of `cost`.
        channel_attr: The same for the channel, in place of `channel`.
        type_attr: The same for the link's type, in place of `type`.
        position_attrs: The two node attributes that hold a position in the plane.
        latlon_attrs: The two that hold latitude and longitude, which are projected to metres.
        quality: Multiply each capacity by the link's quality, and drop a direction of quality 0.
        quality_attrs: The attribute that holds the quality, or two for forward and back. Without `delivery`, this
            implies `quality`.
        keep_types: Keep only links of these types, which may include `wireless` and `wired`.
        drop_types: Drop links of these types.
        wireless_types: Take these types as wireless too.
        directed: Take links as one-way where the format leaves that open.
        graph: Take only this graph of a NetworkCollection, counted from 1.
        decimal: The decimal mark in CSV files, `"."` or `","`, where their numbers do not show it.
        cost: What routes minimise: `"airtime"` (1 ÷ (capacity × delivery)), `"hops"` or `"file"`. If None, the file's
            costs where it has any, else airtime with `quality` or `delivery`, else hops.
        uplink: Add the node `internet`, and join it to each gateway by a two-way wired link of this capacity.
        rate_attr: In `to:` and `from:` traffic, a node's rate is `rate` (or 1) times this attribute of it, such as
            `"clients"`. A node where it is 0 or missing gets no flow.
        keep_down: Keep links and nodes that the file marks as down, broken or offline.
        undirected: Make one-way links two-way.
        unit: The scenario's unit, which `rate`, `capacity` and `uplink` are in. If it is a bit rate, capacities and
            rates that name another in another tool's file are converted to it.
        radios: How many wireless links a node can have on at once.
        channels: The size of the pool from which wireless links without a channel of their own take one.
        delivery: Put each link's quality into its `delivery`, and leave its capacity whole.

    Returns:
        The scenario, and the account of what was read, merged, dropped and assumed.

    Raises:
        InputError: A file is unreadable, faulty or in no known format, or an option does not fit it.
        LimitError: A file or the traffic is past one of the limits in docs/formats.md.

    Cost:
        Linear in the file, plus the shortest-path searches that route the traffic.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("links.csv").write_text("from,to,capacity\\nA,B,2\\nB,C,1\\n")
        >>> found = import_network("links.csv", interference="2-hop", traffic="to:C", rate=0.1)
        >>> found.scenario
        <Scenario: 4 links, 2 flows, 2-hop>
        >>> found.account[0]
        'read a CSV table: 3 nodes, 2 links'
    """
    if directed and undirected:
        raise InputError("--directed makes links one-way and --undirected makes them two-way; give only one")
    if quality and delivery:
        raise InputError("--quality puts a link's quality into its capacity and --delivery does not; give only one")
    source = Source(read_text(path), display_name(path))
    records = RecordOptions(
        capacity=capacity or {},
        capacity_attr=capacity_attr,
        cost_attr=cost_attr,
        channel_attr=channel_attr,
        type_attr=type_attr,
        position_attrs=position_attrs,
        latlon_attrs=latlon_attrs,
        quality=quality,
        delivery=delivery,
        quality_attrs=quality_attrs,
        keep_types=keep_types,
        drop_types=drop_types,
        wireless_types=wireless_types,
        directed=directed,
        undirected=undirected,
        keep_down=keep_down,
    )
    if isinstance(traffic, str | os.PathLike):
        traffic = [traffic]
    options = ImportOptions(
        records=records,
        interference=None if interference is None else Interference.of(interference),
        radios=None if radios is None else checked_radios(radios),
        channels=None if channels is None else checked_channels(channels),
        traffic=tuple(os.fspath(item) for item in traffic),
        rate=rate,
        rate_attr=rate_attr,
        seed=seed,
        cost=cost,
        uplink=uplink,
        unit=unit,
        capacity_file=capacity_file,
        graph=graph,
        decimal=decimal,
    )
    return _run_stages(source, options)


def _run_stages(source: Source, options: ImportOptions) -> Imported:
    account = Account()
    with logged_step("reading the file") as step:
        format_name, content = _read_file(source, options, account)
        step.outcome = format_name
    with logged_step("building the network") as step:
        if isinstance(content, Topology):
            draft = build_network(content, source.name, format_name, options, account)
        else:
            draft = _take_as_it_is(content, source.name, format_name, options)
        step.outcome = counted(len(draft.scenario.links), "directed link")
    set_radios(draft, options, account)
    if options.capacity_file is not None:
        with logged_step("reading the capacity file"):
            apply_capacity_file(draft, options.capacity_file, options.decimal, account)
    note_guessed_capacities(draft, account)
    if options.uplink is not None:
        add_uplinks(draft, options.uplink, account)
    finish_links(draft, new_costs(draft, options, account))
    with logged_step("adding traffic") as step:
        add_traffic(draft, options, account)
        step.outcome = f"{counted(len(draft.scenario.flows), 'flow')} in all"
    scenario = with_caveats(draft.scenario, account)
    return Imported(scenario, account.lines())


def _read_file(source: Source, options: ImportOptions, account: Account) -> tuple[str, Topology | Scenario]:
    """The name of the file's format, and what the file holds."""
    if not source.text.strip():
        raise InputError(f"{source.name}: the file is empty")
    foreign = foreign_format(source)
    if foreign is not None:
        return foreign.name, foreign.read(source, options, account)
    if not source.holds_a_scenario:
        names = listing((known.name for known in FORMATS), len(FORMATS))
        raise InputError(f"{source.name}: this is in none of the formats that can be read: {names}")
    scenario = scenario_in(source.document)
    account.add(Topic.HEADLINE, f"read a scenario: {counted(len(scenario.links), 'directed link')}")
    return "a scenario", scenario


def _take_as_it_is(scenario: Scenario, file_name: str, format_name: str, options: ImportOptions) -> Draft:
    """A file that gave a whole scenario has no records to interpret. Its nodes' attributes are their `meta`."""
    if options.records.any_given:
        raise InputError(
            f"{file_name}: options about link types and attributes do not apply to {format_name}; remove them"
        )
    if options.interference is not None:
        scenario = replace(scenario, interference=options.interference)
    if options.unit is not None:
        scenario = replace(scenario, unit=options.unit)
    attributes = {node.id: attributes_of(node.meta.items()) for node in scenario.nodes if isinstance(node.meta, dict)}
    return Draft(scenario, has_costs=any(link.cost != 1 for link in scenario.links), node_attributes=attributes)
