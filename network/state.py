"""Amounts in the queues at one moment, as `drift`, `fluid` and `simulate` start from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from .errors import InputError, Place, nearest, shown
from .numbers import not_negative


@dataclass(frozen=True)
class State:
    """Shadow backlog by link (by link and hop for HQ-MWS), and data backlog by flow and link. The rest is 0."""

    shadow: Mapping[str, Fraction | Mapping[int, Fraction]] = field(default_factory=dict)
    data: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)

    @staticmethod
    def of(value: "StateLike") -> "State":
        """Read a state from the mapping that a state file holds."""
        if isinstance(value, State):
            value = {"shadow": value.shadow, "data": value.data}
        sections = _mapping(value, "a state", ())
        for key in sections:
            if key not in ("shadow", "data"):
                raise InputError(f"unknown key {shown(key)} in the state; {nearest(key, ('shadow', 'data'))}", (key,))
        shadow: dict[str, Fraction | Mapping[int, Fraction]] = {}
        for link, amount in _mapping(sections.get("shadow"), "'shadow'", ("shadow",)).items():
            place = ("shadow", link)
            if isinstance(amount, Mapping):
                shadow[link] = {_hop(hop, place): part for hop, part in _amounts(amount, place).items()}
            else:
                shadow[link] = not_negative(amount, f"the shadow backlog of {shown(link)}", place)
        flows = _mapping(sections.get("data"), "'data'", ("data",))
        return State(shadow, {flow: _amounts(amounts, ("data", flow)) for flow, amounts in flows.items()})


StateLike = State | Mapping[str, Any] | None


def _mapping(value: object, what: str, place: Place) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping, not {shown(value)}", place)
    return {str(key): item for key, item in (value or {}).items()}


def _amounts(value: object, place: Place) -> dict[str, Fraction]:
    what = f"the {place[0]} backlog of {shown(place[1])}"
    entries = _mapping(value, what, place)
    return {key: not_negative(amount, f"{what} at {shown(key)}", (*place, key)) for key, amount in entries.items()}


def _hop(text: str, place: Place) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 9 and text[0] != "0"):
        raise InputError(f"a hop is a whole number from 1, not {shown(text)}", place)
    return int(text)
