"""Claim: every verdict and every figure of the result has been checked."""

import re

from ..audit import Audit
from ..reading import Entry
from .verdicts import VERDICTS

_FIGURE = re.compile(r"[-+]?[0-9.][0-9./eE+-]*")


def check(audit: Audit) -> None:
    """Options and remarks may stay unchecked. So may the figures of an older result, which had no evidence."""
    if audit.is_older:
        return
    for entry in audit.unchecked():
        # A bottleneck of a kind that needs no nodes may still name some, and their ids may be numbers.
        if entry.place[0] != "options" and entry.place[-2:] != ("bottleneck", "nodes") and _holds_a_claim(entry):
            raise entry.undecided("unchecked", "this checker has no evidence for this")


def _holds_a_claim(entry: Entry) -> bool:
    waiting = [entry.value]
    while waiting:
        entry.clock.tick()
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        elif value in VERDICTS or _FIGURE.fullmatch(str(value)):
            return True
    return False
