"""Summed interference: a link works when its signal is far enough above the noise and all other senders together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ...base import limits
from ...base.errors import InputError, Place, counted, listing, nearest, shown
from ...base.names import as_name, is_listing
from ...base.numbers import brief, exact, positive, ratio
from .family import Family, Radio, require_positions

if TYPE_CHECKING:
    from ..model import Scenario

_PLACE = ("interference", "sinr")
_REQUIRED = ("threshold", "noise", "power")
_NUMBERS = (*_REQUIRED, "exponent", "loss")
_DEFAULT_LOSS = Fraction(40)
_EXAMPLE = "sinr:threshold=10,noise=-90,power=20,exponent=3.5"


def decibels(value: object, what: str, place: Place) -> Fraction:
    """Read a level in dB or dBm."""
    level = exact(value, what, place)
    if abs(level) > limits.DECIBELS:
        raise InputError(f"{what} is {brief(level)}, but must be within ±{limits.DECIBELS:,}; give it in dB", place)
    return level


@dataclass(frozen=True)
class Sinr:
    """The parameters of summed interference. Give it as `Interference(sinr=…)`, or as a scenario's `interference`.

    Attributes:
        threshold: The least ratio of signal to noise and interference at which a link works, in dB.
        noise: The noise at every receiver, in dBm.
        power: What a node sends with, in dBm.
        exponent: Over d metres the signal loses `loss` + 10 × exponent × log10(max(1, d)) dB. With None, only the pairs
            under `losses` hear each other.
        loss: The loss over the first metre, in dB.
        losses: Measured losses as (from, to, dB). Each replaces the formula there, and holds both ways unless its
            reverse is given.
    """

    threshold: Fraction
    noise: Fraction
    power: Fraction
    exponent: Fraction | None = None
    loss: Fraction = _DEFAULT_LOSS
    losses: tuple[tuple[str, str, Fraction], ...] = ()

    def __post_init__(self) -> None:
        for key in (*_REQUIRED, "loss"):
            object.__setattr__(self, key, decibels(getattr(self, key), f"SINR's '{key}'", (*_PLACE, key)))
        _require_a_loss(self.loss, (*_PLACE, "loss"))
        object.__setattr__(self, "losses", _checked_losses(self.losses))
        if self.exponent is not None:
            object.__setattr__(self, "exponent", _checked_exponent(self.exponent))
        elif not self.losses:
            raise InputError("under SINR no node would hear another; give an 'exponent', or measured 'losses'", _PLACE)


def mirrored_losses(model: Sinr) -> dict[tuple[str, str], Fraction]:
    """The losses that are not given, but follow from their reverse: a radio path weakens both directions alike."""
    given = {(source, target) for source, target, _ in model.losses}
    return {(target, source): level for source, target, level in model.losses if (target, source) not in given}


def _require_a_loss(level: Fraction, place: Place) -> None:
    """A received level such as -87 dBm, typed as a loss, would make every signal enormous."""
    if level < 0:
        cure = "give the power sent minus the power received"
        raise InputError(f"a loss is {brief(level)} dB, but must not be negative; {cure}", place)


def _checked_exponent(value: object) -> Fraction:
    place = (*_PLACE, "exponent")
    exponent = positive(value, "SINR's 'exponent'", place)
    if exponent > limits.PATH_LOSS_EXPONENT:
        most = limits.PATH_LOSS_EXPONENT
        raise InputError(f"SINR's 'exponent' is {brief(exponent)}, but must be at most {most}; 2 to 4 is usual", place)
    return exponent


def _checked_losses(entries: Any) -> tuple[tuple[str, str, Fraction], ...]:
    if not is_listing(entries):
        raise InputError("'losses' must be a list of entries such as {from: A, to: B, db: 87}", (*_PLACE, "losses"))
    losses: dict[tuple[str, str], Fraction] = {}
    for position, entry in enumerate(entries):
        place = (*_PLACE, "losses", position)
        source, target, level = _parts_of_loss(entry, place)
        pair = as_name(source, "'from'", place), as_name(target, "'to'", place)
        if pair[0] == pair[1]:
            raise InputError(f"a loss is from {shown(pair[0])} to itself; remove it", place)
        if pair in losses:
            raise InputError(f"the loss from {shown(pair[0])} to {shown(pair[1])} is given twice; keep one", place)
        losses[pair] = decibels(level, "'db'", place)
        _require_a_loss(losses[pair], place)
    return tuple((source, target, level) for (source, target), level in losses.items())


def _parts_of_loss(entry: Any, place: Place) -> tuple[Any, ...]:
    keys = ("from", "to", "db")
    if isinstance(entry, Mapping):
        _require_keys(entry, keys, keys, "a loss", place)
        return tuple(entry[key] for key in keys)
    if not is_listing(entry) or len(parts := tuple(entry)) != len(keys):
        raise InputError(f"a loss is written as {{from: A, to: B, db: 87}}, not as {shown(entry)}", place)
    return parts


def _require_keys(
    fields: Mapping[Any, Any], known: Sequence[str], needed: Sequence[str], of: str, place: Place
) -> None:
    for key in fields:
        if key not in known:
            raise InputError(f"unknown key {shown(key)} in {of}; {nearest(str(key), known)}", (*place, key))
    if missing := [f"'{key}'" for key in needed if key not in fields]:
        raise InputError(f"{of} lacks {listing(missing)}; add {'it' if len(missing) == 1 else 'them'}", place)


def _fields_in_text(text: str) -> dict[str, str]:
    """The parameters that follow `sinr:` on the command line."""
    fields: dict[str, str] = {}
    for part in text.split(","):
        key, equals, value = part.partition("=")
        if not equals or key.strip() in fields:
            raise InputError(f"cannot read {shown(part)} in the SINR model; write each key once, as in {_EXAMPLE}")
        fields[key.strip()] = value
    return fields


class Summed(Family):
    """The parameter is a `Sinr`. The powers themselves are worked out in reception.py."""

    field = "sinr"
    spellings = f"{{sinr: {{...}}}}, which is {_EXAMPLE} on the command line"

    def read(self, value: object) -> Sinr | None:
        if isinstance(value, str) and value.strip().lower().startswith("sinr:"):
            value = {"sinr": _fields_in_text(value.lower().partition(":")[2])}
        if isinstance(value, Mapping) and "sinr" in value:
            return self.checked(value["sinr"])
        return value if isinstance(value, Sinr) else None

    def checked(self, parameter: object) -> Sinr:
        if isinstance(parameter, Sinr):
            return parameter
        if not isinstance(parameter, Mapping):
            raise InputError(f"'sinr' takes the keys {listing(_NUMBERS)}, but found {shown(parameter)}", _PLACE)
        _require_keys(parameter, (*_NUMBERS, "losses"), _REQUIRED, "'sinr'", _PLACE)
        return Sinr(**parameter)

    def name(self, parameter: Sinr) -> str:
        numbers = ",".join(f"{key}={ratio(value)}" for key, value in _numbers_given(parameter).items())
        measured = f" with {counted(len(parameter.losses), 'measured pair')}" if parameter.losses else ""
        return f"sinr:{numbers}{measured}"

    def entry(self, parameter: Sinr) -> object:
        losses = [{"from": source, "to": target, "db": level} for source, target, level in parameter.losses]
        return {"sinr": {**_numbers_given(parameter), **({"losses": losses} if losses else {})}}

    def check(self, parameter: Sinr, scenario: "Scenario") -> None:
        # A misspelt name would leave a real interferer unheard.
        nodes = {end for link in scenario.links for end in (link.source, link.target) if end is not None}
        nodes.update(node.id for node in scenario.nodes)
        for position, (source, target, _) in enumerate(parameter.losses):
            for node in (source, target):
                if node not in nodes:
                    message = f"a loss names {shown(node)}, which is no node; {nearest(node, sorted(nodes))}"
                    raise InputError(message, (*_PLACE, "losses", position))
        if parameter.exponent is not None:
            require_positions(scenario, "SINR with an 'exponent'")

    def in_range(self, parameter: Sinr, scenario: "Scenario", radios: Sequence[Radio]) -> Iterator[list[int]]:
        """Only that links of a channel share no node. The sums are for the schedule space to test."""
        return ([at] for at in range(len(radios)))


def _numbers_given(model: Sinr) -> dict[str, Fraction]:
    numbers = {key: getattr(model, key) for key in _NUMBERS if getattr(model, key) is not None}
    if model.loss == _DEFAULT_LOSS:
        del numbers["loss"]
    return numbers
