"""Writing scenarios, as YAML or JSON that reads back as the same scenario."""

import json
import os
from fractions import Fraction
from typing import Any

from ...base import limits
from ...base.arguments import checks_arguments
from ...base.errors import LimitError
from ...base.files import FilePath, write_whole
from ...base.names import End
from ...base.numbers import ratio
from ..interference.model import file_entry
from ..model import Flow, Link, Node, Scenario, all_flows
from .entries import SCENARIO_FORMAT
from .scalars import Bare, free_form


@checks_arguments
def format_scenario(scenario: Scenario, *, as_json: bool = False) -> str:
    """The text of a scenario file, with one node, link or flow to a line.

    Every link is spelled out in one direction, and every flow with its route. Numbers are exact.

    Args:
        scenario: The network and its traffic.
        as_json: Write JSON and not YAML.

    Returns:
        Text that `parse_scenario` reads back as an equal scenario, provided that each `meta` is in JSON's types.

    Raises:
        LimitError: A number has more digits, or a `meta` more levels, than a file may hold.

    Cost:
        Linear in the scenario.

    Example:
        >>> from lambdastar import from_dict
        >>> print(format_scenario(from_dict({"interference": "none", "links": [{"id": "a", "capacity": "1/3"}]})))
        format: 1
        interference: none
        links:
        - {id: a, capacity: 1/3}
        flows: []
        <BLANKLINE>
    """
    data = to_dict(scenario)
    if as_json:
        return _json_text(data)
    from .yaml_output import yaml_text  # Loaded here, since every command needs this module for its JSON.

    return yaml_text(data)


@checks_arguments
def write_scenario(scenario: Scenario, path: FilePath) -> None:
    """Save a scenario. If that fails, a file that was there stays as it was.

    Args:
        scenario: The network and its traffic.
        path: The file. It gets JSON if its name ends in `.json`, and else YAML.

    Raises:
        InputError: The file cannot be written.
        LimitError: A number has more digits, or a `meta` more levels, than a file may hold.

    Cost:
        Linear in the scenario.

    Example:
        >>> from lambdastar import example, read_scenario
        >>> write_scenario(example("line"), "line.json")
        >>> read_scenario("line.json") == example("line")
        True
    """
    as_json = os.fspath(path).lower().endswith(".json")
    write_whole(path, format_scenario(scenario, as_json=as_json))


def to_shared_dict(scenario: Scenario) -> dict[str, Any]:
    """The scenario as results hold it. People pass those on, so it has no `meta`, which may name owners or keys."""
    data = to_dict(scenario)
    for entry in (data, *data.get("nodes", ()), *data["links"], *data["flows"]):
        entry.pop("meta", None)
    return data


def to_dict(scenario: Scenario) -> dict[str, Any]:
    """The scenario in the file format's keys: every link and flow spelled out, exact numbers as text.

    Sweep files are tied to their scenario by a hash of this, so a new key must stay out unless it is set.
    """
    return _without_unset(
        {
            "format": SCENARIO_FORMAT,
            "name": scenario.name,
            "interference": _with_numbers_as_text(file_entry(scenario.interference)),
            "radios": scenario.radios,
            "channels": scenario.channels,
            "epsilon": _number(scenario.epsilon),
            "unit": scenario.unit,
            "caveats": list(scenario.caveats) or None,
            **_label_and_meta(scenario),
            "nodes": [_node(node) for node in scenario.nodes] or None,
            "links": [_link(link) for link in scenario.links],
            "conflicts": [list(group) for group in scenario.conflicts] or None,
            "flows": [_flow(flow) for flow in all_flows(scenario)],
        }
    )


def _node(node: Node) -> dict[str, Any]:
    return _without_unset(
        {
            "id": node.id,
            "x": _number(node.x),
            "y": _number(node.y),
            "radios": node.radios,
            "power": _number(node.power),
            **_label_and_meta(node),
        }
    )


def _link(link: Link) -> dict[str, Any]:
    return _without_unset(
        {
            "id": link.id,
            "from": link.source,
            "to": link.target,
            "capacity": _number(link.capacity),
            "delivery": None if link.delivery == 1 else _number(link.delivery),
            "threshold": _number(link.threshold),
            "wired": link.wired or None,
            "usable": None if link.usable else False,
            "channel": link.channel,
            "cost": None if link.cost == 1 else _number(link.cost),
            **_label_and_meta(link),
        }
    )


def _flow(flow: Flow) -> dict[str, Any]:
    return _without_unset(
        {
            "id": flow.id,
            "from": _end(flow.source),
            "to": _end(flow.target),
            # A flow that is cut off is routed again when it is read. An empty route keeps a pinned one from that.
            "route": list(flow.route) if flow.route or flow.pinned else None,
            "rate": _number(flow.rate),
            "pinned": flow.pinned or None,
            **_label_and_meta(flow),
        }
    )


def _end(end: End | None) -> str | list[str] | None:
    return list(end) if isinstance(end, tuple) else end


def _label_and_meta(item: Scenario | Node | Link | Flow) -> dict[str, Any]:
    return {"label": item.label, "meta": None if item.meta is None else free_form(item.meta)}


def _without_unset(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _number(number: Fraction | None) -> Bare | None:
    """Exact text, marked to be written without quotes in YAML. What the reader would refuse is not written."""
    if number is None:
        return None
    text = ratio(number)
    if len(text) > limits.DIGITS and max(map(len, text.split("/"))) > limits.DIGITS:
        raise LimitError(f"a number has grown past the limit of {limits.DIGITS:,} digits; round capacities or rates")
    return Bare(text)


def _with_numbers_as_text(entry: object) -> object:
    if isinstance(entry, dict):
        return {key: _with_numbers_as_text(value) for key, value in entry.items()}
    if isinstance(entry, list):
        return list(map(_with_numbers_as_text, entry))
    return _number(entry) if isinstance(entry, Fraction) else entry


def _json_text(data: dict[str, Any]) -> str:
    sections = []
    for key, value in data.items():
        if isinstance(value, list) and value and key != "meta":
            rows = ",\n    ".join(map(json.dumps, value))
            sections.append(f'  "{key}": [\n    {rows}\n  ]')
        else:
            sections.append(f'  "{key}": {json.dumps(value)}')
    return "{\n" + ",\n".join(sections) + "\n}\n"
