"""Telling, through `logging`, what each step of the work achieved and how long it took. `-v` shows it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .deadline import now
from .errors import TimeLimitError

LOGGER_NAME = "lambdastar"
STEP, DETAIL = 20, 10
"""The levels `logging.INFO` and `logging.DEBUG`."""
_highest_level = ContextVar("highest_level", default=STEP)


class StepLog:
    """Set `outcome` to a few words on what the step achieved."""

    outcome = "done"


def is_logged(level: int) -> bool:
    """Whether anyone wants lines of this level.

    Whoever does has imported `logging` to say so. Importing it here would add a twentieth to the start-up time.
    """
    logging = sys.modules.get("logging")
    return logging is not None and logging.getLogger(LOGGER_NAME).isEnabledFor(min(level, _highest_level.get()))


@contextmanager
def logged_step(name: str, level: int = STEP) -> Iterator[StepLog]:
    """Log one line when the block ends, such as 'peeling on 14 links: 12 peeled off, 2 left (0.002 s)'."""
    began, step = now(), StepLog()
    try:
        yield step
    except TimeLimitError:
        _log(level, name, "time ran out", began)
        raise
    _log(level, name, step.outcome, began)


@contextmanager
def steps_as_details() -> Iterator[None]:
    """Log the steps inside the block as details, for work that is repeated so often that they would drown the rest."""
    token = _highest_level.set(DETAIL)
    try:
        yield
    finally:
        _highest_level.reset(token)


def _log(level: int, name: str, outcome: str, began: float) -> None:
    if is_logged(level):
        import logging

        logging.getLogger(LOGGER_NAME).log(
            min(level, _highest_level.get()), "%s: %s (%.3f s)", name, outcome, now() - began
        )
