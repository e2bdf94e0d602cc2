"""What every result has: one JSON form, and a short `repr`."""

import dataclasses
import json
from collections.abc import Mapping
from enum import Enum
from fractions import Fraction
from typing import Any, ClassVar

from .errors import printable
from .numbers import ratio

RESULT_FORMAT = 1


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
class Result:
    """The answer of one command. `options` holds every setting that shaped it."""

    command: ClassVar[str]
    options: Mapping[str, object]

    def _body(self) -> dict[str, Any]:
        raise NotImplementedError

    def _summary(self) -> str:
        raise NotImplementedError

    def _keys(self, *names: str) -> dict[str, Any]:
        return {name: jsonable(getattr(self, name)) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, as dictionaries and lists."""
        return {"format": RESULT_FORMAT, "command": self.command, "options": jsonable(self.options), **self._body()}

    def to_json(self) -> str:
        """The text that `--json` prints."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._summary())}>"
