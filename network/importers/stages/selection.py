"""Which link records are kept."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError, counted, nearest, shown
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import LinkRecord
from .media import LinkType
from .nodes import NodeTable


@dataclass(slots=True)
class Connection:
    """One link of the file, in one direction or both. `reverse` is its record from the other end, once paired."""

    record: LinkRecord
    type: LinkType
    reverse: LinkRecord | None = None


def require_known_types(type_names: list[str], options: RecordOptions) -> None:
    """Refuse an option that names a type which no link has. It is likely a slip, and would silently do nothing."""
    for name in sorted(_in_lower_case([*options.keep_types, *options.drop_types, *options.wireless_types])):
        if name not in type_names:
            raise InputError(f"no link has the type {shown(name)}; {nearest(name, type_names)}")


def select_links(
    connections: list[Connection], nodes: NodeTable, options: RecordOptions, account: Account
) -> list[Connection]:
    """Drop self-loops and unwanted types. Endpoints become node ids first, since two addresses may be one node."""
    keep, drop = _in_lower_case(options.keep_types), _in_lower_case(options.drop_types)
    kept = []
    dropped = Counter[LinkType | None]()  # Self-loops count under None.
    for connection in connections:
        record = connection.record
        record.source = nodes.resolve(record.source, record.where)
        record.target = nodes.resolve(record.target, record.where)
        names = {connection.type.name, connection.type.medium}
        if record.source == record.target:
            dropped[None] += 1
        elif names & drop or (keep and not names & keep):
            dropped[connection.type] += 1
        else:
            kept.append(connection)
    for link_type, count in dropped.items():
        if link_type is None:
            account.add(Topic.LINKS, f"dropped {counted(count, 'self-loop')}")
        else:
            account.add(Topic.LINKS, f"dropped {counted(count, 'link')} of type {shown(link_type.name)}")
    return kept


def _in_lower_case(names: Iterable[str]) -> set[str]:
    return {name.lower() for name in names}
