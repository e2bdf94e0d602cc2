"""Writing scenarios, as YAML or JSON that reads back as the same scenario."""

import json
import os
import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import yaml

from ...base.arguments import checks_arguments
from ...base.errors import printable
from ...base.files import FilePath, write_whole
from ...base.numbers import approximate
from ...base.values import Bare
from ..keys import entry_for
from ..model import Scenario
from .reader import SCENARIO_FORMAT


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
    return _json_text(data) if as_json else _yaml_text(data)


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
    """The scenario in the file format's keys: every link and flow spelled out, exact numbers as text."""
    data: dict[str, Any] = {"format": SCENARIO_FORMAT, **entry_for(scenario)}
    for flow in scenario.cut_off:
        entry = entry_for(flow)
        # A flow that is cut off is routed again when it is read. An empty route keeps a pinned one from that.
        if not flow.pinned:
            del entry["route"]
        data["flows"].append(entry)
    return data


def _json_text(data: dict[str, Any]) -> str:
    sections = []
    for key, value in data.items():
        if isinstance(value, list) and value and key != "meta":
            rows = ",\n    ".join(map(json.dumps, value))
            sections.append(f'  "{key}": [\n    {rows}\n  ]')
        else:
            sections.append(f'  "{key}": {json.dumps(value)}')
    return "{\n" + ",\n".join(sections) + "\n}\n"


_NEVER_WRAP = 2**30
_SAFE_WITHOUT_QUOTES = re.compile(
    r"""
    (?!(?:true|false|yes|no|on|off|null)$)  # No word that YAML gives a meaning.
    (?:[a-z_]|[0-9]+-(?:hop$|>))            # It starts with a letter, or as 2-hop and 1->2 do.
    [\w>. -]*
    """,
    re.IGNORECASE | re.VERBOSE,
)


def _yaml_text(data: dict[str, Any]) -> str:
    """The mapping as YAML. `Bare` text in it is an exact number.

    It is emitted event by event, which lets us say what gets quotes.
    """
    text = yaml.emit(_document_events(data), Dumper=yaml.CSafeDumper, allow_unicode=True, width=_NEVER_WRAP)
    if not unicodedata.is_normalized("NFC", text):  # Reading would compose these accents, unless they are escaped.
        text = yaml.emit(_document_events(data), Dumper=yaml.CSafeDumper, width=_NEVER_WRAP)
    # Characters that could steer a terminal occur only within quotes, where their escapes read back the same.
    return "\n".join(map(printable, text.split("\n")))


def _document_events(data: dict[str, Any]) -> Iterator[yaml.Event]:
    yield yaml.StreamStartEvent()
    yield yaml.DocumentStartEvent()
    yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True)
    for key, value in data.items():
        yield _scalar(key)
        yield from _events(value, on_one_line=False) if key == "meta" else _entry_to_a_line(value)
    yield yaml.MappingEndEvent()
    yield yaml.DocumentEndEvent()
    yield yaml.StreamEndEvent()


def _entry_to_a_line(value: Any) -> Iterator[yaml.Event]:
    """A list has a line for each entry. A mapping stays on one line, unless such a list is inside it."""
    if isinstance(value, dict) and _holds_a_list(value):
        yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True, flow_style=False)
        for key, item in value.items():
            yield _scalar(key)
            yield from _entry_to_a_line(item)
        yield yaml.MappingEndEvent()
    else:
        yield from _events(value, on_one_line=False)


def _holds_a_list(value: Any) -> bool:
    return any(map(_holds_a_list, value.values())) if isinstance(value, dict) else isinstance(value, list)


def _events(value: Any, on_one_line: bool = True) -> Iterator[yaml.Event]:
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(anchor=None, tag=None, implicit=True, flow_style=True)
        for key, item in value.items():
            yield _scalar(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(anchor=None, tag=None, implicit=True, flow_style=on_one_line)
        if all(type(item) is str for item in value):
            yield from map(_scalar, value)
        else:
            for item in value:
                yield from _events(item)
        yield yaml.SequenceEndEvent()
    else:
        yield _scalar(value)


@lru_cache(maxsize=2**15, typed=True)
def _scalar(value: Any) -> yaml.Event:
    """Text is quoted unless every YAML reader takes it as text. Routes name the same links again and again."""
    quote = None
    if isinstance(value, Bare):
        text = _decimal_if_short(value)
    elif isinstance(value, str):
        text = value
        if not _SAFE_WITHOUT_QUOTES.fullmatch(value):
            quote = '"'
    else:
        text = json.dumps(value)
    anchor = tag = None
    needs_no_tag = (True, True)  # Neither without quotes nor with them.
    return yaml.ScalarEvent(anchor, tag, needs_no_tag, str(text), style=quote)


def _decimal_if_short(ratio: str) -> str:
    """`1/4` as `0.25`, where at most nine decimal places say exactly the same."""
    denominator = ratio.partition("/")[2]
    if denominator and len(ratio) < 30 and 10**9 % int(denominator) == 0:
        decimal = approximate(Fraction(ratio), 15)
        if "e" not in decimal and Fraction(decimal) == Fraction(ratio):
            return decimal
    return ratio
