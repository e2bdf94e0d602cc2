"""SINR among numbered links: exact powers as whole numbers, and floating-point copies to guide the searches."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ...base import limits
from ...base.errors import InputError, shown
from ...network.elements import is_wireless
from ...network.model import Link, Scenario, reception_in

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SPARE_DIGITS = 14
"""A power has 12 digits, so these make the weakest one a whole number."""
_LARGEST_EXACT_FLOAT = 2**52
_MOST_SHARE = 4.0
"""Shares are capped at this. Any share above 1 means the same."""


class _OnDemand(dict[int, int]):
    """A table that works out each entry when it is first asked for."""

    def __init__(self, work_out: Callable[[int], int]) -> None:
        super().__init__()
        self._work_out = work_out

    def __missing__(self, key: int) -> int:
        self[key] = value = self._work_out(key)
        return value


class Powers:
    """Link l works while the sum of `heard[l][sender[k]]`, over the others k on its channel, is within `tolerance[l]`.

    All three are by link, and have entries for the wireless ones only.
    """

    def __init__(self, scenario: Scenario, links: Sequence[Link]) -> None:
        self._reception = reception = reception_in(scenario)
        self._links = {number: link for number, link in enumerate(links) if is_wireless(link)}
        limits.enforce(len(self._links), limits.SINR_LINKS, "wireless links in use under SINR")
        self._nodes = list(
            dict.fromkeys(str(end) for link in self._links.values() for end in (link.source, link.target))
        )
        self._node_number = {node: number for number, node in enumerate(self._nodes)}
        self._unit = 10 ** max(0, _SPARE_DIGITS + math.ceil(-self._weakest_level() / 10))
        at_node = {node: _OnDemand(partial(self._exact_power, node)) for node in self._nodes}
        self.sender = {number: self._node_number[str(link.source)] for number, link in self._links.items()}
        self.heard = {number: at_node[str(link.target)] for number, link in self._links.items()}
        self.tolerance = {}
        for number, link in self._links.items():
            self.tolerance[number] = math.floor(reception.tolerance(link) * self._unit)
            if self.tolerance[number] < 0:
                raise InputError(f"link {shown(link.id)} cannot be heard even alone: {reception.why_unheard(link)}")

    def _weakest_level(self) -> float:
        """A level in dBm that no received power is below. It only sets the unit."""
        reception, model = self._reception, self._reception.model
        losses = [float(level) for level in reception.measured.values()]
        if model.exponent is not None:
            farthest = max((abs(value) for point in reception.points.values() for value in point), default=0)
            decades = max(0.0, math.log10(3 * farthest + 1) - math.log10(reception.steps_a_metre))
            losses.append(float(model.loss + 10 * model.exponent * decades))
        return float(min(map(reception.power, self._nodes), default=0)) - max(losses)

    def _exact_power(self, receiver: str, sender: int) -> int:
        top, bottom = self._reception.received(self._nodes[sender], receiver).as_integer_ratio()
        power, remainder = divmod(top * self._unit, bottom)
        if remainder:
            raise AssertionError("the unit of power is too coarse")
        return int(power)

    def drowning(self, band: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Pairs (k, l) of these links such that k alone is too much for l. Floats pick them, and integers confirm."""
        for link, shares in zip(band, self.shares(band), strict=True):
            heard, tolerance = self.heard[link], self.tolerance[link]
            for position in (shares > 0.999).nonzero()[0].tolist():
                if band[position] != link and heard[self.sender[band[position]]] > tolerance:
                    yield band[position], link

    def shares(self, band: Sequence[int]) -> Iterator["NDArray[np.float64]"]:
        """For each of these links, the share of its tolerance that each of them would take. Good to about 1e-11."""
        import numpy as np

        senders = np.array([self.sender[link] for link in band], np.int64)
        levels = np.array([float(self._reception.power(node)) for node in self._nodes])
        for link in band:
            # A tolerance of 0 stands in as half a unit, which every power that is heard at all exceeds.
            tolerated = math.log10(self.tolerance[link] or 0.5) - math.log10(self._unit)
            decades = (levels - self._losses_to(str(self._links[link].target))) / 10 - tolerated
            yield 10 ** np.minimum(decades[senders], math.log10(_MOST_SHARE))

    def _losses_to(self, receiver: str) -> "NDArray[np.float64]":
        """The loss in dB from each node."""
        import numpy as np

        model = self._reception.model
        if model.exponent is None:
            losses = np.full(len(self._nodes), np.inf)
        else:
            offsets = self._points - self._points[self._node_number[receiver]]
            squares = np.maximum((offsets * offsets).sum(axis=1), 1)
            logarithms = (
                np.array([math.log10(square) for square in squares]) if squares.dtype == object else np.log10(squares)
            )
            decades = np.maximum(logarithms / 2 - math.log10(self._reception.steps_a_metre), 0)
            losses = float(model.loss) + 10 * float(model.exponent) * decades
        for sender, level in self._measured_at.get(receiver, ()):
            losses[sender] = level
        return losses

    @cached_property
    def _points(self) -> "NDArray[np.float64]":
        """Positions in whole steps, as Python's integers if floats would lose a difference between them."""
        import numpy as np

        points = [self._reception.points[node] for node in self._nodes]
        fits = all(abs(value) < _LARGEST_EXACT_FLOAT for point in points for value in point)
        return np.array(points, float if fits else object)

    @cached_property
    def _measured_at(self) -> dict[str, list[tuple[int, float]]]:
        measured: dict[str, list[tuple[int, float]]] = {}
        for (sender, receiver), level in self._reception.measured.items():
            if sender in self._node_number:
                measured.setdefault(receiver, []).append((self._node_number[sender], float(level)))
        return measured
