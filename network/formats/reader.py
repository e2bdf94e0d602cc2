"""Reading scenarios: from a parsed file, or from the same keys in Python."""

from collections.abc import Mapping
from typing import Any

from ...base.arguments import checks_arguments
from ..model import Scenario
from .document import Document
from .entries import read_entries, top_fields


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
