"""The sections of the HTML report on the network as it is. Each runs the analysis that it shows."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeVar

from matplotlib.figure import Figure

from ..base.deadline import Deadline
from ..base.errors import LimitError, TimeLimitError, counted
from ..base.log import StepLog, logged_step
from ..base.numbers import Number, brief
from ..capacity.changing.answer import ChangingLoad
from ..capacity.load import LoadResult, find_load
from ..capacity.rates.region import region
from ..network.elements import reverses
from ..network.model import Scenario, rate_of
from ..network.naming import Naming
from ..network.radios import is_pairwise
from ..planning.repair import repair
from ..planning.upgrades.singles import best_upgrades
from ..ranking.ranks import rank
from ..theory.fluid_model.lyapunov import drift
from ..theory.schedulers import DEFAULT_SCHEDULER, MAX_WEIGHT_SCHEDULERS, SCHEDULERS
from ..theory.verdict import OWN_THEOREM, CheckResult
from .network_map import LinkUse, NetworkMap, bottlenecks_of, link_uses, network_map, rounded
from .network_plot import draw_network
from .plots import plot_schedule
from .succession_plot import plot_ranks
from .words.changing import STATES_HEADER, changing_sentence, failing_states, state_row
from .words.dynamics import emptying_sentence, margin_sentence
from .words.layout import Row
from .words.left_out import state_sentence
from .words.load import cause_sentence, common_rate_sentence, fillers_sentence, ties_sentence, upgrade_sentence
from .words.rates import HEADROOM_HEADER, headroom_rows
from .words.routes import (
    repair_sentence,
)
from .words.verdict import (
    all_schedulers_label,
    certificate_sentence,
    epsilon_sentence,
    loop_or_ranking_sentence,
    verdict_in_words,
)

T = TypeVar("T")

_RATE_OF_ONE = "The flows have no rates, so each counts as 1."
_FEW_HOPS = 5000
"""Up to so many route hops and links, the bounds that an analysis gives without any time are quick."""
_SECONDS_PER_HOP = 4e-5
"""About what those bounds cost. On a larger network, an analysis that has less time than that is not begun."""
_FEW_LINKS = 20_000
"""Up to so many links, the pictures are drawn even after the time is up."""
_SECONDS_PER_LINK = 5e-5
"""About what the pictures of a larger network cost."""


@dataclass(frozen=True)
class Table:
    """All rows of a table. The columns whose positions are in `numeric` sort as numbers.

    `places` has, for each row, the nodes along which it lies on the map. It is empty if rows are about no place.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Collection[int] = ()
    places: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Section:
    """A title, then paragraphs (None is skipped), a map, a table and a picture.

    `advice` goes to the top of the page.
    """

    title: str
    paragraphs: Sequence[str | None] = ()
    map: NetworkMap | None = None
    table: Table | None = None
    figure: Figure | None = None
    advice: Row = ("", None)


def analysis_sections(
    result: CheckResult, names: Naming, deadline: Deadline, known: LoadResult | None
) -> tuple[list[Section], list[Section]]:
    """The sections on the network, and those on its schedulers, as far as the scenario has flows and rates."""
    scenario, load = result.scenario, result.capacity.snapshot if result.capacity else None
    if load is None and scenario.flows:  # Without rates, the verdict needed no load.
        load = find_load(scenario, time_limit=deadline, known=known)
    draws = len(scenario.links) <= _FEW_LINKS or deadline.remaining > len(scenario.links) * _SECONDS_PER_LINK
    uses = link_uses(scenario, bottlenecks_of(load), result.loop) if draws else {}
    network = [_cut_off(result, names)] if result.cut_off else []
    network.append(_network(result, load, uses, draws))
    if load is None:
        return network, [_schedulers(result), Section("Flow-loops", [loop_or_ranking_sentence(result, names)])]
    network.append(_bottleneck(load, names, deadline, draws))
    if uses:
        network.append(_links(scenario, names, uses))
    loops = _loop_and_repair(result, names, deadline, draws) if result.loop else _ranks(result, names, draws)
    network.append(_headroom(scenario, names, deadline))
    return network, [_schedulers(result), loops, *([_drift(result, deadline)] if scenario.has_rates else [])]


def nodes_along(scenario: Scenario, links: Iterable[str]) -> list[str]:
    """The place of a table's row, from a route or a single link."""
    chosen = map(scenario.link_by_id.__getitem__, links)
    return [node for node, _ in groupby(end for link in chosen for end in (link.source, link.target)) if node]


def places_of_flows(scenario: Scenario, flows: Iterable[str]) -> list[list[str]]:
    """For a table that has a row for each of these flows."""
    routes = {flow.id: flow.route for flow in scenario.flows}
    return [nodes_along(scenario, routes[flow]) for flow in flows]


def links_and_directions(scenario: Scenario, chosen: Collection[str]) -> str:
    """'11 links (22 directions)'. A scenario has a link for each direction, and a planner counts the pair as one."""
    reverse = reverses(scenario.links)
    count = len({min(link, reverse.get(link, link)) for link in chosen})
    return counted(count, "link") + ("" if count == len(chosen) else f" ({len(chosen):,} directions)")


def attempt(analysis: Callable[[Deadline], T], scenario: Scenario, deadline: Deadline, part: float) -> T | str:
    """The analysis' result, or a clause on why there is none. The rest of the page stands either way.

    It gets a `part` of the whole time limit, from now, so that no one search starves those after it.
    """
    hops = max(len(scenario.links), sum(len(flow.route) for flow in scenario.flows))
    if hops > _FEW_HOPS and deadline.remaining < hops * _SECONDS_PER_HOP:
        return "too little time was left; raise --time-limit"
    try:
        return analysis(Deadline(None if deadline.seconds is None else deadline.seconds * part, within=deadline))
    except (TimeLimitError, LimitError) as error:
        return str(error)


def left_out(title: str, why: str, log: StepLog) -> Section:
    """The section for an `attempt` that gave no result."""
    log.outcome = "left out"
    return Section(title, [f"This is left out: {why}."])


def states_section(result: CheckResult, names: Naming, shown: Mapping[str, object]) -> Section:
    """For a scenario whose links or traffic change. `shown` has the options of the state that the rest is about."""
    rest = f"The sections below are not about all states. {state_sentence(shown)}"
    if not isinstance(load := result.capacity, ChangingLoad):
        return Section("Availability and peaks", [rest])
    failing = failing_states(load)
    places = [nodes_along(result.scenario, state.levels) for state in failing]
    meaning = "The table has the states that do not fit, likeliest first." if failing else None
    table = Table(STATES_HEADER, [state_row(state, names) for state in failing], numeric=(1, 2), places=places)
    return Section("Availability and peaks", [changing_sentence(load), meaning, rest], table=table)


def _cut_off(result: CheckResult, names: Naming) -> Section:
    flows = [flow for flow in result.scenario.cut_off if flow.sends]
    rows = [(names.flow_with_ends(flow.id), rounded(rate_of(flow))) for flow in flows]
    meaning = "No route over usable links serves these flows. All that follows is about the rest."
    places = [[end for end in (flow.source, flow.target) if isinstance(end, str)] for flow in flows]
    table = Table(("flow", names.heading("rate")), rows, numeric=(1,), places=places)
    return Section("Flows that are cut off", [meaning], table=table)


def _network(result: CheckResult, load: LoadResult | None, uses: Mapping[str, LinkUse], draws: bool) -> Section:
    title, scenario = "The network", result.scenario
    if not draws:
        return Section(title, ["The map and the pictures are left out, for lack of time; raise --time-limit."])
    with logged_step("report, the network") as log:
        figure = draw_network(scenario, load, result.loop, overview=False)
        log.outcome = "laid out"
        if any(link.source is None for link in scenario.links):
            return Section(title, figure=figure)
        drawn = network_map(scenario, uses, bottlenecks_of(load), result.loop)
    notes = [
        "" if drawn.layout.real else "The layout is schematic, since the scenario has few positions or none.",
        f"No position is known for {counted(len(drawn.layout.guessed), 'node')}; these are drawn hollow, "
        "beside their neighbours."
        if drawn.layout.guessed
        else "",
        _RATE_OF_ONE if uses and not scenario.has_rates else "",
    ]
    return Section(title, [" ".join(filter(None, notes))], map=drawn, figure=figure)


def _links(scenario: Scenario, names: Naming, uses: Mapping[str, LinkUse]) -> Section:
    is_lossy = any(scenario.link_by_id[link].delivery != 1 for link in uses)
    most = names.heading("capacity after loss" if is_lossy else "capacity")
    header = ("link", "time needed", names.heading("carries"), most, "flows", "part of")
    rows = []
    for link, use in uses.items():
        capacity = rounded(scenario.link_by_id[link].effective_capacity)
        rows.append((names.link(link), use.share, rounded(use.rate), capacity, f"{len(use.flows):,}", use.role))
    meaning = (
        f"In use: {links_and_directions(scenario, uses)}. Each direction has a row, with the share of time for which "
        "it must be on, busiest first, to four digits. Links that conflict must take turns, so a bottleneck can be "
        "full while each of its links needs little."
    )
    return Section(
        "Links in use",
        [meaning, None if scenario.has_rates else _RATE_OF_ONE],
        table=Table(header, rows, numeric=(1, 2, 3, 4), places=[nodes_along(scenario, [link]) for link in uses]),
    )


def _schedulers(result: CheckResult) -> Section:
    certified = result.loop_certificate and result.options["extended"]
    rows = []
    for name, kind in SCHEDULERS.items():
        theorem = OWN_THEOREM if certified and kind.certifiable else kind.theorem
        rows.append((kind.title, verdict_in_words(result.schedulers[name]), kind.queueing.value, theorem))
    caveat = "The CSMA schedulers also need time-scale separation, and a weight that is a power of x (--weight)."
    if not is_pairwise(result.scenario):
        caveat = "The CSMA schedulers need conflicts between pairs, so no channel pool, SINR or several radios."
    return Section(
        f"{all_schedulers_label(result)} schedulers",
        [epsilon_sentence(result), caveat],
        table=Table(("scheduler", "verdict", "at each link", "theorem"), rows),
    )


def _bottleneck(load: LoadResult, names: Naming, deadline: Deadline, draws: bool) -> Section:
    scenario = names.scenario
    with logged_step("report, the bottleneck") as log:
        upgrades = attempt(lambda time: best_upgrades(load, time_limit=time), scenario, deadline, part=0.08)
        figure = plot_schedule(load) if draws else None
        log.outcome = "left out" if isinstance(upgrades, str) else complete_or_not(upgrades.complete)
    paragraphs = [
        None if scenario.has_rates else f"The flows have no rates. {common_rate_sentence(load, names)}",
        cause_sentence(load.bottleneck, names),
        "Each direction counts as a link here." if _has_both_directions(load) else None,
        f"It is filled by {fillers_sentence(load, names)}",
        ties_sentence(load, names),
        f"No upgrades were tried: {upgrades}." if isinstance(upgrades, str) else upgrade_sentence(upgrades, names),
    ]
    return Section("The bottleneck", paragraphs, figure=figure)


def _has_both_directions(load: LoadResult) -> bool:
    return bool(reverses(map(load.scenario.link_by_id.__getitem__, load.bottleneck.weights)))


def _ranks(result: CheckResult, names: Naming, draws: bool) -> Section:
    with logged_step("report, flow-loops") as log:
        figure = plot_ranks(rank(result.scenario)) if draws else None
        log.outcome = "there is none"
    return Section("Flow-loops", [loop_or_ranking_sentence(result, names)], figure=figure)


def _loop_and_repair(result: CheckResult, names: Naming, deadline: Deadline, draws: bool) -> Section:
    with logged_step("report, flow-loops") as log:
        figure = plot_ranks(rank(result.scenario)) if draws else None
        repaired = attempt(lambda time: repair(result.scenario, time_limit=time), result.scenario, deadline, part=0.25)
        log.outcome = (
            "a repair was found" if not isinstance(repaired, str) and repaired.scenario else "no repair was found"
        )
    certificate = certificate_sentence(result, names)
    paragraphs = [
        loop_or_ranking_sentence(result, names),
        f"Loop certificate. {certificate}" if certificate else None,
        f"There is no repair to show: {repaired}." if isinstance(repaired, str) else repair_sentence(repaired, names),
    ]
    moved = () if isinstance(repaired, str) else repaired.moved
    rows = [
        (names.flow(move.flow), ", ".join(map(names.link, move.before)), ", ".join(map(names.link, move.after)))
        for move in moved
    ]
    places = [nodes_along(result.scenario, move.after) for move in moved]
    table = Table(("flow", "old route", "new route"), rows, places=places)
    return Section("The loop and its repair", paragraphs, table=table, figure=figure)


def _headroom(scenario: Scenario, names: Naming, deadline: Deadline) -> Section:
    with logged_step("report, headroom") as log:
        found = attempt(
            lambda time: region(scenario, inequalities=False, time_limit=time), scenario, deadline, part=0.2
        )
        if isinstance(found, str):
            return left_out("Headroom", found, log)
        log.outcome = complete_or_not(found.exact)
    meaning = "with the others fixed" if scenario.has_rates else "from nothing, with the others silent"
    paragraphs = [
        f"How far each flow's rate can rise {meaning}, tightest first.",
        None if found.exact else "Time ran out, so some figures are proven bounds.",
    ]
    header = [names.heading(column) if column in ("rate", "headroom") else column for column in HEADROOM_HEADER]
    rows = headroom_rows(found, names, len(found.headroom))
    table = Table(header, list(rows.values()), numeric=(1, 2), places=places_of_flows(scenario, rows))
    return Section("Headroom", paragraphs, table=table)


def _drift(result: CheckResult, deadline: Deadline) -> Section:
    scenario = result.scenario
    scheduler = result.scheduler if result.scheduler in MAX_WEIGHT_SCHEDULERS else DEFAULT_SCHEDULER
    with logged_step("report, drift") as log:
        found = attempt(lambda time: drift(scenario, scheduler, time_limit=time), scenario, deadline, part=0.1)
        if isinstance(found, str):
            return left_out("Drift", found, log)
        log.outcome = complete_or_not(found.margin is not None)
    setting = f"This is for {SCHEDULERS[found.scheduler].title} at ε = {brief(found.epsilon)}."
    return Section("Drift", [margin_sentence(found), emptying_sentence(found), setting])


def simulation_section(scenario: Scenario, scheduler: str, weight: str | Mapping[str, str], slots: Number) -> Section:
    """One run with the simulator's default settings."""
    from ..sim.experiments.simulation import simulate
    from .simulation_plots import plot_backlog
    from .words.simulation import run_sentence

    with logged_step("report, the simulation") as log:
        run = simulate(scenario, scheduler, weight=weight, slots=slots)
        figure = plot_backlog(run)
        log.outcome = run.trend.value
    paragraphs = [
        state_sentence(run.options),
        run_sentence(run),
        f"Poisson arrivals, seed 0 and ε = {brief(run.epsilon)}. One run is evidence, not proof.",
        *(f"Note that {warning}." for warning in run.warnings),
    ]
    return Section("Simulation", paragraphs, figure=figure)


def complete_or_not(complete: bool) -> str:
    """The outcome of a search, for the log."""
    return "complete" if complete else "time ran out"
