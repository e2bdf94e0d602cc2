"""Writing scenarios, as YAML or JSON that reads back as the same scenario."""

import copy
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import Any

from ...base import limits
from ...base.arguments import checks_arguments
from ...base.errors import LimitError
from ...base.files import FilePath, unpacked_name, write_whole
from ...base.numbers import approximate
from ...base.values import Bare
from ..elements import Link
from ..keys import entry_for, keys_of, store
from ..model import Scenario, ends_of, routable_links, with_least_cost_routes, with_valid_flows
from .reader import SCENARIO_FORMAT


@checks_arguments
def format_scenario(scenario: Scenario, *, as_json: bool = False) -> str:
    """The text of a scenario file, with one node, link or flow to a line.

    Every link is spelled out in one direction, and every flow with its route. Numbers are exact. If that is more
    than a file may hold, a flow on its least-cost route has only its ends.

    Args:
        scenario: The network and its traffic.
        as_json: Write JSON and not YAML.

    Returns:
        Text that `parse_scenario` reads back as an equal scenario, provided that each `meta` is in JSON's types.

    Raises:
        LimitError: The text, a number or a `meta` is larger than a file may hold.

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

    def text_of(written: Scenario) -> str:
        return _json_text(to_dict(written)) if as_json else _yaml_text(written)

    if _is_readable(text := text_of(scenario)) or _is_readable(text := text_of(_with_ends_for_routes(scenario))):
        return text
    raise LimitError(
        f"the scenario would take {len(text):,} characters, and could not be read again, since a file has at most "
        f"{limits.FILE_BYTES:,} bytes and {limits.VALUES:,} values; use shorter names, or a smaller network"
    )


def _is_readable(text: str) -> bool:
    marks = ",[{" if text.startswith("{") else ",:[{\n"
    return len(text.encode(errors="replace")) <= limits.FILE_BYTES and sum(map(text.count, marks)) <= limits.VALUES


def _with_ends_for_routes(scenario: Scenario) -> Scenario:
    """Only for writing. A flow that its ends would give back has no route."""
    free = [flow for flow in scenario.flows if not flow.pinned and all(ends_of(flow, scenario))]
    bare = [
        replace(flow, route=(), source=ends[0], target=ends[1]) for flow in free for ends in [ends_of(flow, scenario)]
    ]
    routed = zip(free, bare, with_least_cost_routes(bare, routable_links(scenario)), strict=True)
    short = {flow.id: ends for flow, ends, again in routed if again == flow}
    return with_valid_flows(scenario, tuple(short.get(flow.id, flow) for flow in scenario.flows), scenario.cut_off)


@checks_arguments
def write_scenario(scenario: Scenario, path: FilePath) -> None:
    """Save a scenario. If that fails, a file that was there stays as it was.

    Args:
        scenario: The network and its traffic.
        path: The file. It gets JSON if its name ends in `.json`, and else YAML. A further `.gz` compresses it.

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
    as_json = unpacked_name(path).lower().endswith(".json")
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
    data["flows"] += map(entry_for, scenario.cut_off)
    for entry in data["flows"]:
        # A flow without a route is routed when it is read. An empty route keeps a pinned one from that.
        if not entry["route"] and "pinned" not in entry:
            del entry["route"]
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


_NAMES_OF_A_LINK = ("id", "from", "to")
_LONGEST_PLAIN_KEY = 1000
"""YAML looks only 1,024 characters ahead for the colon, unless a question mark announces the key."""
_SAFE_WITHOUT_QUOTES = re.compile(
    r"""
    (?!(?:true|false|yes|no|on|off|null)$)  # No word that YAML gives a meaning.
    (?:[a-z_]|[0-9]+-(?:hop$|>))            # It starts with a letter, or as 2-hop and 1->2 do.
    [\w>. -]*(?<![ ])                       # A space at the end would be lost.
    """,
    re.IGNORECASE | re.VERBOSE,
)


def _yaml_text(scenario: Scenario) -> str:
    """The scenario as YAML. In its entries, `Bare` text is an exact number.

    A library's emitter takes several times as long, and would still have to be told what gets quotes.
    """
    without_links = copy.copy(scenario)
    store(without_links, "links", ())
    lines: list[str] = []
    for key, value in to_dict(without_links).items():
        lines += ["links:", *_link_lines(scenario.links)] if key == "links" else _lines(key, value)
    return "\n".join([*lines, ""])


def _link_lines(links: Iterable[Link]) -> Iterator[str]:
    """Most links share all values but their names with many others, so that part of a line is made once."""
    values_of = attrgetter(*(each.field for name, each in keys_of(Link).items() if name not in _NAMES_OF_A_LINK))
    endings: dict[tuple[int, ...], str] = {}
    for link in links:
        values = tuple(map(id, values_of(link)))
        if values not in endings:
            others = {key: value for key, value in entry_for(link).items() if key not in _NAMES_OF_A_LINK}
            endings[values] = _on_one_line(others).removeprefix("{")
        ends = f"from: {_scalar(link.source)}, to: {_scalar(link.target)}, " if link.source else ""
        yield f"- {{id: {_scalar(link.id)}, {ends}{endings[values]}"


def _lines(key: str, value: Any) -> Iterator[str]:
    """A list has a line for each entry. A mapping stays on one line, unless it is no `meta` and holds such a list."""
    if isinstance(value, list) and value:
        yield f"{_scalar(key)}:"
        yield from (f"- {_on_one_line(entry)}" for entry in value)
    elif isinstance(value, dict) and key != "meta" and _holds_a_list(value):
        yield f"{_scalar(key)}:"
        yield from (f"  {line}" for inner_key, item in value.items() for line in _lines(inner_key, item))
    else:
        yield _key(key) + _on_one_line(value)


def _holds_a_list(value: Any) -> bool:
    return any(map(_holds_a_list, value.values())) if isinstance(value, dict) else isinstance(value, list)


def _on_one_line(value: Any) -> str:
    if isinstance(value, dict):
        # Nearly every value is text, which is spared the call that looks for more levels.
        pairs = [
            _key(key) + (_scalar(item) if isinstance(item, str) else _on_one_line(item)) for key, item in value.items()
        ]
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join([_scalar(item) if isinstance(item, str) else _on_one_line(item) for item in value]) + "]"
    return _scalar(value) if isinstance(value, str) else json.dumps(value)


@lru_cache(maxsize=1024)
def _key(key: str) -> str:
    text = _scalar(key)
    return f"{text}: " if len(text) <= _LONGEST_PLAIN_KEY else f"? {text} : "


@lru_cache(maxsize=2**15, typed=True)
def _scalar(text: str) -> str:
    """Text is quoted unless every YAML reader takes it as text. Routes name the same links again and again."""
    if isinstance(text, Bare):
        return _decimal_if_short(text)
    # Escapes, which YAML spells as Python does, keep a terminal from being steered and accents from being composed.
    if not text.isprintable() or not unicodedata.is_normalized("NFC", text):
        return '"' + text.encode("unicode_escape").decode().replace('"', '\\"') + '"'
    return text if _SAFE_WITHOUT_QUOTES.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _decimal_if_short(ratio: str) -> str:
    """`1/4` as `0.25`, where at most nine decimal places say exactly the same."""
    denominator = ratio.partition("/")[2]
    if denominator and len(ratio) < 30 and 10**9 % int(denominator) == 0:
        decimal = approximate(Fraction(ratio), 15)
        if "e" not in decimal and Fraction(decimal) == Fraction(ratio):
            return decimal
    return ratio
