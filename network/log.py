"""Telling, through `logging`, what each step of the work achieved and how long it took. `-v` shows it."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .errors import TimeLimitError

LOGGER = logging.getLogger("lambdastar")


@dataclass
class StepLog:
    """Set `outcome` to a few words on what the step achieved."""

    outcome: str = "done"


@contextmanager
def logged_step(name: str, level: int = logging.INFO) -> Iterator[StepLog]:
    """Log one line when the block ends, such as 'peeling: 12 of 14 links are sure to fit (0.002 s)'."""
    began, step = time.perf_counter(), StepLog()
    try:
        yield step
    except TimeLimitError:
        LOGGER.log(level, "%s: time ran out (%.3f s)", name, time.perf_counter() - began)
        raise
    LOGGER.log(level, "%s: %s (%.3f s)", name, step.outcome, time.perf_counter() - began)
