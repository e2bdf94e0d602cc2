"""Scenarios from the files of other tools: the stages of an import, in their order."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

from ..base.arguments import checks_arguments
from ..base.errors import InputError, counted, listing, printable
from ..base.files import FilePath, display_name, read_text
from ..base.log import logged_step
from ..base.numbers import Number
from ..network.formats.document import Source
from ..network.formats.reader import scenario_in
from ..network.interference import Interference
from ..network.model import Scenario, all_flows, require_known
from ..network.radios import checked_channels, checked_radios
from ..network.sinr import Sinr
from .account import Account, Topic
from .known_formats import FORMATS, foreign_format
from .options import ImportOptions, RecordOptions
from .questions import Doubt, unless_questions_are_open
from .stages.capacities import fold_delivery_into_capacity, require_capacities
from .stages.capacity_file import apply_capacity_file
from .stages.costs import set_costs
from .stages.draft import Draft
from .stages.gateways import add_uplinks, mark_gateways
from .stages.network import build_network
from .stages.radios import set_radios
from .stages.traffic import add_traffic
from .topology import Topology, attributes_of
from .units import in_unit

_EXCLUSIVE = (
    ("directed", "undirected"),
    ("quality", "delivery"),
    ("ignore_quality", "quality"),
    ("ignore_quality", "delivery"),
    ("ignore_quality", "assume_quality"),
    ("position_attrs", "latlon_attrs"),
)


@dataclass(frozen=True, repr=False)
class Imported:
    """What `import_network` made of a file.

    Attributes:
        scenario: The network, with any traffic that was asked for. Its `caveats` are those of the user's own choices
            that could make a verdict too hopeful.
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
    ignore_quality: bool = False,
    assume_quality: Number | None = None,
    wired_types: Sequence[str] = (),
    up_statuses: Sequence[str] = (),
    down_statuses: Sequence[str] = (),
    gateways: Sequence[str] = (),
    reachable_only: bool = False,
    accept: Sequence[str] = (),
) -> Imported:
    """Make a scenario from another tool's file, whose format is told from its content.

    It reads NetJSON, meshviewer, hopglass, OLSR, batadv-vis, k7, node-link JSON, GraphML, GML, DOT, DIMACS, CSV lists
    of links, edge lists and adjacency matrices; docs/formats.md says how.
    Given a scenario file, it adds `traffic` to the flows that are there. Nothing in a file is executed or fetched.

    What the file says counts, measured loss too. Where it is silent and the answer depends on that, nothing is guessed:
    one error lists the open questions, with the options that settle them.

    Args:
        path: The file, or `-` for standard input.
        interference: The model, such as `"2-hop"`, `{"distance": 250}` or a `Sinr`. Only DIMACS and scenario files
            need none.
        traffic: One or several of `to:NODES`, `from:NODES`, `all-pairs`, `random:N`, `one-hop` and CSV files of flows.
        rate: The rate of generated flows, and of those from a CSV file without rates. If None, they have none.
        seed: The seed of `random:N`.
        capacity: A link type, `wireless` or `wired` → the capacity of such links, where the file gives none.
        capacity_file: A CSV file with the columns `from`, `to` and `capacity`, or `link` and `capacity`. It goes
            before every other source of capacities.
        capacity_attr: The link attribute that holds the capacity, in place of `capacity`; `"none"` reads none.
        cost_attr: The same for the routing cost, in place of `cost`.
        channel_attr: The same for the channel, in place of `channel`.
        type_attr: The same for the link's type, in place of `type`.
        position_attrs: The two node attributes that hold a position in the plane.
        latlon_attrs: The two that hold latitude and longitude, which are projected to metres.
        quality: Multiply each capacity by the link's quality, in place of making that its `delivery`.
        quality_attrs: The attribute that holds the quality, or two for forward and back.
        keep_types: Keep only links of these types, which may include `wireless` and `wired`.
        drop_types: Drop links of these types.
        wireless_types: Take these types as wireless too.
        directed: Take links as one-way where the format leaves that open.
        graph: Take only this graph of a NetworkCollection, counted from 1.
        decimal: The decimal mark in CSV files, `"."` or `","`, where their numbers do not show it.
        cost: What routes minimise: `"airtime"` (1 ÷ (capacity × delivery)), `"hops"` or `"file"`. If None, the file's
            costs where it has any, and else airtime.
        uplink: Add the node `internet`, and join it to each gateway by a two-way wired link of this capacity.
        rate_attr: In `to:` and `from:` traffic, a node's rate is `rate` (or 1) times this attribute of it, such as
            `"clients"`. A node where it is 0 or missing gets no flow.
        keep_down: Keep links and nodes that the file marks as down, broken, offline or planned.
        undirected: Make one-way links two-way.
        unit: The scenario's unit, which `rate`, `capacity` and `uplink` are in. Capacities and rates that the
            file has in another bit rate are converted to it.
        radios: How many wireless links a node can have on at once.
        channels: The size of the pool from which wireless links without a channel of their own take one.
        delivery: Insist on qualities, and refuse a file that has none. They become each link's `delivery` anyway.
        ignore_quality: Measured loss does not count.
        assume_quality: The delivery of wireless links that have no measurement. With 0 they carry nothing.
        wired_types: Take these types as wired too.
        up_statuses: Take these statuses to mean that a link or a node works.
        down_statuses: Take these to mean that it does not.
        gateways: Take these nodes as gateways too.
        reachable_only: Leave out the traffic that has no route, which otherwise stays as cut off.
        accept: Hopeful readings to take after all: `similar-ids`, `id-over-label`, `nameless-links`, `map-distances`
            or `unread-numbers`.

    Returns:
        The scenario, and the account of what was read, merged, dropped and assumed.

    Raises:
        InputError: A file is unreadable, faulty or in no known format, leaves a question open, or an option does not
            fit it.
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
    given = dict(locals())
    source = Source(read_text(given.pop("path")), display_name(path))
    if isinstance(traffic, str | os.PathLike):
        traffic = [traffic]
    given.update(
        traffic=[os.fspath(item) for item in traffic],
        capacity=capacity or {},
        interference=None if interference is None else Interference.of(interference),
        radios=None if radios is None else checked_radios(radios),
        channels=None if channels is None else checked_channels(channels),
    )
    options = ImportOptions(**given)
    require_known(accept, dict.fromkeys(Doubt), "reading to accept")
    for pair in _EXCLUSIVE:
        if all(_is_given(options, name) for name in pair):
            first, second = (name.replace("_", "-") for name in pair)
            raise InputError(f"--{first} and --{second} contradict each other; give only one")
    return unless_questions_are_open(lambda answered: _run_stages(source, answered), options, source.name)


def _is_given(options: ImportOptions, name: str) -> bool:
    value = getattr(options, name)
    return value is not None if name == "assume_quality" else bool(value)


def _run_stages(source: Source, options: ImportOptions) -> Imported:
    account = Account(options.accept)
    with logged_step("reading the file") as step:
        format_name, content = _read_file(source, options, account)
        step.outcome = format_name
    with logged_step("building the network") as step:
        if isinstance(content, Topology):
            draft = build_network(content, source.name, format_name, options, account)
        else:
            draft = _take_as_it_is(content, source.name, format_name, options, account)
        step.outcome = counted(len(draft.scenario.links), "directed link")
    set_radios(draft, options, account)
    if options.capacity_file is not None:
        with logged_step("reading the capacity file"):
            apply_capacity_file(draft, options.capacity_file, options.decimal, account)
    require_capacities(draft, options, account)
    if options.quality:
        fold_delivery_into_capacity(draft)
    mark_gateways(draft, options.gateways, account)
    if options.uplink is not None:
        add_uplinks(draft, options.uplink, account)
    set_costs(draft, options, account)
    with logged_step("adding traffic") as step:
        add_traffic(draft, options, account)
        step.outcome = f"{counted(len(all_flows(draft.scenario)), 'flow')} in all"
    scenario = draft.scenario
    if account.caveats:
        scenario = replace(scenario, caveats=tuple(dict.fromkeys([*scenario.caveats, *account.caveats])))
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


def _take_as_it_is(
    scenario: Scenario, file_name: str, format_name: str, options: ImportOptions, account: Account
) -> Draft:
    """A file that gave a whole scenario has no records to interpret. Its nodes' attributes are their `meta`."""
    if any(_is_given(options, each.name) for each in fields(RecordOptions)):
        raise InputError(
            f"{file_name}: options about link types and attributes do not apply to {format_name}; remove them"
        )
    if options.interference is not None:
        scenario = replace(scenario, interference=options.interference)
    if options.unit is not None:
        if scenario.unit not in (None, options.unit):
            account.add(Topic.NETWORK, f"converted capacities and rates from {scenario.unit} to {options.unit}")
        scenario = in_unit(scenario, options.unit)
    attributes = {node.id: attributes_of(node.meta.items()) for node in scenario.nodes if isinstance(node.meta, dict)}
    return Draft(scenario, has_costs=any(link.cost != 1 for link in scenario.links), node_attributes=attributes)
