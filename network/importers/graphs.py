"""Scenarios from networkx graphs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError, shown
from ..formats.reader import from_dict
from ..interference.model import Interference
from ..model import Scenario
from ..numbers import Number


def from_networkx(
    graph: Any,
    *,
    interference: str | Mapping[str, Number] | Interference,
    flows: Iterable[Mapping[str, Any] | Sequence[Any]] = (),
    conflicts: Iterable[Sequence[str]] = (),
    epsilon: Number | None = None,
) -> Scenario:
    """A scenario from a networkx graph, whose undirected edges become two links each.

    Edges may have `capacity`, `wired`, `channel` and `cost` (and, if directed, `id`); nodes may have `pos`, or `x` and
    `y`. A node's id is its `str`. A flow is a mapping as in a scenario file, or (source, target), or
    (source, target, rate).

    >>> import networkx
    >>> from_networkx(networkx.path_graph(3), flows=[(0, 2, 0.25)], interference="node-exclusive")
    <Scenario: 4 links, 1 flow, node-exclusive>
    """
    nodes = []
    for node, fields in graph.nodes(data=True):
        x, y = fields["pos"][:2] if "pos" in fields else (fields.get("x"), fields.get("y"))
        nodes.append({"id": str(node), "x": x, "y": y})
    links, used = [], Counter[str]()
    for a, b, fields in graph.edges(data=True):
        own = {key: fields[key] for key in ("capacity", "wired", "channel", "cost") if key in fields}
        for source, target in [(a, b)] if graph.is_directed() else [(a, b), (b, a)]:
            name = str(fields["id"]) if graph.is_directed() and "id" in fields else f"{source}->{target}"
            used[name] += 1
            name += f"#{used[name]}" if used[name] > 1 else ""
            links.append({"id": name, "from": str(source), "to": str(target), **own})
    sections = {"nodes": nodes, "links": links, "flows": [_flow_entry(flow) for flow in flows]}
    return from_dict({"interference": interference, "epsilon": epsilon, "conflicts": list(conflicts), **sections})


def _flow_entry(flow: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    if not isinstance(flow, Mapping) and not (isinstance(flow, tuple | list) and len(flow) in (2, 3)):
        raise InputError(f"a flow is a mapping, (source, target) or (source, target, rate), not {shown(flow)}")
    entry = dict(flow) if isinstance(flow, Mapping) else dict(zip(("from", "to", "rate"), flow, strict=False))
    entry.update({key: str(entry[key]) for key in ("from", "to") if key in entry})
    if "path" in entry:
        entry["path"] = [str(node) for node in entry["path"]]
    return entry
