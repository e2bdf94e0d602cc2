"""The options with which another command asks about the same network."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.numbers import ratio
from ...network.naming import Meanings, Naming
from ...theory.schedulers import PAPER_WEIGHT

Option = tuple[str, object]
"""A key of a result's `options`, and a value. None stands for one that was not given."""


def as_typed(names: Naming) -> Callable[[str], str]:
    """What gives a link or a node its name in a command: the id, unless its name is sure to be read back as that."""
    meanings = Meanings(names.scenario)

    def typed(item: str) -> str:
        name = names.link_or_node(item)
        try:
            return name if name.isprintable() and meanings.link_or_node(name) == item else item
        except InputError:  # A link and a node share the label.
            return item

    return typed


def same_network(options: Mapping[str, Any], typed: Callable[[str], str]) -> Iterator[Option]:
    """The what-if options that leave the rates alone, and CSMA's weight."""
    yield from ((name, options[name]) for name in ("epsilon", "interference", "radios", "channels"))
    yield from (("set_capacity", f"{typed(link)}={ratio(value)}") for link, value in options["set_capacity"].items())
    yield from (("fail", typed(name)) for name in options["fail"])
    if isinstance(options["weight"], Mapping):
        yield from (("weight", f"{typed(link)}={function}") for link, function in options["weight"].items())
    elif options["weight"] != PAPER_WEIGHT:
        yield "weight", options["weight"]


def command_line(command: str, source: str, options: Iterable[Option]) -> str:
    """What to type. A scenario that came from standard input, or from Python, is called SCENARIO."""
    words = ["lambdastar", command, "SCENARIO" if source == "-" else source]
    for name, value in options:
        if value is None or value is False or isinstance(value, Mapping):  # Measured losses have no spelling.
            continue
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(ratio(value) if isinstance(value, Fraction) else str(value))
    return shlex.join(words)
