"""The table of commands, and any answer in the words of its command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from .base.answer import Answer
from .base.arguments import checks_arguments

if TYPE_CHECKING:
    from .network.model import Scenario


class Extra(NamedTuple):
    """A table or a picture: where it is, and what the option's help calls it."""

    place: str
    about: str


class Command(NamedTuple):
    """Where the parts of a command are, each as `module:name`, so that only those in use are loaded.

    Attributes:
        line: The command line, which reads the options and calls the function that gives the `Answer`.
        words: A function of that answer and the scenario's `Naming`. It serves `explain` and notebooks too.
        table: A `Layout`. It gives the command the option `--csv`.
        picture: A function of the answer and a path. It gives the command the option `--plot`.
        tells_cut_off: Whether the words themselves start with the flows that are cut off.
    """

    line: str
    words: str | None = None
    table: Extra | None = None
    picture: Extra | None = None
    tells_cut_off: bool = False


COMMANDS = {
    "check": Command(
        ".cli.verdicts:check",
        ".report.words.verdict:check_text",
        picture=Extra(".report.network_plot:plot_network", "the network with its bottleneck and loop"),
        tells_cut_off=True,
    ),
    "capacity": Command(
        ".cli.verdicts:capacity",
        ".report.words.verdict:any_capacity_text",
        Extra(".report.words.tables:BOTTLENECKS", "the links of all tied bottlenecks"),
        Extra(".report.plots:plot_schedule", "the schedule as a timeline, or the table of --frame"),
    ),
    "verify": Command(".cli.files:verify", ".verification:verification_text"),
    "rank": Command(
        ".cli.analyses:rank",
        ".report.words.ranks:rank_text",
        Extra(".report.words.tables:RANKS", "every link's rank"),
        Extra(".report.succession_plot:plot_ranks", "the succession graph by rank"),
    ),
    "repair": Command(
        ".cli.analyses:repair", ".report.words.routes:repair_text", Extra(".report.words.tables:REPAIRS", "every move")
    ),
    "route": Command(
        ".cli.analyses:route", ".report.words.routes:route_text", Extra(".report.words.tables:MOVES", "every move")
    ),
    "plan": Command(".cli.analyses:plan", ".report.words.plans:plan_text"),
    "frame": Command(
        ".cli.analyses:frame",
        ".report.words.frames:frame_text",
        Extra(".report.words.tables:DELAYS", "every flow's bound"),
        Extra(".report.frame_plot:plot_frame", "the cells by slot and channel"),
    ),
    "failures": Command(
        ".cli.analyses:failures",
        ".report.words.failures:failures_text",
        Extra(".report.words.tables:CASES", "every case"),
        tells_cut_off=True,
    ),
    "region": Command(
        ".cli.analyses:region",
        ".report.words.rates:region_text",
        Extra(".report.words.tables:HEADROOM", "every flow's headroom"),
        Extra(".report.plots:plot_region", "the polygon with the operating point"),
    ),
    "allocate": Command(
        ".cli.analyses:allocate",
        ".report.words.rates:allocation_text",
        Extra(".report.words.tables:RATES", "every flow's rate"),
    ),
    "drift": Command(".cli.dynamics:drift", ".report.words.dynamics:drift_text"),
    "fluid": Command(
        ".cli.dynamics:fluid",
        ".report.words.dynamics:fluid_text",
        Extra(".report.words.tables:EMPTYING", "when each rank or component empties"),
        Extra(".report.plots:plot_fluid", "the trajectory and its V"),
    ),
    "csma": Command(
        ".cli.dynamics:csma",
        ".report.words.dynamics:csma_text",
        Extra(".report.words.tables:SHARES", "every link's share of time"),
    ),
    "simulate": Command(
        ".cli.dynamics:simulate",
        ".report.words.simulation:simulation_text",
        Extra(".report.words.tables:FIGURES", "every flow's figures"),
        Extra(".report.simulation_plots:plot_backlog", "the backlog over time"),
    ),
    "sweep": Command(
        ".cli.dynamics:sweep",
        ".report.words.simulation:sweep_text",
        Extra(".report.words.tables:MEANS", "the means over the seeds"),
        Extra(".report.simulation_plots:plot_sweep", "delay against load"),
    ),
    "threshold": Command(
        ".cli.dynamics:threshold",
        ".report.words.simulation:threshold_text",
        Extra(".report.words.tables:RUNS", "every run"),
    ),
    "import": Command(".cli.importing:import_"),
    "report": Command(".cli.files:report", ".report.page:report_text"),
    "example": Command(".cli.files:example", ".built_in:examples_text"),
    "schema": Command(".cli.files:schema"),
}


def loaded(place: str) -> Any:
    """What is at `module:name`."""
    module, _, name = place.partition(":")
    return getattr(import_module(module, __package__), name)


@checks_arguments
def explain(result: Answer) -> str:
    """The text that the command prints for this result.

    Args:
        result: What any analysis returned, such as `check`, `load_factor` or `simulate`.

    Returns:
        The answer in a sentence, then the reasons, with labels and units. A command that it suggests has `SCENARIO`
        in place of a file's name.

    Raises:
        InputError: This is not a result.

    Cost:
        About linear in the scenario. For a load without `upgrades`, it seeks them for up to five seconds, as the
        command does.

    Example:
        >>> from lambdastar import check, example
        >>> explain(check(example("line"))).splitlines()[0]
        'Guaranteed: with ideal scheduling, the network carries its traffic. The load is 0.8.'
    """
    from .capacity.load import LoadResult

    if isinstance(result, LoadResult) and result.upgrades is None:
        from .planning.upgrades.singles import with_upgrades

        result = with_upgrades(result)
    return words(result)


def as_html(result: Answer) -> str:
    """What a notebook shows: the text, with no further search. Within `pre`, it takes no `$` for mathematics."""
    import html

    headline, gap, rest = html.escape(words(result)).partition("\n\n")
    return f"<pre><strong>{headline}</strong>{gap}{rest}</pre>" if rest else f"<pre>{headline}</pre>"


def words(result: Answer, scenario: "Scenario | None" = None, **context: object) -> str:
    """The command's text, after a line on the one state that it is for, and on flows that have no route.

    `scenario` stands in where the answer keeps none. `context` is what only the command line knows, such as files.
    """
    command, names = COMMANDS[result.command], names_in(result, scenario)
    assert command.words, "a command that has an answer has words"
    text: str = loaded(command.words)(result, names, **context)
    if names is None:
        return text
    from .report.words.left_out import cut_off_clause, state_sentence

    clause = None if command.tells_cut_off else cut_off_clause(names.scenario)
    first = [
        state_sentence(result.options),
        clause and f"{clause[0].upper()}{clause[1:]}. This answer is for the rest only.",
    ]
    return f"{' '.join(filter(None, first))}\n{text}" if any(first) else text


def names_in(result: Answer, scenario: "Scenario | None" = None) -> Any:
    """The one `Naming` for all of an answer's words and its table; None if it is about no scenario."""
    subject = result._subject or scenario
    if subject is None:  # Then the model need not be loaded.
        return None
    from .network.naming import Naming

    return Naming(subject)
