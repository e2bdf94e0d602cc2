"""The sections of the HTML report on what could change: upgrades, a frame, other routes, and failures."""

from fractions import Fraction
from typing import Any

from ..base.deadline import Deadline
from ..base.errors import InputError, listing
from ..base.log import logged_step
from ..capacity.load import LoadResult, describe_bounds
from ..network.model import Scenario
from ..network.naming import Naming
from ..planning.best_routes.search import route
from ..planning.failures import failures
from ..planning.frames.answer import frame
from ..planning.upgrades.answer import plan
from ..theory.verdict import CheckResult
from .frame_plot import plot_frame
from .sections import Section, Table, attempt, complete_or_not, left_out, nodes_along, places_of_flows
from .words.failures import (
    FAILURES_HEADER,
    cases_sentence,
    failure_rows,
    leniencies,
    survival_sentence,
    time_sentence,
    worst_sentence,
)
from .words.frames import DELAYS_HEADER, delay_rows, frame_rows, frame_sentence
from .words.plans import SHOPPING_HEADER, plan_sentence, shopping_rows, step_rows
from .words.routes import (
    MOVES_HEADER,
    ROUNDED,
    bound_sentence,
    gain_sentence,
    move_rows,
    moves_sentence,
    remaining_bottleneck_sentence,
)

_BUDGET, _TARGET_LOAD = 3, Fraction(9, 10)
_MORE_TIME = "Time ran out, so better routes may exist; 'lambdastar route' can search for longer."


def proposal_sections(
    result: CheckResult, names: Naming, deadline: Deadline, known: LoadResult | None
) -> list[Section]:
    """Those that apply. The failures come last, and get all the time that is left."""
    scenario, sections = result.scenario, []
    if not scenario.flows:
        return []
    load = result.capacity.snapshot if result.capacity else None
    if load:
        sections.append(_plan(load, names, deadline))
    if load and any(flow.deadline is not None for flow in scenario.flows):
        sections.append(_frame(scenario, names, deadline))
    return [*sections, _best_routes(scenario, names, deadline, load or known), _failures(result, names, deadline)]


def _plan(load: LoadResult, names: Naming, deadline: Deadline) -> Section:
    """A full network gets the cheapest way out, and any other the best use of a small budget."""
    title, scenario = "What to upgrade", names.scenario
    goal: dict[str, Any] = {"budget": _BUDGET} if load.upper < 1 else {"target_load": _TARGET_LOAD}
    with logged_step("report, the plan") as log:
        found = attempt(lambda time: plan(scenario, **goal, time_limit=time), scenario, deadline, part=0.1)
        if isinstance(found, str):
            return left_out(title, found, log)
        log.outcome = complete_or_not(found.optimal)
    budget = f", and the budget is {_BUDGET}" if "budget" in goal else ""
    steps = "; ".join(f"{load} for {cost}" for cost, load, _ in step_rows(found, names))
    paragraphs = [
        plan_sentence(found),
        f"Here an option doubles the capacity of one link, in both directions, and costs 1{budget}. "
        "'lambdastar plan' takes your own options and prices.",
        f"The load for each budget: {steps}." if len(found.chosen) > 1 else None,
    ]
    places = [nodes_along(scenario, list(found.offers[name].capacities)[:1]) for name in found.chosen]
    rows, after = shopping_rows(found, names), describe_bounds(found.load.lower, found.load.upper)
    advice = f"With twice the capacity on {listing(row[0] for row in rows)}, the load is {after}." if rows else None
    return Section(title, paragraphs, table=Table(SHOPPING_HEADER, rows, (1,), places), advice=("Upgrade", advice))


def _frame(scenario: Scenario, names: Naming, deadline: Deadline) -> Section:
    title = "A frame for the deadlines"
    with logged_step("report, the frame") as log:
        try:
            found = attempt(lambda time: frame(scenario, per_flow=True, time_limit=time), scenario, deadline, part=0.2)
        except InputError as error:  # Such as links too slow for a packet a slot, which no other section minds.
            found = str(error)
        if isinstance(found, str):
            return left_out(title, found, log)
        log.outcome = found.verdict.value
    paragraphs = [
        frame_sentence(found),
        *(sentence for label, sentence in frame_rows(found, names) if label != "Table"),
    ]
    if found.frame is None:
        return Section(title, paragraphs)
    paragraphs.append("Each cell serves one flow. 'lambdastar frame --per-flow -o FILE' saves such a table.")
    rows = delay_rows(found, names)
    table = Table(DELAYS_HEADER, list(rows.values()), numeric=(1, 2), places=places_of_flows(scenario, rows))
    return Section(title, paragraphs, table=table, figure=plot_frame(found))


def _best_routes(scenario: Scenario, names: Naming, deadline: Deadline, known: LoadResult | None) -> Section:
    title = "The best routes"
    with logged_step("report, the best routes") as log:
        found = attempt(lambda time: route(scenario, time_limit=time, known=known), scenario, deadline, part=0.15)
        if isinstance(found, str):
            return left_out(title, found, log)
        log.outcome = complete_or_not(found.optimal or found.rounded)
    paragraphs = [
        f"{gain_sentence(found)} {bound_sentence(found)}",
        None if found.optimal else ROUNDED if found.rounded else _MORE_TIME,
    ]
    if not found.moved:
        return Section(title, paragraphs)
    paragraphs += [
        f"The bottleneck that remains: {remaining_bottleneck_sentence(found, names)}",
        "The new routes form a flow-loop, so the paper does not guarantee FLQ-MWS on them; 'lambdastar route "
        "--loop-free' seeks routes without one."
        if found.loop
        else "The new routes form no flow-loop. 'lambdastar route' saves them.",
        f"Flows that move: {moves_sentence(found)}",
    ]
    rows: list[tuple[str, ...]] = []
    places = []
    for part, (flow, *cells) in move_rows(found, names):
        rows.append((flow or rows[-1][0], *cells))  # Once sorted, a row cannot rely on the one above for its flow.
        places.append(nodes_along(scenario, part.route))
    return Section(
        title, paragraphs, table=Table(MOVES_HEADER, rows, (1, 2), places), advice=("Routes", gain_sentence(found))
    )


def _failures(result: CheckResult, names: Naming, deadline: Deadline) -> Section:
    title, scenario = "If a link fails", result.scenario
    settings: dict[str, Any] = {name: result.options[name] for name in ("scheduler", "extended", "weight")}
    with logged_step("report, failures") as log:
        found = attempt(lambda time: failures(scenario, **settings, time_limit=time), scenario, deadline, part=1)
        if isinstance(found, str):
            return left_out(title, found, log)
        cut_short = time_sentence(found)
        log.outcome = complete_or_not(cut_short is None)
    paragraphs = [
        survival_sentence(found, names),
        worst_sentence(found, names),
        cut_short,
        "Each link in use fails in turn, in both directions, and its flows leave their given routes for the least-cost "
        "ones that are left.",
        None if scenario.has_rates else "The flows have no rates, so verdicts are on routes, and loads are at rate 1.",
        cases_sentence(found, names),
        *(f"Note that {sentence}." for sentence in leniencies(found)),
    ]
    rows = failure_rows(found, names, len(found.failures))
    places = [nodes_along(scenario, [str(case.failed)]) for case in found.failures]
    return Section(title, paragraphs, table=Table(FAILURES_HEADER, rows, numeric=(1, 2, 3), places=places))
