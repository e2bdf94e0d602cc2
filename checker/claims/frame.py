"""Claim: a TDMA frame of `length` equal slots, repeated for ever, gives every link its demand."""

import math
import re
from collections import Counter
from fractions import Fraction
from itertools import zip_longest

from ..audit import Audit
from ..on_air import OnAir
from ..outcome import total
from ..reading import Entry, quoted
from .load import check_schedule, pool_channel, read_bounds, read_schedule, read_weights, switch_on

_AS_TYPED = re.compile(r"\+?([0-9]+/0*[1-9][0-9]*|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?0*[0-9]{1,4})?)")
_LONGEST_TYPED = 4000


def check_frame(audit: Audit) -> None:
    """A frame has its slots; or only a length, if that is more than was asked for; or neither."""
    most = audit.options.optional("frame")
    if most.is_null:
        audit.mark_checked(most)
    if "frame" not in audit.result or audit.conditions.is_changing:
        return
    frame = audit.result["frame"]
    length, slots = frame["length"], frame["slots"]
    slot_count = len(list(slots.items()))
    keys = ("channels",) if slot_count else ("schedule", "channel_plan")
    frame.allow_only("length", "slots", *(key for key in keys if key == "schedule" or audit.network.channels))
    if length.is_null:
        if slot_count > 0:
            raise length.false("frame-absent", "a frame that has slots has a length")
        audit.mark_checked(length, slots)
        return
    if length.integer() < 1 or slot_count not in (0, length.integer()):
        raise length.false("frame-length", "the length must be positive, and the number of slots if there are any")
    if slot_count > 0:
        _check_slots(audit, frame, slot_count)
    elif "schedule" in frame:
        _check_intervals(audit, frame)
    else:
        _check_length_alone(audit, length)
    audit.mark_checked(slots)

    if not most.is_null:
        if (length.integer() <= _read_as_typed(most)) != (slot_count > 0):
            raise most.false("frame-limit", "a frame lists its slots exactly when it is no longer than this")
        audit.mark_checked(most)


def _check_slots(audit: Audit, frame: Entry, length: int) -> None:
    slots, slots_on = frame["slots"], Counter[str]()
    by_slot = _read_channels(audit, frame["channels"]) if audit.network.channels else [{}] * length
    for slot, channels in zip_longest(slots.items(), by_slot):
        if slot is None or channels is None:
            raise frame.false("frame-channels", "there must be as many entries of channels as slots")
        links = slot.texts()
        if len(set(links)) < len(links) or not all(link in audit.network.links for link in links):
            raise slot.false("frame-link", "a slot lists links of the scenario, each once")
        if channels.keys() != set(filter(audit.interference.is_in_pool, links)):
            raise slot.false("slot-channels", "each link of the pool in a slot, and no other, must have a channel")
        air = OnAir(audit.interference)
        for link in links:
            switch_on(air, link, channels.get(link), slot)
        slots_on.update(links)
    for link, demand in audit.network.demand.items():
        audit.clock.tick()
        if slots_on[link] < demand * length:
            raise slots.false("frame-demand", f"link {quoted(link)} gets fewer slots than its demand")
    audit.confirm("every slot of the frame is feasible, and together they meet every demand", audit.result["frame"])


def _read_channels(audit: Audit, channels: Entry) -> list[dict[str, int]]:
    return [{link: pool_channel(audit, entry) for link, entry in slot.members()} for slot in channels.items()]


def _check_intervals(audit: Audit, frame: Entry) -> None:
    """A schedule within [0, 1] that switches only between slots is a frame."""
    check_schedule(audit, frame, Fraction(1))
    if frame["length"].integer() % read_schedule(frame["schedule"]).steps_per_unit:
        raise frame["length"].false("frame-steps", "the frame's schedule does not fall on whole slots of this length")
    audit.confirm("its schedule proves that a frame of that length exists", frame["length"], frame["schedule"])


def _check_length_alone(audit: Audit, entry: Entry) -> None:
    """An older result's own schedule may prove that such a frame exists, or its bottleneck that it does not."""
    length, demand = entry.integer(), audit.network.demand
    # Each link needs whole slots, and under the bottleneck's weights a slot serves at most 1.
    weights = read_weights(audit, audit.result["bottleneck"])
    needed = (weight * math.ceil(demand.get(link, 0) * length) for link, weight in weights.items())
    if total(needed, audit.clock) > length:
        raise entry.false("frame-too-short", "the bottleneck's links need more slots than this")
    if read_bounds(audit).upper <= 1 and length % read_schedule(audit.result["schedule"]).steps_per_unit == 0:
        audit.confirm("the schedule falls on whole slots of a frame of that length", entry)


def _read_as_typed(entry: Entry) -> Fraction:
    """The option is recorded as the user typed it: 20, 2e1, 20.0 or 40/2."""
    text = "".join(entry.text().split())
    if len(text) > _LONGEST_TYPED or not _AS_TYPED.fullmatch(text):
        raise entry.unreadable("frame-option", f"{quoted(entry.text())} is not a number of slots")
    return Fraction(text)
