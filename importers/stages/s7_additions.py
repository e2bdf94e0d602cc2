"""Stage 7, what the user adds to the network: radios, a file of capacities, gateways, uplinks and routing costs.

From here on there is a scenario, so this and the next stage serve scenario files and DIMACS graphs too.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, repeat
from statistics import median_low
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, nearest, printable, shown
from ...base.files import FilePath, display_name
from ...base.log import logged_step
from ...base.numbers import Number, brief, positive, ratio
from ...network.elements import ONE, Link, Node, is_wireless, node_ids
from ...network.formats.table import column_name, read_table, text_or_sheet
from ...network.keys import store
from ...network.model import Scenario, gateways_of
from ...network.naming import Meanings, Naming
from ...network.radios import checked_channels, checked_radios, has_lossy_links
from ...network.units import amount_and_unit, conversion
from ..account import Account, Doubt, OpenQuestionError, Topic
from ..options import ImportOptions
from ..topology import column_for, column_units, endpoints, has_endpoints, identifier
from ..vocabulary import Attributes, plain_spelling

_LinkName = str | tuple[str, str]
"""A link's id, or its source and target."""
INTERNET = "internet"
_GATEWAYS_SUGGESTED = 3
_LARGEST_EXACT_DENOMINATOR = 10**9


@dataclass
class Draft:
    """A scenario that stages replace, one after another.

    Attributes:
        scenario: The network so far.
        without_capacity: Link id → its type, for the usable links that have been given no capacity yet.
        listed_capacities: The links whose capacity came from `--capacity-file`, which no quality scales.
        unmeasured: The links that are not usable only because nothing says how much they lose.
        has_capacities: Whether the file gave any link a capacity, even one that is not usable.
        has_costs: Whether the file gave any link a cost.
        node_attributes: Node id → what the file says of it.
        down_nodes: The nodes that were dropped for being down.
    """

    scenario: Scenario
    without_capacity: Mapping[str, str] = field(default_factory=dict)
    listed_capacities: frozenset[str] = frozenset()
    unmeasured: frozenset[str] = frozenset()
    by_period: Mapping[str, Sequence[Fraction]] = field(default_factory=dict)
    has_capacities: bool = False
    has_costs: bool = False
    node_attributes: Mapping[str, Attributes] = field(default_factory=dict)
    down_nodes: frozenset[str] = frozenset()

    def factor_from(self, unit: str | None, what: str, account: Account) -> Fraction:
        """What brings numbers in this unit into the scenario's."""
        if unit is None:
            return ONE
        own = self.scenario.unit
        if own is None:
            question = f"The {what} are in {printable(unit)}. In which unit are the network's capacities (--unit)?"
            raise OpenQuestionError(question, unit=unit)
        factor = conversion(unit, own)
        if factor != 1:
            account.add_once(Topic.NETWORK, f"converted {what} from {unit} to {own}")
        return factor


def add_to_network(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Apply the options. Costs come last, since airtime depends on the capacities."""
    _set_radios(draft, options, account)
    if options.slot is not None:
        draft.scenario = replace(draft.scenario, slot=options.slot)
    if options.capacity_file is not None:
        with logged_step("reading the capacity file"):
            _apply_capacity_file(draft, options.capacity_file, options.decimal, account)
    _require_capacities(draft, options, account)
    if options.quality:
        _fold_delivery_into_capacity(draft)
    _mark_gateways(draft, options.gateways, account)
    if options.uplink is not None:
        _add_uplinks(draft, options.uplink, account)
    _set_costs(draft, options, account)


class NodeNames:
    """A name is an id, else another spelling of one, else a label that only one node has.

    `ids` holds the declared nodes and then the other endpoints, as an ordered set. Flows are generated in that order.
    """

    def __init__(self, draft: Draft, account: Account) -> None:
        scenario = draft.scenario
        ends = [end for link in scenario.links for end in (link.source, link.target) if end is not None]
        self.ids = dict.fromkeys([node.id for node in scenario.nodes] + ends)
        self._down_nodes = draft.down_nodes
        self._account = account
        self._by_label = defaultdict(list)
        for node in scenario.nodes:
            if node.label is not None:
                self._by_label[plain_spelling(node.label)].append(node.id)
        # Where labels and ids are drawn from the same names, falling back on labels would mix the two numberings.
        self._labels_clash = any(label in self.ids and label not in ids for label, ids in self._by_label.items())
        self._ambiguous: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return len(self._candidates(name)) == 1

    def split(self, text: str) -> list[str]:
        """The names in a list with commas. A name may itself hold commas or spaces, and then it wins."""
        if text in self:
            return [text]
        return [part if part in self.ids else part.strip() for part in text.split(",")]

    def find(self, name: str, where: str | None = None) -> str:
        """The id of the node with this name."""
        candidates = self._candidates(name)
        if len(candidates) != 1:
            fault = self._fault(name, candidates)
            raise InputError(f"{where}: {fault}" if where else fault)
        (node,) = candidates
        labelled = self._by_label.get(plain_spelling(name), [node])
        if node not in labelled:
            self._ambiguous[name] = labelled[0]
        return node

    def ask_about_ambiguous_names(self) -> None:
        """Once all names are found, ask about those that could have meant another node."""
        if self._ambiguous:
            names = listing(map(shown, self._ambiguous), 3)
            question = f"These names are one node's id and another's label: {names}. Do you mean the ids?"
            self._account.doubt(Doubt.ID_OVER_LABEL, question, f"Names that are also labels were read as ids: {names}")

    def _candidates(self, name: str) -> list[str]:
        if name in self.ids:
            return [name]
        if name in self._down_nodes:
            return []
        plain = plain_spelling(name)
        return self._by_spelling.get(plain) or ([] if self._labels_clash else self._by_label.get(plain, []))

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for node in self.ids:
            found[plain_spelling(node)].append(node)
        return found

    def _fault(self, name: str, candidates: list[str]) -> str:
        if candidates:
            return f"{shown(name)} could be any of the nodes {listing(candidates)}; use the id"
        if name in self._down_nodes:
            return f"the node {shown(name)} is marked as down, and was dropped; leave it out, or add --keep-down"
        if labelled := self._by_label.get(plain_spelling(name)):
            return f"{shown(name)} is the label of node {shown(labelled[0])}, but other labels are ids too; use ids"
        return f"there is no node {shown(name)}; {nearest(name, [*self.ids, *self._by_label])}"


def _set_radios(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Set the keys that the user gave. A scenario file keeps its other ones, and each node its own radios."""
    if options.radios is None and options.channels is None:
        return
    radios = None if options.radios is None else checked_radios(options.radios)
    channels = None if options.channels is None else checked_channels(options.channels)
    before = draft.scenario
    draft.scenario = scenario = replace(before, radios=radios or before.radios, channels=channels or before.channels)
    others = "each other node" if any(node.radios for node in scenario.nodes) else "each node"
    if radios:
        account.add(Topic.NETWORK, f"gave {others} {counted(radios, 'radio')}")
    elif scenario.radios is None:
        account.add(Topic.NETWORK, f"assumed 1 radio at {others} (--radios)")
    if channels:
        wireless = [link for link in scenario.links if is_wireless(link)]
        named = sum(link.channel is not None for link in wireless)
        sharing = counted(len(wireless) - named, "directed wireless link")
        line = f"gave {sharing} a pool of {counted(channels, 'channel')}"
        if named:
            line += f"; the {named:,} with a channel of their own keep it"
        account.add(Topic.NETWORK, line)


class _CapacityRow(NamedTuple):
    where: str
    link: _LinkName
    capacity: Fraction
    unit: str | None


def _apply_capacity_file(draft: Draft, path: FilePath, decimal: str | None, account: Account) -> None:
    """Give links the file's capacities. A row with endpoints sets both directions, unless another row does."""
    scenario = draft.scenario
    names, meanings = NodeNames(draft, account), Meanings(scenario)
    ids_by_name: defaultdict[object, list[str]] = defaultdict(list)
    for link in scenario.links:
        ids_by_name[link.id].append(link.id)
        ids_by_name[link.source, link.target].append(link.id)
    stated: dict[str, _CapacityRow] = {}
    mirrored: dict[str, _CapacityRow] = {}
    for row in _capacity_rows(path, decimal, scenario, account):
        if isinstance(row.link, str):
            forward, backward = ids_by_name[meanings.link(row.link)], []
        else:
            ends = tuple(names.find(end) if end in names else end for end in row.link)
            forward, backward = ids_by_name[ends], ids_by_name[ends[::-1]]
        _require_one_link(row, forward, backward)
        for name in forward:
            earlier = stated.setdefault(name, row)
            if (earlier.capacity, earlier.unit) != (row.capacity, row.unit):
                raise InputError(
                    f"{row.where}: an earlier row gives the link {_described(row.link)} another capacity; keep one"
                )
        for name in backward:
            mirrored[name] = row
    names.ask_about_ambiguous_names()
    rows = mirrored | stated
    account.add(Topic.NETWORK, f"read the capacity of {counted(len(rows), 'directed link')} from {display_name(path)}")
    draft.listed_capacities = frozenset(rows)
    draft.without_capacity = {link: kind for link, kind in draft.without_capacity.items() if link not in rows}
    units = dict.fromkeys(row.unit for row in rows.values())
    if scenario.unit is None and all(link.id in rows for link in scenario.links if link.usable):
        draft.scenario = replace(scenario, unit=next(filter(None, units), None))
    factors = {unit: draft.factor_from(unit, "listed capacities", account) for unit in units}
    capacities = {name: row.capacity * factors[row.unit] for name, row in rows.items()}
    links = tuple(replace(link, capacity=capacities.get(link.id, link.capacity)) for link in scenario.links)
    draft.scenario = replace(draft.scenario, links=links)


def _require_one_link(row: _CapacityRow, forward: list[str], backward: list[str]) -> None:
    if not forward and not backward:
        raise InputError(
            f"{row.where}: there is no link {_described(row.link)}; check the ids, remove the row, "
            "or add --keep-down if the link is down"
        )
    if len(forward) > 1 or len(backward) > 1:
        raise InputError(
            f"{row.where}: links run in parallel {_described(row.link)} ({listing(forward + backward)}); "
            "name each in a column 'link'"
        )


def _described(link: _LinkName) -> str:
    if isinstance(link, str):
        return shown(link)
    source, target = link
    return f"between {shown(source)} and {shown(target)}"


def _capacity_rows(path: FilePath, decimal: str | None, scenario: Scenario, account: Account) -> list[_CapacityRow]:
    expected = "the columns 'from', 'to' and 'capacity', or 'link' and 'capacity'"
    table = read_table(*text_or_sheet(path, _is_capacity_header, "capacities"), _is_capacity_header, expected, decimal)
    by_endpoints = has_endpoints(table.header)
    link_names = [name for link in scenario.links for name in (link.id, link.label) if name]
    for note in table.take_out_units_and_totals(("from", "to") if by_endpoints else ("link", "id"), link_names):
        account.add(Topic.NETWORK, note)
    column = column_for(["capacity"], table.columns) or "capacity"
    headings_unit = column_units(table).get(column)
    rows = []
    for where, cells in table.records(numeric=[column]):
        link: _LinkName
        if by_endpoints:
            link = endpoints(cells, where)
        else:
            link = identifier(cells.get("link", cells.get("id")), "the link", where)
        amount, unit = amount_and_unit(cells.get(column, ""), f"{where}: the capacity")
        rows.append(_CapacityRow(where, link, positive(amount, f"{where}: the capacity"), unit or headings_unit))
    if not rows:
        raise InputError(f"{table.name}: the file lists no capacities")
    return rows


def _is_capacity_header(cells: list[str]) -> bool:
    columns = list(map(column_name, cells))
    names_a_link = has_endpoints(cells) or "link" in columns or "id" in columns
    return names_a_link and column_for(["capacity"], columns) is not None


def _require_capacities(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Ask for those that are still missing.

    One network needs none: links of one medium, with no capacity or unit anywhere. Rates are then shares of a link.
    """
    if not draft.without_capacity:
        return
    usable = [link for link in draft.scenario.links if link.usable]
    known = [link.capacity for link in usable if link.id not in draft.without_capacity]
    has_a_scale = known or draft.has_capacities or draft.scenario.unit or options.uplink is not None
    if not has_a_scale and len({link.wired for link in usable}) == 1:
        account.add(Topic.NETWORK, "gave every link capacity 1, so a rate is a share of one link's (--capacity)")
        return
    types = Counter(draft.without_capacity.values())
    lacking = listing((counted(count, f"directed {shown(name)} link") for name, count in types.items()), 12)
    unit = f", in {draft.scenario.unit}" if draft.scenario.unit else ""
    question = f"No capacity is given for {lacking}. What do they carry{unit} (--capacity TYPE=X)?"
    raise OpenQuestionError(question, capacity=dict.fromkeys(types, ratio(min(known, default=ONE))))


def _fold_delivery_into_capacity(draft: Draft) -> None:
    """`--quality`: a link that loses packets becomes a slower one that loses none."""
    links = (
        replace(
            link,
            capacity=link.capacity if link.id in draft.listed_capacities else link.effective_capacity,
            delivery=ONE,
        )
        for link in draft.scenario.links
    )
    draft.scenario = replace(draft.scenario, links=tuple(links))


def _mark_gateways(draft: Draft, lists: Sequence[str], account: Account) -> None:
    """Mark the nodes of `--gateways`, beside those that the file marks."""
    if not lists:
        return
    names = NodeNames(draft, account)
    chosen = dict.fromkeys(names.find(name) for text in lists for name in names.split(text))
    names.ask_about_ambiguous_names()
    nodes = {node.id: node for node in draft.scenario.nodes}
    for name in chosen:
        node = nodes.get(name, Node(name))
        kept = node.meta if isinstance(node.meta, dict) else {} if node.meta is None else {"meta": node.meta}
        nodes[name] = replace(node, meta={**kept, "gateway": True})
    draft.scenario = replace(draft.scenario, nodes=tuple(nodes.values()))
    marked = listing(map(Naming(draft.scenario).node, chosen), 3)
    account.add(Topic.NETWORK, f"marked {counted(len(chosen), 'gateway')}: {marked}")


def required_gateways(scenario: Scenario) -> list[str]:
    """The gateways, or else the question which they are."""
    if gateways := gateways_of(scenario):
        return gateways
    links = Counter(end for link in scenario.links if link.usable for end in (link.source, link.target) if end)
    if not links:
        raise InputError("the file marks no gateways, and has no usable link between nodes")
    # Half the nodes at most, so that some are left to be served.
    busiest = [node for node, _ in links.most_common(min(_GATEWAYS_SUGGESTED, len(links) // 2))]
    question = (
        "No gateway is marked that is up. Which nodes are gateways (--gateways)? The example has those with most links."
    )
    raise OpenQuestionError(question, gateways=busiest)


def _add_uplinks(draft: Draft, capacity: Number, account: Account) -> None:
    """Add the node `internet`, and a two-way wired link from it to each gateway."""
    scenario = draft.scenario
    speed = positive(capacity, "the capacity of --uplink")
    gateways = required_gateways(scenario)
    if INTERNET in node_ids(scenario.links, scenario.nodes):
        raise InputError(f"--uplink adds the node '{INTERNET}', but the file has one already; rename it")
    uplinks = [
        Link(f"{source}->{target}", source, target, capacity=speed, wired=True)
        for gateway in gateways
        for source, target in ((INTERNET, gateway), (gateway, INTERNET))
    ]
    draft.scenario = replace(scenario, nodes=(*scenario.nodes, Node(INTERNET)), links=(*scenario.links, *uplinks))
    joined = f"{counted(len(gateways), 'gateway')} at capacity {brief(speed)}"
    account.add(Topic.NETWORK, f"added the node '{INTERNET}', wired both ways to {joined}")


class _Cost(StrEnum):
    """The values of `--cost`."""

    AIRTIME = "airtime"
    HOPS = "hops"
    FILE = "file"


_COST_DESCRIPTIONS = {_Cost.AIRTIME: "airtime, 1 ÷ capacity", _Cost.HOPS: "hops", _Cost.FILE: "the file's costs"}


def _set_costs(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Give the links the costs that routes are to minimise."""
    cost = _chosen_cost(draft, options)
    if options.cost or set(options.traffic_items) - {"one-hop"}:
        is_lossy = cost is _Cost.AIRTIME and has_lossy_links(draft.scenario)
        description = "airtime, 1 ÷ (capacity × delivery)" if is_lossy else _COST_DESCRIPTIONS[cost]
        account.add(Topic.TRAFFIC, f"routes minimise {description} (--cost)")
    if cost is _Cost.HOPS and draft.has_costs:
        _store_costs(draft.scenario.links, repeat(ONE))
    elif cost is _Cost.AIRTIME:
        usable = [link for link in draft.scenario.links if link.usable]
        # Fractions are slow to multiply and to hash, and most links share theirs with many others.
        speeds = [(id(link.capacity), id(link.delivery)) for link in usable]
        capacities = {speed: link.effective_capacity for speed, link in dict(zip(speeds, usable, strict=True)).items()}
        distinct = set(capacities.values())
        if len(distinct) > 1 or (distinct and options.cost):  # Where all links are alike, airtime is hops.
            airtimes = _airtimes(distinct)
            costs = {speed: airtimes[capacity] for speed, capacity in capacities.items()}
            _store_costs(usable, map(costs.__getitem__, speeds))


def _store_costs(links: Iterable[Link], costs: Iterable[Fraction]) -> None:
    """Nobody outside this import has seen the links, and no rule of a scenario looks at costs. So none is made anew."""
    for link, cost in zip(links, costs, strict=False):
        store(link, "cost", cost)


def _chosen_cost(draft: Draft, options: ImportOptions) -> _Cost:
    if options.cost is None:
        if draft.has_costs:
            return _Cost.FILE
        # A scenario that only passes through keeps its costs, and so the detours that its flows would take.
        return _Cost.HOPS if draft.scenario.flows and not options.traffic_items else _Cost.AIRTIME
    if options.cost not in list(_Cost):
        raise InputError(f"--cost cannot be {shown(options.cost)}; {nearest(options.cost, list(_Cost))}")
    if options.cost == _Cost.FILE and not draft.has_costs:
        raise InputError("--cost file needs costs, but no link has one; name their attribute with --cost-attr")
    return _Cost(options.cost)


def _airtimes(capacities: Iterable[Fraction]) -> dict[Fraction, Fraction]:
    """Capacity → 1 ÷ capacity: exact if the denominators allow it, and else rounded to a common decimal place.

    Routes are searched in whole numbers, and hundreds of measured qualities have a common denominator of thousands of
    digits. The place leaves six digits to the median cost, and at least three to the least.
    """
    airtimes = {capacity: 1 / capacity for capacity in capacities}
    denominators = accumulate((airtime.denominator for airtime in airtimes.values()), math.lcm)
    if any(common > _LARGEST_EXACT_DENOMINATOR for common in denominators):
        median, least = median_low(airtimes.values()), min(airtimes.values())
        step = Fraction(10) ** min(_exponent(median) - 5, _exponent(least) - 2)
        airtimes = {capacity: round(airtime / step) * step for capacity, airtime in airtimes.items()}
    return airtimes


def _exponent(number: Fraction) -> int:
    """The power of ten of the first digit. The number itself may be too large for a float."""
    return math.floor(math.log10(number.numerator) - math.log10(number.denominator))
