"""Interference by distance: two links conflict when an endpoint of one is within range of an endpoint of the other."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING

from ...base.numbers import brief, integers, not_negative, ratio
from .family import Family, Radio, require_positions

if TYPE_CHECKING:
    from ..model import Scenario

_PLACE = ("interference",)
_AS_TEXT = re.compile(r"""\{?\s*["']?distance["']?\s*[:=]\s*["']?([^"'}]*)["']?\s*\}?""")
"""`distance:250`, or the file's `{distance: 250}` pasted into an option."""


class Distance(Family):
    """The parameter is the range, in the unit of the nodes' positions. Distances are compared exactly."""

    field = "distance"
    spellings = "{distance: 250}, which is distance:250 on the command line"

    def read(self, value: object) -> Fraction | None:
        if isinstance(value, str) and (match := _AS_TEXT.fullmatch(value.strip().lower())):
            value = {"distance": match[1]}
        if not isinstance(value, Mapping) or "distance" not in value:
            return None
        return self.checked(value["distance"])

    def checked(self, parameter: object) -> Fraction:
        return not_negative(parameter, "the interference distance", _PLACE)

    def name(self, parameter: Fraction) -> str:
        return f"distance:{ratio(parameter)}"

    def entry(self, parameter: Fraction) -> object:
        return {"distance": parameter}

    def check(self, parameter: Fraction, scenario: "Scenario") -> None:
        require_positions(scenario, f"interference within distance {brief(parameter)}")

    def in_range(self, parameter: Fraction, scenario: "Scenario", radios: Sequence[Radio]) -> Iterator[list[int]]:
        positions = scenario.positions
        coordinates = [value for radio in radios for value in positions[radio.node]]
        (reach, *scaled), _ = integers([parameter, *coordinates])
        points = list(zip(scaled[::2], scaled[1::2], strict=True))
        # In a grid of squares as wide as the range, everything in range is in the same square or in one next to it.
        side = reach or 1
        squares = defaultdict(list)
        for at, (radio, (x, y)) in enumerate(zip(radios, points, strict=True)):
            squares[radio.channel, x // side, y // side].append((x, y, at))
        for radio, (x, y) in zip(radios, points, strict=True):
            steps = product((-1, 0, 1), repeat=2)
            around = (squares.get((radio.channel, x // side + i, y // side + j), ()) for i, j in steps)
            yield [at for square in around for u, v, at in square if (u - x) ** 2 + (v - y) ** 2 <= reach * reach]
