"""Reading scenarios: from a file, from text, or from the same keys in Python."""

import shlex
from collections.abc import Mapping
from typing import Any

from ..arguments import checks_arguments
from ..errors import InputError
from ..model import Scenario
from .document import Document
from .entries import read_entries, top_fields
from .files import STDIN_NAME, FilePath, display_name, read_text
from .source import Source


@checks_arguments
def read_scenario(path: FilePath) -> Scenario:
    """Read a scenario from a YAML or JSON file, in the format of docs/scenario.md.

    Args:
        path: The file, or `-` for standard input. Its text may be UTF-8, UTF-16 or Windows-1252.

    Returns:
        The scenario, with every number exact as typed and every flow routed.

    Raises:
        InputError: The file is unreadable or no valid scenario; the message names the line. For another tool's file,
            it names the format and the command that imports it.
        LimitError: The file is past one of the limits in docs/formats.md.

    Cost:
        Linear in the file, plus the shortest-path searches for flows that are given by `from` and `to`.

    Example:
        >>> from lambdastar import example, write_scenario
        >>> write_scenario(example("relay"), "relay.yaml")
        >>> read_scenario("relay.yaml").name
        'Two flows over a relay'
    """
    return parse_scenario(read_text(path), display_name(path))


@checks_arguments
def parse_scenario(text: str, name: str = "<text>") -> Scenario:
    """Read a scenario from YAML or JSON text, in the format of docs/scenario.md.

    Args:
        text: What a scenario file would hold.
        name: What errors call the text.

    Returns:
        The scenario, with every number exact as typed and every flow routed.

    Raises:
        InputError: The text is no valid scenario; the message names the line, or the foreign format that it is in.
        LimitError: The text is past one of the limits in docs/formats.md.

    Cost:
        Linear in the text, plus the shortest-path searches for flows that are given by `from` and `to`.

    Example:
        >>> parse_scenario("{interference: node-exclusive, links: [{from: A, to: B, capacity: 0.1}]}").links[0].capacity
        Fraction(1, 10)
    """
    source = Source(text, name)
    if not (source.is_plainly_a_document and source.holds_a_scenario):
        _refuse_a_foreign_format(source)
    return scenario_in(source.document)


def _refuse_a_foreign_format(source: Source) -> None:
    # Loaded here so that an ordinary scenario does not pay for the importers at start-up.
    from ..importers.known_formats import foreign_format

    foreign = foreign_format(source)
    if foreign is None:
        return
    file = "-" if source.name == STDIN_NAME else shlex.quote(source.name)
    options = "" if foreign.is_complete else " --interference node-exclusive --traffic random:100"
    raise InputError(
        f"{source.name}: this is {foreign.name}, not a scenario; convert it first:\n"
        f"  lambdastar import {file}{options} -o scenario.yaml"
    )


def scenario_in(document: Document) -> Scenario:
    """The scenario that a parsed file holds. Errors get the file's name and line."""
    with document.locating():
        return _scenario_from(document.value)


@checks_arguments
def from_dict(data: Mapping[str, Any]) -> Scenario:
    """Build a scenario from the keys of the file format, which docs/scenario.md describes.

    Args:
        data: Mappings and lists, as in a scenario file. A number may be an `int`, a `Fraction`, a `Decimal`, text
            such as `"1/5"`, or a float, which counts as the decimal that it prints as.

    Returns:
        The scenario, with every flow routed. `data` stays as it is.

    Raises:
        InputError: A key is unknown or missing, a value is out of range, or a route does not join up. The error's
            `place` leads to the entry.
        LimitError: The scenario is past one of the limits in docs/formats.md.

    Cost:
        Linear in the data, plus the shortest-path searches for flows that are given by `from` and `to`.

    Example:
        >>> from_dict({"interference": "2-hop", "links": [{"between": ["A", "B"]}]})
        <Scenario: 2 links, 0 flows, 2-hop>
    """
    return _scenario_from(data)


def _scenario_from(data: object) -> Scenario:
    return read_entries(top_fields(data))
