"""Strict reading of JSON. Nothing is converted: a value has the type asked for, or the result is unreadable."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NoReturn

from .outcome import Clock, NotConfirmedError, Status

Place = tuple[str | int, ...]
"""The keys and list positions that lead from the top of the result to a value."""

_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,199999})(?:/([1-9][0-9]{0,199999}))?")
_PLAIN_KEY = re.compile(r"[A-Za-z0-9_>-]{1,80}")
_TYPE_NAMES = {dict: "an object", list: "a list", int: "a whole JSON number", float: "a JSON number with a point"}


def quoted(text: str) -> str:
    """Text from the result, cut short and made safe for a terminal."""
    return ascii(text if len(text) <= 80 else f"{text[:80]}...")


def path_of(place: Place) -> str:
    """A place as messages and `unchecked` write it, such as `scenario.links[3].from`."""
    path = ""
    for step in place:
        if not isinstance(step, str):
            path += f"[{step}]"
        elif _PLAIN_KEY.fullmatch(step):
            path += f".{step}"
        else:
            path += f"[{quoted(step)}]"
    return path.removeprefix(".") or "the result"


class Entry:
    """A value of the result, which knows its place so that every refusal can name it."""

    __slots__ = ("clock", "place", "value")

    def __init__(self, value: Any, place: Place, clock: Clock) -> None:
        self.value, self.place, self.clock = value, place, clock

    def unreadable(self, rule: str, cause: str) -> NotConfirmedError:
        """The error to raise when this value is not of the form that the rule asks for."""
        return NotConfirmedError(Status.UNREADABLE, f"{path_of(self.place)}: {cause} (rule {rule})")

    def false(self, rule: str, cause: str) -> NotConfirmedError:
        """The error to raise when this value is well formed, but the rule does not hold of it."""
        return NotConfirmedError(Status.FALSE, f"{path_of(self.place)}: {cause} (rule {rule})")

    def undecided(self, rule: str, cause: str) -> NotConfirmedError:
        """The error to raise when this value is a claim that the checker can neither confirm nor refute."""
        return NotConfirmedError(Status.UNDECIDED, f"{path_of(self.place)}: {cause} (rule {rule})")

    def wrong_type(self, expected: str) -> NotConfirmedError:
        """The error to raise when something else was expected here."""
        if isinstance(self.value, str):
            found = f"the text {quoted(self.value)}"
        elif isinstance(self.value, bool | None):
            found = json.dumps(self.value)
        else:
            found = _TYPE_NAMES.get(type(self.value), "a value that JSON does not have")
        return self.unreadable("type", f"expected {expected}, but found {found}")

    def spelled_out_default(self) -> NotConfirmedError:
        """The error to raise when this value of the scenario is the one that holds anyway."""
        return self.unreadable("default", "this is the default, which a result leaves out")

    @property
    def is_null(self) -> bool:
        """Whether the value is null."""
        return self.value is None

    def _child(self, step: str | int, value: object) -> "Entry":
        return Entry(value, (*self.place, step), self.clock)

    # Objects

    def _object(self) -> dict[Any, Any]:
        if not isinstance(self.value, dict):
            raise self.wrong_type("an object")
        return self.value

    def __contains__(self, key: str) -> bool:
        return key in self._object()

    def __getitem__(self, key: str) -> "Entry":
        if key not in self._object():
            raise self.unreadable("missing-key", f"the key {quoted(key)} is missing")
        return Entry(self.value[key], (*self.place, key), self.clock)

    def optional(self, key: str) -> "Entry":
        """The value of a key, or null if the key is absent."""
        return self._child(key, self._object().get(key))

    def optional_list(self, key: str) -> list["Entry"]:
        """The items under a key of the scenario that is left out when there are none."""
        if key not in self:
            return []
        items = list(self[key].items())
        if not items:
            raise self[key].spelled_out_default()
        return items

    def keys(self) -> Iterator[str]:
        """The keys of an object."""
        for key in self._object():
            self.clock.tick()
            if not isinstance(key, str):
                raise self.unreadable("key-type", "a key is not text")
            yield key

    def members(self) -> Iterator[tuple[str, "Entry"]]:
        """Each key of an object, with its value."""
        for key in self.keys():
            yield key, self._child(key, self.value[key])

    def allow_only(self, *known: str) -> None:
        """Refuse any other key, since it might change what the known ones mean."""
        if self._object().keys() - known:
            key = next(key for key in self.keys() if key not in known)
            raise self.unreadable("unknown-key", f"the key {quoted(key)} is not one of {', '.join(known)}")

    # Lists

    def _list(self) -> list[Any]:
        if not isinstance(self.value, list):
            raise self.wrong_type("a list")
        return self.value

    def item(self, position: int) -> "Entry":
        """One item of a list."""
        return self._child(position, self._list()[position])

    def items(self) -> Iterator["Entry"]:
        """The items of a list."""
        for position, value in enumerate(self._list()):
            self.clock.tick()
            yield self._child(position, value)

    def texts(self) -> list[str]:
        """A list of texts. Routes and schedules are long, so an item gets an `Entry` only in order to be refused."""
        for position, value in enumerate(self._list()):
            if not isinstance(value, str):
                raise self.item(position).wrong_type("text")
        return self._list()

    # Single values

    def text(self) -> str:
        """Any text."""
        if not isinstance(self.value, str):
            raise self.wrong_type("text")
        return self.value

    def one_of(self, choices: Collection[str]) -> str:
        """One of a few words."""
        if self.text() not in choices:
            raise self.unreadable("choice", f"expected one of {', '.join(choices)}, but found {quoted(self.value)}")
        return self.text()

    def flag(self) -> bool:
        """True or false."""
        if not isinstance(self.value, bool):
            raise self.wrong_type("true or false")
        return self.value

    def integer(self) -> int:
        """A whole JSON number. Python takes true for 1, and this does not."""
        if type(self.value) is not int:
            raise self.wrong_type("a whole JSON number")
        return self.value

    def measurement(self) -> float | None:
        """Any JSON number, or null. No check rests on one."""
        if isinstance(self.value, bool) or not isinstance(self.value, int | float | None):
            raise self.wrong_type("a JSON number or null")
        return self.value

    def number(self) -> Fraction:
        """An exact number, which is text such as "3" or "5/2"."""
        self.clock.tick()
        if not isinstance(self.value, str):
            raise self.wrong_type('an exact number in quotes, such as "5/2"')
        number = _parse_number(self.value)
        if number is None:
            raise self.unreadable("number", f'{quoted(self.value)} is not an exact number such as "3" or "5/2"')
        return number

    def number_or_null(self) -> Fraction | None:
        """An exact number, or None for null."""
        return None if self.is_null else self.number()

    def positive(self) -> Fraction:
        """An exact number above 0."""
        number = self.number()
        if number.numerator <= 0:
            raise self.unreadable("positive", f"{quoted(self.value)} is not above 0")
        return number


@lru_cache(maxsize=1024)
def _parse_number(text: str) -> Fraction | None:
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    # Python caps the digits that int() takes from text; Decimal has no cap.
    return Fraction(int(Decimal(match[1])), int(Decimal(match[2] or 1)))


def parse_json(content: str | bytes, clock: Clock) -> Any:
    """The value in a file, read as lambdastar reads every file: with accents composed (NFC).

    Otherwise two spellings of one accented name would be two nodes here, and one node to lambdastar.
    """
    whole_file = Entry(content, (), clock)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Readers disagree on which value of a repeated key counts."""
        clock.tick()
        members = dict(pairs)
        if len(members) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise whole_file.unreadable("repeated-key", f"an object has the key {quoted(key)} more than once")
        return members

    def refuse_constant(word: str) -> NoReturn:
        raise ValueError(f"{word} is not a JSON value")

    try:
        text = content if isinstance(content, str) else content.decode(json.detect_encoding(content))
        composed = unicodedata.normalize("NFC", text)
        return json.loads(composed, object_pairs_hook=without_repeats, parse_constant=refuse_constant)
    except (ValueError, RecursionError) as error:
        raise whole_file.unreadable("json", f"this is not valid JSON: {error}") from None
