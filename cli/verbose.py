"""Showing the log for `-v`. Only then is this module loaded, and `logging` with it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ..base.log import DETAIL, LOGGER_NAME, STEP
from .terminal import note


class _NoteHandler(logging.Handler):
    """Looks standard error up for each line, since a progress bar replaces it to keep lines above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def showing_steps(verbosity: int) -> Iterator[None]:
    """Show the log on standard error: the steps at verbosity 1, and their details from 2. Then undo that."""
    logger = logging.getLogger(LOGGER_NAME)
    handler, level_before, propagate_before = _NoteHandler(), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(STEP if verbosity == 1 else DETAIL)
    logger.propagate = False  # A root handler, which a user's scheduler may set up, would repeat each line.
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)
        logger.propagate = propagate_before
