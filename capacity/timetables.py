"""The two forms in which a result says when links are on: intervals of time, and a frame of whole slots."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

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

        text = io.StringIO()
        rows = ((slot, spreadsheet_safe(link)) for slot, links in enumerate(self.slots, 1) for link in links or [""])
        csv.writer(text, lineterminator="\n").writerows([("slot", "link"), *rows])
        return text.getvalue()
