"""The report: every answer about one scenario, on one HTML page that needs no network."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from ..capacity.load import describe_bounds, load_factor
from ..capacity.planning.region import region
from ..capacity.planning.upgrades import best_upgrades
from ..network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..network.errors import counted, listing, printable
from ..network.model import Scenario
from ..network.numbers import Number, brief
from ..ranking.ranks import rank
from ..routing.loop_repair import repair
from ..sim.experiments.simulation import simulate
from ..theory.fluid_model.lyapunov import drift
from ..theory.schedulers import SCHEDULERS
from ..theory.verdict import OWN_THEOREM, CheckResult, check
from . import wording
from .canvas import render
from .network_plot import plot_network
from .plots import plot_backlog, plot_schedule
from .succession_plot import plot_ranks

_ROWS = 15


@dataclass
class _Section:
    title: str
    paragraphs: list[str | None] = field(default_factory=list)
    header: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)
    figure: Figure | None = None


def html_report(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    extended: bool = False,
    slots: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> str:
    """The text of the page. With `slots`, it includes a simulation of that length.

    The verdict may use all of the time limit. Each later search gets a share of it, and shows bounds if that runs out.
    """
    deadline = Deadline.of(time_limit)
    result = check(scenario, scheduler, extended=extended, time_limit=deadline)
    sections = [_Section("The network", figure=plot_network(result)), _schedulers(result), *_analyses(result, deadline)]
    if slots is not None:
        run = simulate(scenario, scheduler, slots=slots)
        caveat = f"Poisson arrivals, seed 0 and ε = {brief(run.epsilon)}. One run is evidence, not proof."
        remarks = [f"Note that {warning}." for warning in run.warnings]
        sections.append(_Section("Simulation", [wording.run_sentence(run), caveat, *remarks], figure=plot_backlog(run)))
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"text": printable, "png": lambda figure: base64.b64encode(render(figure, "png")).decode()}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    sizes = counted(len(scenario.links), "link"), counted(len(scenario.flows), "flow")
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        name=scenario.name or "Network report",
        about=f"{sizes[0]}, {sizes[1]}, interference {scenario.interference}",
        result=result,
        verdict=wording.verdict_sentence(result),
        room=result.capacity and wording.room_sentence(result.capacity),
        theorem=wording.theorem_sentence(result),
        sections=sections,
        most=_ROWS,
    )


def _schedulers(result: CheckResult) -> _Section:
    rows: list[tuple[str, ...]] = [
        (kind.title, result.schedulers[name].replace("-", " "), kind.queueing.value, kind.theorem)
        for name, kind in SCHEDULERS.items()
    ]
    if result.loop_certificate and result.options["extended"]:
        rows = [(*row[:3], OWN_THEOREM) if row[0] == "FLQ-MWS" else row for row in rows]
    caveat = "The CSMA schedulers also assume time-scale separation, and a weight function of class C."
    header = "scheduler", "verdict", "at each link", "theorem"
    return _Section("All six schedulers", [wording.epsilon_sentence(result), caveat], header, rows)


def _analyses(result: CheckResult, deadline: Deadline) -> Iterator[_Section]:
    def share(part: float) -> Deadline:
        return Deadline(deadline.seconds and deadline.seconds * part, within=deadline)

    scenario = result.scenario
    if not scenario.flows:
        yield _Section(
            "Loops", [wording.loop_sentence(result.loop) if result.loop else wording.ranking_sentence(result)]
        )
        return
    load = result.capacity or load_factor(scenario, time_limit=deadline)
    common = f"The flows have no rates. The largest common rate is {describe_bounds(1 / load.upper, 1 / load.lower)}."
    about = [None if scenario.has_rates else common, wording.bottleneck_sentence(load)]
    about += [f"It is filled by {wording.fillers_sentence(load)}"]
    about += [wording.upgrade_sentence(best_upgrades(load, time_limit=share(0.08)))]
    yield _Section("The bottleneck", about, figure=plot_schedule(load))
    yield _loop(result, share(0.25))
    room = region(scenario, inequalities=False, time_limit=share(0.2))
    meaning = "with the others fixed" if scenario.has_rates else "from nothing, with the others silent"
    about = [f"How far each flow's rate can rise {meaning}, tightest first."]
    about += [None if room.exact else "Time ran out, so some figures are proven bounds."]
    yield _Section("Headroom", about, ("flow", "rate", "headroom", "limited by"), list(wording.headroom_rows(room)))
    if scenario.has_rates:
        found = drift(scenario, "hq-mws" if result.scheduler == "hq-mws" else "flq-mws", time_limit=share(0.1))
        setting = f"This is for {SCHEDULERS[found.scheduler].title} at ε = {brief(found.epsilon)}."
        yield _Section("Drift", [wording.margin_sentence(found), wording.emptying_sentence(found), setting])


def _loop(result: CheckResult, deadline: Deadline) -> _Section:
    figure = plot_ranks(rank(result.scenario))
    if result.loop is None:
        return _Section("Flow-loops", [wording.ranking_sentence(result)], figure=figure)
    fixed, certificate = repair(result.scenario, time_limit=deadline), wording.certificate_sentence(result)
    about = [wording.loop_sentence(result.loop), certificate and f"Loop certificate. {certificate}"]
    if fixed.load_after is None:
        about.append(f"No repair {'exists' if fixed.impossible else 'was found'}. Stuck: {listing(fixed.stuck)}.")
    else:
        loads = f"{brief(fixed.load_before)} to {brief(fixed.load_after)}"
        about.append(f"Moving {counted(len(fixed.moved), 'flow')} removes every loop, and takes the load from {loads}.")
    rows: list[tuple[str, ...]] = [(move.flow, listing(move.before), listing(move.after)) for move in fixed.moved]
    return _Section("The loop and its repair", about, ("flow", "old route", "new route"), rows, figure)
