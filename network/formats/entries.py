"""The keys of a scenario file, and the scenario that its entries make."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...base import limits
from ...base.errors import InputError, shown
from ...base.names import as_name, as_names
from ..interference.model import Interference
from ..model import ONE, Link, Node, Scenario
from .fields import Fields, entries_of, fields_of, flag, label_and_meta, optional_name, read_each
from .flow_entries import read_flows
from .scalars import is_nothing

SCENARIO_FORMAT = 1
TOP_KEYS = (
    "format",
    "name",
    "interference",
    "radios",
    "channels",
    "epsilon",
    "nodes",
    "links",
    "conflicts",
    "flows",
    "unit",
    "caveats",
    "label",
    "meta",
)
NODE_KEYS = ("id", "x", "y", "radios", "power", "label", "meta")
LINK_KEYS = (
    "id",
    "from",
    "to",
    "between",
    "capacity",
    "delivery",
    "threshold",
    "wired",
    "usable",
    "channel",
    "cost",
    "label",
    "meta",
)


def top_fields(data: object) -> Fields:
    """The keys at the top of a scenario, checked."""
    if is_nothing(data):
        raise InputError("the scenario is empty; 'lambdastar example line' prints one to start from")
    if isinstance(data, Mapping):
        # The format goes first, since it explains keys that this version does not know.
        if str(data.get("format", SCENARIO_FORMAT)) not in ("1", "1.0"):
            found = shown(data["format"])
            raise InputError(f"the file has format {found}, but this version reads format 1; upgrade it", ("format",))
        data = {key: value for key, value in data.items() if key != "$schema"}  # That one is for editors.
    top = fields_of(data, TOP_KEYS)
    if "interference" not in top:
        raise InputError("'interference' is missing, and has no default; add e.g. 'interference: node-exclusive'")
    return top


def read_entries(top: Fields) -> Scenario:
    """The scenario. Its flows come last, since their routes can only be read against a valid network."""
    interference = Interference.of(top["interference"])
    limits.enforce(len(entries_of(top, "links")), limits.LINKS, "links")
    links_by_entry = list(read_each(top, "links", _links))
    try:
        network = Scenario(
            interference,
            links=tuple(link for links in links_by_entry for link in links),
            nodes=tuple(read_each(top, "nodes", _node)),
            conflicts=tuple(read_each(top, "conflicts", _conflict)),
            epsilon=_optional(top, "epsilon"),
            radios=_optional(top, "radios"),
            channels=_optional(top, "channels"),
            name=optional_name(top, "name"),
            unit=None if is_nothing(top.get("unit")) else as_name(top["unit"], "'unit'", ("unit",)),
            caveats=tuple(read_each(top, "caveats", _caveat)),
            **label_and_meta(top),
        )
        return replace(network, flows=read_flows(top, network))
    except InputError as error:
        # The scenario counts links, but the file counts entries, and one with `between` holds two links.
        match error.place:
            case ("links", int(link_position)):
                entry_of_link = [position for position, links in enumerate(links_by_entry) for _ in links]
                error.place = ("links", entry_of_link[link_position])
        raise


def _optional(fields: Fields, key: str) -> Any:
    return None if is_nothing(fields.get(key)) else fields[key]


def _node(entry: object) -> Node:
    if isinstance(entry, str | int):
        entry = {"id": entry}
    fields = fields_of(entry, NODE_KEYS)
    name = as_name(fields.get("id"), "a node's id")
    radios, power = _optional(fields, "radios"), _optional(fields, "power")
    return Node(name, x=fields.get("x"), y=fields.get("y"), radios=radios, power=power, **label_and_meta(fields))


def _links(entry: object) -> list[Link]:
    fields = fields_of(entry, LINK_KEYS)
    name = optional_name(fields, "id")
    directions = _directions(fields, has_id=name is not None)
    wired, channel = flag(fields, "wired"), optional_name(fields, "channel")
    return [
        Link(
            name or f"{source}->{target}",
            source,
            target,
            capacity=fields.get("capacity", ONE),
            delivery=fields.get("delivery", ONE),
            threshold=fields.get("threshold"),
            wired=wired,
            usable=flag(fields, "usable", default=True),
            channel=channel,
            cost=fields.get("cost", ONE),
            **label_and_meta(fields),
        )
        for source, target in directions
    ]


def _directions(fields: Fields, has_id: bool) -> list[tuple[str | None, str | None]]:
    """The source and target of each link that an entry stands for."""
    source, target = optional_name(fields, "from"), optional_name(fields, "to")
    if "between" in fields:
        pair = as_names(fields["between"], "'between'", ("between",))
        if has_id or source or target:
            raise InputError("'between' takes no 'id', 'from' or 'to'; to name the directions, write each as a link")
        if len(pair) != 2:
            raise InputError(f"'between' takes two nodes, but has {len(pair)}", ("between",))
        first, second = pair
        return [(first, second), (second, first)]
    has_both_ends = source is not None and target is not None
    is_id_alone = has_id and source is None and target is None
    if not has_both_ends and not is_id_alone:
        raise InputError("a link needs 'from' and 'to', or 'between', or an 'id' alone")
    return [(source, target)]


def _conflict(entry: object) -> tuple[str, ...]:
    return as_names(entry, "a conflict")


def _caveat(entry: object) -> str:
    if isinstance(entry, Mapping):  # YAML reads "- Guessed: all capacities" as a mapping.
        raise InputError("a caveat must be a sentence, not a mapping; put it in quotes if it holds a colon")
    return as_name(entry, "a caveat")
