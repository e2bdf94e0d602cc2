"""Whether links can be on together: the conflicts on each channel, the radios of each node, and the sums of SINR."""

from collections import Counter, defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from .interference import EXACT, Interference, Radio, Resource
from .reading import quoted

CONFLICT, RADIOS, THRESHOLD = "conflict", "radios", "threshold"


class Obstacle(NamedTuple):
    """What keeps a link from coming on: one of the three kinds above, and the node or link that it is about."""

    kind: str
    name: str

    def cause(self, link: str) -> str:
        """In words, for when the link is on nonetheless."""
        if self.kind == CONFLICT:
            return f"links {quoted(self.name)} and {quoted(link)} conflict, but are on together"
        if self.kind == RADIOS:
            return f"with link {quoted(link)}, node {quoted(self.name)} has more links on than it has radios"
        return f"once link {quoted(link)} is on, link {quoted(self.name)} is below its threshold"


class OnAir:
    """Links that are on, and always feasible together. A `channel` is one of the pool, and None for any other link.

    Part of a feasible set is feasible, so a set is feasible exactly when its links can come on one after another.
    """

    def __init__(self, interference: Interference, among: Collection[str] = ()) -> None:
        """If only links `among` some will come on, and those all work together under SINR, no sums are kept."""
        self._model, sinr = interference, interference.sinr
        wireless = [link for link in among if sinr and interference.network.links[link].is_wireless]
        self._sinr = None if sinr is None or sinr.all_work_together(wireless) else sinr
        self.channel_of: dict[str, int | None] = {}
        self._radios_in_use = Counter[str]()
        self._user: defaultdict[int | None, dict[Resource, str]] = defaultdict(dict)
        """Each resource has at most one user. A radio of the pool is a separate resource on each channel."""
        self._margins: defaultdict[str | int | None, dict[str, Decimal]] = defaultdict(dict)
        """Under SINR, for each channel: how much more harm each of its links can take."""

    def obstacle(self, link: str, channel: int | None) -> Obstacle | None:
        """What stands in the way of this link, which is off."""
        model = self._model
        model.clock.tick()
        for node in model.limited_ends(link):
            if self._radios_in_use[node] == model.network.radios[node]:
                return Obstacle(RADIOS, node)
        for resource in model.uses[link]:
            user = self._user[channel if isinstance(resource, Radio) else None]
            taken = user.keys() & model.silenced_by(resource)
            if taken:
                return Obstacle(CONFLICT, min(user[other] for other in taken))
        if self._sinr is not None and model.network.links[link].is_wireless:
            own = self._sinr.margin(link)
            for other, margin in self._margins_beside(link, channel).items():
                if self._sinr.harm(link, other) > margin:
                    return Obstacle(THRESHOLD, other)
                own = EXACT.subtract(own, self._sinr.harm(other, link))
            if own < 0:
                return Obstacle(THRESHOLD, link)
        return None

    def add(self, link: str, channel: int | None) -> None:
        """Switch on a link that has no obstacle."""
        model = self._model
        self.channel_of[link] = channel
        for node in model.limited_ends(link):
            self._radios_in_use[node] += 1
        for resource in model.uses[link]:
            self._user[channel if isinstance(resource, Radio) else None][resource] = link
        if self._sinr is not None and model.network.links[link].is_wireless:
            margins, own = self._margins_beside(link, channel), self._sinr.margin(link)
            for other in margins:
                margins[other] = EXACT.subtract(margins[other], self._sinr.harm(link, other))
                own = EXACT.subtract(own, self._sinr.harm(other, link))
            margins[link] = own

    def remove(self, link: str) -> None:
        """Switch off a link that is on."""
        model, channel = self._model, self.channel_of.pop(link)
        for node in model.limited_ends(link):
            self._radios_in_use[node] -= 1
        for resource in model.uses[link]:
            del self._user[channel if isinstance(resource, Radio) else None][resource]
        if self._sinr is not None and model.network.links[link].is_wireless:
            margins = self._margins_beside(link, channel)
            del margins[link]
            for other in margins:
                margins[other] = EXACT.add(margins[other], self._sinr.harm(link, other))

    def _margins_beside(self, link: str, channel: int | None) -> dict[str, Decimal]:
        """A named channel is text and the pool's are numbers, so the two never meet."""
        return self._margins[self._model.network.links[link].channel if channel is None else channel]
