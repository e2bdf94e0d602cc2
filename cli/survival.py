"""The command `failures`."""

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..report.words.failures import failures_text
from ..theory.schedulers import DEFAULT_SCHEDULER, SCHEDULERS
from .options import Job, alternatives, command, csv_option, reads_scenario, weight_option
from .terminal import answer, progress_bar


@command("failures example:grid --scheduler plq-mws --load 0.4 --max-load 0.9")
@click.option("--of", default="links", help="links, each with its reverse; or nodes.")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=f"{alternatives(SCHEDULERS)}.")
@click.option("--extended", is_flag=True, help="Accept loop certificates, which are not peer-reviewed.")
@click.option("--max-load", metavar="X", help="Exit 1 if the load of any case is above X.")
@weight_option(default=None)
@csv_option("every case")
@reads_scenario()
def failures(job: Job, **own: Any) -> ExitStatus:
    """Does the guarantee survive the loss of any one link or node?

    Exits with 0 if so, 1 if some loss cuts a flow off, ends the guarantee or passes --max-load, and 3 if time ran out
    first.
    """
    with progress_bar("cases") as progress:
        result = ls.failures(job.scenario, **own, time_limit=job.deadline, progress=progress)
    answer(job, result, lambda: failures_text(result, None if job.source == "-" else job.source))
    return {True: ExitStatus.SUCCESS, False: ExitStatus.NO, None: ExitStatus.OUT_OF_TIME}[result.survives]
