"""The options of a plan, from YAML, a spreadsheet or a program's list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...base.errors import InputError, listing, require_known, shown
from ...base.files import FilePath, display_name, read_text
from ...base.numbers import not_negative, positive
from ...base.values import as_flag, as_name, nodes_of
from ...network.elements import Link, node_ids, reverses
from ...network.formats.document import Document
from ...network.formats.headings import unit_in_heading
from ...network.formats.reader import links_in_entry
from ...network.formats.table import column_name, read_table, text_or_sheet
from ...network.keys import read_each, require_keys, unknown_key
from ...network.model import Scenario, all_flows, ends_of, gateways_of
from ...network.naming import Meanings, Naming
from ...network.radios import checked_radios, radio_limits
from .offers import Offer

Options = FilePath | Sequence[Mapping[str, Any]]
"""A file, or the entries that one would have."""

_KINDS = {"link": ("capacity", "wired"), "add": (), "node": ("radios",), "gateway": ()}
"""The key that says what an option is about → the other keys that it may have."""
_EXAMPLE = "- {name: new dish, cost: 300, link: A->B, capacity: 200}"


def read_offers(options: Options, scenario: Scenario) -> list[Offer]:
    """An error has the file's name and line."""
    reader = _Reader(scenario)
    if isinstance(options, Sequence) and not isinstance(options, str):
        return list(read_each(options, reader.offer))
    if Path(options).suffix.lower() in (".csv", ".tsv", ".xlsx"):
        return _offers_in_table(options, reader)
    document = Document(read_text(options), display_name(options))
    with document.locating():
        if not isinstance(document.value, list):
            raise InputError(f"expected a list of options, such as '{_EXAMPLE}'")
        return list(read_each(document.value, reader.offer))


def _offers_in_table(path: FilePath, reader: "_Reader") -> list[Offer]:
    """The columns are the keys. A new link has `from` and `to`, and goes both ways. Other columns are remarks."""

    def is_header(cells: list[str]) -> bool:
        return {"name", "cost"} <= set(map(column_name, cells))

    table = read_table(*text_or_sheet(path, is_header, "options"), is_header, "the columns 'name' and 'cost'")
    table.take_out_units_and_totals(keys=("name", *_KINDS, "from", "to"))
    for heading in table.header:
        unit = column_name(heading) == "capacity" and unit_in_heading(heading)
        if unit and unit != unit_in_heading(f"capacity ({reader.scenario.unit})"):
            raise InputError(f"{table.name}: the column {shown(heading)} is not in the scenario's unit; convert it")
    offers = []
    for where, row in table.records(["cost", "capacity", "radios"]):
        entry: dict[str, Any] = {key: row[key] for key in ("name", "cost", "radios", *_KINDS) if key in row}
        link: dict[str, Any] = {key: row[key] for key in ("capacity", "wired", "delivery", "channel") if key in row}
        if "from" in row or "to" in row:
            entry["add"] = link | {"between": [row.get("from", ""), row.get("to", "")]}
        else:
            entry |= link
        try:
            offers.append(reader.offer(entry))
        except InputError as error:
            raise type(error)(f"{where}: {error}") from None
    return offers


class _Reader:
    """Each entry is checked against the scenario, and against those before it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._meanings, self._names = scenario, Meanings(scenario), Naming(scenario)
        self._nodes, self._reverse = node_ids(scenario.links, scenario.nodes), reverses(scenario.links)
        self._taken_names, self._link_ids = set[str](), set(scenario.link_by_id)

    def offer(self, entry: Any) -> Offer:
        kinds = [kind for kind in _KINDS if isinstance(entry, Mapping) and kind in entry]
        if len(kinds) != 1:
            raise InputError(f"an option has just one of the keys {listing(_KINDS)}, as in '{_EXAMPLE}'")
        for key in entry:
            if key not in (known := ("name", "cost", *kinds, *_KINDS[kinds[0]])):
                raise unknown_key(key, known)
        require_keys(entry, ("name", "cost"), "an option")
        offer = Offer(as_name(entry["name"], "'name'"), not_negative(entry["cost"], "the cost"))
        if offer.name in self._taken_names:
            raise InputError(f"two options have the name {shown(offer.name)}; rename one")
        self._taken_names.add(offer.name)
        if "link" in entry:
            return self._on_a_link(offer, entry)
        if "add" in entry:
            return replace(offer, add=self._new_links(entry["add"]))
        if "node" in entry:
            return replace(offer, radios=self._more_radios(entry))
        return replace(offer, gateway=self._node(entry["gateway"]), beside=self._lone_gateways)

    def _node(self, name: object) -> str:
        node = self._meanings.node(as_name(name, "a node"))
        require_known([node], dict.fromkeys(self._nodes), "node", called=self._names.node)
        return node

    def _on_a_link(self, offer: Offer, entry: Mapping[str, Any]) -> Offer:
        name, known = self._meanings.link(as_name(entry["link"], "'link'")), self.scenario.link_by_id
        require_known([name], known, "link", called=self._names.link)
        if not known[name].usable:
            raise InputError(f"link {shown(self._names.link(name))} is not usable; offer a new one with 'add'")
        is_wired = as_flag(entry.get("wired", False), "'wired'")
        if not is_wired and "capacity" not in entry:
            raise InputError("an option on a link needs a 'capacity', or 'wired: true'")
        both = [known[link] for link in dict.fromkeys((name, self._reverse.get(name, name)))]
        capacities = {link.id: positive(entry.get("capacity", link.capacity), "the capacity") for link in both}
        return replace(
            offer, capacities=capacities, cables=tuple(link.id for link in both if is_wired and not link.wired)
        )

    def _new_links(self, entry: object) -> tuple[Link, ...]:
        links = []
        for link in links_in_entry(entry):
            if link.source is None or link.levels or link.availability or not link.usable:
                raise InputError("a new link has two ends and one capacity, and is usable")
            if self.scenario.unit and isinstance(entry, Mapping) and "capacity" not in entry:
                raise InputError(f"the new link needs a 'capacity', in {self.scenario.unit}")
            source, target = self._node(link.source), self._node(link.target)
            name = f"{source}->{target}" if link.id == f"{link.source}->{link.target}" else link.id
            free = (f"{name}#{number}" for number in range(2, len(self._link_ids) + 3))
            name = next(each for each in (name, *free) if each not in self._link_ids)
            self._link_ids.add(name)
            links.append(replace(link, id=name, source=source, target=target))
        # The model may need something of its ends, such as their positions.
        replace(self.scenario, links=(*self.scenario.links, *links), flows=(), cut_off=())
        return tuple(links)

    def _more_radios(self, entry: Mapping[str, Any]) -> dict[str, int]:
        require_keys(entry, ["radios"], "an option on a node")
        node, radios = self._node(entry["node"]), checked_radios(entry["radios"])
        now = radio_limits(self.scenario, [Link("any", node, f"not {node}")]).get(node)
        if now is None or radios <= now:
            has = "no limit on its radios" if now is None else f"'radios: {now}' already"
            raise InputError(f"node {shown(self._names.node(node))} has {has}; 'radios' is the number after buying")
        return {node: radios}

    @cached_property
    def _lone_gateways(self) -> tuple[str, ...]:
        """Those that are marked; or, if no flow has a list either, the one node that all flows start or end at."""
        ends = [ends_of(flow, self.scenario) for flow in all_flows(self.scenario)]
        if (marked := gateways_of(self.scenario)) or any(isinstance(end, tuple) for pair in ends for end in pair):
            return tuple(marked)
        shared = self._nodes.intersection(*({*nodes_of(source), *nodes_of(target)} for source, target in ends))
        if len(shared) != 1:
            raise InputError(
                "the scenario does not show its gateways; write that end of each flow as a list: 'to: [G]'"
            )
        return tuple(shared)
