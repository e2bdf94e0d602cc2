"""The command `route`."""

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..report.words.best_routes import route_text
from .options import Job, command, csv_option, reads_scenario, scenario_output_option
from .terminal import answer, save_scenario


@command("route example:grid --loop-free -o best.yaml")
@click.option("--single-path", is_flag=True, help="Split no flow over several routes.")
@click.option("--loop-free", is_flag=True, help="Leave no flow-loop, so that FLQ-MWS is guaranteed.")
@csv_option("every move")
@scenario_output_option("Save the rerouted scenario.")
@reads_scenario(keeps_idle=True)
def route(job: Job, single_path: bool, loop_free: bool, output: str | None) -> ExitStatus:
    """The routes of least load, and the proof that none do better.

    Exits with 0; with 3 if, without options, time ran out before the proof; and with 1 if --loop-free finds no routes.
    """
    result = ls.route(
        job.scenario, single_path=single_path, loop_free=loop_free, time_limit=job.deadline, known=job.known
    )
    has_failed = loop_free and result.loop is not None
    saved_as = None if has_failed else output
    if saved_as:
        save_scenario(result.scenario, saved_as)
    answer(job, result, lambda: route_text(result, saved_as), stdout_is_taken=output == "-")
    if has_failed:
        return ExitStatus.NO
    is_done = result.optimal or result.rounded or single_path or loop_free
    return ExitStatus.SUCCESS if is_done else ExitStatus.OUT_OF_TIME
