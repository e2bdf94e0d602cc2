"""The values under a scenario's keys: names, flags and lists, each checked with an error that says where."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ...base.errors import InputError, listing, nearest, shown
from ...base.names import as_flag, as_name, is_listing
from .scalars import Bare, free_form, is_nothing

Fields = Mapping[str, Any]
T = TypeVar("T")

_OUR_KEY_FOR = {"source": "from", "src": "from", "target": "to", "dst": "to", "edges": "links", "bandwidth": "capacity"}


def fields_of(entry: object, keys: tuple[str, ...]) -> Fields:
    """The entry, which must be a mapping with no other keys than these."""
    if not isinstance(entry, dict | Mapping):  # `dict` is named because it is far quicker to test for.
        raise InputError(f"expected a mapping with keys among {listing(keys, len(keys))}, but found {shown(entry)}")
    for key in entry:
        if key not in keys:
            raise InputError(f"unknown key {shown(key)}; {_hint_for(key, keys)}", (key,))
    return entry


def _hint_for(key: Any, keys: tuple[str, ...]) -> str:
    if str(key).isdigit():  # YAML reads {rate: 0,5} as a rate of 0 and a key 5.
        return "if a comma split a number, write it with a decimal point"
    if _OUR_KEY_FOR.get(key) in keys:
        return f"did you mean '{_OUR_KEY_FOR[key]}'?"
    return nearest(str(key), keys)


def entries_of(top: Fields, section: str) -> Sequence[Any]:
    """The list under a key, which may be absent or null."""
    value: Any = top.get(section)
    if is_listing(value):
        return value if isinstance(value, list | tuple) else list(value)
    if is_nothing(value):
        return ()
    raise InputError(f"'{section}' must be a list, not {shown(value)}; start each entry with '- '", (section,))


def read_each(top: Fields, section: str, read: Callable[[Any], T]) -> Iterator[T]:
    """Read the entries of a list. An error's place within its entry becomes one within the file."""
    for position, entry in enumerate(entries_of(top, section)):
        try:
            yield read(entry)
        except InputError as error:
            error.place = (section, position, *error.place)
            raise


def optional_name(fields: Fields, key: str) -> str | None:
    """The text under a key, or None if nothing follows the key. YAML's `null` stays text, as every id does."""
    value = fields.get(key)
    if value is None or (isinstance(value, Bare) and not value):
        return None
    if value == "" and key in ("name", "label"):
        return ""
    return as_name(value, f"'{key}'", (key,))


def flag(fields: Fields, key: str, default: bool = False) -> bool:
    """The truth value under a key."""
    value = fields.get(key, default)
    return value if isinstance(value, bool) else as_flag(str(value), f"'{key}'", (key,))


def label_and_meta(fields: Fields) -> dict[str, Any]:
    """The two keys that the file and every node, link and flow may have, as keyword arguments."""
    meta = free_form(fields["meta"], ("meta",)) if "meta" in fields else None
    return {"label": optional_name(fields, "label"), "meta": meta}
