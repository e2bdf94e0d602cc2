"""Is this saved result of `lambdastar check`, `capacity`, `allocate` or `route` true?

    python verify.py RESULT.json [SECONDS]

This needs only Python 3.11 and the folder that it is in. It exits with 0 if the result is true, 1 if it is false, 2 if
it is unreadable, 3 if time ran out or a claim cannot be decided, and 70 if the checker itself failed.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType

USAGE = "usage: python verify.py RESULT.json [SECONDS]"
DEFAULT_SECONDS = 60.0
BAD_INPUT, OWN_FAILURE = 2, 70


def import_core() -> ModuleType:
    """Import this folder as a package under a fixed name, so that its own name and the search path do not matter."""
    package = importlib.machinery.ModuleSpec("lambdastar_checker", loader=None, is_package=True)
    package.submodule_search_locations = [str(Path(__file__).resolve().parent)]
    sys.modules[package.name] = importlib.util.module_from_spec(package)
    return importlib.import_module(f"{package.name}.core")


def read_arguments(arguments: list[str]) -> tuple[bytes, float]:
    """The content of the result's file, and the time limit."""
    if len(arguments) not in (1, 2):
        raise ValueError("name one file")
    seconds = float(arguments[1]) if len(arguments) == 2 else DEFAULT_SECONDS
    if not seconds >= 0:
        raise ValueError("the time limit must be a number of seconds, 0 or more")
    return Path(arguments[0]).read_bytes(), seconds


def main(arguments: list[str]) -> int:
    """Print the outcome, and return the exit status."""
    try:
        content, seconds = read_arguments(arguments)
    except (OSError, ValueError) as error:
        print(f"unreadable: {error}; {USAGE}")
        return BAD_INPUT
    try:
        outcome = import_core().check_text(content, seconds)
    except Exception:  # Python's own status for a crash is 1, which would read as "false".
        traceback.print_exc()
        return OWN_FAILURE
    print(f"{outcome.status}: {outcome.message}", *outcome.confirmed, sep="\n  ")
    if outcome.unchecked:
        print(f"unchecked: {', '.join(outcome.unchecked)}")
    return int(outcome.status.exit_code)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
