"""The commands that make files: `report`, `example` and `schema`."""

from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..network.examples import example_text
from ..report.words.examples import examples_text
from ..theory.schedulers import DEFAULT_SCHEDULER
from .options import Job, command, json_option, output_option, reads_scenario, weight_option
from .outputs import Kind
from .terminal import emit, note, show


@command("report example:grid --simulate 1e5 -o grid.html")
@output_option(Kind.REPORT, "The HTML file.", required=True)
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help="The scheduler that the verdict is about.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--simulate", "slots", metavar="SLOTS", is_flag=False, flag_value="100000", help="Add a simulation.")
@weight_option(default=None)
@reads_scenario()
def report(job: Job, output: str | None, scheduler: str, **own: Any) -> ExitStatus:
    """All of it on one HTML page, which opens offline."""
    settings: dict[str, Any] = {**own, "time_limit": job.deadline, "known": job.known}
    if output is None:  # That is `-o -`.
        emit(ls.html_report(job.scenario, scheduler, **settings))
        return ExitStatus.SUCCESS
    result = ls.write_report(job.scenario, output, scheduler, **settings)
    note(f"wrote {output}")
    if job.as_json:
        print(result.to_json())
    return ExitStatus.SUCCESS


@command("example line > line.yaml")
@click.argument("name", required=False)
@json_option
def example(name: str | None, as_json: bool) -> ExitStatus:
    """List the built-in scenarios, or print one."""
    if name is not None:
        name = name.removeprefix("example:")
        emit(ls.format_scenario(ls.example(name), as_json=True) if as_json else example_text(name))
        return ExitStatus.SUCCESS
    result = ls.list_examples()
    show(result, as_json, lambda: examples_text(result.examples))
    return ExitStatus.SUCCESS


@command("schema > scenario.schema.json")
def schema() -> ExitStatus:
    """Print the JSON Schema of scenario files, for editors."""
    emit(ls.scenario_schema())
    return ExitStatus.SUCCESS
