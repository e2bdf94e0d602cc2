"""The commands that make files: `report`, `example` and `schema`."""

import json
from importlib.resources import files

import click

import lambdastar as ls

from ..network.examples import example_text
from ..network.formats.files import write_whole
from ..network.result import RESULT_FORMAT
from .options import Job, command, json_option, output_option, reads_scenario
from .terminal import emit, note, table


@command("report example:grid --simulate 1e5 -o grid.html")
@output_option("The HTML file.", required=True)
@click.option("--scheduler", default="flq-mws", help="The scheduler that the verdict is about.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--simulate", "slots", metavar="SLOTS", is_flag=False, flag_value="100000", help="Add a simulation.")
@reads_scenario()
def report(job: Job, output: str | None, scheduler: str, extended: bool, slots: str | None) -> int:
    """All of it on one HTML page, which opens offline."""
    text = ls.html_report(job.scenario, scheduler, extended=extended, slots=slots, time_limit=job.deadline)
    if output is None:
        emit(text)
        return 0
    write_whole(output, text)
    note(f"wrote {output}")
    if job.as_json:
        options = {"scheduler": scheduler, "extended": extended, "simulate": slots, "time_limit": job.deadline.seconds}
        print(json.dumps({"format": RESULT_FORMAT, "command": "report", "options": options, "output": output}))
    return 0


@command("example line > line.yaml")
@click.argument("name", required=False)
@json_option
def example(name: str | None, as_json: bool) -> int:
    """List the built-in scenarios, or print one."""
    if name is not None:
        name = name.removeprefix("example:")
        emit(ls.format_scenario(ls.example(name), as_json=True) if as_json else example_text(name))
        return 0
    titles = {each: ls.example(each).name for each in ls.example_names()}
    listed = {"format": RESULT_FORMAT, "command": "example", "options": {}, "examples": titles}
    print(json.dumps(listed) if as_json else table(["name", "scenario"], titles.items()))
    return 0


@command("schema > scenario.schema.json")
def schema() -> int:
    """Print the JSON Schema of scenario files, for editors."""
    emit(files("lambdastar.network.formats").joinpath("scenario.schema.json").read_text(encoding="utf-8"))
    return 0
