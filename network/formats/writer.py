"""The scenario format: from a `Scenario` to YAML or JSON that reads back as the same scenario."""

import json
import os
import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import yaml

from .. import limits
from ..errors import LimitError, printable
from ..interference.model import file_entry
from ..model import Flow, Link, Node, Scenario
from ..numbers import approximate, ratio
from .document import Bare, free_form
from .files import FilePath, write_whole
from .reader import SCENARIO_FORMAT

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_PLAIN = re.compile(r"(?!(?:true|false|yes|no|on|off|null)$)(?:[a-z_]|[0-9]+-(?:hop$|>))[\w>. -]*", re.IGNORECASE)


def to_dict(scenario: Scenario) -> dict[str, Any]:
    """The scenario in the file format's keys: every link and flow spelled out, exact numbers as text."""
    return _present(
        format=SCENARIO_FORMAT,
        name=scenario.name,
        interference=_with_numbers_as_text(file_entry(scenario.interference)),
        epsilon=_number(scenario.epsilon),
        unit=scenario.unit,
        caveats=list(scenario.caveats) or None,
        **_annotations(scenario),
        nodes=[_present(id=n.id, x=_number(n.x), y=_number(n.y), **_annotations(n)) for n in scenario.nodes] or None,
        links=[_link(link) for link in scenario.links],
        conflicts=[list(group) for group in scenario.conflicts] or None,
        flows=[_flow(flow) for flow in scenario.flows],
    )


def format_scenario(scenario: Scenario, *, as_json: bool = False) -> str:
    """The text of a scenario file, with one node, link or flow to a line."""
    data = to_dict(scenario)
    if not as_json:
        text = yaml.emit(_document_events(data), Dumper=_Dumper, allow_unicode=True, width=2**30)
        if not unicodedata.is_normalized("NFC", text):  # Reading would compose these accents, unless they are escaped.
            text = yaml.emit(_document_events(data), Dumper=_Dumper, width=2**30)
        return "\n".join(map(printable, text.split("\n")))  # Such characters are in quotes, where escapes work.
    entries = []
    for key, value in data.items():
        rows = ",\n    ".join(map(json.dumps, value)) if isinstance(value, list) and key != "meta" else ""
        entries.append(f'  "{key}": ' + (f"[\n    {rows}\n  ]" if rows else json.dumps(value)))
    return "{\n" + ",\n".join(entries) + "\n}\n"


def write_scenario(scenario: Scenario, path: FilePath) -> None:
    """Save a scenario, as JSON if the name ends in `.json` and else as YAML."""
    write_whole(path, format_scenario(scenario, as_json=os.fspath(path).lower().endswith(".json")))


def _present(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _number(number: Fraction | None) -> Bare | None:
    if number is None:
        return None
    text = ratio(number)
    if len(text) > limits.DIGITS and max(map(len, text.split("/"))) > limits.DIGITS:
        raise LimitError(f"a number has grown past the limit of {limits.DIGITS:,} digits; round capacities or rates")
    return Bare(text)


def _with_numbers_as_text(entry: object) -> object:
    if isinstance(entry, dict):
        return {key: _with_numbers_as_text(value) for key, value in entry.items()}
    return _number(entry) if isinstance(entry, Fraction) else entry


def _annotations(item: Scenario | Node | Link | Flow) -> dict[str, Any]:
    return {"label": item.label, "meta": None if item.meta is None else free_form(item.meta)}


def _link(link: Link) -> dict[str, Any]:
    return _present(
        id=link.id,
        **{"from": link.source, "to": link.target},
        capacity=_number(link.capacity),
        wired=link.wired or None,
        channel=link.channel,
        cost=None if link.cost == 1 else _number(link.cost),
        **_annotations(link),
    )


def _flow(flow: Flow) -> dict[str, Any]:
    rate, pinned = _number(flow.rate), flow.pinned or None
    return _present(id=flow.id, route=list(flow.route), rate=rate, pinned=pinned, **_annotations(flow))


def _document_events(data: dict[str, Any]) -> Iterator[yaml.Event]:
    yield from (yaml.StreamStartEvent(), yaml.DocumentStartEvent(), yaml.MappingStartEvent(None, None, True))
    for key, value in data.items():
        yield _scalar(key)
        yield from _events(value, inline=not isinstance(value, list))
    yield from (yaml.MappingEndEvent(), yaml.DocumentEndEvent(), yaml.StreamEndEvent())


def _events(value: Any, inline: bool = True) -> Iterator[yaml.Event]:
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(None, None, True, flow_style=True)
        for key, item in value.items():
            yield _scalar(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(None, None, True, flow_style=inline)
        for item in value:
            yield from _events(item)
        yield yaml.SequenceEndEvent()
    else:
        yield _scalar(value)


def _scalar(value: Any) -> yaml.Event:
    """Text is quoted unless every YAML reader takes it as text."""
    if isinstance(value, Bare):
        text, plain = _decimal_if_short(value), True
    elif isinstance(value, str):
        text, plain = value, bool(_PLAIN.fullmatch(value))
    else:
        text, plain = json.dumps(value), True
    return yaml.ScalarEvent(None, None, (True, True), str(text), style=None if plain else '"')


def _decimal_if_short(text: str) -> str:
    denominator = text.partition("/")[2]
    if denominator and len(text) < 30 and 10**9 % int(denominator) == 0:
        decimal = approximate(Fraction(text), 15)
        if "e" not in decimal and Fraction(decimal) == Fraction(text):
            return decimal
    return text
