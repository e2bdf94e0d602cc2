"""Which link records are kept."""

from collections import Counter

from ...base.errors import InputError, counted, nearest, shown
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import Doubt
from .connection import Connection
from .media import Medium, type_name
from .nodes import NodeTable


def require_known_types(type_names: list[str], options: ImportOptions) -> None:
    """Refuse an option that names a type which no link has. It is likely a slip, and would silently do nothing."""
    for name in map(
        type_name, [*options.keep_types, *options.drop_types, *options.wireless_types, *options.wired_types]
    ):
        if name not in type_names:
            raise InputError(f"no link has the type {shown(name)}; {nearest(name, type_names)}")


def select_links(
    connections: list[Connection], nodes: NodeTable, options: ImportOptions, account: Account
) -> list[Connection]:
    """Drop self-loops, unwanted types, and links without two working ends.

    Endpoints become node ids first, since two addresses may be one node.
    """
    keep, drop = set(map(type_name, options.keep_types)), set(map(type_name, options.drop_types))
    kept = []
    dropped = Counter[tuple[str, str]]()  # By the noun and what follows it in the account.
    for connection in connections:
        record = connection.record
        if not (record.source and record.target):
            dropped["link", " with an empty endpoint"] += 1
            if options.links_interfere and connection.type.medium is Medium.WIRELESS:
                question = f"{record.where}: this radio link has an empty endpoint. May such links be left out?"
                account.doubt(Doubt.NAMELESS_LINKS, question, "Links with an empty endpoint interfere with nothing")
            continue
        record.source = nodes.resolve(record.source, record.where)
        record.target = nodes.resolve(record.target, record.where)
        names = {connection.type.name, connection.type.medium}
        if record.source == record.target:
            dropped["self-loop", ""] += 1
        elif record.source in nodes.down or record.target in nodes.down:
            dropped["link", " to a node that is down (--keep-down)"] += 1
        elif names & drop or (keep and not names & keep):
            dropped["link", f" of type {shown(connection.type.name)}"] += 1
        else:
            kept.append(connection)
    for (noun, reason), count in dropped.items():
        account.add(Topic.LINKS, f"dropped {counted(count, noun)}{reason}")
    return kept
