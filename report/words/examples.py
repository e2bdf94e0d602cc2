"""The words of `example`."""

from collections.abc import Mapping

from .layout import table


def examples_text(titles: Mapping[str, str | None]) -> str:
    """The names of the built-in scenarios, each with its title."""
    return table(["name", "scenario"], titles.items(), most=len(titles))
