"""The report: every answer about one scenario, on one HTML page that needs no network."""

import base64
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from ..base.answer import Answer
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted, printable
from ..base.files import FilePath, display_name, write_whole
from ..base.log import logged_step
from ..base.numbers import Number
from ..capacity.changing.one_state import one_state
from ..capacity.load import LoadResult
from ..network.conditions import is_changing
from ..network.model import Scenario, all_flows
from ..network.naming import Naming
from ..theory.schedulers import DEFAULT_SCHEDULER, PAPER_WEIGHT
from ..theory.verdict import CheckResult, check, weight_or_default
from .canvas import render
from .proposals import proposal_sections
from .sections import Section, analysis_sections, links_and_directions, simulation_section, states_section
from .words.left_out import state_sentence
from .words.verdict import planner_rows, scheduler_sentence, theorem_sentence, verdict_sentence

_ASSETS = Path(__file__).with_name("assets")


@dataclass(frozen=True, repr=False)
class ReportResult(Answer):
    """A report that was written. `output` is the path of its file."""

    command = "report"
    output: str

    def _body(self) -> dict[str, Any]:
        return self._keys("output")

    def _summary(self) -> str:
        return f"written to {self.output}"


def report_text(result: ReportResult, names: Naming | None) -> str:
    """What `report` says."""
    return printable(f"wrote {result.output}")


@checks_arguments
def html_report(
    scenario: Scenario,
    scheduler: str = DEFAULT_SCHEDULER,
    *,
    extended: bool = False,
    weight: str | Mapping[str, str] | None = None,
    slots: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> str:
    """One HTML page with the verdict, a map, the bottleneck, upgrades, the best routes, failures, loops and drift.

    The map zooms and finds nodes, and the tables sort and filter. The page holds its scripts, its pictures and the
    result of `check`, so it opens offline and can be verified.

    Args:
        scenario: The network, with or without flows and rates. Sections that need what it lacks are left out.
        scheduler: The built-in scheduler that the verdict and the simulation are about.
        extended: Accept a loop certificate, which is not peer-reviewed.
        weight: CSMA's weight function, as for `check`.
        slots: Add a simulation of this length, with Poisson arrivals and seed 0.
        time_limit: Seconds for all searches; None for no limit. The verdict may use them all. Each later search gets
            a share, and shows bounds if that runs out; on a large network it may be left out, and so may the pictures.
            Simulating has no limit.
        known: An earlier result of `load_factor` for the same scenario, which saves that search if it is exact.

    Returns:
        The text of the page.

    Raises:
        InputError: The scheduler is unknown, `slots` is given for flows without rates, or `known` is about another
            scenario.

    Cost:
        That of `check`, `best_upgrades`, `region`, `drift`, `plan`, `route` and `failures`, of `repair` if there is a
        loop, of `frame` if there are deadlines, and of up to five plots.

    Example:
        >>> from lambdastar import example
        >>> "the network carries its traffic" in html_report(example("relay"))
        True
    """
    deadline = Deadline.of(time_limit)
    with logged_step("report, the verdict") as log:
        result = check(scenario, scheduler, extended=extended, weight=weight, time_limit=deadline, known=known)
        log.outcome = result.verdict.value
    names = Naming(result.scenario)
    if is_changing(scenario):  # The verdict is on all states, and the sections that follow are on one.
        fixed = one_state(scenario, deadline)
        shown = check(fixed, scheduler, weight=weight, time_limit=deadline)
        shown = replace(shown, schedulers=result.schedulers, epsilon_below=result.epsilon_below)
        sections = [states_section(result, names, shown.options)]
    else:
        shown, sections = result, []
    own_names = Naming(shown.scenario) if sections else names
    on_the_network, on_schedulers = analysis_sections(shown, own_names, deadline, known)
    sections += [*on_the_network, *proposal_sections(shown, own_names, deadline, known), *on_schedulers]
    if slots is not None:
        sections.append(simulation_section(scenario, scheduler, weight or PAPER_WEIGHT, slots))
    with logged_step("report, rendering the pictures and the page") as log:
        text = _filled_template(scenario, result, names, sections)
        log.outcome = counted(len(text), "character")
    return text


@checks_arguments
def write_report(
    scenario: Scenario,
    path: FilePath,
    scheduler: str = DEFAULT_SCHEDULER,
    *,
    extended: bool = False,
    weight: str | Mapping[str, str] | None = None,
    slots: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> ReportResult:
    """Save the page of `html_report`: what `lambdastar report` does.

    Args:
        scenario: The network, with or without flows and rates.
        path: The HTML file, which is written whole or not at all.
        scheduler: The built-in scheduler that the verdict and the simulation are about.
        extended: Accept a loop certificate, which is not peer-reviewed.
        weight: CSMA's weight function, as for `check`.
        slots: Add a simulation of this length.
        time_limit: Seconds for all searches; None for no limit.
        known: An earlier result of `load_factor` for the same scenario, which saves that search if it is exact.

    Returns:
        The settings and the path.

    Raises:
        InputError: The file cannot be written, or `html_report` refuses an argument.

    Cost:
        That of `html_report`.

    Example:
        >>> from lambdastar import example
        >>> write_report(example("relay"), "relay.html")
        <ReportResult: written to relay.html>
    """
    deadline = Deadline.of(time_limit)
    text = html_report(
        scenario, scheduler, extended=extended, weight=weight, slots=slots, time_limit=deadline, known=known
    )
    with logged_step("writing the report") as log:
        write_whole(path, text)
        log.outcome = display_name(path)
    options = {
        "scheduler": scheduler,
        "extended": extended,
        "weight": weight_or_default(weight, scenario),
        "simulate": None if slots is None else str(slots),
        "time_limit": deadline.seconds,
    }
    return ReportResult(options, output=os.fspath(path))


def _filled_template(scenario: Scenario, result: CheckResult, names: Naming, sections: list[Section]) -> str:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"text": printable, "png": _base64_png, "described": _description}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    template = environment.get_template("page.html")
    in_use = {link for flow in scenario.flows if flow.sends for link in flow.route}
    links, used = (links_and_directions(scenario, chosen) for chosen in (scenario.link_by_id, in_use))
    flows = counted(len(all_flows(scenario)), "flow")
    answers = planner_rows(result, names)
    if not is_changing(scenario):  # Otherwise the advice is for one state, and the top of the page for all.
        answers += [section.advice for section in sections]
    drawn = next((section.map for section in sections if section.map), None)
    unit = f"; rates and capacities in {printable(scenario.unit)}" if scenario.unit else ""
    return template.render(
        name=scenario.name or "Network report",
        about=f"{links} in all, {used} in use; {flows}; interference {scenario.interference}{unit}",
        result=result,
        verdict=" ".join(filter(None, [state_sentence(result.options), verdict_sentence(result, names)])),
        answers=[(label, sentence) for label, sentence in answers if sentence and label not in ("Filled by", "Tied")],
        position=drawn.position if drawn else {},
        scheduler=scheduler_sentence(result),
        theorem=theorem_sentence(result),
        sections=sections,
        asset=_asset,
    )


def _asset(name: str) -> Markup:
    """A script or a style sheet of ours, to be put in the page as it is."""
    return Markup((_ASSETS / name).read_text(encoding="utf-8"))


def _description(figure: Figure) -> str:
    """For those who cannot see the picture: the titles of its panels."""
    return "Picture: " + "; ".join(filter(None, (axes.get_title("left") for axes in figure.axes)))


def _base64_png(figure: Figure) -> str:
    return base64.b64encode(render(figure, "png")).decode()
