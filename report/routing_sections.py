"""The report's sections on other routes: the best ones, and those that flows take when a link fails."""

from typing import Any

from ..base.deadline import Deadline
from ..base.log import logged_step
from ..capacity.load import LoadResult
from ..network.model import Scenario
from ..planning.best_routes.search import route
from ..planning.failures import failures
from ..theory.verdict import CheckResult
from .sections import Section, Table, attempt, complete_or_not
from .words import best_routes as route_words
from .words import failures as failure_words

_MORE_TIME = "Time ran out, so better routes may exist; 'lambdastar route' can search for longer."


def routing_sections(result: CheckResult, deadline: Deadline, known: LoadResult | None) -> list[Section]:
    """Both sections, or none if there are no flows. They come last, and so take no time from the others."""
    if not result.scenario.flows:
        return []
    return [_best_routes(result.scenario, deadline, result.capacity or known), _failures(result, deadline)]


def _best_routes(scenario: Scenario, deadline: Deadline, known: LoadResult | None) -> Section:
    title = "The best routes"
    with logged_step("report, the best routes") as log:
        found = attempt(lambda time: route(scenario, time_limit=time, known=known), scenario, deadline, part=0.15)
        if isinstance(found, str):
            log.outcome = "left out"
            return Section(title, [f"This is left out: {found}."])
        log.outcome = complete_or_not(found.optimal or found.rounded)
    paragraphs = [
        f"{route_words.gain_sentence(found)} {route_words.bound_sentence(found)}",
        None if found.optimal else route_words.ROUNDED if found.rounded else _MORE_TIME,
    ]
    if not found.moved:
        return Section(title, paragraphs)
    paragraphs += [
        f"The bottleneck that remains: {route_words.remaining_bottleneck_sentence(found)}",
        "The new routes form a flow-loop, so the paper does not guarantee FLQ-MWS on them; 'lambdastar route "
        "--loop-free' seeks routes without one."
        if found.loop
        else "The new routes form no flow-loop. 'lambdastar route' saves them.",
        f"Flows that move: {route_words.moves_sentence(found)}",
    ]
    rows: list[tuple[str, ...]] = []
    for flow, *cells in route_words.move_rows(found):  # Once sorted, a row cannot rely on the one above for its flow.
        rows.append((flow or rows[-1][0], *cells))
    return Section(title, paragraphs, table=Table(route_words.MOVES_HEADER, rows, numeric=(1, 2)))


def _failures(result: CheckResult, deadline: Deadline) -> Section:
    title, scenario = "If a link fails", result.scenario
    settings: dict[str, Any] = {name: result.options[name] for name in ("scheduler", "extended", "weight")}
    with logged_step("report, failures") as log:
        found = attempt(lambda time: failures(scenario, **settings, time_limit=time), scenario, deadline, part=0.2)
        if isinstance(found, str):
            log.outcome = "left out"
            return Section(title, [f"This is left out: {found}."])
        cut_short = failure_words.time_sentence(found)
        log.outcome = complete_or_not(cut_short is None)
    paragraphs = [
        failure_words.survival_sentence(found),
        cut_short,
        "Each link in use fails in turn, with its reverse, and its flows leave their given routes for the least-cost "
        "ones that are left.",
        None if scenario.has_rates else "The flows have no rates, so verdicts are on routes, and loads are at rate 1.",
        failure_words.cases_sentence(found),
        *(f"Note that {sentence}." for sentence in failure_words.leniencies(found)),
    ]
    rows = failure_words.failure_rows(found, len(found.failures))
    return Section(title, paragraphs, table=Table(failure_words.FAILURES_HEADER, rows, numeric=(1, 2, 3)))
