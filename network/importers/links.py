"""From link records to directed links: pairing the two directions, types, capacities, quality and ids."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from unicodedata import normalize

from ..errors import InputError, counted, listing, nearest, shown
from ..model import ONE, Link
from ..numbers import Number, brief, not_negative, positive
from .nodes import NodeTable
from .topology import Direction, LinkRecord, is_true

UNTYPED = "untyped"
_WIRELESS = re.compile(r"^untyped$|wi-?fi|wireless|radio|wlan|802\.?11")
_DEFAULT_CAPACITY = {"wireless": ONE, "wired": Fraction(1000)}
_QUALITY = (("source_tq", "target_tq"), ("nlq", "lq"), ("quality", "quality"), ("tq", "tq"))
_BIT_RATE = re.compile(r"(.*?[\d.])\s*([kKmMgGtT]?)(?:[bB]it/s|[bB]its/s|[bB]it|bps|b/s)")
_IN_MEGABITS = {"": Fraction(1, 10**6), "k": Fraction(1, 1000), "m": ONE, "g": Fraction(1000), "t": Fraction(10**6)}


@dataclass(frozen=True)
class LinkOptions:
    """How to read links. `import_network` documents each."""

    capacity: Mapping[str, Number]
    capacity_attr: str | None
    cost_attr: str | None
    channel_attr: str | None
    type_attr: str | None
    quality: bool
    quality_attrs: Sequence[str] | None
    keep_types: Sequence[str]
    drop_types: Sequence[str]
    wireless_types: Sequence[str]
    directed: bool


@dataclass(slots=True)
class _Connection:
    record: LinkRecord
    type: str
    reverse: LinkRecord | None = None


class LinkBuilder:
    """Builds the links of one topology. `notes` accounts for every record."""

    def __init__(self, records: list[LinkRecord], nodes: NodeTable, options: LinkOptions) -> None:
        self._options, self._counts = options, Counter[str]()
        self._present = {name for record in records for name in record.attributes}
        self._capacity = self._attribute(options.capacity_attr, "capacity")
        self._cost = self._attribute(options.cost_attr, "cost")
        self._channel = self._attribute(options.channel_attr, "channel")
        self._type = self._attribute(options.type_attr, "type")
        self._quality = self._quality_attributes()
        self._by_type = {k.lower(): positive(v, f"the capacity for {shown(k)}") for k, v in options.capacity.items()}
        self._wireless = {name.lower() for name in options.wireless_types}
        self._assumed = Counter[tuple[str, Fraction]]()
        self.notes: list[str] = []
        self.types: dict[str, str] = {}
        self.connections = self._pair(self._select(records, nodes))
        self.links = self._build()

    def _attribute(self, asked: str | None, usual: str) -> str | None:
        if asked is None or asked.lower() == "none":
            return usual if asked is None and usual in self._present else None
        for name in (asked.lower(), asked.lower().replace(" ", "_")):
            if name in self._present:
                return name
        raise InputError(f"no link has the attribute {shown(asked)}; {nearest(asked, sorted(self._present))}")

    def _quality_attributes(self) -> tuple[str, str] | None:
        if asked := self._options.quality_attrs:
            return str(self._attribute(asked[0], "")), str(self._attribute(asked[-1], ""))
        found = next((pair for pair in _QUALITY if pair[0] in self._present), None)
        if self._options.quality and not found:
            raise InputError("no link has source_tq, nlq or quality; name the attribute with --quality-attrs")
        return found if self._options.quality else None

    def _medium(self, kind: str) -> str:
        return "wireless" if kind in self._wireless or _WIRELESS.search(normalize("NFKC", kind)) else "wired"

    def _select(self, records: list[LinkRecord], nodes: NodeTable) -> list[_Connection]:
        typed = []
        for record in records:
            kind = str(record.attributes.get(self._type or "", "")).strip().lower()
            typed.append(_Connection(record, kind or ("wired" if is_true(record.attributes.get("wired")) else UNTYPED)))
        known = sorted({connection.type for connection in typed} | set(_DEFAULT_CAPACITY))
        keep, drop = (
            {name.lower() for name in names} for names in (self._options.keep_types, self._options.drop_types)
        )
        for name in sorted(keep | drop | self._wireless):
            if name not in known:
                raise InputError(f"no link has the type {shown(name)}; {nearest(name, known)}")
        if idle := [name for name in self._by_type if name not in known]:
            self.notes.append(f"ignored --capacity for {listing(map(shown, idle))}: the types are {listing(known, 12)}")
        kept, dropped = [], Counter[str]()
        for connection in typed:
            record, names = connection.record, {connection.type, self._medium(connection.type)}
            record.source, record.target = (nodes.resolve(end, record.where) for end in (record.source, record.target))
            if record.source == record.target:
                dropped[""] += 1
            elif names & drop or (keep and not names & keep):
                dropped[connection.type] += 1
            else:
                kept.append(connection)
        for kind, count in dropped.items():
            what = f"{counted(count, 'link')} of type {shown(kind)}" if kind else counted(count, "self-loop")
            self.notes.append(f"dropped {what}")
        return kept

    def _pair(self, connections: list[_Connection]) -> list[_Connection]:
        """Join each record of open direction to an earlier one that lists the same link from its other end."""
        result = []
        waiting: defaultdict[object, deque[_Connection]] = defaultdict(deque)
        occurrences = Counter[object]()
        first_graph: dict[object, int] = {}
        for connection in connections:
            record = connection.record
            if record.direction is Direction.OPEN and self._options.directed:
                record.direction = Direction.ONE_WAY
            medium = connection.type, str(record.attributes.get(self._channel or ""))
            near = record.source, str(record.attributes.get("source_addr"))
            far = record.target, str(record.attributes.get("target_addr"))
            occurrences[record.graph, near, far, medium] += 1
            nth = near, far, medium, occurrences[record.graph, near, far, medium]
            if first_graph.setdefault(nth, record.graph) != record.graph:
                self._counts["merged {} that an earlier graph lists too"] += 1
            elif record.direction is Direction.OPEN and (far, near, medium) in waiting and waiting[far, near, medium]:
                waiting[far, near, medium].popleft().reverse = record
                self._counts["merged {} listed again from the other end"] += 1
            else:
                result.append(connection)
                if record.direction is Direction.OPEN:
                    waiting[near, far, medium].append(connection)
        return result

    def _build(self) -> list[Link]:
        links: list[Link] = []
        repeats = Counter[str]()
        for connection in self.connections:
            record = connection.record
            ways = [(record.source, record.target, record, 0)]
            if record.direction is not Direction.ONE_WAY:
                ways.append((record.target, record.source, connection.reverse or record, int(not connection.reverse)))
            for source, target, own, backwards in ways:
                fields = own.attributes if own is record and not connection.reverse else self._both(connection, own)
                try:
                    link = self._link(source, target, connection.type, fields, backwards)
                except InputError as error:
                    raise type(error)(f"{own.where}: {error}") from None
                if link is None:
                    continue
                name = link.id
                while name in self.types:
                    repeats[link.id] += 1
                    name = f"{link.id}#{repeats[link.id] + 1}"
                self.types[name] = connection.type
                links.append(link if name == link.id else replace(link, id=name))
        if self._counts["with unit"] and self._counts["without unit"]:
            raise InputError(f"some values of {shown(self._capacity)} have a unit and others none; make them alike")
        self._account(sum(repeats.values()))
        return links

    @staticmethod
    def _both(connection: _Connection, own: LinkRecord) -> Mapping[str, object]:
        """A direction's attributes, with those that only the other direction's record has."""
        other = connection.reverse if own is connection.record else connection.record
        return (other.attributes if other else {}) | own.attributes

    def _link(self, source: str, target: str, kind: str, fields: Mapping[str, object], backwards: int) -> Link | None:
        capacity = self._capacity_of(kind, fields)
        if self._quality and self._quality[backwards] in fields:
            quality = not_negative(fields[self._quality[backwards]], "the link quality")
            if quality > 1:
                raise InputError(f"the link quality is {brief(quality)}, but must be between 0 and 1")
            capacity *= quality
        if not capacity:
            self._counts["dropped one direction, of capacity or quality 0, from {}"] += 1
            return None
        cost = not_negative(fields.get(self._cost or "", ONE), "the cost")
        channel = fields.get(self._channel or "")
        wired = self._medium(kind) == "wired"
        return Link(
            f"{source}->{target}", source, target, capacity, wired, None if channel is None else str(channel), cost
        )

    def _capacity_of(self, kind: str, fields: Mapping[str, object]) -> Fraction:
        medium = self._medium(kind)
        asked = self._by_type.get(kind, self._by_type.get(medium))
        if self._capacity and self._capacity in fields and (asked is None or self._options.capacity_attr):
            value = fields[self._capacity]
            rate = _BIT_RATE.fullmatch(value.strip()) if isinstance(value, str) else None
            self._counts["with unit" if rate else "without unit"] += 1
            unit = _IN_MEGABITS[rate[2].lower()] if rate else ONE
            return not_negative(rate[1] if rate else value, "the capacity") * unit
        capacity = asked or _DEFAULT_CAPACITY[medium]
        self._assumed[kind, capacity] += 1
        return capacity

    def _account(self, renamed: int) -> None:
        notes, counts = self.notes, self._counts
        notes += [text.format(counted(count, "link")) for text, count in counts.items() if "{}" in text]
        if counts["with unit"] or counts["without unit"]:
            notes.append(f"read capacities from {shown(self._capacity)}{', in Mbit/s' if counts['with unit'] else ''}")
        notes += [
            f"read {what} from {shown(name)}"
            for what, name in (("costs", self._cost), ("channels", self._channel))
            if name
        ]
        if self._quality:
            notes.append(f"scaled capacities by {listing(map(shown, dict.fromkeys(self._quality)))}")
        for kind, count in sorted(Counter(connection.type for connection in self.connections).items()):
            given = [(capacity, ways) for (name, capacity), ways in self._assumed.items() if name == kind]
            note = f"assumed {self._medium(kind)} for {counted(count, f'{shown(kind)} link')}"
            if given and self._capacity and kind not in self._by_type and self._medium(kind) not in self._by_type:
                note += f"; {counted(given[0][1], 'direction')} without {shown(self._capacity)} got"
            elif given:
                note += ", with"
            notes.append(note + (f" capacity {brief(given[0][0])} (--capacity {kind}=X)" if given else ""))
        if renamed:
            notes.append(f"named {counted(renamed, 'directed link')} with #2, #3, ... to tell them from parallel ones")
