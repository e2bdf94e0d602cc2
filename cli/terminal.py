"""Writing to the terminal. Users' names stay text: nothing here interprets markup or passes escape codes on."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ..network.errors import printable
from ..network.result import Result

Rows = Iterable[tuple[str, str | None]]
"""Labels with their sentences. A row without a sentence is left out."""

MOST_ROWS = 15


def _width() -> int:
    return min(100, max(60, shutil.get_terminal_size().columns)) if sys.stdout.isatty() else 100


def _wrapped(text: str, label: str = "", indent: int = 0) -> str:
    hanging = indent + 2 * text.startswith("- ")
    margins: dict[str, Any] = {"initial_indent": label.ljust(indent), "subsequent_indent": " " * hanging}
    return textwrap.fill(printable(text), _width(), break_long_words=False, break_on_hyphens=False, **margins)


def page(headline: str, *parts: str | Rows) -> str:
    """The answer in a sentence, then blocks: ready-made text, or labelled sentences."""
    blocks = [_wrapped(headline)]
    for part in parts:
        if not isinstance(part, str):
            rows = [(label, text) for label, text in part if text]
            indent = max((len(label) for label, _ in rows), default=0) + 2
            part = "\n".join(_wrapped(text, label, indent) for label, text in rows)
        blocks += [part] if part else []
    return "\n\n".join(blocks)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], most: int = MOST_ROWS) -> str:
    """Aligned columns, cut to `most` rows."""
    body = list(rows)
    cells = [[printable(str(cell)) for cell in row] for row in [header, *body[:most]]]
    widths = [min(40, max(map(len, column))) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    more = [f"... and {len(body) - most:,} more (--json has all)"] if len(body) > most else []
    return "\n".join(lines + more)


def figure(value: float | None) -> str:
    """A measured number, to four digits."""
    return "-" if value is None else f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"


def note(text: str) -> None:
    """Say something on standard error."""
    print(printable(text), file=sys.stderr)


def emit(text: str) -> None:
    """Write a file's content to standard output, as UTF-8 whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def show(result: Result, as_json: bool, text: Callable[[], str]) -> None:
    """Print a result as JSON or in words."""
    print(result.to_json() if as_json else text(), flush=True)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that draws a bar on standard error, once the work has taken a second and if that is a terminal."""
    began, bar = time.monotonic(), None
    with ExitStack() as stack:

        def update(done: int, total: int) -> None:
            nonlocal bar
            if bar is None and sys.stderr.isatty() and (what == "runs" or time.monotonic() > began + 1):
                from rich.console import Console
                from rich.progress import MofNCompleteColumn, Progress

                columns = *Progress.get_default_columns(), MofNCompleteColumn()
                bar = stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True))
                bar.add_task(what, total=total)
            if bar:
                bar.update(bar.task_ids[0], completed=done)

        yield update
