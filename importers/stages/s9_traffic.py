"""Stage 9, the flows of `--traffic`: generated from a pattern, or read from a CSV list or matrix."""

import os
import random
import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from ...base import limits
from ...base.errors import InputError, counted, listing, nearest, shown
from ...base.files import FilePath
from ...base.numbers import not_negative, whole
from ...base.values import End
from ...network.elements import ONE, Flow, Link
from ...network.formats.headings import unit_in_heading, without_unit
from ...network.formats.table import Record, Table, is_total, read_table, text_or_sheet
from ...network.model import all_flows, rate_of, reception_in, routable_links, with_least_cost_routes
from ...network.naming import Naming
from ...network.units import amount_and_unit, conversion
from ..account import Account, OpenQuestionError, Topic
from ..options import PATTERNS, ImportOptions, is_pattern
from ..topology import RATE_COLUMNS, column_for, column_units, endpoints, has_endpoints
from ..vocabulary import is_missing, is_true, number_or_none
from .s7_additions import INTERNET, Draft, NodeNames, required_gateways

_UNNAMED = ""
"""The id of a new flow until all flows are known, and a name can be chosen that none of them has."""
_FLOW_KEYS = ("burst", "deadline", "peak")
"""What an option or a column of the same name may say of a flow."""
_MOST_REACHABLE_LISTED = 2_000_000


def add_traffic(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Put the flows of each `--traffic` after those that the scenario has."""
    for key in ("rate", *_FLOW_KEYS):
        if getattr(options, key) is not None and not options.traffic_items:
            raise InputError(f"--{key} sets the {key} of generated flows, but there is no --traffic to generate any")
    if options.rate_attr is not None and not any(item.startswith(("to:", "from:")) for item in options.traffic_items):
        raise InputError("--rate-attr sets each node's rate in to: and from: traffic; add e.g. --traffic from:gateways")
    flows = list(all_flows(draft.scenario))
    if options.traffic_items:
        if flows:
            account.add(Topic.TRAFFIC, f"kept the {counted(len(flows), 'flow')} that the file has")
        maker = _FlowMaker(draft, options, account)
        for traffic in options.traffic_items:
            is_by_attribute = options.rate_attr is not None and traffic.startswith(("to:", "from:"))
            flows += _with_defaults(maker.flows_for(traffic), options, is_by_attribute)
        maker.names.ask_about_ambiguous_names()
    _account_for_rates(flows, account)
    if options.traffic_items:
        draft.scenario = replace(draft.scenario, flows=_named(flows), cut_off=())


def _with_defaults(flows: list[Flow], options: ImportOptions, is_by_attribute: bool) -> list[Flow]:
    """The flows, with each of the `_FLOW_KEYS` that the options give and they lack."""
    given: dict[str, Any] = {key: value for key in _FLOW_KEYS if (value := getattr(options, key)) is not None}
    if not given:
        return flows
    peak, usual = given.pop("peak", None), not_negative(options.rate or 1, "the rate")

    def filled(flow: Flow) -> Flow:
        own = {key: value for key, value in given.items() if not getattr(flow, key)}
        if peak is not None and flow.peak is None:
            own["peak"] = not_negative(peak, "the peak") * (rate_of(flow) / usual if is_by_attribute and usual else 1)
        return replace(flow, **own)

    if peak is not None and any(flow.rate is None for flow in flows):
        raise InputError("--peak needs the flows' usual rate too; add --rate, which may be 0")
    if peak is not None and is_by_attribute and not usual:
        raise InputError("with --rate-attr, --peak needs a --rate above 0")
    return list(map(filled, flows))


class _FlowMaker:
    """Makes the flows of one `--traffic` after another."""

    def __init__(self, draft: Draft, options: ImportOptions, account: Account) -> None:
        self._draft, self._options, self._account = draft, options, account
        self._rate = None if options.rate is None else not_negative(options.rate, "the rate")
        self._rng = random.Random(options.seed)  # One for all, so that a repeated random:N draws other pairs.
        self._notes: list[str] = []
        self.names = NodeNames(draft, account)

    @cached_property
    def _heard(self) -> list[Link]:
        """The links that can carry traffic. Under SINR, some may fail even when they are on alone."""
        scenario = self._draft.scenario
        heard = routable_links(scenario)
        ids = {link.id for link in heard}
        if unheard := [link for link in scenario.links if link.usable and link.id not in ids]:
            why = f"{shown(Naming(scenario).link(unheard[0].id))}: {reception_in(scenario).why_unheard(unheard[0])}"
            if not heard:
                raise InputError(f"no link can be heard even alone. For {why}")
            links = counted(len(unheard), "directed link")
            self._account.add(
                Topic.TRAFFIC, f"put no traffic on {links} that cannot be heard even alone, such as {why}"
            )
        return heard

    @cached_property
    def _links(self) -> list[Link]:
        return _links_to_route_over(self._heard)

    @cached_property
    def _unmeasured(self) -> list[Link]:
        return [link for link in self._draft.scenario.links if link.id in self._draft.unmeasured]

    def flows_for(self, traffic: str) -> list[Flow]:
        self._notes = []
        if traffic == "one-hop":
            flows = self._one_hop()
        elif traffic.startswith(("to:", "from:")):
            flows = self._to_or_from(traffic)
        elif is_pattern(traffic):
            flows = self._between_pairs(traffic)
        elif os.path.exists(traffic):
            flows = self._listed_in(traffic)
        else:
            raise InputError(f"the traffic {shown(traffic)} is neither a pattern nor a file; use {PATTERNS}")
        flows = self._account_for_cut_off(flows, traffic)
        seed = f" (seed {self._options.seed})" if traffic.startswith("random:") else ""
        for line in (f"added {counted(len(flows), 'flow')} for {shown(traffic)}{seed}", *self._notes):
            self._account.add(Topic.TRAFFIC, line)
        return flows

    def _routed(self, flows: list[Flow]) -> list[Flow]:
        """Each flow on its least-cost route, if it has one."""
        flows = with_least_cost_routes(flows, self._links)
        if self._unmeasured:
            detours = with_least_cost_routes([flow for flow in flows if not flow.route], self._links + self._unmeasured)
            self._ask_about_unmeasured([flow.route for flow in detours if flow.route])
        return flows

    def _ask_about_unmeasured(self, routes: list[tuple[str, ...]]) -> None:
        """Ask about the unmeasured links on these routes, which flows cannot avoid."""
        if routes:
            needed = dict.fromkeys(link for route in routes for link in route if link in self._draft.unmeasured)
            links = listing(map(Naming(self._draft.scenario).link, needed), 3)
            question = (
                f"{counted(len(routes), 'flow')} cannot avoid radio links that have no measurement: {links}. "
                "What share of packets do such links deliver (--assume-quality)? With 0, these flows are cut off."
            )
            raise OpenQuestionError(question, assume_quality="0.5")

    def _account_for_cut_off(self, flows: list[Flow], traffic: str) -> list[Flow]:
        """The flows that stay: all, unless `--reachable-only` is given."""
        routed = [flow for flow in flows if flow.route]
        if len(routed) == len(flows):
            return flows
        cut_off = counted(len(flows) - len(routed), "flow")
        if not self._options.reachable_only:
            self._notes.append(f"found no route for {cut_off}, which count as cut off (--reachable-only)")
            return flows
        if not routed:
            raise InputError(f"none of the traffic {shown(traffic)} has a route; choose nodes that have links")
        self._account.caveat(f"The traffic {shown(traffic)} leaves out {cut_off} with no route (--reachable-only).")
        return routed

    def _one_hop(self) -> list[Flow]:
        """A flow whose link cannot be heard is pinned, so that it stays cut off and takes no detour."""
        self._ask_about_unmeasured([(link.id,) for link in self._unmeasured])
        heard = {link.id for link in self._heard}
        return [
            Flow(_UNNAMED, (link.id,), self._rate)
            if link.id in heard
            else Flow(_UNNAMED, (), self._rate, pinned=True, source=link.source, target=link.target)
            for link in self._draft.scenario.links
            if link.usable
        ]

    def _to_or_from(self, traffic: str) -> list[Flow]:
        kind, _, argument = traffic.partition(":")
        ends = dict.fromkeys(node for name in self.names.split(argument) for node in self._nodes_called(name))
        rates = self._rates_by_node([node for node in self.names.ids if node not in ends])
        if not rates:
            cure = "remove --rate-attr" if self._options.rate_attr else "name fewer nodes"
            raise InputError(f"the traffic {shown(traffic)} leaves no other node with anything to send; {cure}")
        # A list says that the flow does not serve these nodes, and so is not excused when one fails. The internet
        # is no node that could.
        hub: End = INTERNET if list(ends) == [INTERNET] else tuple(ends)
        if kind == "to":
            return self._routed([Flow(_UNNAMED, (), rate, source=node, target=hub) for node, rate in rates.items()])
        return self._routed([Flow(_UNNAMED, (), rate, source=hub, target=node) for node, rate in rates.items()])

    def _nodes_called(self, name: str) -> list[str]:
        """A node whose id is `gateways` wins over that word."""
        if name == "gateways" and name not in self.names.ids:
            return required_gateways(self._draft.scenario)
        return [self.names.find(name)]

    def _rates_by_node(self, nodes: list[str]) -> dict[str, Fraction | None]:
        """The nodes that are to have a flow, each with its rate."""
        name = self._options.rate_attr
        if name is None:
            return dict.fromkeys(nodes, self._rate)
        amounts = _amounts(self._draft, name)
        each = ONE if self._rate is None else self._rate
        rates: dict[str, Fraction | None] = {node: each * amounts[node] for node in nodes if amounts.get(node)}
        idle = counted(len(nodes) - len(rates), "node")
        self._notes.append(f"scaled rates by {shown(name)}, which is 0 or missing for {idle}")
        return rates

    def _between_pairs(self, traffic: str) -> list[Flow]:
        pairs = _Pairs([(set(self.names.ids), [])])
        if self._options.reachable_only:
            every, pairs = pairs.count, _connected_pairs(self._links + self._unmeasured)
            if pairs.count < every:
                left_out = f"{every - pairs.count:,} of {every:,} ordered pairs of nodes"
                self._account.caveat(f"The traffic leaves out {left_out}, which have no route (--reachable-only).")
        chosen = _chosen_pairs(traffic, pairs, self._rng)
        return self._routed([Flow(_UNNAMED, (), self._rate, source=source, target=target) for source, target in chosen])

    def _listed_in(self, path: str) -> list[Flow]:
        listed, self._notes = _read_flows(path, self.names, self._options.decimal)
        factors = {
            unit: self._draft.factor_from(unit, "rates", self._account)
            for unit in dict.fromkeys(row.unit for row in listed)
        }
        flows = []
        ids = set()
        for row in listed:
            if row.id and row.id in ids:
                raise InputError(f"{row.where}: an earlier flow has the id {shown(row.id)} too; give each its own")
            ids.add(row.id)
            rate = self._rate if row.rate is None else row.rate * factors[row.unit]
            keys = {key: value * factors[row.unit] if key == "peak" else value for key, value in row.keys}
            try:
                flows.append(
                    Flow(row.id or _UNNAMED, (), rate, row.pinned, source=row.source, target=row.target, **keys)
                )
            except InputError as error:
                raise InputError(f"{row.where}: {error}") from None
        return self._routed(flows)


def _amounts(draft: Draft, attribute: str) -> dict[str, Fraction]:
    """Node id → its number for `--rate-attr`. A list, as of clients, counts as its length."""
    name = attribute.lower()
    values = {node: fields[name] for node, fields in draft.node_attributes.items() if name in fields}
    if not values:
        known = sorted({name for fields in draft.node_attributes.values() for name in fields})
        raise InputError(f"no node has the attribute {shown(attribute)}; {nearest(attribute, known)}")
    return {
        node: not_negative(len(value) if isinstance(value, list) else value, f"{shown(name)} of node {shown(node)}")
        for node, value in values.items()
        if not is_missing(value)
    }


def _account_for_rates(flows: list[Flow], account: Account) -> None:
    if not flows:
        account.add(Topic.TRAFFIC, "added no flows (--traffic), so only the topology can be checked")
    elif all(flow.rate is None for flow in flows):
        account.add(Topic.TRAFFIC, "assumed no rates; give them with --rate here, or with --load or --scale later")
    elif any(flow.rate is None for flow in flows):
        raise InputError("some of the traffic has rates and some has none; give the rest a rate with --rate")


def _named(flows: list[Flow]) -> tuple[Flow, ...]:
    """A flow without an id gets `f` and its position, and primes after that until no other flow has the name."""
    taken = {flow.id for flow in flows}
    named = []
    for position, flow in enumerate(flows, start=1):
        name = f"f{position}"
        while name in taken:
            name += "'"
        named.append(replace(flow, id=name) if flow.id == _UNNAMED else flow)
    return tuple(named)


def _links_to_route_over(links: Sequence[Link]) -> list[Link]:
    """The links without those that have a faster one beside them at the same cost."""
    between = Counter((link.source, link.target) for link in links)
    parallel = [link for link in links if between[link.source, link.target] > 1]
    fastest: dict[object, Fraction] = {}
    for link in parallel:
        place = link.source, link.target, link.cost
        fastest[place] = max(link.effective_capacity, fastest.get(place, link.effective_capacity))
    slower = {link.id for link in parallel if link.effective_capacity < fastest[link.source, link.target, link.cost]}
    return [link for link in links if link.id not in slower]


class _Origin(NamedTuple):
    """A node, all that it reaches (itself too), and its own position among those."""

    node: str
    reachable: list[str]
    own_position: int


class _Pairs:
    """Ordered pairs of nodes, numbered without listing them.

    The nodes of a group are paired with each other and with the group's further nodes, and share one list. _Pairs are
    numbered by their source's id and then by that list, so the numbers do not depend on the order of the links.
    """

    def __init__(self, groups: Iterable[tuple[set[str], list[str]]]) -> None:
        self._origins: list[_Origin] = []
        listed = 0
        for members, downstream in groups:
            reachable = sorted(members) + sorted(downstream)
            listed += len(reachable)
            limits.enforce(
                listed, _MOST_REACHABLE_LISTED, "one-way connections between nodes", "list the flows in a CSV file"
            )
            self._origins += [_Origin(reachable[position], reachable, position) for position in range(len(members))]
        self._origins.sort(key=lambda origin: origin.node)
        self._first_numbers = list(accumulate((len(origin.reachable) - 1 for origin in self._origins), initial=0))
        self.count = self._first_numbers[-1]

    def __getitem__(self, number: int) -> tuple[str, str]:
        index = bisect_right(self._first_numbers, number) - 1
        origin = self._origins[index]
        position = number - self._first_numbers[index]
        if position >= origin.own_position:  # No node is paired with itself.
            position += 1
        return origin.node, origin.reachable[position]


def _chosen_pairs(pattern: str, pairs: _Pairs, rng: random.Random) -> list[tuple[str, str]]:
    """`all-pairs`, or `random:N`, which draws with replacement."""
    if not pairs.count:
        raise InputError(f"traffic {shown(pattern)} needs links with endpoints; use one-hop")
    takes_all = pattern == "all-pairs"
    count = pairs.count if takes_all else whole(pattern.removeprefix("random:"), "the N of random:N", 1)
    limits.enforce(count, limits.GENERATED_FLOWS, "generated flows", "use random:N with a smaller N, or to:NODES")
    numbers = range(count) if takes_all else [rng.randrange(pairs.count) for _ in range(count)]
    return [pairs[number] for number in numbers]


def _connected_pairs(links: Sequence[Link]) -> _Pairs:
    """The ordered pairs of nodes that have a route over these links."""
    arcs = {(link.source, str(link.target)) for link in links if link.source is not None}
    is_two_way = all((target, source) in arcs for source, target in arcs)
    return _Pairs(_islands(arcs) if is_two_way else _strong_components(arcs))


def _strong_components(arcs: set[tuple[str, str]]) -> Iterator[tuple[set[str], list[str]]]:
    """The nodes of each, and the other nodes that they reach."""
    import networkx as nx

    components = nx.condensation(nx.DiGraph(sorted(arcs)))
    for component, members in components.nodes(data="members"):
        downstream = (components.nodes[other]["members"] for other in nx.descendants(components, component))
        yield members, [node for nodes in downstream for node in nodes]


def _islands(arcs: set[tuple[str, str]]) -> Iterator[tuple[set[str], list[str]]]:
    """The same where every link is two-way, as in most files. That needs no networkx, which is slow to load."""
    unvisited: defaultdict[str, list[str]] = defaultdict(list)
    for source, target in arcs:
        unvisited[source].append(target)
    while unvisited:
        members, waiting = set(), [next(iter(unvisited))]
        while waiting:
            members.add(node := waiting.pop())
            waiting += unvisited.pop(node, ())
        yield members, []


@dataclass(frozen=True)
class _ListedFlow:
    """A flow that the user asked for by its endpoints. `unit` is that of its rate, if the file names one."""

    source: str
    target: str
    rate: Fraction | None
    where: str
    id: str | None = None
    pinned: bool = False
    unit: str | None = None
    keys: tuple[tuple[str, Any], ...] = ()


class _FlowFile(NamedTuple):
    """The flows of one file, and lines for the account on what was assumed or left out."""

    flows: list[_ListedFlow]
    notes: list[str]


def _read_flows(path: FilePath, nodes: NodeNames, decimal: str | None) -> _FlowFile:
    """Read a list of flows or a traffic matrix, whichever its header shows it to be."""

    def is_header(cells: list[str]) -> bool:
        return has_endpoints(cells) or _is_matrix_header(cells, nodes)

    expected = "the columns 'from', 'to' and optionally 'rate', or a matrix with node ids along the top and the side"
    table = read_table(*text_or_sheet(path, is_header, "traffic"), is_header, expected, decimal)
    found = _flow_list(table) if has_endpoints(table.header) else _matrix(table, nodes)
    flows = []
    for flow in found.flows:
        source, target = nodes.find(flow.source, flow.where), nodes.find(flow.target, flow.where)
        if source == target:
            raise InputError(f"{flow.where}: this flow starts and ends at {shown(source)}; remove it")
        is_as_typed = (source, target) == (flow.source, flow.target)
        flows.append(flow if is_as_typed else replace(flow, source=source, target=target))
    if not flows:
        raise InputError(f"{table.name}: the file lists no flows")
    return _FlowFile(flows, found.notes)


def _flow_list(table: Table) -> _FlowFile:
    notes = table.take_out_units_and_totals()
    rate_column = column_for(RATE_COLUMNS, table.columns)
    headings_unit = column_units(table).get(rate_column or "")
    flows = []
    columns = {
        key: column
        for key in _FLOW_KEYS
        for column in table.columns
        if re.fullmatch(f"{key}(_m?s|_rate)?", without_unit(column))
    }
    headings = dict(zip(table.columns, table.header, strict=True))
    time_unit = re.search(r"(?<![a-z])m?s(?![a-z])", headings.get(columns.get("deadline", ""), "").lower())
    for where, cells in table.records(numeric=[*filter(None, [rate_column]), *columns.values()]):
        source, target = endpoints(cells, where)
        if rate_column and rate_column not in cells:
            raise InputError(f"{where}: this flow has no {rate_column}; fill it in, or remove the row")
        rate, unit = amount_and_unit(cells[rate_column], f"{where}: the rate") if rate_column else (None, None)
        pinned = is_true(cells.get("pinned"))
        keys: dict[str, Any] = {key: cells[column] for key, column in columns.items() if column in cells}
        if "peak" in keys:
            peak, own_unit = amount_and_unit(keys["peak"], f"{where}: the peak")
            peaks_unit, rates_unit = own_unit or column_units(table).get(columns["peak"]), unit or headings_unit
            keys["peak"] = peak * conversion(peaks_unit, rates_unit) if peaks_unit and rates_unit else peak
            if peaks_unit and not rates_unit:
                raise InputError(f"{where}: the peak has a unit and the rate has none; make them alike")
        if time_unit and keys.get("deadline", "")[-1:].isdigit():
            keys["deadline"] += f" {time_unit[0]}"
        flows.append(
            _ListedFlow(
                source, target, rate, where, cells.get("id"), pinned, unit or headings_unit, tuple(keys.items())
            )
        )
    read = ("from", "to", "id", "pinned", rate_column, *columns.values())
    unread = [name for name in table.columns if name and name not in read]
    if unread:
        notes.append(f"dropped the columns {listing(map(shown, unread))} of {table.name}")
    return _FlowFile(flows, notes)


def _is_matrix_header(cells: list[str], nodes: NodeNames) -> bool:
    """Most headings are nodes. So are those of a row such as `A,B` in a list without a header, but then its first
    cell is a node that heads no column."""
    corner, *headings = cells
    mostly_nodes = 2 * sum(heading in nodes for heading in headings) > sum(
        bool(heading) and not is_total(heading) for heading in headings
    )
    return mostly_nodes and (corner not in nodes or corner in headings)


def _matrix(table: Table, nodes: NodeNames) -> _FlowFile:
    side = _first_used_column(table)
    corner, *targets = table.header[side:]
    _require_headings(table.name, corner, targets, nodes)
    units = table.units_in(table.rows[0], [side]) if table.rows else {}
    unit_to = {table.header[at]: unit_in_heading(f"rate ({unit})") for at, unit in units.items()}
    rows = table.rows[1:] if units else table.rows
    sources = [row.cells[side] for row in rows]
    totals = {name for name in (*sources, *targets) if is_total(name) and name not in nodes}
    _require_distinct([name and nodes.find(name, table.name) for name in targets if name not in totals], table.name)
    _require_distinct([name for name in sources if name not in totals], table.name)
    entries = [
        Record(f"{table.name}:{row.line}", {"from": row.cells[side], "to": target, "rate": cell})
        for row in rows
        if row.cells[side] not in totals
        for target, cell in zip(targets, row.cells[side + 1 :], strict=True)
        if cell not in ("", "-") and target not in totals
    ]
    table.respell_numbers(entries, ["rate"])
    flows = []
    # A unit that stands under only some of the columns is meant for the others too.
    matrix_unit = unit_in_heading(f"rate {corner}") or next(iter(unit_to.values()), None)
    for where, cells in entries:
        rate, unit = amount_and_unit(cells["rate"], f"{where}: the rate")
        unit = unit or unit_to.get(cells["to"]) or matrix_unit
        flows.append(_ListedFlow(cells["from"], cells["to"], rate, where, unit=unit))
    sending = [flow for flow in flows if flow.rate]
    kept = [flow for flow in sending if nodes.find(flow.source, flow.where) != nodes.find(flow.target)]
    notes = [f"assumed that the rows of {table.name} are sources and its columns destinations"]
    if totals:
        notes.append(f"dropped the totals in {table.name}")
    if len(kept) < len(sending):
        notes.append(f"dropped {len(sending) - len(kept)} entries on the diagonal, which cross no link")
    return _FlowFile(kept, notes)


def _require_headings(file_name: str, corner: str, headings: list[str], nodes: NodeNames) -> None:
    """Where nodes are numbered, a row of rates can pass for headings. A number in the corner gives that away."""
    if number_or_none(corner) is not None and len(set(headings)) < len(nodes.ids):
        raise InputError(
            f"{file_name}: this matrix seems to have no headings, since its corner is the number {shown(corner)}; "
            "put node ids along the top and down the side, and leave the corner empty"
        )


def _first_used_column(table: Table) -> int:
    """The column that names the sources. A spreadsheet may leave empty ones to the left of it."""
    column = 0
    while not table.header[column] and not any(row.cells[column] for row in table.rows):
        column += 1
    return column


def _require_distinct(names: list[str], file_name: str) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{file_name}: the matrix names {shown(repeated)} twice on one side; keep one")
