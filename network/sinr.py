"""Summed interference: a link works when its signal is far enough above the noise and all other senders together.

A level in dB is irrational as a ratio. So each received power and the noise in mW, and each threshold as a ratio, is
worked out at 40 digits and rounded to 12. That is the model's definition, and everything after it is exact.
"""

from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ..base import limits
from ..base.errors import InputError, shown
from ..base.numbers import approximate, brief, integers, positive
from ..base.values import as_name, is_listing
from .elements import Link, Node, positions_of
from .keys import (
    AMOUNT,
    DECIBELS,
    NAME,
    POSITIVE,
    Kind,
    check_keys,
    key,
    list_of,
    number_text,
    record,
    require_keys,
    unknown_key,
)

_WORKING = Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX)
_ROUNDING = Context(prec=12, Emin=MIN_EMIN, Emax=MAX_EMAX)
_MOST_SQUARE_ROOTS = 4
SILENCE = Decimal(0)
_LOSS_KEYS = ("from", "to", "db")


def _exponent(value: object, what: str) -> Fraction:
    exponent, most = positive(value, what), limits.PATH_LOSS_EXPONENT
    if exponent > most:
        raise InputError(f"{what} is {brief(exponent)}, but must be at most {most}; 2 to 4 is usual")
    return exponent


def _loss(value: object, what: str) -> Fraction:
    """A received level such as -87 dBm, typed as a loss, would make every signal enormous."""
    level: Fraction = DECIBELS.check(value, what)
    if level < 0:
        cure = "give the power sent minus the power received"
        raise InputError(f"a loss is {brief(level)} dB, but must not be negative; {cure}")
    return level


def _measured_loss(entry: Any, what: str) -> tuple[str, str, Fraction]:
    if isinstance(entry, Mapping):
        for name in entry:
            if name not in _LOSS_KEYS:
                raise unknown_key(name, _LOSS_KEYS)
        require_keys(entry, _LOSS_KEYS, what)
        entry = [entry[name] for name in _LOSS_KEYS]
    if not is_listing(entry) or len(parts := tuple(entry)) != len(_LOSS_KEYS):
        raise InputError(f"{what} is written as {{from: A, to: B, db: 87}}, not as {shown(entry)}")
    source, target = as_name(parts[0], "'from'"), as_name(parts[1], "'to'")
    if source == target:
        raise InputError(f"{what} is from {shown(source)} to itself; remove it")
    return source, target, _loss(parts[2], "'db'")


_EXPONENT = Kind(_exponent, {**POSITIVE.schema, "maximum": limits.PATH_LOSS_EXPONENT}, number_text)
_LOSS = AMOUNT._replace(check=_loss)
_MEASURED_LOSS = Kind(
    _measured_loss,
    {
        "type": "object",
        "required": _LOSS_KEYS,
        "additionalProperties": False,
        "properties": {"from": NAME.schema, "to": NAME.schema, "db": _LOSS.schema},
    },
    write=lambda loss: {"from": loss[0], "to": loss[1], "db": number_text(loss[2])},
)


@record()
class Sinr:
    """The parameters of summed interference. Give it as `Interference(sinr=…)`, or as a scenario's `interference`."""

    threshold: Fraction = key(DECIBELS, "The least ratio of signal to noise and interference for a link, in dB.")
    noise: Fraction = key(DECIBELS, "The noise at every receiver, in dBm.")
    power: Fraction = key(DECIBELS, "What a node sends with, in dBm.")
    exponent: Fraction | None = key(
        _EXPONENT,
        "Over d metres the signal loses `loss` + 10 × exponent × log10(max(1, d)) dB. Without it, only the pairs under "
        "`losses` hear each other.",
        default=None,
    )
    loss: Fraction = key(_LOSS, "The loss over the first metre, in dB.", default=Fraction(40))
    losses: tuple[tuple[str, str, Fraction], ...] = key(
        list_of(_MEASURED_LOSS, "a loss"),
        "Measured losses as (from, to, dB). Each replaces the formula there, and holds both ways unless its reverse is "
        "given.",
        default=(),
    )

    def __post_init__(self) -> None:
        check_keys(self)
        first_given: dict[tuple[str, str], int] = {}
        for position, (source, target, _) in enumerate(self.losses):
            if first_given.setdefault((source, target), position) != position:
                message = f"the loss from {shown(source)} to {shown(target)} is given twice; keep one"
                raise InputError(message, ("losses", position))
        if self.exponent is None and not self.losses:
            raise InputError("under SINR no node would hear another; give an 'exponent', or measured 'losses'")


def mirrored_losses(model: Sinr) -> dict[tuple[str, str], Fraction]:
    """The losses that are not given, but follow from their reverse: a radio path weakens both directions alike."""
    given = {(source, target) for source, target, _ in model.losses}
    return {(target, source): level for source, target, level in model.losses if (target, source) not in given}


class Reception:
    """Who hears whom how loudly, among these nodes and any others that the model's `losses` name."""

    def __init__(self, model: Sinr, nodes: Sequence[Node]) -> None:
        self.model = model
        self._mirrored = mirrored_losses(self.model)
        self.measured = {(source, target): level for source, target, level in self.model.losses} | self._mirrored
        self._own_power = {node.id: node.power for node in nodes if node.power is not None}
        self._noise = _ROUNDING.plus(_ratio(self.model.noise))
        positions = positions_of(nodes)
        coordinates, self.steps_a_metre = integers(value for point in positions.values() for value in point)
        self.points = dict(zip(positions, zip(coordinates[::2], coordinates[1::2], strict=True), strict=True))
        """Positions as whole numbers of steps."""
        self._at_one_metre: dict[str, Decimal] = {}

    def power(self, sender: str) -> Fraction:
        """What a node sends with, in dBm."""
        return self._own_power.get(sender, self.model.power)

    def received(self, sender: str, receiver: str) -> Decimal:
        """The power of one node at another, in mW."""
        if (sender, receiver) in self.measured:
            return _ROUNDING.plus(_ratio(self.power(sender) - self.measured[sender, receiver]))
        if self.model.exponent is None:
            return SILENCE
        (x, y), (u, v) = self.points[sender], self.points[receiver]
        return self.at_distance(sender, (x - u) ** 2 + (y - v) ** 2)

    def at_distance(self, sender: str, squared_steps: int) -> Decimal:
        """Its power by the formula, in mW. That never rises with the distance."""
        assert self.model.exponent is not None
        if sender not in self._at_one_metre:
            self._at_one_metre[sender] = _ratio(self.power(sender) - self.model.loss)
        fading = _fading(squared_steps, self.steps_a_metre, *self.model.exponent.as_integer_ratio())
        return _ROUNDING.plus(_WORKING.divide(self._at_one_metre[sender], fading))

    def threshold(self, link: Link) -> Fraction:
        """What a link needs, in dB."""
        return self.model.threshold if link.threshold is None else link.threshold

    def tolerance(self, link: Link) -> Fraction:
        """The most interference, in mW, under which a wireless link works. Negative if the noise alone is too much."""
        signal = self.received(str(link.source), str(link.target))
        return Fraction(signal) / Fraction(_ROUNDING.plus(_ratio(self.threshold(link)))) - Fraction(self._noise)

    def is_heard(self, link: Link) -> bool:
        """Whether a wireless link works when nothing else is on."""
        return self.tolerance(link) >= 0

    def why_unheard(self, link: Link) -> str:
        """The link's signal-to-noise ratio beside its threshold, and what would help."""
        signal = self.received(str(link.source), str(link.target))
        if not signal:
            pair = f"from {shown(link.source)} to {shown(link.target)}"
            return f"it has no signal (SNR -inf dB); add the loss {pair} to 'losses', or give an 'exponent'"
        snr = approximate(10 * Fraction(_WORKING.log10(_WORKING.divide(signal, self._noise))), 4)
        cure = f"raise the 'power' of {shown(link.source)}, lower the 'threshold', or route around the link"
        if (link.source, link.target) in self._mirrored:
            cure = f"the loss of its reverse holds for it too, so give it one of its own; or {cure}"
        return f"its SNR is {snr} dB, below the threshold of {brief(self.threshold(link))} dB; {cure}"


@lru_cache(maxsize=4096)
def _ratio(decibels: Fraction) -> Decimal:
    return _WORKING.power(10, _WORKING.divide(decibels.numerator, 10 * decibels.denominator))


@lru_cache(maxsize=2**17)
def _fading(squared_steps: int, steps_a_metre: int, exponent_top: int, exponent_bottom: int) -> Decimal:
    """max(1, d) to the power of the exponent, which is max(1, d²) to half that power."""
    base = max(Decimal(1), _WORKING.divide(squared_steps, steps_a_metre**2))
    top, bottom = exponent_top, 2 * exponent_bottom
    # A power that is not whole costs as much as twenty square roots, which make it whole for exponents such as 3.5.
    for roots in range(_MOST_SQUARE_ROOTS):
        if (top << roots) % bottom == 0:
            for _ in range(roots):
                base = _WORKING.sqrt(base)
            return _WORKING.power(base, (top << roots) // bottom)
    return _WORKING.power(base, _WORKING.divide(top, bottom))
