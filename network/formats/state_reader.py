"""Reading the backlogs that an analysis starts from."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...base.arguments import checks_arguments
from ...base.errors import InputError
from ...base.files import FilePath, display_name, read_text
from ..state import State
from .document import Document


@checks_arguments
def read_state(path: FilePath) -> State:
    """Read the backlogs that `drift`, `fluid` and `simulate` can start from.

    The file holds `{"shadow": {link id: amount}, "data": {flow id: {link id: amount}}}`, and what it leaves out is 0.
    For HQ-MWS a shadow entry is `{hop: amount}`.

    Args:
        path: A JSON or YAML file, or `-` for standard input.

    Returns:
        The state, with exact amounts. Its ids are checked only when it is used with a scenario.

    Raises:
        InputError: The file is unreadable or empty, a key is unknown, or an amount is no number or is negative.

    Cost:
        Linear in the file.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("state.json").write_text('{"shadow": {"A->B": 0.5}}')
        >>> read_state("state.json")
        State(shadow={'A->B': Fraction(1, 2)}, data={})
    """
    with located_state(path) as state:
        return state


@contextmanager
def located_state(path: FilePath) -> Iterator[State]:
    """A state file's state. Errors that later point into it get the file's name and line."""
    document = Document(read_text(path), display_name(path))
    with document.locating():
        if document.value is None:
            raise InputError('the state file is empty; write {"shadow": {...}, "data": {...}}, or {} for no backlog')
        state = State.of(document.value)
    with document.locating(placed_only=True):
        yield state
