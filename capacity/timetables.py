"""The two forms in which a result says when links are on: intervals of time, and a frame of whole slots."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple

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


class Cell(NamedTuple):
    """One link in one slot of a frame.

    Attributes:
        slot: The slot, counting from 1.
        link: The link's id.
        channel: Its channel of the pool, or None.
        flow: The one flow that it serves; or None for all of the link's flows that have no cells of their own there.
    """

    slot: int
    link: str
    channel: int | None = None
    flow: str | None = None


@dataclass(frozen=True)
class Frame:
    """A table of equal slots that repeats for ever.

    Attributes:
        length: The number of slots. If none that short was found, it is a length that works; and None if the load is
            not known to be below 1, so that no frame is known at all.
        slots: The links that are on in each slot. It is empty if no frame was found.
        channels: With a pool, for each slot: link id → its channel, for the links of the pool.
        links: Link id → the link, for the table's columns.
        flows: From `frame`, for each slot: link id → the flow that it serves, for the cells that serve only one.
    """

    length: int | None
    slots: tuple[tuple[str, ...], ...]
    channels: tuple[Mapping[str, int], ...] | None = field(default=None, hash=False)
    links: Mapping[str, Link] = field(default_factory=dict, repr=False, compare=False)
    # For a length without slots: that frame as intervals within [0, 1], with any channels of a pool.
    _proof: tuple[Intervals, ChannelsByInterval | None] | None = field(default=None, repr=False, compare=False)
    flows: tuple[Mapping[str, str], ...] | None = field(default=None, hash=False, kw_only=True)

    @property
    def cells(self) -> list[Cell]:
        """Each link in each slot, in order."""
        none: list[Mapping[str, Any]] = [{}] * len(self.slots)
        by_slot = zip(self.slots, self.channels or none, self.flows or none, strict=True)
        return [
            Cell(slot, link, channels.get(link), flows.get(link))
            for slot, (links, channels, flows) in enumerate(by_slot, start=1)
            for link in links
        ]

    def to_csv(self) -> str:
        """One row for each slot and link that is on in it. An idle slot has one row without a link.

        The columns are `slot`, `link`, `channel`, `sender` and `receiver`. What a link lacks is left empty. A table
        from `frame` has the column `flow` too, and of its idle slots only a last one has a row.
        """
        import csv

        @cache
        def row_end(link: str, pool_channel: int | None, flow: str | None) -> str:
            text = io.StringIO()
            cells = [*self._columns(link, pool_channel), *([flow or ""] if self.flows else [])]
            csv.writer(text, lineterminator="\n").writerow(["", *map(spreadsheet_safe, cells)])
            return text.getvalue()

        # There can be millions of rows, so a slot's are made in one join: its number goes before each row's end.
        rows = ["slot,link,channel,sender,receiver" + (",flow\n" if self.flows else "\n")]
        for slot, links in enumerate(self.slots):
            on = links or (() if self.flows and slot + 1 < len(self.slots) else ("",))
            pool_channels = map(self.channels[slot].get, on) if self.channels else repeat(None)
            flows = map(self.flows[slot].get, on) if self.flows else repeat(None)
            rows.append(str(slot + 1).join(["", *map(row_end, on, pool_channels, flows)]))
        return "".join(rows)

    def _columns(self, name: str, pool_channel: int | None) -> list[str]:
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
