"""Writing to the terminal. Users' names stay text: nothing here interprets markup or passes escape codes on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from ..base.answer import Answer
from ..base.deadline import now
from ..base.errors import counted, printable
from ..base.files import display_name, write_whole
from ..base.log import logged_step

if TYPE_CHECKING:
    from ..network.model import Scenario
    from .options import Job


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


def show(result: Answer, as_json: bool, text: Callable[[], str]) -> None:
    """Print a result as JSON or in words."""
    print(result.to_json() if as_json else text(), flush=True)


def answer(
    job: "Job", result: Answer, text: Callable[[], str], *, stdout_is_taken: bool = False, is_latex: bool = False
) -> None:
    """Save the result's table if `--csv` asks for it, and show the result. If a file is printed, words go aside."""
    from ..report.words.cut_off import with_cut_off_first

    def words() -> str:
        return text() if is_latex else with_cut_off_first(text(), result.command, job.scenario)

    save_table(job, result)
    if stdout_is_taken or job.csv == "-":
        print(words(), file=sys.stderr)
    else:
        show(result, job.as_json, words)


def save_table(job: "Job", result: Answer) -> None:
    """Do what `--csv` asks for, if anything."""
    if job.csv is None:
        return
    from ..report.words.tables import csv_text

    if job.csv == "-":
        emit(csv_text(result))
        return
    with writing("the table", job.csv):
        write_whole(job.csv, csv_text(result))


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
def then_picture(path: str | None, draw: Callable[[str], object]) -> Iterator[None]:
    """Do what `--plot` asks for, if anything, once the answer is out, so that a picture that fails loses no answer.

    A reader of the answer that leaves early, as `head` does, loses no picture either.
    """

    def save() -> None:
        if path:
            with writing("the picture", path):
                draw(path)

    try:
        yield
    except BrokenPipeError:
        save()
        raise
    save()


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
