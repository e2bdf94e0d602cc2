"""The command `verify`."""

from __future__ import annotations

import json

import click

import lambdastar as ls

from ..network.deadline import Deadline
from ..network.errors import InputError
from ..network.formats.files import display_name
from ..network.result import RESULT_FORMAT, jsonable
from .options import command, json_option, open_scenario, time_option
from .terminal import page


@command("verify result.json --scenario mesh.yaml")
@click.argument("result", metavar="RESULT.json")
@click.option("--scenario", metavar="FILE", help="Also check that the result is about this scenario.")
@time_option
@json_option
def verify(result: str, scenario: str | None, time_limit: float, as_json: bool) -> int:
    """Is this saved result of check or capacity true?

    Exits with 0 if it is true, 1 if it is false, and 3 if time ran out.
    """
    outcome = ls.verify(result, None if scenario is None else open_scenario(scenario), time_limit=time_limit)
    status = list(type(outcome.status)).index(outcome.status)
    if outcome.status == "unreadable":
        raise InputError(f"{display_name(result)}: {outcome.message}")
    if as_json:
        options = {"scenario": scenario, "time_limit": Deadline(time_limit).seconds}
        print(json.dumps({"format": RESULT_FORMAT, "command": "verify", "options": options, **jsonable(outcome)}))
    else:
        rows = [("" if at else "Confirmed", f"- {claim}") for at, claim in enumerate(outcome.confirmed)]
        print(page(f"{outcome.status.replace('-', ' ').capitalize()}: {outcome.message}.", rows))
    return status
