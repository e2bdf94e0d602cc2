"""The commands about queues over time: the fluid and CSMA models, and simulations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import write_whole
from ..commands import names_in
from ..theory.schedulers import (
    DEFAULT_SCHEDULER,
    DEFAULT_WINDOW,
    MAX_WEIGHT_SCHEDULERS,
    PAPER_WEIGHT,
    built_in_parts,
    uses_shadow,
)
from .job import Job
from .options import (
    Takes,
    alternatives,
    command,
    commas,
    note_default_epsilon,
    output_option,
    packet_unit_option,
    pairs,
    reads_scenario,
    reliability_option,
    stacked,
    state_from,
    weight_option,
)
from .outputs import Kind, holds_another_kind
from .terminal import note, progress_bar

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
    if not as_latex:
        return job.answer(result)
    from ..report.words.dynamics import drift_latex

    return job.answer(result, instead=drift_latex(result, names_in(result)) + "\n")


@command("fluid example:line --state state.json --until 1e5 --plot fluid.png")
@_SCHEDULER
@click.option("--state", metavar="FILE", required=True, help=_STATE_HELP)
@click.option("--until", metavar="T", required=True, help="The end time.")
@click.option("--step", default="0.005", metavar="X", help="Each step is X times the time so far.")
@click.option("--residuals", is_flag=True, help="Also check the trajectory against the fluid equations.")
@reads_scenario()
def fluid(job: Job, scheduler: str, state: str, until: str, step: str, residuals: bool) -> ExitStatus:
    """One trajectory of shadow and data fluid, and when each part empties.

    Exits with 3 if time ran out before T.
    """
    note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.fluid(
            job.scenario, scheduler, state=start, until=until, step=step, residuals=residuals, time_limit=job.deadline
        )
    return job.answer(result)


@command("csma example:triangle --probability 1/2 --matrix")
@click.option("--probability", metavar="P", multiple=True, help="Every link's activation probability, or LINK=P.")
@click.option("--state", metavar="FILE", help="Take the probabilities from these shadow backlogs instead.")
@click.option("--weight", default=PAPER_WEIGHT, metavar="G", help="The weight function of x.")
@click.option("--window", default=str(DEFAULT_WINDOW), metavar="W", help="The contention window.")
@click.option("--matrix", is_flag=True, help="Add the exact transition matrix and its spectral gap.")
@click.option("--gamma", default="0.1", metavar="X", help="The share of weight that Lemma 6 may lose.")
@click.option("--zeta", default="0.1", metavar="X", help="The chance with which Lemma 6 may fail.")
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
    return job.answer(result)


def _probabilities(given: tuple[str, ...]) -> str | dict[str, str] | None:
    """One probability for every link, or one for each link that is named."""
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    return pairs(given, "--probability") or None


_SCHEDULER_NAMES = f"{', '.join(built_in_parts())}, or your own as module:name."
_LENGTH = stacked(
    click.option("--slots", metavar="N", help="The length of a run, such as 1e7; 100000, or a trace's, if left out."),
    click.option("--warmup", metavar="SLOTS", help="Leave these out of the means; found from the run if left out."),
)
_SETTINGS = stacked(
    click.option(
        "--arrivals", help="poisson (the default), bernoulli, periodic, bursts, on-off[:ON,OFF] or a CSV trace."
    ),
    click.option("--state", metavar="FILE", help="Start from these shadow and data backlogs."),
    packet_unit_option,
    click.option("--window", default=str(DEFAULT_WINDOW), metavar="W", help="CSMA's contention window."),
    weight_option(default=PAPER_WEIGHT),
    click.option("--max-backlog", default="1000000", metavar="N", help="Stop once the backlog has grown by N packets."),
)


@command("simulate example:line --scheduler bp --slots 1e6 --seed 1")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=_SCHEDULER_NAMES)
@click.option("--seed", default="0", metavar="N", help="One seed gives every scheduler the same arrivals.")
@click.option("--replications", metavar="N", help="Run N seeds from --seed on, for an interval across them.")
@click.option("--engine", help="fast, or reference, which is plain Python and gives the same run.")
@click.option("--frame", metavar="FILE", help="Follow this table in place of a scheduler. Arrivals are then bursts.")
@click.option("--frame-length", metavar="N", help="The table's length, if it ends in idle slots.")
@reliability_option
@_LENGTH
@_SETTINGS
@reads_scenario(searches=False, takes=Takes.FAST_FADING)
def simulate(job: Job, scheduler: str, state: str | None, **own: Any) -> ExitStatus:
    """Delay, backlog and throughput, from a run at packet level.

    --time-limit is for the searches before the run, as for --load. The run itself has none.
    """
    if uses_shadow(scheduler.lower()) and not own["frame"]:
        note_default_epsilon(job)
    with state_from(state) as start, progress_bar("slots") as progress:
        result = ls.simulate(job.scenario, scheduler, state=start, progress=progress, **own)
    _warn(result.warnings)
    return job.answer(result)


@command("sweep example:line --loads 0.5,0.7,0.9 --schedulers flq-mws,bp -o sweep.csv")
@click.option("--loads", metavar="X,Y,...", help="Scale the rates to each of these loads.")
@click.option("--rates", metavar="X,Y,...", help="Or give every flow each of these rates.")
@click.option("--schedulers", default=DEFAULT_SCHEDULER, metavar="A,B,...", help=_SCHEDULER_NAMES)
@click.option("--epsilons", metavar="X,Y,...", help="Values of ε; the scenario's if left out.")
@click.option("--seeds", default="1", metavar="N", help="Run the seeds 0 to N-1.")
@click.option("--jobs", metavar="N", help="Local processes; one for each core if left out.")
@click.option("--cluster", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
@_LENGTH
@_SETTINGS
@output_option(Kind.SWEEP, "The CSV file. Its runs of built-in schedulers and policies are reused.", required=True)
@click.option("--resume", is_flag=True, help="Reuse the runs of your own code too, if you have not changed it.")
@click.option("--figure", default="mean_delay", help="What --plot draws; or delay_p99, throughput, [mean_]backlog.")
@reads_scenario(searches=False, takes=Takes.FAST_FADING)
def sweep(job: Job, schedulers: str, state: str | None, figure: str, **own: Any) -> ExitStatus:
    """Simulations over a grid of loads, schedulers, ε and seeds.

    With several seeds it gives intervals, and each scheduler's difference from the first. --time-limit is for the
    search for the load, and not for the runs.
    """
    if own["output"] is None:
        raise InputError("a sweep is saved as it goes, so -o needs a file; --json prints the rows too")
    own |= {key: commas(own[key]) for key in ("loads", "rates", "epsilons")}
    if not own["epsilons"]:
        note_default_epsilon(job)
    from ..sim.experiments.sweep_result import require_figure

    require_figure(figure)
    chosen = commas(schedulers) or []
    if click.get_current_context().params["force"] and holds_another_kind(own["output"], Kind.SWEEP):
        write_whole(own["output"], "")
    with state_from(state) as start, progress_bar("runs", delay=0) as progress:
        result = ls.sweep(job.scenario, chosen, state=start, progress=progress, time_limit=job.deadline, **own)
    _warn(result.warnings)
    return job.answer(result, drawing={"figure": figure}, file=own["output"])


@command("threshold example:line --scheduler bp")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=_SCHEDULER_NAMES)
@click.option("--precision", default="0.02", metavar="X", help="How far apart the two loads of the answer may be.")
@click.option("--seed", default="0", metavar="N", help="The seed of every run.")
@_SETTINGS
@click.option("--warmup", metavar="SLOTS", help="Judge each run only after so many slots.")
@reads_scenario(takes=Takes.FAST_FADING)
def threshold(job: Job, scheduler: str, state: str | None, **own: Any) -> ExitStatus:
    """The load at which a scheduler breaks, by simulation from empty and from long queues."""
    if uses_shadow(scheduler.lower()):
        note_default_epsilon(job)
    with state_from(state) as start, progress_bar("loads ruled out") as progress:
        result = ls.threshold(job.scenario, scheduler, state=start, progress=progress, time_limit=job.deadline, **own)
    _warn(result.warnings)
    return job.answer(result, source=job.source, scheduler=scheduler)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")
