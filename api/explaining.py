"""Any result in the words of its command, for programs and for notebooks."""

import html
from collections.abc import Callable
from importlib import import_module

from .base.answer import Answer
from .base.arguments import checks_arguments
from .base.errors import InputError, printable
from .capacity.load import LoadResult
from .planning.upgrades import with_upgrades

_WORDS = {
    "check": ("verdict", "check_text"),
    "capacity": ("load", "capacity_text"),
    "rank": ("routes", "rank_text"),
    "repair": ("routes", "repair_text"),
    "route": ("best_routes", "route_text"),
    "failures": ("failures", "failures_text"),
    "region": ("planning", "region_text"),
    "allocate": ("planning", "allocation_text"),
    "drift": ("dynamics", "drift_text"),
    "fluid": ("dynamics", "fluid_text"),
    "csma": ("dynamics", "csma_text"),
    "simulate": ("simulation", "simulation_text"),
    "sweep": ("simulation", "sweep_text"),
    "threshold": ("simulation", "threshold_text"),
}
"""Command → its module in `report/words/`, and the function there. Only the one that is needed is loaded."""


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
        'Guaranteed: FLQ-MWS keeps this network stable. The load is 0.8.'
    """
    if not isinstance(result, Answer):
        kind = type(result).__name__
        raise InputError(f"the argument 'result' must be the result of an analysis such as check, not a {kind}")
    if isinstance(result, LoadResult) and result.upgrades is None:
        result = with_upgrades(result)
    return _text(result)


def as_html(result: Answer) -> str:
    """What a notebook shows: the text, with no further search. Within `pre`, it takes no `$` for mathematics."""
    headline, gap, rest = html.escape(_text(result)).partition("\n\n")
    return f"<pre><strong>{headline}</strong>{gap}{rest}</pre>" if rest else f"<pre>{headline}</pre>"


def _text(result: Answer) -> str:
    if result.command in _WORDS:
        module, function = _WORDS[result.command]
        words: Callable[[Answer], str] = getattr(import_module(f".report.words.{module}", __package__), function)
        from .report.words.cut_off import with_cut_off_first

        scenario = getattr(result, "scenario", None)  # A simulation's result has a warning instead.
        return with_cut_off_first(words(result), result.command, scenario) if scenario else words(result)
    from .built_in import ExampleList
    from .report.words.examples import examples_text
    from .report.words.verification import verification_text
    from .verification import Verification

    if isinstance(result, Verification):
        return verification_text(result.status, result.message, result.confirmed, result.unchecked)
    if isinstance(result, ExampleList):
        return examples_text(result.examples)
    return printable(f"wrote {result.to_dict()['output']}")
