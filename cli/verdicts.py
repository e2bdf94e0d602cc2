"""The commands of the main job, `check` and `capacity`. They are apart, so that it starts without the others."""

from __future__ import annotations

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import write_whole
from ..theory.schedulers import DEFAULT_SCHEDULER, DEFAULT_WINDOW, SCHEDULERS
from .job import Job
from .options import (
    Takes,
    alternatives,
    command,
    output_option,
    reads_scenario,
    weight_option,
)
from .outputs import Kind, require_one_use_of_stdout
from .terminal import writing


@command("check example:grid --scheduler plq-mws --max-load 0.9")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=f"{alternatives(SCHEDULERS)}.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--require-scope", metavar="S", help="Exit 2 unless the scope is S: rates, routes or topology.")
@click.option("--max-load", metavar="X", help="Exit 1 if the load is above X.")
@click.option("--availability", metavar="P", help="Under slow fading, this share of the time is enough.")
@weight_option(default=None)
@click.option("--window", metavar="W", default=str(DEFAULT_WINDOW), help="CSMA's contention window.")
@reads_scenario(takes=Takes.ALL_STATES)
def check(job: Job, **own: Any) -> ExitStatus:
    """Is the scheduler guaranteed to keep the network stable, and why?

    Exits with 0 if so, 1 if not (or over --max-load), and 3 if time ran out first.
    """
    result = ls.check(job.scenario, **own, time_limit=job.deadline, known=job.known)
    return job.answer(result, source=job.source)


@command("capacity example:line --frame 20 -o frame.csv")
@click.option("--method", default="auto", help="auto, or enumerate for the LP over all maximal schedules.")
@click.option("--frame", metavar="N", help="Make a TDMA table of at most N slots.")
@click.option("--upgrades/--no-upgrades", default=True, help="Spend up to five seconds on what to upgrade.")
@output_option(Kind.FRAME, "Where the TDMA table goes, as CSV.")
@reads_scenario(takes=Takes.ALL_STATES)
def capacity(job: Job, method: str, frame: str | None, upgrades: bool, output: str | None) -> ExitStatus:
    """The exact load, a schedule that achieves it, and the bottleneck.

    Exits with 0 if the load is exact, 3 if time left only bounds, and 1 if --frame found no table.
    """
    if output and frame is None:
        raise InputError("-o saves the table of --frame N; to save the result itself, use --json > FILE")
    prints_frame = frame is not None and not output and not job.as_json
    require_one_use_of_stdout({"the frame": prints_frame, "--csv -": job.csv == "-"})
    result = ls.load_factor(
        job.scenario,
        method=method,
        frame=frame,
        upgrades=upgrades and not prints_frame,
        time_limit=job.deadline,
        known=job.known,
    )
    table = result.frame.to_csv() if isinstance(result, ls.LoadResult) and result.frame and result.frame.slots else None
    if table and output:
        with writing("the frame", output):
            write_whole(output, table)
    return job.answer(result, instead=table if prints_frame else None, frame_file=output)
