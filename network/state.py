"""Amounts in the queues at one moment, as `drift`, `fluid` and `simulate` start from them, and their files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..base.arguments import checks_arguments
from ..base.errors import InputError, Place, nearest, shown
from ..base.files import FilePath, display_name, read_text
from ..base.numbers import not_negative, ratio
from .formats.document import Document


@dataclass(frozen=True)
class State:
    """The backlogs at one moment. What is left out is 0.

    Attributes:
        shadow: Link id → its shadow backlog. For HQ-MWS, link id → hop, counted from 1 → backlog.
        data: Flow id → link id → the flow's data that waits at that link.
    """

    shadow: Mapping[str, Fraction | Mapping[int, Fraction]] = field(default_factory=dict)
    data: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        links, flows = _mapping(self.shadow, "'shadow'", ("shadow",)), _mapping(self.data, "'data'", ("data",))
        object.__setattr__(self, "shadow", {link: _shadow_backlog(link, amount) for link, amount in links.items()})
        object.__setattr__(self, "data", {flow: _amounts(amounts, "data", flow) for flow, amounts in flows.items()})

    @staticmethod
    def of(value: "StateLike") -> "State":
        """Read a state from the mapping that a state file holds.

        Args:
            value: A mapping with the keys `shadow` and `data`, a `State`, or None for no backlog.

        Returns:
            The state, with exact amounts.

        Raises:
            InputError: A key is unknown, a hop is no whole number from 1, or an amount is no number or is negative.

        Cost:
            Linear in the state.

        Example:
            >>> State.of({"data": {"video": {"A->B": 0.5}}}).data
            {'video': {'A->B': Fraction(1, 2)}}
        """
        if isinstance(value, State):
            return value
        sections = _mapping(value, "a state", ())
        for key in sections:
            if key not in ("shadow", "data"):
                raise InputError(f"unknown key {shown(key)} in the state; {nearest(key, ('shadow', 'data'))}", (key,))
        return State(**sections)


StateLike = State | Mapping[str, Any] | None


def as_in_file(state: State) -> dict[str, Any]:
    """The state as a JSON file has it, without a section that is empty."""

    def plain(value: Fraction | Mapping[Any, Any]) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(inner) for key, inner in value.items()}
        return int(value) if value.denominator == 1 else ratio(value)

    return {name: plain(section) for name, section in (("shadow", state.shadow), ("data", state.data)) if section}


def _mapping(value: object, what: str, place: Place) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping, not {shown(value)}", place)
    return {str(key): item for key, item in (value or {}).items()}


def _shadow_backlog(link: str, value: object) -> Fraction | Mapping[int, Fraction]:
    place = ("shadow", link)
    if isinstance(value, Mapping):
        return {_hop(hop, place): amount for hop, amount in _amounts(value, "shadow", link).items()}
    return not_negative(value, f"the shadow backlog of {shown(link)}", place)


def _amounts(value: object, section: str, owner: str) -> dict[str, Fraction]:
    """A flow's amounts by link, or a link's by hop."""
    what, place = f"the {section} backlog of {shown(owner)}", (section, owner)
    entries = _mapping(value, what, place)
    return {key: not_negative(amount, f"{what} at {shown(key)}", (*place, key)) for key, amount in entries.items()}


def _hop(text: str, place: Place) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 9 and text[0] != "0"):
        raise InputError(f"a hop is a whole number from 1, not {shown(text)}", place)
    return int(text)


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
