"""The commands `check` and `capacity`."""

from __future__ import annotations

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import write_whole
from ..report.words.load import capacity_text
from ..report.words.verdict import check_text
from ..theory.schedulers import DEFAULT_SCHEDULER, DEFAULT_WINDOW, SCHEDULERS
from .options import (
    Job,
    alternatives,
    command,
    csv_option,
    note_cut_off_flows,
    output_option,
    plot_option,
    reads_scenario,
    weight_option,
)
from .outputs import Kind, require_one_use_of_stdout
from .terminal import answer, emit, save_table, show, then_picture, writing


@command("check example:grid --scheduler plq-mws --max-load 0.9")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=f"{alternatives(SCHEDULERS)}.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--require-scope", metavar="S", help="Exit 2 unless the scope is S: rates, routes or topology.")
@click.option("--max-load", metavar="X", help="Exit 1 if the load is above X.")
@weight_option(default=None)
@click.option("--window", metavar="W", default=str(DEFAULT_WINDOW), help="CSMA's contention window.")
@plot_option("the network with its bottleneck and loop")
@reads_scenario()
def check(job: Job, plot: str | None, **own: Any) -> ExitStatus:
    """Is the scheduler guaranteed to keep the network stable, and why?

    Exits with 0 if so, 1 if not (or over --max-load), and 3 if time ran out first.
    """
    result = ls.check(job.scenario, **own, time_limit=job.deadline, known=job.known)
    with then_picture(plot, lambda path: ls.plot_network(result, path)):
        show(result, job.as_json, lambda: check_text(result, None if job.source == "-" else job.source))
    return _check_status(result)


def _check_status(result: ls.CheckResult) -> ExitStatus:
    if result.verdict in (ls.Verdict.NOT_GUARANTEED, ls.Verdict.OVERLOADED) or result.max_load_met is False:
        return ExitStatus.NO
    max_load_undecided = result.options["max_load"] is not None and result.max_load_met is None
    if result.verdict is ls.Verdict.UNDECIDED or max_load_undecided:
        return ExitStatus.OUT_OF_TIME
    return ExitStatus.SUCCESS


@command("capacity example:line --frame 20 -o frame.csv")
@click.option("--method", default="auto", help="auto, or enumerate for the LP over all maximal schedules.")
@click.option("--frame", metavar="N", help="Make a TDMA table of at most N slots.")
@click.option("--upgrades/--no-upgrades", default=True, help="Spend up to five seconds on what to upgrade.")
@csv_option("the links of all tied bottlenecks")
@output_option(Kind.FRAME, "Where the TDMA table goes, as CSV.")
@plot_option("the schedule as a timeline, or the table of --frame")
@reads_scenario()
def capacity(
    job: Job, method: str, frame: str | None, upgrades: bool, output: str | None, plot: str | None
) -> ExitStatus:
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
    table = result.frame.to_csv() if result.frame and result.frame.slots else None
    if table and output:
        with writing("the frame", output):
            write_whole(output, table)
    with then_picture(plot, lambda path: ls.plot_schedule(result, path)):
        if table and prints_frame:
            save_table(job, result)
            note_cut_off_flows(job.scenario)
            emit(table)
        else:
            answer(job, result, lambda: capacity_text(result, output))
    if frame is not None and table is None:
        return ExitStatus.NO
    return ExitStatus.SUCCESS if result.exact else ExitStatus.OUT_OF_TIME
