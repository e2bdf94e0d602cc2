"""The proportional selection, step for step as in `reference_selections`, which explains it."""

from typing import Any, NamedTuple

import numpy as np

from ....capacity.compiling import inlined
from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints
from ..tally import ENTRIES_FOR_A_LINK, LEAST_SHARE, NO_TIME, PROPORTIONAL_TOLERANCE, REBALANCINGS, SPARE_SCHEDULES
from .state import Indices, Records, record_type

PART = record_type("first_link", "end_link", "first_schedule", "end_schedule", "is_settled")
"""Its stretches of `Mixes.links`, and of the arrays by schedule."""


class Mixes(NamedTuple):
    """A mix for each independent part of several links. The others are on whenever they have weight."""

    parts: Records  # `PART`
    links: Indices  # part after part
    weight: Floats  # by link: its share of its part's weight, or 0
    time: Floats  # by link
    price: Floats  # by link: what MaxWeight is to go by next
    share: Floats  # by schedule
    first_entry: Ints  # by schedule, and one more for each part
    entries: Indices  # links


def mixes_for(parts: list[list[int]], links: int) -> Mixes:
    """Room for these parts."""
    sizes = np.array([0, *map(len, parts)])
    first_link, first_schedule = np.cumsum(sizes), np.cumsum(sizes) + (SPARE_SCHEDULES + 1) * np.arange(len(sizes))
    records, first_entry = np.zeros(len(parts), PART), np.zeros(first_schedule[-1], np.int64)
    records["first_link"], records["end_link"], records["first_schedule"] = (
        first_link[:-1],
        first_link[1:],
        first_schedule[:-1],
    )
    first_entry[first_schedule[:-1]] = ENTRIES_FOR_A_LINK * first_link[:-1]
    return Mixes(
        records,
        np.array([link for part in parts for link in part], np.uint32),
        weight=np.zeros(links),
        time=np.zeros(links),
        price=np.zeros(links),
        share=np.zeros(len(first_entry)),
        first_entry=first_entry,
        entries=np.zeros(ENTRIES_FOR_A_LINK * first_link[-1], np.uint32),
    )


@inlined
def begin(mixes: Mixes, weights: Floats) -> None:
    """Empty every mix."""
    for number in range(len(mixes.parts)):
        part, total = mixes.parts[number], 0.0
        links = mixes.links[part.first_link : part.end_link]
        for link in links:
            total += max(weights[link], 0.0)
        part.end_schedule, part.is_settled = part.first_schedule, total == 0
        for link in links:
            mixes.weight[link] = weights[link] / total if weights[link] / total > LEAST_SHARE else 0.0
            mixes.time[link] = 0.0


@inlined
def set_prices(mixes: Mixes) -> bool:
    """False if every mix is settled."""
    any_is_open = False
    for number in range(len(mixes.parts)):
        part = mixes.parts[number]
        any_is_open |= not part.is_settled
        for link in mixes.links[part.first_link : part.end_link]:
            time = mixes.time[link] if mixes.time[link] else NO_TIME
            mixes.price[link] = 0.0 if part.is_settled else mixes.weight[link] / time
    return any_is_open


@inlined
def add(mixes: Mixes, on: Ints) -> None:
    """Give each mix that is not settled its share of this schedule."""
    for number in range(len(mixes.parts)):
        if not mixes.parts[number].is_settled:
            _add_to(mixes, mixes.parts[number], on)


@inlined
def _add_to(mixes: Mixes, part: Any, on: Ints) -> None:
    links, new = mixes.links[part.first_link : part.end_link], part.end_schedule
    end, share, gain, curve, is_covered = mixes.first_entry[new], 0.0, 0.0, 0.0, True
    for link in links:
        weight, time = mixes.weight[link], mixes.time[link]
        if on[link]:
            mixes.entries[end] = link
            end += 1
            share += 0.0 if time else weight
            gain += weight / time
            curve += weight / time / time
        elif weight and not time:
            is_covered = False
    if not share:
        if gain <= PROPORTIONAL_TOLERANCE:
            part.is_settled = True
            return
        share = (gain - 1) / max(curve - 2 * gain + 1, 2 * (gain - 1))
        for schedule in range(part.first_schedule, new):
            mixes.share[schedule] *= 1 - share
    mixes.share[new], mixes.first_entry[new + 1], part.end_schedule = share, end, new + 1
    for step in range(1 + REBALANCINGS * is_covered):
        for link in links:  # The prices are free for this until they are set again.
            mixes.price[link], mixes.time[link] = mixes.weight[link] / mixes.time[link], 0.0
        for schedule in range(part.first_schedule, new + 1):
            entries, gain = mixes.entries[mixes.first_entry[schedule] : mixes.first_entry[schedule + 1]], 0.0
            if step:
                for link in entries:
                    gain += mixes.price[link]
                mixes.share[schedule] *= gain
            for link in entries:
                mixes.time[link] += mixes.share[schedule]
    is_full = end - mixes.first_entry[part.first_schedule] > (ENTRIES_FOR_A_LINK - 1) * len(links)
    part.is_settled = is_full or new + 1 - part.first_schedule == len(links) + SPARE_SCHEDULES


@inlined
def draw(mixes: Mixes, weights: Floats, draws: Floats, on: Ints) -> None:
    """Turn on one schedule of each mix, and the links that are alone."""
    for link in range(len(on)):
        on[link] = weights[link] > 0
    for link in mixes.links:
        on[link] = 0
    for number in range(len(mixes.parts)):
        part, left = mixes.parts[number], 0.0
        for schedule in range(part.first_schedule, part.end_schedule):
            left += mixes.share[schedule]
        left *= draws[mixes.links[part.first_link]]
        for schedule in range(part.first_schedule, part.end_schedule):
            left -= mixes.share[schedule]
            if left < 0:
                for link in mixes.entries[mixes.first_entry[schedule] : mixes.first_entry[schedule + 1]]:
                    on[link] = 1
                break
