"""The commands `drift`, `fluid` and `csma`."""

from __future__ import annotations

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..report.words.dynamics import csma_text, drift_latex, drift_text, fluid_text
from ..theory.schedulers import DEFAULT_SCHEDULER, DEFAULT_WINDOW, MAX_WEIGHT_SCHEDULERS, PAPER_WEIGHT
from .options import (
    Job,
    alternatives,
    command,
    csv_option,
    note_default_epsilon,
    pairs,
    plot_option,
    reads_scenario,
    state_from,
)
from .terminal import answer, then_picture

_SCHEDULER = click.option("--scheduler", default=DEFAULT_SCHEDULER, help=f"{alternatives(MAX_WEIGHT_SCHEDULERS)}.")
_STATE_HELP = 'Backlogs as JSON: {"shadow": {LINK: X}, "data": {FLOW: {LINK: X}}}.'


@command("drift example:relay --symbolic")
@_SCHEDULER
@click.option("--state", metavar="FILE", help=_STATE_HELP)
@click.option("--symbolic", is_flag=True, help="Add the drift as a formula, for a small network.")
@click.option("--latex", "as_latex", is_flag=True, help="Print only that formula, as LaTeX.")
@reads_scenario()
def drift(job: Job, scheduler: str, state: str | None, symbolic: bool, as_latex: bool) -> ExitStatus:
    """The Lyapunov drift at a state, and its worst case over all states.

    Exits with 3 if time left only bounds.
    """
    note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.drift(job.scenario, scheduler, state=start, symbolic=symbolic or as_latex, time_limit=job.deadline)
    answer(job, result, lambda: drift_latex(result) if as_latex else drift_text(result), is_latex=as_latex)
    return ExitStatus.OUT_OF_TIME if result.margin is None else ExitStatus.SUCCESS


@command("fluid example:line --state state.json --until 1e5 --plot fluid.png")
@_SCHEDULER
@click.option("--state", metavar="FILE", required=True, help=_STATE_HELP)
@click.option("--until", metavar="T", required=True, help="The end time.")
@click.option("--step", default="0.005", metavar="X", help="Each step is X times the time so far.")
@click.option("--residuals", is_flag=True, help="Also check the trajectory against the fluid equations.")
@csv_option("when each rank or component empties")
@plot_option("the trajectory and its V")
@reads_scenario()
def fluid(job: Job, scheduler: str, state: str, until: str, step: str, residuals: bool, plot: str | None) -> ExitStatus:
    """One trajectory of shadow and data fluid, and when each part empties.

    Exits with 3 if time ran out before T.
    """
    note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.fluid(
            job.scenario, scheduler, state=start, until=until, step=step, residuals=residuals, time_limit=job.deadline
        )
    with then_picture(plot, lambda path: ls.plot_fluid(result, path)):
        answer(job, result, lambda: fluid_text(result))
    return ExitStatus.SUCCESS if result.complete else ExitStatus.OUT_OF_TIME


@command("csma example:triangle --probability 1/2 --matrix")
@click.option("--probability", metavar="P", multiple=True, help="Every link's activation probability, or LINK=P.")
@click.option("--state", metavar="FILE", help="Take the probabilities from these shadow backlogs instead.")
@click.option("--weight", default=PAPER_WEIGHT, metavar="G", help="The weight function of x.")
@click.option("--window", default=str(DEFAULT_WINDOW), metavar="W", help="The contention window.")
@click.option("--matrix", is_flag=True, help="Add the exact transition matrix and its spectral gap.")
@click.option("--gamma", default="0.1", metavar="X", help="The share of weight that Lemma 6 may lose.")
@click.option("--zeta", default="0.1", metavar="X", help="The chance with which Lemma 6 may fail.")
@csv_option("every link's share of time")
@reads_scenario()
def csma(job: Job, probability: tuple[str, ...], state: str | None, **own: Any) -> ExitStatus:
    """CSMA with frozen weights: its stationary law, mixing, and Lemmas 6 and 7.

    Exits with 3 if time ran out.
    """
    probabilities = _probabilities(probability)
    if state:
        note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.csma(job.scenario, probabilities=probabilities, state=start, **own, time_limit=job.deadline)
    answer(job, result, lambda: csma_text(result))
    return ExitStatus.SUCCESS


def _probabilities(given: tuple[str, ...]) -> str | dict[str, str] | None:
    """One probability for every link, or one for each link that is named."""
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    return pairs(given, "--probability") or None
