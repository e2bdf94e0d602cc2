"""The two forms in which a result says when links are on: intervals of time, and a frame of whole slots."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import repeat
from typing import Any

from ..base.files import spreadsheet_safe
from ..base.numbers import ratio
from ..network.elements import Link

Intervals = Mapping[str, tuple[tuple[Fraction, Fraction], ...]]
"""Link id → the intervals of time in which it is on."""

ChannelsByInterval = Mapping[str, tuple[int, ...]]
"""Link of the pool → the channel of each of its intervals."""

MOST_SLOTS = 100_000


def schedule_json(schedule: Intervals, channel_plan: ChannelsByInterval | None) -> dict[str, Any]:
    """The key `schedule` of a result and, with a pool, `channel_plan`."""
    texts: dict[int, str] = {}  # Equal moments are one object, and hashing a long fraction is slow.

    def text(moment: Fraction) -> str:
        if id(moment) not in texts:
            texts[id(moment)] = ratio(moment)
        return texts[id(moment)]

    intervals = {link: [[text(start), text(end)] for start, end in spans] for link, spans in schedule.items()}
    if channel_plan is None:
        return {"schedule": intervals}
    return {"schedule": intervals, "channel_plan": {link: list(channels) for link, channels in channel_plan.items()}}


@dataclass(frozen=True)
class Frame:
    """A table of equal slots that repeats for ever.

    Attributes:
        length: The number of slots. If none that short was found, it is a length that works; and None if the load is
            not known to be at most 1, so that no frame is known at all.
        slots: The links that are on in each slot. It is empty if no frame was found.
        channels: With a pool, for each slot: link id → its channel, for the links of the pool.
        links: Link id → the link, for the table's columns.
    """

    length: int | None
    slots: tuple[tuple[str, ...], ...]
    channels: tuple[Mapping[str, int], ...] | None = field(default=None, hash=False)
    links: Mapping[str, Link] = field(default_factory=dict, repr=False, compare=False)
    # For a length without slots: that frame as intervals within [0, 1], with any channels of a pool.
    _proof: tuple[Intervals, ChannelsByInterval | None] | None = field(default=None, repr=False, compare=False)

    def to_csv(self) -> str:
        """One row for each slot and link that is on in it. An idle slot has one row without a link.

        The columns are `slot`, `link`, `channel`, `sender` and `receiver`. What a link lacks is left empty.
        """
        import csv

        @cache
        def row_end(link: str, pool_channel: int | None) -> str:
            text = io.StringIO()
            cells = self._cells(link, pool_channel)
            csv.writer(text, lineterminator="\n").writerow(["", *map(spreadsheet_safe, cells)])
            return text.getvalue()

        # There can be millions of rows, so a slot's are made in one join: its number goes before each row's end.
        rows = ["slot,link,channel,sender,receiver\n"]
        for slot, links in enumerate(self.slots):
            on = links or ("",)
            pool_channels = map(self.channels[slot].get, on) if self.channels else repeat(None)
            rows.append(str(slot + 1).join(["", *map(row_end, on, pool_channels)]))
        return "".join(rows)

    def _cells(self, name: str, pool_channel: int | None) -> list[str]:
        """A row without its slot. The name is empty in an idle slot."""
        if name not in self.links:
            return [name, "", "", ""]
        link = self.links[name]
        channel = link.channel if pool_channel is None else str(pool_channel)
        return [name, channel or "", link.source or "", link.target or ""]

    def _json(self) -> dict[str, Any]:
        channels = {} if self.channels is None else {"channels": list(map(dict, self.channels))}
        proof = schedule_json(*self._proof) if self._proof else {}
        return {"length": self.length, "slots": list(map(list, self.slots)), **channels, **proof}
