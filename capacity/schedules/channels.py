"""Channels in use: what one channel admits, and how links can be spread over a pool of them."""

import sys
from collections import deque
from collections.abc import Collection, Mapping, Sequence

from ...base.deadline import Deadline
from .conflict_graph import components
from .independent import bits
from .powers import Powers

_REMEMBERED = 100_000
_QUICKLY_SEARCHED = 12
"""Up to so many links, a search costs less than looking through what is remembered."""


class Channel:
    """The links that are on in one channel. None of them may be another's rival."""

    def __init__(self, rivals: Sequence[set[int]]) -> None:
        self._rivals = rivals
        self.links: set[int] = set()

    def admits(self, link: int) -> bool:
        """Whether the link and all those that are on would work together."""
        return self.links.isdisjoint(self._rivals[link])

    def add(self, link: int) -> None:
        """Switch on a link that is admitted."""
        self.links.add(link)

    def remove(self, link: int) -> None:
        """Switch off a link that is on."""
        self.links.remove(link)


class SinrChannel(Channel):
    """A channel on which interference adds up. Rivals are the links that share a node."""

    def __init__(self, rivals: Sequence[set[int]], powers: Powers) -> None:
        super().__init__(rivals)
        self._sender, self._heard, self._tolerance = powers.sender, powers.heard, powers.tolerance
        self._spare: dict[int, int] = {}
        """For each link that is on, how much more interference it can bear."""

    def admits(self, link: int) -> bool:
        if not super().admits(link):
            return False
        heard, sender = self._heard, self._sender
        own_sender, own_heard, own_spare = sender[link], heard[link], self._tolerance[link]
        for other, spare in self._spare.items():
            own_spare -= own_heard[sender[other]]
            if own_spare < 0 or heard[other][own_sender] > spare:
                return False
        return True

    def add(self, link: int) -> None:
        heard, sender, spare = self._heard, self._sender, self._spare
        own_spare = self._tolerance[link]
        for other in spare:
            own_spare -= heard[link][sender[other]]
            spare[other] -= heard[other][sender[link]]
        spare[link] = own_spare
        super().add(link)

    def remove(self, link: int) -> None:
        super().remove(link)
        del self._spare[link]
        for other in self._spare:
            self._spare[other] += self._heard[other][self._sender[link]]


class Pool:
    """Finds channels for sets of a pool's links. Under a pairwise model that is colouring a graph.

    It is NP-hard, and a heuristic can come upon a choice that a search would take very long to find again. So the
    choices that were found are remembered. That changes how soon an answer comes, and never whether there is one.
    """

    def __init__(self, size: int, rivals: Sequence[set[int]], powers: Powers | None) -> None:
        self.size, self._rivals, self._powers = size, rivals, powers
        self._known: deque[tuple[int, bytes]] = deque(maxlen=_REMEMBERED)
        """Each choice as its links in a bit mask, and their channels in ascending order of link."""

    def new_channel(self) -> Channel:
        """A channel with nothing on it."""
        return Channel(self._rivals) if self._powers is None else SinrChannel(self._rivals, self._powers)

    def remember(self, channel_of: Mapping[int, int]) -> None:
        """Keep a choice of channels that seems to work. It is tested again before it is used."""
        self._known.append((_mask(channel_of), bytes(map(channel_of.__getitem__, sorted(channel_of)))))

    def bound_up_with(self, link: int, others: Collection[int]) -> list[int]:
        """The link, and those of the `others` whose channels may have to change to make room for it."""
        if self._powers is not None:
            return [link, *others]
        found, left = [link], set(others)
        for member in found:
            reached = self._rivals[member] & left
            left -= reached
            found += sorted(reached)
        return found

    def choose(self, links: Sequence[int], deadline: Deadline, recalls: bool) -> dict[int, int] | None:
        """A channel for each link such that all work, or None if there is no such choice."""

        def solve(part: Sequence[int]) -> dict[int, int] | None:
            return (self._recall(part) if recalls else None) or self._search(part, deadline)

        if self._powers is not None:
            return solve(links)
        easy, hard = self._easy_and_hard(links)
        channel_of: dict[int, int] = {}
        for part in components(self._rivals, hard):
            found = solve(part)
            if found is None:
                return None
            channel_of.update(found)
        for link in reversed(easy):
            taken = {channel_of[rival] for rival in channel_of.keys() & self._rivals[link]}
            channel_of[link] = next(number for number in range(self.size) if number not in taken)
        return channel_of

    def _easy_and_hard(self, links: Sequence[int]) -> tuple[list[int], set[int]]:
        """A link with fewer rivals than there are channels always finds one. Setting it aside may free others."""
        hard = set(links)
        rivals_left = {link: len(self._rivals[link] & hard) for link in links}
        easy = [link for link in links if rivals_left[link] < self.size]
        hard.difference_update(easy)
        for link in easy:
            for rival in sorted(self._rivals[link] & hard):
                rivals_left[rival] -= 1
                if rivals_left[rival] < self.size:
                    hard.remove(rival)
                    easy.append(rival)
        return easy, hard

    def _recall(self, links: Sequence[int]) -> dict[int, int] | None:
        if len(links) <= _QUICKLY_SEARCHED:
            return None
        wanted = _mask(links)
        for mask, numbers in reversed(self._known):
            if mask & wanted == wanted:
                channel_of = dict(zip(bits(mask), numbers, strict=True))
                if self._works(choice := {link: channel_of[link] for link in links}):
                    return choice
        return None

    def _works(self, channel_of: Mapping[int, int]) -> bool:
        channels = {number: self.new_channel() for number in set(channel_of.values())}
        for link, number in channel_of.items():
            if not channels[number].admits(link):
                return False
            channels[number].add(link)
        return True

    def _search(self, links: Sequence[int], deadline: Deadline) -> dict[int, int] | None:
        """Backtracking that takes the link with the fewest channels first (DSATUR)."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(links) + 1000))
        channels = [self.new_channel() for _ in range(min(self.size, len(links)))]
        channel_of: dict[int, int] = {}
        chosen = set(links)
        crowding = {link: len(self._rivals[link] & chosen) for link in links}

        def extend(options: dict[int, list[int]], in_use: int) -> bool:
            if not options:
                return True
            deadline.check()
            link = min(options, key=lambda other: (len(options[other]), -crowding[other]))
            # Empty channels are all alike, so only the first of them is tried.
            for number in (number for number in options[link] if number <= in_use):
                channels[number].add(link)
                channel_of[link] = number
                admits = channels[number].admits
                left = {
                    other: numbers if number not in numbers or admits(other) else [n for n in numbers if n != number]
                    for other, numbers in options.items()
                    if other != link
                }
                if extend(left, max(in_use, number + 1)):
                    return True
                channels[number].remove(link)
            return False

        return channel_of if extend({link: list(range(len(channels))) for link in links}, 0) else None


def _mask(links: Collection[int]) -> int:
    return sum(1 << link for link in links)
