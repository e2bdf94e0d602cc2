"""What the commands share: the SCENARIO argument with its what-if options, and kinds of option value."""

import functools
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ..network.deadline import DEFAULT_TIME_LIMIT, Deadline
from ..network.errors import InputError, listing, shown
from ..network.formats.files import display_name
from .terminal import note

if TYPE_CHECKING:
    from ..capacity.load import LoadResult
    from ..network.model import Scenario
    from ..network.state import State

Command = Callable[..., int]
Decorator = Callable[[Command], Command]


@dataclass(frozen=True)
class Job:
    """The scenario after the what-if options, what the user called it, and how to answer."""

    scenario: "Scenario"
    source: str
    deadline: Deadline
    as_json: bool
    known: "LoadResult | None" = None
    """The load, if `--load` has found it already."""


def command(example: str, name: str | None = None) -> Callable[[Command], click.Command]:
    """Declare a command, whose help ends with an example."""
    return click.command(name, epilog=f"\b\nExample:\n  lambdastar {example}", context_settings={"show_default": True})


def stacked(*decorators: Decorator) -> Decorator:
    """Several options as one decorator."""
    return lambda function: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), function)


json_option: Decorator = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
time_option: Decorator = click.option(
    "--time-limit", type=float, default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="When searches stop."
)
_SCENARIO_OPTIONS = stacked(
    click.argument("source", metavar="SCENARIO"),
    click.option("--scale", metavar="X", help="Multiply every rate."),
    click.option("--load", metavar="X", help="Scale the rates until the load is X."),
    click.option("--epsilon", metavar="X", help="Shadow arrivals are 1+X times the real ones."),
    click.option("--interference", metavar="MODEL", help="none, node-exclusive, 2-hop, K-hop or distance:X."),
    click.option("--set-capacity", metavar="LINK=X", multiple=True, help="Give a link another capacity."),
    time_option,
    json_option,
)


def reads_scenario(*, searches: bool = True, keeps_idle: bool = False) -> Decorator:
    """Hand the command a `Job`. If it `searches`, the first Ctrl-C ends the search with what is proven so far."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def run(source: str, time_limit: float, as_json: bool, set_capacity: tuple[str, ...], **own: Any) -> int:
            from ..capacity.what_if import adjust, require_one_way_to_scale, scale_to_load

            scenario, deadline = open_scenario(source), Deadline(time_limit)
            idle = [flow.id for flow in scenario.flows if flow.rate == 0]
            if idle and not keeps_idle and len(idle) < len(scenario.flows):
                note(f"note: flows of rate 0 send nothing and are left out: {listing(idle)}")
            changes = {key: own.pop(key) for key in ("scale", "epsilon", "interference")}
            load, known = own.pop("load"), None
            require_one_way_to_scale(changes["scale"], load)
            with _cancelling(deadline, searches):
                capacities = pairs(set_capacity, "--set-capacity")
                scenario = adjust(scenario, **changes, set_capacity=capacities)
                if load is not None:
                    scenario, known = scale_to_load(scenario, load, deadline)
                return function(Job(scenario, source, deadline, as_json, known), **own)

        return _SCENARIO_OPTIONS(run)

    return decorate


def open_scenario(source: str) -> "Scenario":
    """A file, `-`, or `example:NAME`."""
    from ..network.examples import example
    from ..network.formats.reader import read_scenario

    return example(source.removeprefix("example:")) if source.startswith("example:") else read_scenario(source)


@contextmanager
def _cancelling(deadline: Deadline, wanted: bool) -> Iterator[None]:
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return

    def cancel(*_: object) -> None:
        deadline.cancel()
        signal.signal(signal.SIGINT, before)
        os.write(2, b"\nstopping with what is proven so far; press Ctrl-C again to quit at once\n")

    before = signal.signal(signal.SIGINT, cancel)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def pairs(texts: Iterable[str], option: str) -> dict[str, str]:
    """NAME=X values, given one to an option or joined by commas."""
    found: dict[str, str] = {}
    for text in texts:
        parts = text.split(",")
        for part in parts if all("=" in part for part in parts) else [text]:
            name, _, value = part.rpartition("=")
            if not name or found.setdefault(name.strip(), value) != value:
                raise InputError(f"{option} takes NAME=X, with each name once, but got {shown(part)}")
    return found


def commas(text: str | None) -> list[str] | None:
    """A list that was given with commas."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]


def _writable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Refuse a hopeless path now, so that no long run is lost to it."""
    if path is None or path == "-":
        return None
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise InputError(f"{display_name(path)}: cannot be written ({cause}); choose another path")
    if option.name == "plot" and not path.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"{display_name(path)}: a picture's name must end in .png, .svg or .pdf")
    return path


def output_option(what: str, required: bool = False) -> Decorator:
    """The option `-o`."""
    return click.option("-o", "--output", metavar="FILE", callback=_writable, required=required, help=what)


def plot_option(what: str) -> Decorator:
    """The option `--plot`."""
    return click.option("--plot", metavar="FILE", callback=_writable, help=f"Draw {what} (PNG, SVG or PDF).")


def note_default_epsilon(job: Job) -> None:
    """Say which ε is used when none is given."""
    if job.scenario.epsilon is None:
        note("note: no epsilon is given, so it is 0.005 (--epsilon)")


@contextmanager
def state_from(path: str | None) -> Iterator["State | None"]:
    """The state in a file. An error that points into the state gets the file's name and line."""
    from ..network.formats.reader import located_state

    if path is None:
        yield None
    else:
        with located_state(path) as state:
            yield state
