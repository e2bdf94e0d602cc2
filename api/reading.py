"""Reading a scenario file, with a word on what to do if it is another tool's."""

import shlex

from .base.arguments import checks_arguments
from .base.errors import InputError, counted
from .base.files import STDIN_NAME, FilePath, display_name, read_text
from .base.log import logged_step
from .network.examples import example
from .network.formats.document import Source
from .network.formats.reader import scenario_in
from .network.model import Scenario


@checks_arguments
def read_scenario(path: FilePath) -> Scenario:
    """Read a scenario from a YAML or JSON file, in the format of docs/scenario.md.

    Args:
        path: The file, or `-` for standard input. Its text may be UTF-8, Windows-1252, or UTF-16 with its mark.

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


def open_scenario(source: FilePath) -> Scenario:
    """A file, `-`, or `example:NAME`."""
    with logged_step("reading the scenario") as log:
        is_example = isinstance(source, str) and source.startswith("example:")
        scenario = example(str(source).removeprefix("example:")) if is_example else read_scenario(source)
        links, flows = counted(len(scenario.links), "link"), counted(len(scenario.flows), "flow")
        log.outcome = f"{links} and {flows} in {display_name(source)}"
    return scenario


def _refuse_a_foreign_format(source: Source) -> None:
    # Loaded here so that an ordinary scenario does not pay for the importers at start-up.
    from .importers.known_formats import foreign_format

    foreign = foreign_format(source)
    if foreign is None:
        return
    file = "-" if source.name == STDIN_NAME else shlex.quote(source.name)
    options = "" if foreign.is_complete else " --interference node-exclusive --traffic random:100"
    raise InputError(
        f"{source.name}: this is {foreign.name}, not a scenario; convert it first:\n"
        f"  lambdastar import {file}{options} -o scenario.yaml"
    )
