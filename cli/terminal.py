"""Writing to the terminal. Users' names stay text: nothing here interprets markup or passes escape codes on."""

import io
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from ..base.deadline import now
from ..base.errors import InputError, counted, printable
from ..base.files import display_name
from ..base.log import DETAIL, LOGGER_NAME, STEP, logged_step
from ..report.words.layout import spelled

if TYPE_CHECKING:
    from ..network.model import Scenario


def note(text: str) -> None:
    """Say something on standard error."""
    print(printable(text), file=sys.stderr)


def emit(text: str) -> None:
    """Write a file's content to standard output, as UTF-8 whatever the locale."""
    with logged_step("writing to standard output") as log:
        content = text.encode()
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        log.outcome = counted(len(content), "byte")


def save_scenario(scenario: "Scenario", path: str) -> None:
    """Write a scenario to a file, or with `-` to standard output."""
    from ..network.formats.writer import format_scenario, write_scenario

    if path == "-":
        emit(format_scenario(scenario))
        return
    with writing("the scenario", path):
        write_scenario(scenario, path)


@contextmanager
def writing(what: str, path: str) -> Iterator[None]:
    """Log the making of a file as a step."""
    with logged_step(f"writing {what}") as log:
        yield
        log.outcome = display_name(path)


@contextmanager
def showing_steps(verbosity: int) -> Iterator[None]:
    """Show the log on standard error: the steps at verbosity 1, and their details from 2. Then undo that."""
    if not verbosity:  # Then `logging` need not be loaded.
        yield
        return
    import logging

    class NoteHandler(logging.Handler):
        """Looks standard error up for each line, since a progress bar replaces it to keep lines above itself."""

        def emit(self, record: logging.LogRecord) -> None:
            note(record.getMessage())

    logger = logging.getLogger(LOGGER_NAME)
    handler, level_before, propagate_before = NoteHandler(), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(STEP if verbosity == 1 else DETAIL)
    logger.propagate = False  # A root handler, which a user's scheduler may set up, would repeat each line.
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)
        logger.propagate = propagate_before


@contextmanager
def progress_bar(what: str, delay: float = 1) -> Iterator[Callable[[int, int], None]]:
    """A callback that draws a bar on standard error, if that is a terminal and `delay` seconds have passed."""
    shown_from, bar = now() + delay, None
    with ExitStack() as stack:

        def update(done: int, total: int) -> None:
            nonlocal bar
            if bar is None and sys.stderr.isatty() and now() >= shown_from:
                from rich.console import Console
                from rich.progress import MofNCompleteColumn, Progress

                columns = *Progress.get_default_columns(), MofNCompleteColumn()
                bar = stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True))
                bar.add_task(what, total=total)
            if bar:
                bar.update(bar.task_ids[0], completed=done)

        yield update


class _Channel(io.RawIOBase):
    """The bytes of one standard stream. `raw` is None if the program was started with it closed.

    If the channel `carries_answer`, a failure to write is raised. Otherwise there is nowhere left to report one, and it
    must not change the exit status. What comes after a failure is dropped, or Python's last flush would fail once more.
    """

    def __init__(self, raw: Any, *, carries_answer: bool) -> None:
        self._raw, self._carries_answer, self._has_failed = raw, carries_answer, False

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._raw is not None and bool(self._raw.isatty())

    def fileno(self) -> int:
        return super().fileno() if self._raw is None else int(self._raw.fileno())

    def write(self, data: Any) -> int:
        if self._has_failed:
            return len(data)
        try:
            return self._write_some(data)
        except OSError as error:
            self._has_failed = True
            if not self._carries_answer:
                return len(data)
            if isinstance(error, BrokenPipeError):  # The reader has all that it wants, as `head` does.
                raise
            cause = error.strerror or error
            raise InputError(f"standard output cannot be written ({cause}), so it is incomplete") from None

    def _write_some(self, data: Any) -> int:
        if self._raw is None:
            raise OSError("it is closed")
        while (written := self._raw.write(data)) is None:  # A pipe that does not block is full for now.
            select.select([], [self._raw], [])
        return int(written)


class _SpellingText(io.TextIOWrapper):
    def write(self, text: str) -> int:
        super().write(spelled(text, self.encoding) if isinstance(text, str) else text)
        return len(text)


def guard_standard_streams() -> None:
    """Make both streams lose nothing in silence, and print words for symbols that their encoding lacks.

    They are replaced in `sys`, so that click's and rich's output is covered like our own.
    """
    sys.stdout = _guarded(sys.stdout, carries_answer=True)
    sys.stderr = _guarded(sys.stderr, carries_answer=False)


def _guarded(stream: Any, *, carries_answer: bool) -> Any:
    if stream is None:
        raw, encoding = None, "utf-8"
    elif isinstance(stream, io.TextIOWrapper):
        stream.flush()
        raw, encoding = getattr(stream.buffer, "raw", stream.buffer), stream.encoding
    else:  # A program that calls `main` has put a stream of its own there.
        return stream
    # The system may take only part of a write. A buffer offers the rest again, which `python -u` does not.
    buffer = io.BufferedWriter(_Channel(raw, carries_answer=carries_answer))
    return _SpellingText(buffer, encoding, errors="backslashreplace", line_buffering=True)
