"""What the commands share: the SCENARIO argument with its what-if options, and kinds of option value."""

import functools
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from enum import Enum, auto
from typing import TYPE_CHECKING, Any

import click

from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline
from ..base.errors import InputError, listing, shown
from ..base.log import logged_step
from ..commands import COMMANDS
from ..theory.schedulers import DEFAULT_EPSILON, PAPER_WEIGHT, chooses_routes
from .job import Job
from .outputs import Kind, Output, refuse_baking_in, refuse_overwriting, writable, writable_or_dash, writable_picture
from .terminal import note, showing_steps

if TYPE_CHECKING:
    from ..capacity.load import LoadResult
    from ..network.model import Scenario
    from ..network.state import State

Function = Callable[..., int]
Decorator = Callable[[Function], Function]
_STANDARD_ERROR = 2


def command(example: str, name: str | None = None) -> Callable[[Function], click.Command]:
    """Declare a command of `COMMANDS`. It takes `-v`, writes over no file by mistake, and its help has an example."""

    def declare(function: Function) -> click.Command:
        @functools.wraps(function)
        def run(verbose: int, **own: Any) -> int:
            refuse_overwriting(declared.params, own)
            own.pop("force", None)
            with showing_steps(verbose), logged_step("the whole command") as log:
                status = function(**own)
                log.outcome = f"exit status {status:d}"
            return status

        epilog = f"\b\nExample:\n  lambdastar {example}"
        declared = click.command(name, epilog=epilog, context_settings={"show_default": True})(run)
        declared.params += _table_and_picture_options(str(declared.name))
        if any(isinstance(parameter, Output) for parameter in declared.params):
            about = "Replace a file of another kind, or save a what-if in the scenario that was read."
            declared.params.append(click.Option(["--force"], is_flag=True, help=about))
        about = "Show each step and its time on standard error; -vv adds details."
        declared.params.append(click.Option(["-v", "--verbose"], count=True, show_default=False, help=about))
        return declared

    return declare


def _table_and_picture_options(name: str) -> Iterator[Output]:
    if table := COMMANDS[name].table:
        about = f"Save {table.about} as CSV; - prints it."
        yield Output(["--csv"], kind=Kind.TABLE, callback=writable_or_dash, help=about)
    if picture := COMMANDS[name].picture:
        about = f"Draw {picture.about} (PNG, SVG or PDF)."
        yield Output(["--plot"], kind=Kind.PICTURE, callback=writable_picture, help=about)


def stacked(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, as if they were written one above the other."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def alternatives(names: Iterable[str]) -> str:
    """Names for a help text, as 'a, b or c'."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


json_option: Decorator = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
time_option: Decorator = click.option(
    "--time-limit", type=float, default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="When searches stop."
)
packet_unit_option: Decorator = click.option(
    "--packet-unit", metavar="X", help="The rate that is one packet a slot; else the units decide."
)
reliability_option: Decorator = click.option(
    "--reliability",
    metavar="P",
    help="A frame's packets get attempts enough to arrive with this chance; 0.999 if left out.",
)
_WHAT_IF_OPTIONS = (
    "scale",
    "load",
    "epsilon",
    "interference",
    "set_capacity",
    "radios",
    "channels",
    "fail",
    "fading",
    "at_peak",
    "in_state",
)
_SCENARIO_OPTIONS = stacked(
    click.argument("source", metavar="SCENARIO"),
    click.option("--scale", metavar="X", help="Multiply every rate."),
    click.option("--load", metavar="X", help="Scale the rates until the load is X."),
    click.option("--epsilon", metavar="X", help="Shadow arrivals are 1+X times the real ones."),
    click.option("--interference", metavar="MODEL", help="none, node-exclusive, 2-hop, K-hop, distance:X or sinr:..."),
    click.option("--radios", metavar="N", help="How many wireless links a node can have on at once."),
    click.option("--channels", metavar="N", help="Wireless links without a channel take one of N."),
    click.option("--set-capacity", metavar="LINK=X", multiple=True, help="Give a link another capacity."),
    click.option(
        "--fail", metavar="NAME", multiple=True, help="Make a link and its reverse, or a node, unusable; reroute."
    ),
    click.option("--fading", metavar="slow|fast", help="Whether a state of the links lasts, or is new in each slot."),
    click.option("--at-peak", metavar="N", help="At most N flows are at their peak at once."),
    click.option("--in-state", metavar="NAME", help="Take only this one of the listed states."),
    time_option,
    json_option,
)


class Takes(Enum):
    """What a command can take of links and traffic that change. For the rest, it answers for one state."""

    ONE_STATE = auto()
    FAST_FADING = auto()
    ALL_STATES = auto()


def reads_scenario(*, searches: bool = True, keeps_idle: bool = False, takes: Takes = Takes.ONE_STATE) -> Decorator:
    """Hand the command a `Job`.

    If it `searches`, the first Ctrl-C ends the search with what is proven so far. Unless it `keeps_idle` flows, those
    of rate 0, a note says that they are left out.
    """

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def run(source: str, time_limit: float, as_json: bool, **own: Any) -> int:
            from ..reading import open_scenario

            scenario = open_scenario(source)
            deadline = Deadline(time_limit)
            if not keeps_idle:
                _note_idle_flows(scenario)
            what_if = {name: own.pop(name) for name in _WHAT_IF_OPTIONS}
            with _ctrl_c_cancels(deadline) if searches else nullcontext():
                whole = _apply_what_if(source, scenario, what_if)
                scenario, known = _fixed_and_scaled(
                    whole, takes, what_if["load"], deadline, chooses_routes(own.get("scheduler"))
                )
                job = Job(
                    scenario, whole, source, deadline, as_json, known, own.pop("csv", None), own.pop("plot", None)
                )
                return function(job, **own)

        return _SCENARIO_OPTIONS(run)

    return decorate


def _note_idle_flows(scenario: "Scenario") -> None:
    idle = [flow.id for flow in scenario.flows if not flow.sends]
    if 0 < len(idle) < len(scenario.flows):  # If all are idle, the analysis raises an error.
        from ..network.naming import Naming

        note(f"note: flows of rate 0 send nothing and are left out: {listing(map(Naming(scenario).flow, idle))}")


def _apply_what_if(source: str, scenario: "Scenario", what_if: Mapping[str, Any]) -> "Scenario":
    """The scenario after the what-if options, but for `--load`."""
    given = ["--" + name.replace("_", "-") for name, value in what_if.items() if value not in (None, ())]
    if not given:
        return scenario
    from ..capacity.what_if import adjust, require_one_way_to_scale

    refuse_baking_in(source, scenario, given)
    require_one_way_to_scale(what_if["scale"], what_if["load"])
    if what_if["interference"] is not None and scenario.interference.sinr and scenario.interference.sinr.losses:
        note("note: --interference replaces the whole model, so the file's measured losses are left out")
    with logged_step("applying the what-if options") as log:
        log.outcome = ", ".join(given)
        settings: dict[str, Any] = {
            **what_if,
            "load": None,
            "set_capacity": pairs(what_if["set_capacity"], "--set-capacity"),
        }
        scenario = adjust(scenario, **settings)
        if scenario.changes and scenario.changes.ended:
            note(f"note: these flows served a failed node, and are left out: {listing(scenario.changes.ended)}")
    return scenario


def _fixed_and_scaled(
    scenario: "Scenario", takes: Takes, load: str | None, deadline: Deadline, on_best_routes: bool
) -> tuple["Scenario", "LoadResult | None"]:
    """The scenario as the command can take it, at the `--load`; and the load if that had to be found."""
    if takes is not Takes.ALL_STATES:
        from ..capacity.changing.one_state import one_state

        scenario = one_state(scenario, deadline, keeps_fast_fading=takes is Takes.FAST_FADING)
    if load is None:
        return scenario, None
    from ..capacity.what_if import scale_to_load

    with logged_step("scaling the rates") as log:
        log.outcome = f"to load {load}"
        if not on_best_routes:
            return scale_to_load(scenario, load, deadline)
        from ..sim.experiments.loads import ON_THE_BEST_ROUTES, reference_load

        note(f"note: {ON_THE_BEST_ROUTES}")
        return scale_to_load(scenario, load, deadline, reference_load(scenario, True, deadline))


@contextmanager
def _ctrl_c_cancels(deadline: Deadline) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # Only the main thread may handle signals.
        yield
        return

    def cancel(*_: object) -> None:
        deadline.cancel()
        signal.signal(signal.SIGINT, before)
        # Not `print`: the signal may have come in the middle of one, and its buffer is not re-entrant.
        os.write(_STANDARD_ERROR, b"\nstopping with what is proven so far; press Ctrl-C again to quit at once\n")

    before = signal.signal(signal.SIGINT, cancel)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def weight_option(default: str | None) -> Decorator:
    """`--weight`: one function, or a mapping if some links are given their own."""

    def read(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> object:
        by_link = {link or "*": function for link, _, function in (each.rpartition("=") for each in given)}
        return by_link if by_link.keys() - {"*"} else by_link.get("*", default)

    text = (
        f"CSMA's weight function of x, {PAPER_WEIGHT} if left out. Repeat it as LINK=G for links that have their own."
    )
    return click.option("--weight", metavar="[LINK=]G", multiple=True, callback=read, help=text)


def pairs(texts: Iterable[str], option: str) -> dict[str, str]:
    """NAME=X values, given one to an option or joined by commas."""
    found: dict[str, str] = {}
    for text in texts:
        parts = text.split(",")
        if not all("=" in part for part in parts):  # Then the commas belong to a name.
            parts = [text]
        for part in parts:
            name, _, value = part.rpartition("=")
            if not name or found.setdefault(name.strip(), value) != value:
                raise InputError(f"{option} takes NAME=X, with each name once, but got {shown(part)}")
    return found


def commas(text: str | None) -> list[str] | None:
    """A list that was given with commas."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]


def output_option(kind: Kind, what: str, required: bool = False) -> Decorator:
    """The option `-o`."""
    return click.option("-o", "--output", cls=Output, kind=kind, callback=writable, required=required, help=what)


def scenario_output_option(what: str) -> Decorator:
    """The option `-o` of a command that saves a scenario only when asked to. It keeps `-` as it is."""
    text = f"{what} With -, it goes to standard output, and the text to standard error."
    return click.option("-o", "--output", cls=Output, kind=Kind.SCENARIO, callback=writable_or_dash, help=text)


def note_default_epsilon(job: Job) -> None:
    """Say which ε is used when none is given."""
    if job.scenario.epsilon is None:
        note(f"note: no epsilon is given, so it is {float(DEFAULT_EPSILON)} (--epsilon)")


@contextmanager
def state_from(path: str | None) -> Iterator["State | None"]:
    """The state in a file. An error that points into the state gets the file's name and line."""
    from ..network.state import located_state

    if path is None:
        yield None
    else:
        with located_state(path) as state:
            yield state
