"""Shows how far a test has come, though pytest captures what it prints."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_TERMINAL = "/dev/tty"
# The text goes behind pytest's dots and does not wrap. The cursor then returns, so that the next text replaces it.
_IN_PLACE = "\x1b7\x1b[?7l {}\x1b[K\x1b[?7h\x1b8"


@contextmanager
def stage(name: str) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows what is being tried. Without a terminal, only the stage's name is printed."""
    if not _show(name):
        print(f"{name} ...", file=sys.stderr, flush=True)

    def show_detail(detail: str) -> None:
        _show(f"{name}: {detail}")

    try:
        yield show_detail
    finally:
        _show("")


def _show(text: str) -> bool:
    """False if there is no terminal."""
    with suppress(OSError), open(_TERMINAL, "r+b", buffering=0) as terminal:
        terminal.write(_IN_PLACE.format(text).encode())
        return True
    return False
