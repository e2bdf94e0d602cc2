"""The two forms in which a result says when links are on: intervals of time, and a frame of whole slots."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from ..network.formats.files import spreadsheet_safe

Intervals = Mapping[str, tuple[tuple[Fraction, Fraction], ...]]
"""Link id → the intervals of time in which it is on."""

MOST_SLOTS = 100_000


@dataclass(frozen=True)
class Frame:
    """The links that are on in each slot. If none was found, `slots` is empty and `length` is one that works.

    `length` is None when the load is not known to be at most 1, so that no frame is known at all.
    """

    length: int | None
    slots: tuple[tuple[str, ...], ...]

    def to_csv(self) -> str:
        """One row for each slot and link that is on in it. An idle slot has one row without a link."""
        import csv

        @cache
        def row_end(link: str) -> str:
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerow(["", spreadsheet_safe(link)])
            return text.getvalue()

        # There can be millions of rows, so a slot's are made in one join: its number goes before each row's end.
        slots = (str(slot).join(["", *map(row_end, links or [""])]) for slot, links in enumerate(self.slots, 1))
        return "".join(["slot,link\n", *slots])
