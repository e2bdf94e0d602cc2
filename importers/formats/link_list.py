"""A JSON list of link records. It is a table: a record is a row, and its keys are named as CSV's columns are."""

from collections.abc import Iterable

from ...base.errors import InputError, shown
from ...network.formats.document import Source
from ...network.formats.headings import unit_in_heading
from ...network.formats.table import column_name
from ..account import Account
from ..options import ImportOptions
from ..topology import (
    RATE_COLUMNS,
    Direction,
    LinkRecord,
    Topology,
    attributes_of,
    column_for,
    has_endpoints,
    identifier,
    limit_records,
)
from ..vocabulary import Attributes, is_true
from .json_graphs import JsonObject, objects_under


def recognises(source: Source) -> bool:
    """An early record names a link's ends. With a `payload` it is a message, which has a `from` and a `to` as well."""
    records = [record for record in source.document.value[:5] if isinstance(record, dict)]
    return any(has_endpoints(list(record)) and "payload" not in record for record in records)


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """A link for each record. Keys other than the ends are attributes."""
    records = objects_under({"links": source.document.value}, "links", source.name)
    limit_records(source.name, nodes=0, links=len(records))
    topology = Topology(declares_nodes=False, units=units_of(records, source.name), is_table=True)
    for at, record in enumerate(records, start=1):
        where = f"{source.name}, link {at}"
        fields = by_column(record, where)
        start, end = (identifier(fields.get(key), f"'{key}'", where) for key in ("from", "to"))
        topology.links.append(LinkRecord(start, end, direction_of(fields), fields, where))
    columns = sorted({column for link in topology.links for column in link.attributes})
    rate = column_for(RATE_COLUMNS, columns)
    if rate and not (options.capacity_attr or column_for(["capacity"], columns)):
        raise InputError(
            f"{source.name}: with a key {shown(rate)} this looks like a list of flows; if it lists links, add "
            f"--capacity-attr {rate}"
        )
    return topology


def by_column(record: JsonObject, where: str) -> Attributes:
    """A link's attributes under the names that they would have as columns, so with its ends as `from` and `to`."""
    columns: JsonObject = {}
    for key, value in record.items():
        column = column_name(key)
        if column in columns:
            raise InputError(f"{where}: two keys mean {shown(column)}; rename or remove one")
        columns[column] = value
    return attributes_of(columns.items())


def units_of(records: Iterable[JsonObject], name: str) -> dict[str, str]:
    """Column → the unit in its key, as in `capacity (Mbit/s)`."""
    units: dict[str, str | None] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        column, unit = column_name(key), unit_in_heading(key)
        if units.setdefault(column, unit) != unit:
            raise InputError(f"{name}: the keys for {shown(column)} differ in their unit; spell them alike")
    return {column: unit for column, unit in units.items() if unit}


def direction_of(fields: Attributes) -> Direction:
    """A record is one-way only if it says so."""
    return Direction.ONE_WAY if is_true(fields.get("directed")) else Direction.OPEN
