"""Compiled heuristics for heavy schedules under radios, pools and SINR. `radio_pricing` is the only caller.

Nothing here allocates an array. That keeps compiling short, and lets numba skip counting references on each call.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling import compiled

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

OFF = -1
_SAFE_SHARE = 1 - 1e-5
"""Shares are rounded to 24 bits. Sums below this are surely within the tolerance; closer calls are left to integers."""
_DROP_ONE_IN, _SKIP_ONE_IN = 30, 10

_kernel = compiled(_nrt=False, no_cfunc_wrapper=True)
_step = compiled(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)


class Tables(NamedTuple):
    """`RadioRules` as arrays, by link. A set of links is a row of 64-bit words."""

    never: Ints
    rivals: Ints
    ends: Ints
    """By link, two positions in `radios`. The last position stands for every end that has no limit."""
    radios: Ints
    choices: Ints
    """By link, how many channels it may choose among."""
    shares: NDArray[np.float32]
    """Under SINR, `shares[l, k]` is the share of l's tolerance that k takes if both have the same channel number."""


class Draft(NamedTuple):
    """A feasible schedule. The links that are on are `members[: size[0]]`."""

    channel: Ints
    """By link: its channel in the pool, 0 if it is on outside the pool, or `OFF`."""
    members: Ints
    chosen_channel: Ints
    """By link: the channel to try first."""
    size: Ints
    radios_in_use: Ints
    share_taken: Floats
    blocked: Ints
    """The links that are on, or can never be on beside one that is."""
    blocked_on: Ints
    """By channel, the rivals of the pooled links that are on it."""

    @staticmethod
    def empty(tables: Tables) -> "Draft":
        """A schedule with nothing on."""
        links, words = tables.never.shape
        return Draft(
            channel=np.full(links, OFF, np.int64),
            members=np.zeros(links, np.int64),
            chosen_channel=np.zeros(links, np.int64),
            size=np.zeros(1, np.int64),
            radios_in_use=np.zeros(len(tables.radios), np.int64),
            share_taken=np.zeros(links),
            blocked=np.zeros(words, np.int64),
            blocked_on=np.zeros((tables.choices.max(), words), np.int64),
        )


@_step
def _bears(tables: Tables, draft: Draft, link: int, channel: int) -> bool:
    """Whether the link and those on that channel would all stay within their tolerance."""
    own = 0.0
    for at in range(draft.size[0] if len(tables.shares) else 0):
        other = draft.members[at]
        if draft.channel[other] == channel:
            own += tables.shares[link, other]
            if own > _SAFE_SHARE or draft.share_taken[other] + tables.shares[other, link] > _SAFE_SHARE:
                return False
    return True


@_step
def _free_channel(tables: Tables, draft: Draft, link: int) -> int:
    """The first channel that admits the link, counting on from the one chosen for it; or `OFF`."""
    word, bit = link >> 6, 1 << (link & 63)
    if draft.blocked[word] & bit:
        return OFF
    for end in range(2):
        node = tables.ends[link, end]
        if draft.radios_in_use[node] == tables.radios[node]:
            return OFF
    choices = tables.choices[link]
    channel: int = draft.chosen_channel[link]
    for _ in range(choices):
        if not draft.blocked_on[channel, word] & bit and _bears(tables, draft, link, channel):
            return channel
        channel = channel + 1 if channel + 1 < choices else 0
    return OFF


@_kernel
def add_in_turn(tables: Tables, draft: Draft, links: Ints, count: int, known_to_fit: int) -> None:
    """Add each of the first `count` links that fits. The first `known_to_fit` take their chosen channel untested."""
    for turn in range(count):
        link = links[turn]
        channel = draft.chosen_channel[link] if turn < known_to_fit else _free_channel(tables, draft, link)
        if channel == OFF:
            continue
        draft.share_taken[link] = 0.0
        for at in range(draft.size[0] if len(tables.shares) else 0):
            other = draft.members[at]
            if draft.channel[other] == channel:
                draft.share_taken[link] += tables.shares[link, other]
                draft.share_taken[other] += tables.shares[other, link]
        for end in range(2):
            draft.radios_in_use[tables.ends[link, end]] += 1
        for word in range(len(draft.blocked)):
            draft.blocked[word] |= tables.never[link, word]
        draft.blocked[link >> 6] |= 1 << (link & 63)
        for word in range(len(draft.blocked) if tables.choices[link] > 1 else 0):
            draft.blocked_on[channel, word] |= tables.rivals[link, word]
        draft.channel[link] = channel
        draft.members[draft.size[0]] = link
        draft.size[0] += 1


@_step
def _clear(tables: Tables, draft: Draft) -> None:
    for at in range(draft.size[0]):
        link = draft.members[at]
        draft.channel[link] = OFF
        for end in range(2):
            draft.radios_in_use[tables.ends[link, end]] = 0
    draft.size[0] = 0
    for word in range(len(draft.blocked)):
        draft.blocked[word] = 0
        for channel in range(len(draft.blocked_on)):
            draft.blocked_on[channel, word] = 0


@_step
def _below(bound: int, random_state: Ints) -> int:
    """A random whole number under the bound, the same for a seed under every version of numba."""
    random_state[0] = (random_state[0] * 1103515245 + 12345) & 0x7FFFFFFF
    return int(random_state[0] * bound >> 31)


@_kernel
def improve(
    tables: Tables, draft: Draft, prices: Floats, priced: Ints, moves: int, random_state: Ints, best: Ints, order: Ints
) -> None:
    """Make the draft heavier, by tearing down and building up again. `priced` is dearest first.

    Each move forces in one link, on any channel. Most of those that were on follow as far as they still fit, and then
    most others. The outcome is kept unless it is lighter. `best` and `order` are room to work in.
    """
    best_count, best_weight = 0, -1.0
    for move in range(moves + 1):
        weight = 0.0
        for at in range(draft.size[0]):
            weight += prices[draft.members[at]]
        if weight >= best_weight:
            best_count, best_weight = draft.size[0], weight
            for at in range(best_count):
                link = best[at] = draft.members[at]
                draft.chosen_channel[link] = draft.channel[link]
        _clear(tables, draft)
        if move == moves:
            add_in_turn(tables, draft, best, best_count, best_count)
            return
        forced = order[0] = priced[_below(len(priced), random_state)]
        count = 1
        for at in range(best_count):
            if _below(_DROP_ONE_IN, random_state):
                swap = 1 + _below(count, random_state)  # This shuffles them as they come.
                order[count], order[swap] = order[swap], best[at]
                count += 1
        for at in range(len(priced)):
            if _below(_SKIP_ONE_IN, random_state):
                order[count] = priced[at]
                count += 1
        channel_before = draft.chosen_channel[forced]
        draft.chosen_channel[forced] = _below(tables.choices[forced], random_state)
        add_in_turn(tables, draft, order, count, min(count, 1))
        draft.chosen_channel[forced] = channel_before
