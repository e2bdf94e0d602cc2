"""The commands that check or make files: `verify`, `report`, `example` and `schema`."""

from __future__ import annotations

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import display_name
from ..commands import words
from ..theory.schedulers import DEFAULT_SCHEDULER
from .job import Job
from .options import Takes, command, json_option, output_option, reads_scenario, time_option, weight_option
from .outputs import Kind
from .terminal import emit, note


@command("verify result.json --scenario mesh.yaml")
@click.argument("result", metavar="RESULT.json")
@click.option("--scenario", metavar="FILE", help="Also check that the result is about this scenario.")
@time_option
@json_option
def verify(result: str, scenario: str | None, time_limit: float, as_json: bool) -> int:
    """Is this saved result true, by its own evidence?

    Exits with 0 if it is true, 1 if it is false, 2 if it is unreadable, and 3 if time ran out or some claim
    could not be checked.
    """
    outcome = ls.verify(result, scenario, time_limit=time_limit)
    if outcome.status is ls.Status.UNREADABLE:
        raise InputError(f"{display_name(result)}: {outcome.message}")
    print(outcome.to_json() if as_json else words(outcome), flush=True)
    return outcome.exit_status


@command("report example:grid --simulate 1e5 -o grid.html")
@output_option(Kind.REPORT, "The HTML file.", required=True)
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help="The scheduler that the verdict is about.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--simulate", "slots", metavar="SLOTS", is_flag=False, flag_value="100000", help="Add a simulation.")
@weight_option(default=None)
@reads_scenario(takes=Takes.ALL_STATES)
def report(job: Job, output: str | None, scheduler: str, **own: Any) -> ExitStatus:
    """All of it on one HTML page, which opens offline."""
    settings: dict[str, Any] = {**own, "time_limit": job.deadline, "known": job.known}
    if output is None:  # That is `-o -`.
        emit(ls.html_report(job.scenario, scheduler, **settings))
        return ExitStatus.SUCCESS
    result = ls.write_report(job.scenario, output, scheduler, **settings)
    note(words(result))
    if job.as_json:
        job.note_cut_off_flows()
        print(result.to_json())
    return ExitStatus.SUCCESS


@command("example line > line.yaml")
@click.argument("name", required=False)
@json_option
def example(name: str | None, as_json: bool) -> ExitStatus:
    """List the built-in scenarios, or print one."""
    from ..network.examples import example_text  # Loaded here, so that `verify` starts without the model.

    if name is not None:
        name = name.removeprefix("example:")
        emit(ls.format_scenario(ls.example(name), as_json=True) if as_json else example_text(name))
        return ExitStatus.SUCCESS
    result = ls.list_examples()
    print(result.to_json() if as_json else words(result))
    return ExitStatus.SUCCESS


@command("schema > scenario.schema.json")
def schema() -> ExitStatus:
    """Print the JSON Schema of scenario files, for editors."""
    emit(ls.scenario_schema())
    return ExitStatus.SUCCESS
