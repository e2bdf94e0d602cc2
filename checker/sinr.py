"""The SINR model: its strict reading, and the power that each node receives from each other.

Each received power and the noise in mW, and each threshold as a ratio, is worked out at 40 digits and rounded to 12.
That is the model's definition. Every sum and product after it is exact.
"""

from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cache

from .reading import Entry, quoted
from .scenario import Network, decibels, name_in, scenario_number

STEEPEST_EXPONENT = 10
DEFAULT_LOSS = 40

EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
_WORKING = Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX)
_TWELVE_DIGITS = Context(prec=12, Emin=MIN_EMIN, Emax=MAX_EMAX)


class Sinr:
    """A wireless link works while the `harm` from the other links on its channel adds up to at most its `margin`.

    That is signal ≥ threshold × (noise + interference), with the noise taken to the left.
    """

    def __init__(self, model: Entry, network: Network) -> None:
        model.allow_only("threshold", "noise", "power", "exponent", "loss", "losses")
        self._network, self._clock = network, model.clock
        self._threshold, self._power = decibels(model["threshold"]), decibels(model["power"])
        self._ratio, self._fading = cache(_ratio), cache(_fading)
        self._noise = _TWELVE_DIGITS.plus(_ratio(decibels(model["noise"])))
        self._first_metre = _loss(model["loss"]) if "loss" in model else Fraction(DEFAULT_LOSS)
        if "loss" in model and self._first_metre == DEFAULT_LOSS:
            raise model["loss"].spelled_out_default()
        self.exponent = scenario_number(model["exponent"], Entry.positive) if "exponent" in model else None
        given = _read_losses(model, network)
        self._measured = {(receiver, sender): loss for (sender, receiver), loss in given.items()} | given
        """A loss holds both ways, unless its reverse is given."""
        self.has_one_way_losses = len(self._measured) > len(given)
        has_a_formula = self.exponent is not None
        if (self.exponent or 0) > STEEPEST_EXPONENT or not (has_a_formula or self._measured):
            raise model.unreadable("path-loss", f"this needs an exponent of at most {STEEPEST_EXPONENT}, or losses")
        self._received: dict[tuple[str, str], Decimal] = {}
        self._thresholds: dict[str, Decimal] = {}
        self.margin, self.harm = cache(self._margin), cache(self._harm)

    def _margin(self, link: str) -> Decimal:
        """Signal − threshold × noise. It is negative if the link fails even alone."""
        signal = self._power_at(*self._ends(link))
        return EXACT.subtract(signal, EXACT.multiply(self._threshold_of(link), self._noise))

    def _harm(self, other: str, link: str) -> Decimal:
        """The link's threshold × the power at its receiver from the other's sender."""
        return EXACT.multiply(self._threshold_of(link), self._power_at(self._ends(other)[0], self._ends(link)[1]))

    def _ends(self, link: str) -> tuple[str, str]:
        ends = self._network.links[link].ends
        assert ends is not None
        return ends

    def _threshold_of(self, link: str) -> Decimal:
        if link not in self._thresholds:
            own = self._network.links[link].threshold
            self._thresholds[link] = _TWELVE_DIGITS.plus(self._ratio(self._threshold if own is None else own))
        return self._thresholds[link]

    def _power_at(self, sender: str, receiver: str) -> Decimal:
        if (sender, receiver) not in self._received:
            self._clock.tick()
            self._received[sender, receiver] = _TWELVE_DIGITS.plus(self._unrounded_power(sender, receiver))
        return self._received[sender, receiver]

    def _unrounded_power(self, sender: str, receiver: str) -> Decimal:
        sent = self._network.powers.get(sender, self._power)
        if (sender, receiver) in self._measured:
            return self._ratio(sent - self._measured[sender, receiver])
        if self.exponent is None:
            return Decimal(0)
        (x, y), (u, v) = self._network.positions[sender], self._network.positions[receiver]
        fading = self._fading((x - u) ** 2 + (y - v) ** 2, self.exponent)
        return _WORKING.divide(self._ratio(sent - self._first_metre), fading)


def _decimal(number: Fraction) -> Decimal:
    return _WORKING.divide(number.numerator, number.denominator)


def _ratio(level: Fraction) -> Decimal:
    return _WORKING.power(10, _decimal(level / 10))


def _fading(squared_distance: Fraction, exponent: Fraction) -> Decimal:
    """max(1, d) to the exponent. Square roots are far quicker than a broken power, so they are used where they do."""
    base, power = _decimal(max(squared_distance, Fraction(1))), exponent / 2
    while power.denominator in (2, 4, 8):
        base, power = _WORKING.sqrt(base), 2 * power
    return _WORKING.power(base, _decimal(power))


def _loss(entry: Entry) -> Fraction:
    level = decibels(entry)
    if level < 0:
        raise entry.unreadable("negative-loss", "a loss is negative")
    return level


def _read_losses(model: Entry, network: Network) -> dict[tuple[str, str], Fraction]:
    losses = {}
    for entry in model.optional_list("losses"):
        entry.allow_only("from", "to", "db")
        pair = name_in(entry["from"]), name_in(entry["to"])
        if pair in losses or len(network.nodes.intersection(pair)) != 2:
            between = " to ".join(map(quoted, pair))
            raise entry.unreadable(
                "loss-pair", f"{between} is given twice, or is not between two nodes of the scenario"
            )
        losses[pair] = _loss(entry["db"])
    return losses
