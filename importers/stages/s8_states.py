"""Stage 8, how links change: their availability, a table of joint states, or a state for each period of a trace."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError, counted, nearest, shown
from ...base.files import FilePath
from ...network.elements import ONE, JointState, Link
from ...network.formats.table import Table, column_name, read_table, text_or_sheet
from ...network.keys import PROBABILITY
from ...network.naming import Meanings
from ...network.units import amount_and_unit
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Topology, column_for, column_units, has_endpoints
from ..vocabulary import is_missing, share_or_none
from .s3_samples import BY_PERIOD
from .s5_links import BuiltLinks, DirectedLink
from .s7_additions import Draft, NodeNames

_AVAILABILITY = ("availability", "link_availability", "availability_%")
_DIGITS = 10**6


def with_availability(built: BuiltLinks, topology: Topology, account: Account) -> tuple[Link, ...]:
    """The links. Where both directions have one availability, only the first gets it, so that they fail together."""
    name = next((name for name in _AVAILABILITY if any(name in record.attributes for record in topology.links)), None)
    links = [directed.link for directed in built.links]
    if name is None:
        return tuple(links)
    partner = {id(each.ways[-1]): each.ways[0] for each in built.connections if len(each.ways) == 2}
    for at, directed in enumerate(built.links):
        assert directed.way is not None
        value, first = directed.way.fields.get(name), partner.get(id(directed.way))
        if value is None or is_missing(value) or (first and first.fields.get(name) == value):
            continue
        share = share_or_none(str(value), topology.units.get(name) == "%" or name.endswith("%"))
        if share is None or not 0 < share <= 1:
            raise InputError(
                f"{directed.way.record.where}: the availability is {shown(value)}, but must be above 0 and at most 1; "
                "if it is a percentage, put % after it or (%) in its column's heading"
            )
        if share < 1 or first:
            links[at] = replace(links[at], availability=share)
    count = sum(link.availability is not None for link in links)
    account.add(
        Topic.LINKS, f"read the availability of {counted(count, 'link')}, and assumed that they fail independently"
    )
    return tuple(links)


def by_period(links: Sequence[DirectedLink]) -> dict[str, list[Fraction]]:
    """Link id → what it carries in each period of its trace, as a multiple of its mean."""
    sampled = (
        (each.link, each.way) for each in links if each.link.usable and each.way and BY_PERIOD in each.way.fields
    )
    return {link.id: [both[way.is_back] for both in way.fields[BY_PERIOD]] for link, way in sampled if way}


def add_states(draft: Draft, options: ImportOptions, account: Account) -> None:
    """From `--states` or `--period`."""
    scenario = draft.scenario
    if options.states is not None:
        draft.scenario = replace(scenario, states=tuple(_read_states(options.states, draft, options, account)))
    elif draft.by_period:
        links = [
            replace(link, capacity=link.effective_capacity, delivery=ONE) if link.id in draft.by_period else link
            for link in scenario.links
        ]
        means = {link.id: link.capacity for link in links}
        periods = list(zip(*draft.by_period.values(), strict=True))
        states = (
            JointState(f"period {number}", Fraction(1, len(periods)), _capacities(draft.by_period, means, own))
            for number, own in enumerate(periods, start=1)
        )
        draft.scenario = replace(scenario, links=tuple(links), states=tuple(states))
        account.add(Topic.LINKS, "multiplied each capacity by the link's delivery in each period")
    else:
        return
    account.add(Topic.NETWORK, f"added {counted(len(draft.scenario.states), 'state')}")


def _capacities(
    links: Mapping[str, object], means: Mapping[str, Fraction], multiples: Sequence[Fraction]
) -> dict[str, Fraction]:
    exact = (means[link] * multiple for link, multiple in zip(links, multiples, strict=True))
    rounded = (each if each.denominator <= _DIGITS else Fraction(math.floor(each * _DIGITS), _DIGITS) for each in exact)
    return dict(zip(links, rounded, strict=True))


def _read_states(path: FilePath, draft: Draft, options: ImportOptions, account: Account) -> Iterator[JointState]:
    def is_header(cells: list[str]) -> bool:
        return {"state", "probability"} <= set(map(column_name, cells))

    expected = "the columns 'state' and 'probability'"
    table = read_table(*text_or_sheet(path, is_header, "states"), is_header, expected, options.decimal)
    table.take_out_units_and_totals(["state"])
    units, chances = column_units(table), dict[str, Fraction]()
    capacities: defaultdict[str, dict[str, Fraction]] = defaultdict(dict)
    links, state = _LinksIn(table, draft, account), None
    for where, cells in table.records(["probability", *links.columns]):
        try:
            if (state := cells.get("state", state)) is None:  # People name a state only in its first row.
                raise InputError("this row has no state")
            if "probability" in cells:
                typed = (
                    cells["probability"].rstrip("%") + "%" if units.get("probability") == "%" else cells["probability"]
                )
                chance = PROBABILITY.check(typed, "the probability")
                if chances.setdefault(state, chance) != chance:
                    raise InputError(f"an earlier row gives {shown(state)} another probability")
            elif state not in chances:
                raise InputError(f"the state {shown(state)} has no probability")
            for link, column in links.named_by(cells):
                amount, unit = amount_and_unit(cells.get(column), "the capacity")
                if link in capacities[state]:
                    raise InputError(f"an earlier row gives {shown(link)} a capacity in {shown(state)} too")
                capacities[state][link] = amount * draft.factor_from(unit or units.get(column), "capacities", account)
        except InputError as error:
            raise type(error)(f"{where}: {error}") from None
    if sum(chances.values()) != 1:
        raise InputError(f"{table.name}: the probabilities add up to {float(sum(chances.values())):g}, and not to 1")
    return (JointState(name, chance, capacities.get(name)) for name, chance in chances.items())


class _LinksIn:
    """Which links a table of states is about: one to a row, or one to a column. `columns` have the capacities."""

    def __init__(self, table: Table, draft: Draft, account: Account) -> None:
        self._scenario, self._meanings, self._nodes = (
            draft.scenario,
            Meanings(draft.scenario),
            NodeNames(draft, account),
        )
        self._capacity = column_for(["capacity"], table.columns)
        headed = zip(table.columns, table.header, strict=True)
        self._by_column = {
            column: self._link(heading.partition(" (")[0], f"{table.name}: ")
            for column, heading in ([] if self._capacity else headed)
            if column not in ("state", "probability", "")
        }
        if self._capacity and not (has_endpoints(table.header) or "link" in table.columns):
            raise InputError(f"{table.name}: with 'capacity', it needs the column 'link', or 'from' and 'to'")
        self.columns = [self._capacity] if self._capacity else list(self._by_column)

    def _link(self, name: str, where: str = "") -> str:
        link = self._meanings.link(name)
        if link not in self._scenario.link_by_id:
            raise InputError(f"{where}there is no link {shown(name)}; {nearest(name, self._scenario.link_by_id)}")
        return link

    def named_by(self, cells: Mapping[str, str]) -> list[tuple[str, str]]:
        """Each link of a row, with the column of its capacity."""
        if self._capacity is None:
            return [(link, column) for column, link in self._by_column.items() if column in cells]
        if "link" in cells:
            return [(self._link(cells["link"]), self._capacity)]
        if cells.keys().isdisjoint(("from", "to", self._capacity)):
            return []
        source, target = (self._nodes.find(cells.get(end, "")) for end in ("from", "to"))
        if f"{source}->{target}#2" in self._scenario.link_by_id:
            raise InputError(f"several links join {shown(source)} and {shown(target)}; name one in a column 'link'")
        return [(self._link(f"{source}->{target}"), self._capacity)]
