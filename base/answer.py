"""What every result has: one JSON form, an exit status, a short `repr`, and a form for notebooks."""

import dataclasses
import json
from collections.abc import Callable, Mapping
from enum import Enum, IntEnum
from fractions import Fraction
from typing import Any, ClassVar

from .errors import printable
from .numbers import ratio

RESULT_FORMAT = 3


class ExitStatus(IntEnum):
    """How a command ended, on which users' scripts rely. Only an answer is ever `NO`."""

    SUCCESS = 0
    NO = 1
    BAD_INPUT = 2
    OUT_OF_TIME = 3
    FAILURE = 70  # EX_SOFTWARE of sysexits.h
    INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it
    PIPE_CLOSED = 141  # 128 + SIGPIPE


def jsonable(value: object) -> Any:
    """The value in JSON's types, with exact numbers as text."""
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Fraction):
        return ratio(value)
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: jsonable(getattr(value, field.name)) for field in dataclasses.fields(value)}
    raise TypeError(f"{type(value).__name__} has no JSON form")


@dataclasses.dataclass(frozen=True, repr=False)
class Answer:
    """The answer of one command. Its words, table and picture are listed in `api/commands.py`.

    Attributes:
        command: The name of the command that gives this kind of result.
        options: Every setting that shaped it, defaults included.
    """

    command: ClassVar[str]
    options: Mapping[str, object]
    _as_html: ClassVar[Callable[["Answer"], str]]
    """Words are made far above this folder, so the top of the package supplies this."""

    @property
    def exit_status(self) -> ExitStatus:
        """What the command exits with: 0, or 1 if the answer is no, or 3 if time left it open."""
        return ExitStatus.SUCCESS

    @property
    def _subject(self) -> Any:
        """The scenario whose names the words use, or None."""
        return getattr(self, "scenario", None)

    def _body(self) -> dict[str, Any]:
        """The keys of the JSON form that are this command's own."""
        raise NotImplementedError

    def _summary(self) -> str:
        """The answer in a few words, for `repr`."""
        raise NotImplementedError

    def _keys(self, *names: str) -> dict[str, Any]:
        """These attributes in JSON's types, under their own names."""
        return {name: jsonable(getattr(self, name)) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, as dictionaries and lists.

        Returns:
            The keys `format`, `command` and `options`, and then the command's own. An exact number is text such as
            `"5/2"`, and a measured one is a number.

        Cost:
            Linear in the result, with any scenario that it holds.

        Example:
            >>> from lambdastar import example, load_factor
            >>> load_factor(example("line")).to_dict()["load"]
            {'lower': '4/5', 'upper': '4/5'}
        """
        return {"format": RESULT_FORMAT, "command": self.command, "options": jsonable(self.options), **self._body()}

    def to_json(self) -> str:
        """The text that `--json` prints.

        Returns:
            What `to_dict` gives, as one line of JSON.

        Cost:
            Linear in the result, with any scenario that it holds.

        Example:
            >>> from lambdastar import example, load_factor
            >>> load_factor(example("line")).to_json()[:35]
            '{"format": 3, "command": "capacity"'
        """
        return json.dumps(self.to_dict(), allow_nan=False)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._summary())}>"

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        return Answer._as_html(self)
