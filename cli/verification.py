"""The command `verify`."""

from __future__ import annotations

import click

import lambdastar as ls

from ..base.errors import InputError
from ..base.files import display_name
from ..report.words.verification import verification_text
from .options import command, json_option, time_option
from .terminal import show


@command("verify result.json --scenario mesh.yaml")
@click.argument("result", metavar="RESULT.json")
@click.option("--scenario", metavar="FILE", help="Also check that the result is about this scenario.")
@time_option
@json_option
def verify(result: str, scenario: str | None, time_limit: float, as_json: bool) -> int:
    """Is this saved result of check, capacity, allocate or route true?

    Exits with 0 if it is true, 1 if it is false, 2 if it is unreadable, and 3 if time ran out or some claim
    could not be checked.
    """
    outcome = ls.verify(result, scenario, time_limit=time_limit)
    if outcome.status is ls.Status.UNREADABLE:
        raise InputError(f"{display_name(result)}: {outcome.message}")
    text = verification_text(outcome.status, outcome.message, outcome.confirmed, outcome.unchecked)
    show(outcome, as_json, lambda: text)
    return outcome.status.exit_code
