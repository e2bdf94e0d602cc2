"""The commands `simulate`, `sweep` and `threshold`."""

from __future__ import annotations

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import write_whole
from ..report.words.simulation import simulation_text, sweep_text, threshold_text
from ..theory.schedulers import DEFAULT_SCHEDULER, DEFAULT_WINDOW, PAPER_WEIGHT, built_in_parts, uses_shadow
from .options import (
    Job,
    command,
    commas,
    csv_option,
    note_default_epsilon,
    output_option,
    plot_option,
    reads_scenario,
    stacked,
    state_from,
    weight_option,
)
from .outputs import Kind, holds_another_kind
from .terminal import answer, note, progress_bar, then_picture

_SCHEDULER_NAMES = f"{', '.join(built_in_parts())}, or your own as module:name."
_LENGTH = stacked(
    click.option("--slots", default="100000", metavar="N", help="The length of a run; 1e7 works too."),
    click.option("--warmup", default="0", metavar="SLOTS", help="Leave packets born so early out of the delays."),
)
_SETTINGS = stacked(
    click.option("--arrivals", default="poisson", help="poisson, bernoulli, periodic, on-off[:ON,OFF] or a CSV trace."),
    click.option("--state", metavar="FILE", help="Start from these shadow and data backlogs."),
    click.option("--packet-unit", default="1", metavar="X", help="The rate or capacity that is one packet a slot."),
    click.option("--window", default=str(DEFAULT_WINDOW), metavar="W", help="CSMA's contention window."),
    weight_option(default=PAPER_WEIGHT),
    click.option("--max-backlog", default="1000000", metavar="N", help="Stop once the backlog has grown by N packets."),
)


@command("simulate example:line --scheduler bp --slots 1e6 --seed 1")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=_SCHEDULER_NAMES)
@click.option("--seed", default="0", metavar="N", help="One seed gives every scheduler the same arrivals.")
@click.option("--replications", metavar="N", help="Run N seeds from --seed on, for an interval across them.")
@click.option("--engine", help="fast, or reference, which is plain Python and gives the same run.")
@_LENGTH
@_SETTINGS
@csv_option("every flow's figures")
@plot_option("the backlog over time")
@reads_scenario(searches=False)
def simulate(job: Job, scheduler: str, state: str | None, plot: str | None, **own: Any) -> ExitStatus:
    """Delay, backlog and throughput, from a run at packet level."""
    if uses_shadow(scheduler.lower()):
        note_default_epsilon(job)
    with state_from(state) as start, progress_bar("slots") as progress:
        result = ls.simulate(job.scenario, scheduler, state=start, progress=progress, **own)
    for warning in result.warnings:
        note(f"warning: {warning}")
    with then_picture(plot, lambda path: ls.plot_backlog(result, path)):
        answer(job, result, lambda: simulation_text(result))
    return ExitStatus.SUCCESS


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
@output_option(Kind.SWEEP, "The CSV file. Runs that it already holds are not done again.", required=True)
@csv_option("the means over the seeds")
@plot_option("delay against load")
@click.option("--figure", default="mean_delay", help="What --plot draws; or delay_p99, throughput, [mean_]backlog.")
@reads_scenario(searches=False)
def sweep(job: Job, schedulers: str, state: str | None, plot: str | None, figure: str, **own: Any) -> ExitStatus:
    """Simulations over a grid of loads, schedulers, ε and seeds.

    With several seeds it gives intervals, and each scheduler's difference from the first.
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
    for warning in result.warnings:
        note(f"warning: {warning}")
    with then_picture(plot, lambda path: ls.plot_sweep(result, path, figure=figure)):
        answer(job, result, lambda: sweep_text(result, own["output"]))
    return ExitStatus.SUCCESS


@command("threshold example:line --scheduler bp")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=_SCHEDULER_NAMES)
@click.option("--precision", default="0.02", metavar="X", help="How far apart the two loads of the answer may be.")
@click.option("--seed", default="0", metavar="N", help="The seed of every run.")
@_SETTINGS
@click.option("--warmup", default="0", metavar="SLOTS", help="Judge each run only after so many slots.")
@csv_option("every run")
@reads_scenario()
def threshold(job: Job, scheduler: str, state: str | None, **own: Any) -> ExitStatus:
    """The load at which a scheduler breaks, by simulation."""
    if uses_shadow(scheduler.lower()):
        note_default_epsilon(job)
    with state_from(state) as start, progress_bar("loads ruled out") as progress:
        result = ls.threshold(job.scenario, scheduler, state=start, progress=progress, time_limit=job.deadline, **own)
    for warning in result.warnings:
        note(f"warning: {warning}")
    answer(job, result, lambda: threshold_text(result))
    return ExitStatus.SUCCESS if result.complete else ExitStatus.OUT_OF_TIME
