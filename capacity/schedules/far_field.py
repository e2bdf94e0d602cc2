"""Upper bounds on what SINR's receivers hear, in whole numbers and for many links at once.

Squared distances fall into bands, 32 to each doubling. No sender in a band is louder than the strongest node would be
at its inner edge. That is within a few percent, which settles nearly every sum in a sparse network.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...network.elements import Link
from ...network.sinr import Reception
from .arrays import Floats, Ints

_WIDEST = 2**26
"""Up to so many steps across, squared distances are whole numbers that floats hold exactly."""
_DROPPED_BITS = 47
"""Of such a float's 52 bits of fraction. What is left, with its exponent, numbers the band."""
_STEPS, _MOST = 2**24, 2**46
"""The least tolerance is about so many units, and no bound is counted above the most, so that sums fit in 64 bits."""
_NEVER_AGAIN = 2**62


class FarField(NamedTuple):
    """All but `loudest` are by link. Tolerances are rounded down, and powers up."""

    senders: Floats  # x and y
    receivers: Floats
    tolerance: Ints
    loudest: Ints  # by band

    @staticmethod
    def of(
        reception: Reception, links: Mapping[int, Link], tolerance: Mapping[int, int], unit: int
    ) -> "FarField | None":
        """The `tolerance` is in multiples of 1/`unit` mW. None if the positions have too many digits."""
        points = [[reception.points[str(end)] for end in (link.source, link.target)] for link in links.values()]
        offsets = np.array(points, object) - points[0][0]
        if 2 * abs(offsets).max() > _WIDEST:
            return None
        senders, receivers = np.zeros((2, 2, max(links) + 1))
        senders[:, list(links)], receivers[:, list(links)] = offsets.transpose(1, 2, 0)
        step, scaled = 1 + min(tolerance.values()) // _STEPS, np.zeros(max(links) + 1, np.int64)
        scaled[list(links)] = [min(tolerance[link] // step, _MOST - 1) for link in links]

        strongest = max((str(link.source) for link in links.values()), key=reception.power)
        first, last = np.array([1.0, 8.0 * abs(offsets).max() ** 2 + 1]).view(np.int64) >> _DROPPED_BITS
        edges = (np.arange(first, last + 1) << _DROPPED_BITS).view(float)
        loudest = np.full(last + 1, _MOST)
        ratios = (reception.at_distance(strongest, int(edge)).as_integer_ratio() for edge in edges)
        loudest[first:] = [min(top * unit // (bottom * step) + 2, _MOST) for top, bottom in ratios]
        return FarField(senders, receivers, scaled, loudest)

    def heard(self, points: Floats, point: Floats) -> Ints:
        """Between each of the points and one other."""
        across, along = points[0] - point[0], points[1] - point[1]
        across *= across
        along *= along
        across += along
        return np.asarray(self.loudest.take(across.view(np.int64) >> _DROPPED_BITS))

    def suspects(self, links: Sequence[int]) -> Iterator[NDArray[np.bool_]]:
        """For each of these links, which of them may be too much for it alone."""
        senders = np.ascontiguousarray(self.senders[:, links])
        return (self.heard(senders, self.receivers[:, link]) > self.tolerance[link] for link in links)

    def crowd(self) -> "Crowd":
        """With nothing on."""
        return Crowd(self)


class Crowd:
    """Links that are on in one channel, each with a lower bound on what more it can bear.

    A link whose bound has run out is *in doubt*. It is named once, and is from then on the caller's to sum exactly.
    """

    def __init__(self, field: FarField) -> None:
        self._field, self._links, self._place = field, list[int](), dict[int, int]()
        self._columns = np.zeros((4, len(field.tolerance)))  # By place: the sender's x and y, and the receiver's.
        self._spare = np.zeros(len(field.tolerance), np.int64)
        self._last: tuple[int, int, Ints] | None = None

    def _beside(self, link: int) -> tuple[int, Ints]:
        """What the link could bear beyond them, and what it adds to each. A test is usually followed by `add`."""
        if self._last is None or self._last[0] != link:
            field, columns = self._field, self._columns[:, : len(self._links)]
            left = field.tolerance[link] - field.heard(columns[:2], field.receivers[:, link]).sum()
            self._last = link, int(left), field.heard(columns[2:], field.senders[:, link])
        return self._last[1:]

    def test(self, link: int) -> tuple[bool, list[int]]:
        """Whether the link is sure to work; and those that it would put in doubt, which count as named."""
        left, added = self._beside(link)
        return left >= 0, self._named(np.flatnonzero(added > self._spare[: len(added)]))

    def add(self, link: int) -> list[int]:
        """Switch it on, and give those that are newly in doubt."""
        left, added = self._beside(link)
        place, self._last = len(self._links), None
        self._spare[:place] -= added
        self._spare[place], self._place[link] = left, place
        self._columns[:2, place], self._columns[2:, place] = (
            self._field.senders[:, link],
            self._field.receivers[:, link],
        )
        self._links.append(link)
        return self._named(np.flatnonzero(self._spare[: place + 1] < 0))

    def remove(self, link: int) -> None:
        """The last link takes its place."""
        place, last, self._last = self._place.pop(link), self._links.pop(), None
        if (end := len(self._links)) != place:
            self._links[place], self._place[last] = last, place
            self._columns[:, place], self._spare[place] = self._columns[:, end], self._spare[end]
        self._spare[:end] += self._field.heard(self._columns[2:, :end], self._field.senders[:, link])

    def _named(self, places: Ints) -> list[int]:
        self._spare[places] = _NEVER_AGAIN
        return [self._links[place] for place in places.tolist()]
