"""Keeping a second sweep out of a file that one is writing."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...base.errors import InputError
from ...base.files import FilePath, display_name, hidden_beside, unwritable


@contextmanager
def sole_writer(path: FilePath) -> Iterator[None]:
    """Hold the file against other processes and threads, or raise `InputError` if one of them holds it.

    The lock is on a file beside it, since the file itself is replaced when it is sorted. The system lets go of the lock
    however the process ends, so a sweep that was killed never stands in the way.
    """
    if os.path.exists(path) and not os.path.isfile(path):  # A device keeps no rows that could be lost.
        yield
        return
    try:
        lock = hidden_beside(path, "lock")
        descriptor = _acquire(lock)
    except (BlockingIOError, FileExistsError):
        advice = "run this again when it has ended, or choose another file"
        raise InputError(f"{display_name(path)}: another sweep is writing this file; {advice}") from None
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)


if sys.platform == "win32":

    def _acquire(lock: Path) -> int:
        """The lock is that the file exists. Windows removes a temporary file when it is closed."""
        return os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)

else:
    import fcntl

    def _acquire(lock: Path) -> int:
        """The last holder removes the file, perhaps just after it was opened here. A lock on that one holds nothing."""
        while True:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                raise
            except OSError:  # Some network file systems have no locks, which is no reason to refuse every sweep.
                return descriptor
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), lock.stat()):
                    return descriptor
            os.close(descriptor)
