"""The command `route`."""

import click

import lambdastar as ls

from ..report.words.best_routes import route_text
from .options import Job, command, output_option, reads_scenario
from .status import ExitStatus
from .terminal import show, writing


@command("route example:grid --loop-free -o best.yaml")
@click.option("--single-path", is_flag=True, help="Split no flow over several routes.")
@click.option("--loop-free", is_flag=True, help="Leave no flow-loop, so that FLQ-MWS is guaranteed.")
@output_option("Save the rerouted scenario.", saves_scenario=True)
@reads_scenario(keeps_idle=True)
def route(job: Job, single_path: bool, loop_free: bool, output: str | None) -> ExitStatus:
    """The routes of least load, and the proof that none do better.

    Exits with 0; with 3 if, without options, the routes are not proven best; and with 1 if --loop-free finds no routes.
    """
    result = ls.route(
        job.scenario, single_path=single_path, loop_free=loop_free, time_limit=job.deadline, known=job.known
    )
    has_failed = loop_free and result.loop is not None
    saved_as = None if has_failed else output
    if saved_as:
        with writing("the scenario", saved_as):
            ls.write_scenario(result.scenario, saved_as)
    show(result, job.as_json, lambda: route_text(result, saved_as))
    if has_failed:
        return ExitStatus.NO
    return ExitStatus.SUCCESS if result.optimal or single_path or loop_free else ExitStatus.OUT_OF_TIME
