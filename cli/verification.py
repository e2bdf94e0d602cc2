"""The command `verify`."""

from __future__ import annotations

import click

import lambdastar as ls

from ..network.errors import InputError, listing
from ..network.formats.files import display_name
from .options import command, json_option, time_option
from .terminal import page, show

_MOST_KEYS = 30


@command("verify result.json --scenario mesh.yaml")
@click.argument("result", metavar="RESULT.json")
@click.option("--scenario", metavar="FILE", help="Also check that the result is about this scenario.")
@time_option
@json_option
def verify(result: str, scenario: str | None, time_limit: float, as_json: bool) -> int:
    """Is this saved result of check, capacity or allocate true?

    Exits with 0 if it is true, 1 if it is false, 2 if it is unreadable, and 3 if time ran out.
    """
    outcome = ls.verify(result, scenario, time_limit=time_limit)
    if outcome.status is ls.Status.UNREADABLE:
        raise InputError(f"{display_name(result)}: {outcome.message}")
    show(outcome, as_json, lambda: _verification_text(outcome))
    return outcome.status.exit_code


def _verification_text(outcome: ls.Verification) -> str:
    headline = f"{outcome.status.replace('-', ' ').capitalize()}: {outcome.message}."
    rows = [("" if position else "Confirmed", f"- {claim}") for position, claim in enumerate(outcome.confirmed)]
    return page(headline, [*rows, ("Unchecked", listing(outcome.unchecked, _MOST_KEYS))])
