"""Scenarios from the files of other tools: the stages of an import, in their order."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ParamSpec, Protocol

from ..base.arguments import checks_arguments, documented
from ..base.errors import InputError, counted, listing, printable, require_known
from ..base.files import FilePath
from ..base.log import logged_step
from ..network.conditions import in_another_unit
from ..network.formats.document import Source
from ..network.formats.reader import scenario_in
from ..network.formats.table import SheetText, text_or_sheet
from ..network.model import Scenario, all_flows, gateways_of
from ..network.naming import Naming
from ..network.units import conversion
from .account import Account, Doubt, OpenQuestionError, Topic, unless_questions_are_open
from .known_formats import foreign_format
from .options import OPTIONS, ImportOptions
from .stages.s1_nodes import find_nodes
from .stages.s2_attributes import find_link_attributes
from .stages.s3_samples import weigh_samples
from .stages.s4_connections import Connection, find_connections
from .stages.s5_links import build_links
from .stages.s6_positions import find_positions
from .stages.s7_additions import Draft, add_to_network
from .stages.s8_states import add_states, by_period, with_availability
from .stages.s9_traffic import add_traffic
from .topology import Topology, attributes_of, has_endpoints

P = ParamSpec("P")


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


class _Importer(Protocol[P]):
    def __call__(self, path: FilePath, *positional: P.args, **options: P.kwargs) -> Imported: ...


def _takes_the_options(record: Callable[P, ImportOptions]) -> Callable[[Any], _Importer[P]]:
    """Spell out a function's `**options` as the record's fields, for `help()`, type checkers and `checks_arguments`."""

    def spell_out(function: Any) -> _Importer[P]:
        own = inspect.signature(function)
        parameters = [own.parameters["path"], *inspect.signature(record).parameters.values()]
        function.__signature__ = own.replace(parameters=parameters)
        listed = documented({name: option.meaning for name, option in OPTIONS.items()})
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("\nReturns:", f"{listed}\n\nReturns:")
        return checks_arguments(function)

    return spell_out


@_takes_the_options(ImportOptions)
def import_network(path: FilePath, **options: Any) -> Imported:
    """Make a scenario from another tool's file, whose format is told from its content.

    It reads tables of links, graphs, maps, and the files of mesh and sensor tools; docs/formats.md lists them.
    Given a scenario file, it adds `traffic` to the flows that are there. Nothing in a file is executed or fetched.

    What the file says counts, measured loss too. Where it is silent and the answer depends on that, nothing is guessed:
    one error lists the open questions, with the options that settle them.

    Args:
        path: The file, or `-` for standard input. It may be compressed, or an .xlsx workbook.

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
    source, asked = Source(*text_or_sheet(path, has_endpoints, "links")), ImportOptions(**options)
    asked.check()
    require_known(asked.accept, dict.fromkeys(Doubt), "reading to accept")
    return unless_questions_are_open(lambda answered: _run_stages(source, answered), asked, source.name)


def _run_stages(source: Source, options: ImportOptions) -> Imported:
    account = Account(options.accept)
    with logged_step("reading the file") as step:
        format_name, content = _read_file(source, options, account)
        step.outcome = format_name
    with logged_step("building the network") as step:
        if isinstance(content, Topology):
            options = _with_interference(content, options, account)
            draft = _build_network(content, source.name, format_name, options, account)
        else:
            draft = _take_as_it_is(content, source.name, format_name, options, account)
        step.outcome = counted(len(draft.scenario.links), "directed link")
    add_to_network(draft, options, account)
    add_states(draft, options, account)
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
    if isinstance(source.text, SheetText):
        account.add(Topic.FILE, f"read the sheet {source.name}")
    foreign = foreign_format(source)
    if foreign is not None:
        return foreign.name, foreign.read(source, options, account)
    scenario = scenario_in(source.document)
    account.add(Topic.HEADLINE, f"read a scenario: {counted(len(scenario.links), 'directed link')}")
    return "a scenario", scenario


def _with_interference(topology: Topology, options: ImportOptions, account: Account) -> ImportOptions:
    """The options, with the user's model of interference or else the file's."""
    stated = topology.interference
    if options.model is None and stated is None:
        question = (
            "Which links interfere? --interference takes none, node-exclusive, 2-hop, K-hop, distance:X or sinr:..."
        )
        raise OpenQuestionError(question, interference="2-hop")
    if options.model is None:
        account.add(Topic.FILE, f"read the interference: {stated}")
        return replace(options, interference=stated)
    if stated not in (None, options.model):
        account.caveat(f"The file's interference, {stated}, was replaced by {options.model} (--interference).")
    hops = options.model.hops or 0
    if topology.omits_weak_neighbours and hops > 1:
        question = (
            f"This tool lists only some of a node's neighbours, and under {options.model} a missing one hides "
            "conflicts. Is no other pair of nodes in range? If some may be, choose a wider --interference."
        )
        account.doubt(Doubt.MISSING_NEIGHBOURS, question, "Neighbours that the file leaves out interfere with nothing")
    return options


def _build_network(
    topology: Topology, file_name: str, format_name: str, options: ImportOptions, account: Account
) -> Draft:
    """The nodes and links that the records describe."""
    assert options.model is not None
    nodes_listed, links_listed = len(topology.nodes), len(topology.links)
    table = find_nodes(topology, options, account)
    records = len(topology.links)
    attributes = weigh_samples(topology, find_link_attributes(topology, options, account), options, account)
    links_listed -= records - len(topology.links)  # Samples count as one.
    connections = find_connections(topology, table, attributes, options, account)
    built = build_links(connections, attributes, options, account)
    if not built.connections:
        why = "; ".join(account.about(Topic.LINKS)) or "the file has none"
        raise InputError(f"{file_name}: no links are left to analyse ({why})")
    # The nodes come after the links, whose endpoints may name nodes that the file never declares.
    table.account_for_endpoints()
    nodes = table.build_nodes(find_positions(table.records, topology, options, account))
    links = with_availability(built, topology, account)
    scenario = Scenario(options.model, links, nodes=nodes, name=topology.name, unit=built.unit)

    nodes_read = nodes_listed if topology.declares_nodes else len(nodes)
    sizes = f"{counted(nodes_read, 'node')}, {counted(links_listed, 'link')}"
    account.add(Topic.HEADLINE, f"read {format_name}: {sizes}")
    _account_for_what_is_kept(scenario, built.connections, account)
    return Draft(
        scenario,
        without_capacity={each.link.id: each.type.name for each in built.links if each.lacks_capacity},
        unmeasured=frozenset(
            each.link.id for each in built.links if each.is_unmeasured and options.assume_quality is None
        ),
        by_period=by_period(built.links) if options.period else {},
        has_capacities=attributes.capacity is not None,
        has_costs=attributes.cost is not None,
        node_attributes=table.attributes(),
        down_nodes=table.down,
    )


def _account_for_what_is_kept(scenario: Scenario, connections: list[Connection], account: Account) -> None:
    gateways = list(map(Naming(scenario).node, gateways_of(scenario)))
    if gateways:
        account.add(Topic.NETWORK, f"read {counted(len(gateways), 'gateway')}: {listing(gateways, 3)}")
    one_way = sum(len(connection.ways) == 1 for connection in connections)
    links = f"{counted(len(connections) - one_way, 'two-way link')}, {counted(one_way, 'one-way link')}"
    account.add(Topic.NETWORK, f"kept {counted(len(scenario.nodes), 'node')}, {links}")


def _take_as_it_is(
    scenario: Scenario, file_name: str, format_name: str, options: ImportOptions, account: Account
) -> Draft:
    """A file that gave a whole scenario has no records to interpret. Its nodes' attributes are their `meta`."""
    if options.are_about_records:
        raise InputError(
            f"{file_name}: options about link types and attributes do not apply to {format_name}; remove them"
        )
    if options.model is not None:
        scenario = replace(scenario, interference=options.model)
    if options.unit is not None:
        if scenario.unit not in (None, options.unit):
            account.add(Topic.NETWORK, f"converted capacities and rates from {scenario.unit} to {options.unit}")
        scenario = _in_unit(scenario, options.unit)
    attributes = {node.id: attributes_of(node.meta.items()) for node in scenario.nodes if isinstance(node.meta, dict)}
    return Draft(scenario, has_costs=any(link.cost != 1 for link in scenario.links), node_attributes=attributes)


def _in_unit(scenario: Scenario, unit: str) -> Scenario:
    """The same network with its capacities and rates in this unit. If it had none, they are taken to be in it."""
    return replace(in_another_unit(scenario, conversion(scenario.unit or unit, unit)), unit=unit)
