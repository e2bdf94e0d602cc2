"""Standard output and standard error that lose nothing in silence, and print words for symbols that they lack."""

import io
import select
import sys
from typing import Any

from ..base.errors import InputError
from ..report.words.symbols import spelled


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
    """Replace `sys.stdout` and `sys.stderr`, so that click's and rich's output is covered like our own."""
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
