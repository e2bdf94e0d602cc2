"""How a field of a record becomes a key of the scenario file.

`elements` and `model` declare each key once, as a field with its kind, its default and its meaning. From that follow
the checks of the constructor, the reader, the writer, the JSON Schema, and the attributes that `help()` lists.
"""

import inspect
import sys
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from fractions import Fraction
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar, cast, dataclass_transform

from ..base import limits
from ..base.arguments import documented
from ..base.errors import InputError, LimitError, listing, nearest, shown
from ..base.numbers import brief, exact, not_negative, positive, ratio, whole
from ..base.values import Bare, as_end, as_flag, as_name, as_names, as_title, free_form, is_listing, is_nothing
from .units import bits_in, seconds_in

T = TypeVar("T")
Schema = Mapping[str, Any]

store = object.__setattr__
"""Records are frozen, but while one is being built it stores its values as it has read them."""

_OUR_KEY_FOR = {"source": "from", "src": "from", "target": "to", "dst": "to", "edges": "links", "bandwidth": "capacity"}


def _as_given(value: Any, what: str = "") -> Any:
    return value


def _unless_null(value: object, what: str) -> object:
    return None if is_nothing(value) else value


class Kind(NamedTuple):
    """A type of value. Its functions take the value, and what an error is to call it.

    Attributes:
        check: Gives the value as a record holds it, from whatever a program may pass, or raises an `InputError`.
        schema: What the JSON Schema allows.
        write: Turns the value into lists, mappings and scalars.
        from_file: Turns a file's value into what a program would pass.
    """

    check: Callable[[Any, str], Any]
    schema: Schema
    write: Callable[[Any], Any] = _as_given
    from_file: Callable[[Any, str], Any] = _unless_null


class Key(NamedTuple):
    """One key: the `field` that holds it, its `name` in a file, and what errors say it is `called`."""

    field: str
    name: str
    called: str
    kind: Kind
    default: Any
    meaning: str
    always_written: bool


def key(
    kind: Kind, meaning: str, *, default: Any = MISSING, name: str = "", called: str = "", always_written: bool = False
) -> Any:
    """Declare a field of a `record` as a key. Files leave it out at its default, unless it is `always_written`."""
    declared = Key("", name, called, kind, default, meaning, always_written)
    return field(
        default=default, hash=False if kind in (ANYTHING, AMOUNTS_BY_NAME) else None, metadata={"key": declared}
    )


@dataclass_transform(frozen_default=True, field_specifiers=(key, field))
def record(**settings: bool) -> Callable[[type[T]], type[T]]:
    """Make a frozen dataclass, whose docstring gets the meanings of its keys. It should call `check_keys`."""

    def declare(plain: type[T]) -> type[T]:
        made: Any = dataclass(frozen=True, **settings)(plain)
        listed = documented({each.field: each.meaning for each in keys_of(made).values()})
        made.__doc__ = f"{inspect.cleandoc(plain.__doc__ or '')}\n\nAttributes:\n{listed}"
        return cast(type[T], made)

    return declare


@cache
def keys_of(kind: Any) -> dict[str, Key]:
    """A record's keys by their names in a file, in the order of its fields."""
    keys = {}
    for each in fields(kind):
        if declared := each.metadata.get("key"):
            name = declared.name or each.name
            keys[name] = declared._replace(field=each.name, name=name, called=declared.called or f"'{name}'")
    return keys


def check_keys(item: Any) -> None:
    """Read the values of a record that is being built, so that they mean what they would in a file."""
    for attribute, default, name, check, called in _checks(item.__class__):
        if (value := getattr(item, attribute)) is not default:
            try:
                checked = check(value, called)
            except InputError as error:
                raise error.within(name) from None
            if checked is not value:
                store(item, attribute, checked)


@cache
def _checks(kind: Any) -> list[tuple[str, Any, str, Callable[[Any, str], Any], str]]:
    """Most keys of most records are at their defaults, and plain tuples are the quickest way to pass them over."""
    return [(each.field, each.default, each.name, each.kind.check, each.called) for each in keys_of(kind).values()]


def copies(models: Sequence[T], **changed: Iterable[Any]) -> list[T]:
    """A copy of each record with slots, and the next of the `changed` values, which must be valid as they are.

    It fills one field of all copies at a time and checks nothing, and so is several times as quick as `replace`.
    """
    made: list[T] = list(map(object.__new__, map(type, models)))
    for each in fields(cast(Any, models[0])) if models else ():
        values = changed[each.name] if each.name in changed else map(attrgetter(each.name), models)
        deque(map(getattr(type(models[0]), each.name).__set__, made, values), maxlen=0)
    return made


def arguments_in(entry: object, kind: Any, shorthands: Collection[str] = ()) -> dict[str, Any]:
    """A file's entry as the arguments of a record. Keys among the `shorthands` are left for the caller."""
    keys = keys_of(kind)
    if not isinstance(entry, dict | Mapping):  # `dict` is named because it is far quicker to test for.
        names = [*keys, *shorthands]
        raise InputError(f"expected a mapping with keys among {listing(names, len(names))}, but found {shown(entry)}")
    arguments = {}
    for name, value in entry.items():
        if known := keys.get(name):
            try:
                arguments[known.field] = known.kind.from_file(value, known.called)
            except InputError as error:
                raise error.within(name) from None
        elif name not in shorthands:
            raise unknown_key(name, [*keys, *shorthands])
    return arguments


def entry_for(item: Any) -> dict[str, Any]:
    """A record as a file's entry, with exact numbers as text."""
    entry = {}
    for attribute, default, name, write, written_default in _keys_as_written(item.__class__):
        value = getattr(item, attribute)
        if value is not default:
            written = value if write is _as_given else write(value)
            if written != written_default:  # Texts are far quicker to compare than fractions.
                entry[name] = written
    return entry


@cache
def _keys_as_written(kind: Any) -> list[tuple[str, Any, str, Callable[[Any], Any], Any]]:
    """Like `_checks`. What an entry is about comes first, and what may be long comes last."""
    first, last = ("name", "id", "from", "to"), ("label", "meta", "states", "nodes", "links", "conflicts", "flows")
    keys = keys_of(kind)
    others = [name for name in keys if name not in first + last]
    ordered = [keys[name] for name in (*first, *others, *last) if name in keys]
    found = []
    for each in ordered:
        default = MISSING if each.always_written else each.default
        written_default = MISSING if default in (None, MISSING) else each.kind.write(default)
        found.append((each.field, default, each.name, each.kind.write, written_default))
    return found


def schema_of(kind: Any) -> dict[str, Any]:
    """The JSON Schema of a record's entry, without the rules that span several keys."""
    properties = {}
    for name, each in keys_of(kind).items():
        allowed = {"anyOf": [each.kind.schema, {"type": "null"}]} if each.default in (None, ()) else each.kind.schema
        properties[name] = {"description": each.meaning, **allowed}
        if each.default not in (MISSING, None, ()):
            properties[name]["default"] = each.kind.write(each.default)
    return {"type": "object", "additionalProperties": False, "properties": properties}


def unknown_key(name: Any, known: Collection[str]) -> InputError:
    """The error for a key that is none of the known ones."""
    if str(name).isdigit():  # YAML reads {rate: 0,5} as a rate of 0 and a key 5.
        hint = "if a comma split a number, write it with a decimal point"
    elif _OUR_KEY_FOR.get(name) in known:
        hint = f"did you mean '{_OUR_KEY_FOR[name]}'?"
    else:
        hint = nearest(str(name), known)
    return InputError(f"unknown key {shown(name)}; {hint}", (name,))


def require_keys(entry: Mapping[Any, Any], needed: Iterable[str], of: str) -> None:
    """Refuse an entry that lacks some of these keys."""
    if missing := [f"'{name}'" for name in needed if name not in entry]:
        raise InputError(f"{of} lacks {listing(missing)}; add {'it' if len(missing) == 1 else 'them'}")


def read_each(entries: Iterable[Any], read: Callable[[Any], T], *steps: str) -> tuple[T, ...]:
    """Read the entries of a list, to which `steps` lead. An error's place gains them, and the entry's position."""
    values: list[T] = []
    try:
        for entry in entries:
            values.append(read(entry))
    except InputError as error:
        raise error.within(*steps, len(values)) from None
    return tuple(values)


# The kinds: text, then numbers, then lists.


def _id(value: object, what: str) -> str:
    """An id may be empty while its owner waits for one. A scenario refuses that."""
    return sys.intern(str(value) if isinstance(value, str) else as_name(value, what))  # Routes share this copy.


def _name_in_file(value: object, what: str) -> str | None:
    """None if nothing follows the key. YAML's `null` stays text, as every id does."""
    if type(value) is str and value:
        return value
    return None if value is None or (isinstance(value, Bare) and not value) else as_name(value, what)


def _title_in_file(value: object, what: str) -> str | None:
    return "" if type(value) is str and not value else _name_in_file(value, what)


def _words(value: object, what: str) -> str:
    if isinstance(value, Mapping):  # YAML reads "- Guessed: all capacities" as a mapping.
        raise InputError(f"{what} must be text, not a mapping; put it in quotes if it holds a colon")
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text, not {shown(value)}")
    return str(value)


def _words_in_file(value: object, what: str) -> object:
    return None if is_nothing(value) else value if isinstance(value, Mapping) else as_name(value, what)


def _route(route: Any, what: str) -> tuple[str, ...]:
    """With one copy of each id, a million hops take little memory and are compared by address."""
    if isinstance(route, tuple | list):
        with suppress(TypeError):  # Only plain text can be interned, which is nearly always what a route holds.
            return tuple(map(sys.intern, route))
    return tuple(map(sys.intern, as_names(route, what)))


_SCALAR = {"type": ["string", "number", "boolean"]}
NAME = Kind(as_name, {**_SCALAR, "minLength": 1}, from_file=_name_in_file)
ID = NAME._replace(check=_id)
TITLE = Kind(as_title, _SCALAR, from_file=_title_in_file)
WORDS = Kind(_words, {**_SCALAR, "pattern": r"\S"}, from_file=_words_in_file)
NAMES = Kind(as_names, {"type": "array", "uniqueItems": True, "items": NAME.schema}, list, _as_given)
ROUTE = NAMES._replace(check=_route)
END = Kind(
    as_end,
    {"anyOf": [NAME.schema, {**NAMES.schema, "minItems": 1}]},
    write=lambda end: list(end) if isinstance(end, tuple) else end,
    from_file=as_end,
)
FLAG = Kind(
    as_flag,
    {"enum": [True, False, "true", "false", "yes", "no"]},
    from_file=lambda value, what: value if isinstance(value, bool) else str(value),  # So that null is not false.
)
ANYTHING = Kind(_as_given, {}, write=free_form, from_file=lambda value, what: free_form(value))


def number_text(number: Fraction) -> Bare:
    """Exact text, marked to be written without quotes in YAML. What the reader would refuse is not written."""
    return _ratio_text(*number.as_integer_ratio())


@lru_cache(maxsize=4096)
def _ratio_text(numerator: int, denominator: int) -> Bare:
    """A scenario repeats few numbers many times, and two integers are far quicker to look up than a fraction."""
    text = ratio(Fraction(numerator, denominator))
    if len(text) > limits.DIGITS and max(map(len, text.split("/"))) > limits.DIGITS:
        raise LimitError(f"a number has grown past the limit of {limits.DIGITS:,} digits; round capacities or rates")
    return Bare(text)


def _chance(value: object, what: str) -> Fraction:
    chance = value if type(value) is Fraction else exact(value, what)
    numerator, denominator = chance.as_integer_ratio()
    if not 0 < numerator <= denominator:
        cure = "leave out a link that delivers nothing" if chance <= 0 else "write 80% as 0.8"
        raise InputError(f"{what} is {brief(chance)}, but must be above 0 and at most 1; {cure}")
    return chance


def _decibels(value: object, what: str) -> Fraction:
    level = exact(value, what)
    if abs(level) > limits.DECIBELS:
        raise InputError(f"{what} is {brief(level)}, but must be within ±{limits.DECIBELS:,}; give it in dB")
    return level


def _count_up_to(most: int) -> Kind:
    def check(value: object, what: str) -> int:
        if isinstance(value, list | tuple):
            raise InputError(f"{what} says how many there are, and is no list; write {len(value) or 1}")
        number = exact(value, what)
        if number.denominator != 1 or number < 1:
            raise InputError(f"{what} is {brief(number)}, but must be a whole number, 1 or more")
        if number > most:
            raise LimitError(f"{what} is {brief(number)}, and the limit is {most:,}; give at most that many")
        return int(number)

    return Kind(check, {"type": ["integer", "string"], "minimum": 1, "maximum": most, "pattern": "^[1-9][0-9]*$"})


UNSIGNED_PATTERN = r"([0-9]+ */ *0*[1-9][0-9]*|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)"
"""A number in quotes, such as "1/5" or "1e-3". A schema's bounds apply only to those without."""
_SIGNED = {"type": ["number", "string"], "pattern": f"^[+-]?{UNSIGNED_PATTERN}$"}
_ABOVE_ZERO = {**_SIGNED, "pattern": rf"^(?=[^eE/]*[1-9])\+?{UNSIGNED_PATTERN}$", "exclusiveMinimum": 0}
NUMBER = Kind(exact, _SIGNED, number_text)
AMOUNT = Kind(not_negative, {**_SIGNED, "pattern": rf"^\+?{UNSIGNED_PATTERN}$", "minimum": 0}, number_text)
POSITIVE = Kind(positive, _ABOVE_ZERO, number_text)
CHANCE = Kind(_chance, {**_ABOVE_ZERO, "maximum": 1}, number_text)
DECIBELS = Kind(_decibels, {**_SIGNED, "minimum": -limits.DECIBELS, "maximum": limits.DECIBELS}, number_text)
RADIO_COUNT = _count_up_to(limits.RADIOS)
CHANNEL_COUNT = _count_up_to(limits.CHANNELS)


def _with_unit(read: Callable[[object, str], Fraction]) -> Kind:
    """Text such as `10 ms`, which is kept as typed."""

    def check(value: object, what: str) -> str:
        read(value, what)
        return str(value)

    return Kind(check, {"type": "string", "pattern": r"[0-9.] *[^ 0-9.]+$"}, from_file=_words_in_file)


def _deadline(value: object, what: str) -> int | str:
    if isinstance(value, str) and value.rstrip()[-1:].isalpha():
        seconds_in(value, what)
        return str(value)
    return whole(value, what, 1, limits.DEADLINE)


def _probability(value: object, what: str) -> Fraction:
    """It may be a percentage, as people give an availability."""
    is_percent = isinstance(value, str) and value.rstrip().endswith("%")
    chance = positive(str(value).rstrip(" %"), what) / 100 if is_percent else positive(value, what)
    if chance > 1:
        raise InputError(f"{what} is {brief(chance)}, but must be at most 1; write 99.9% as 0.999, or with its %")
    return chance


def _amounts_by_name(values: Any, what: str) -> dict[str, Fraction]:
    if not isinstance(values, Mapping):
        raise InputError(f'{what} must map link ids to numbers, as in {{"A->B": 0}}, but is {shown(values)}')
    return {as_name(name, what): not_negative(value, f"{what} of {shown(name)}") for name, value in values.items()}


def one_of(*words: str) -> Kind:
    """One of a few words."""

    def check(value: object, what: str) -> str:
        if not isinstance(value, str) or value not in words:
            raise InputError(f"{what} is {shown(value)}, but must be {' or '.join(words)}")
        return str(value)

    return Kind(check, {"enum": list(words)})


PROBABILITY = Kind(_probability, {**CHANCE.schema, "pattern": rf"^\+?{UNSIGNED_PATTERN} *%?$"}, number_text)
AMOUNTS_BY_NAME = Kind(
    _amounts_by_name,
    {"type": "object", "additionalProperties": AMOUNT.schema},
    write=lambda values: {name: number_text(value) for name, value in values.items()},
)
COUNT = Kind(lambda value, what: whole(value, what, 0, limits.LINKS), {"type": ["integer", "string"], "minimum": 0})
PACKETS = Kind(
    lambda value, what: whole(value, what, 0, limits.BURST),
    {"type": ["integer", "string"], "minimum": 0, "maximum": limits.BURST, "pattern": "^[0-9]+$"},
)
SLOTS_OR_TIME = Kind(_deadline, {"type": ["integer", "string"], "minimum": 1})
TIME = _with_unit(seconds_in)
SIZE = _with_unit(bits_in)


def entries_in_file(value: Any, what: str) -> Collection[Any]:
    """A file's list, which may be null."""
    if is_listing(value):
        return value if isinstance(value, list | tuple) else list(value)
    if is_nothing(value):
        return ()
    raise InputError(f"{what} must be a list, not {shown(value)}; start each entry with '- '")


def list_of(kind: Kind, called: str, **schema: Any) -> Kind:
    """A tuple of values of this kind, each of which errors say is `called` so."""

    def check(values: Any, what: str) -> tuple[Any, ...]:
        if not is_listing(values):
            raise InputError(f"{what} must be a list, not {shown(values)}")
        return read_each(values, lambda value: kind.check(value, called))

    def from_file(values: Any, what: str) -> tuple[Any, ...]:
        return read_each(entries_in_file(values, what), lambda value: kind.from_file(value, called))

    listed = {"type": "array", "items": kind.schema, **schema}
    return Kind(check, listed, lambda values: list(map(kind.write, values)), from_file)


def records(kind: type, **schema: Any) -> Kind:
    """A tuple of records. The reader makes them from a file's entries, and the schema defines them by class name."""

    def check(item: object, what: str) -> object:
        if not isinstance(item, kind):
            cure = f"make each with {kind.__name__}(...), or give the keys of a file to from_dict"
            raise InputError(f"{what} is {shown(item)}, which is no {kind.__name__}; {cure}")
        return item

    def check_all(items: Any, what: str) -> Any:
        """Each changed scenario is checked anew, so the usual case is made quick."""
        return items if type(items) is tuple and set(map(type, items)) == {kind} else listed.check(items, what)

    name = kind.__name__.lower()
    listed = list_of(Kind(check, {"$ref": f"#/$defs/{name}"}, entry_for), f"one of the {name}s", **schema)
    return listed._replace(check=check_all, from_file=entries_in_file)


def small_records(kind: Any, *needed: str) -> Kind:
    """A tuple of records that have no shorthands. A program may give each as a mapping too."""
    name = f"one of the {kind.__name__.removeprefix('Joint').lower()}s"

    def check(item: Any, what: str) -> object:
        if isinstance(item, kind):
            return item
        arguments = arguments_in(item, kind)
        require_keys(item, needed, what)
        return kind(**arguments)

    return list_of(Kind(check, {**schema_of(kind), "required": list(needed)}, entry_for, check), name)
