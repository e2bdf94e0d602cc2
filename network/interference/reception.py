"""The exact powers of the SINR model.

A level in dB is irrational as a ratio. So each received power and the noise in mW, and each threshold as a ratio, is
worked out at 40 digits and rounded to 12. That is the model's definition, and everything after it is exact.
"""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from ...base.errors import InputError, shown
from ...base.numbers import approximate, brief, integers
from ..radios import is_wireless
from .sinr import mirrored_losses

if TYPE_CHECKING:
    from ..model import Link, Scenario

_WORKING = Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX)
_ROUNDING = Context(prec=12, Emin=MIN_EMIN, Emax=MAX_EMAX)
_MOST_SQUARE_ROOTS = 4
SILENCE = Decimal(0)


class Reception:
    """Who hears whom how loudly, in a scenario under SINR."""

    def __init__(self, scenario: "Scenario") -> None:
        assert scenario.interference.sinr is not None
        self.model = scenario.interference.sinr
        self._mirrored = mirrored_losses(self.model)
        self.measured = {(source, target): level for source, target, level in self.model.losses} | self._mirrored
        self._own_power = {node.id: node.power for node in scenario.nodes if node.power is not None}
        self._noise = _ROUNDING.plus(_ratio(self.model.noise))
        positions = scenario.positions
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
        if sender not in self._at_one_metre:
            self._at_one_metre[sender] = _ratio(self.power(sender) - self.model.loss)
        (x, y), (u, v) = self.points[sender], self.points[receiver]
        fading = _fading((x - u) ** 2 + (y - v) ** 2, self.steps_a_metre, *self.model.exponent.as_integer_ratio())
        return _ROUNDING.plus(_WORKING.divide(self._at_one_metre[sender], fading))

    def threshold(self, link: "Link") -> Fraction:
        """What a link needs, in dB."""
        return self.model.threshold if link.threshold is None else link.threshold

    def tolerance(self, link: "Link") -> Fraction:
        """The most interference, in mW, under which a wireless link works. Negative if the noise alone is too much."""
        signal = self.received(str(link.source), str(link.target))
        return Fraction(signal) / Fraction(_ROUNDING.plus(_ratio(self.threshold(link)))) - Fraction(self._noise)

    def is_heard(self, link: "Link") -> bool:
        """Whether a wireless link works when nothing else is on."""
        return self.tolerance(link) >= 0

    def why_unheard(self, link: "Link") -> str:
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


def require_heard(scenario: "Scenario") -> None:
    """Refuse a link that carries flow and fails even alone."""
    reception = Reception(scenario)
    user = {link: flow.id for flow in reversed(scenario.flows) if flow.rate != 0 for link in flow.route}
    for position, link in enumerate(scenario.links):
        if link.id in user and is_wireless(link) and not reception.is_heard(link):
            fault = f"link {shown(link.id)} carries flow {shown(user[link.id])}, but cannot be heard even alone"
            raise InputError(f"{fault}: {reception.why_unheard(link)}", ("links", position))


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
