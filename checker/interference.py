"""Which links can be on together. No other file of the checker knows the interference model.

Every conflict is put in terms of *resources*. A wireless link uses the radio at each of its ends, and any link uses
each listed conflict that it is in. A resource in use *silences* itself, and a radio also silences the radios in range
on its channel. Two links conflict exactly when one uses a resource that the other silences; this is symmetric.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from .arithmetic import as_integers
from .heaviest import heaviest_exceeds
from .reading import Entry, quoted
from .scenario import Network, not_negative

_NAMED_HOPS = {"none": 0, "node-exclusive": 1}
_K_HOP = re.compile(r"([2-9]|[1-9][0-9]{1,8})-hop")


class Radio(NamedTuple):
    """A node on one channel. None is the channel that links share when they name none."""

    channel: str | None
    node: str


Resource = Radio | int
"""A radio, or the position of a listed conflict."""


class Change(NamedTuple):
    """At one moment, the links that go off, and then those that come on."""

    off: Sequence[str]
    on: Sequence[str]


class Interference:
    """The scenario's model, applied to its links. `name` is the model as `options.interference` spells it."""

    def __init__(self, model: Entry, network: Network) -> None:
        self._network, self._clock = network, model.clock
        self._hops, self._distance = _read_model(model)
        self.name = model.text() if self._distance is None else f"distance:{model['distance'].text()}"
        self._radios: dict[str, tuple[Radio, Radio]] = {}
        self._uses: defaultdict[str, list[Resource]] = defaultdict(list)
        self._silenced: dict[Resource, set[Resource]] = {}
        for name, link in network.links.items():
            self._clock.tick()
            if self._hops > 0 and link.ends is not None and not link.wired:
                sender, receiver = link.ends
                self._radios[name] = Radio(link.channel, sender), Radio(link.channel, receiver)
                self._uses[name] += self._radios[name]
                if self._distance is not None and not {sender, receiver} <= network.positions.keys():
                    raise model.unreadable("position", f"an end of the wireless link {quoted(name)} has no position")
        for position, group in enumerate(network.listed_conflicts):
            self._clock.tick()
            for name in group:
                self._uses[name].append(position)

    # What the claims ask

    def first_clash(self, changes: Iterable[Change]) -> tuple[str, str] | None:
        """Two links that conflict and are on together, as the changes are made in order; None if there are none.

        The links that are on never conflict, so each resource has at most one user.
        """
        user: dict[Resource, str] = {}
        for change in changes:
            for link in change.off:
                for resource in self._uses[link]:
                    del user[resource]
            for link in change.on:
                self._clock.tick()
                for resource in self._uses[link]:
                    taken = user.keys() & self._silenced_by(resource)
                    if taken:
                        return min(user[other] for other in taken), link
                user.update(dict.fromkeys(self._uses[link], link))
        return None

    def is_clique(self, links: Sequence[str]) -> bool:
        """Whether every two of these different links conflict."""
        return all(mask.bit_count() == len(links) for mask in self._conflict_masks(links))

    def exclusive_nodes(self, links: Collection[str]) -> set[str] | None:
        """The ends of these links, if each link that is on keeps its two ends from all the others; else None."""
        if not all(link in self._radios for link in links):
            return None
        radios = {radio for link in links for radio in self._radios[link]}
        is_one_channel = len({radio.channel for radio in radios}) == 1
        return {radio.node for radio in radios} if is_one_channel else None

    def some_schedule_outweighs_one(self, weights: Mapping[str, Fraction]) -> bool:
        """Whether links that can be on together have positive weights that add up to more than 1."""
        scaled, one = as_integers(weights, self._clock)
        lightest_first = sorted(scaled, key=scaled.__getitem__)
        # Links with the same mask conflict, and can stand in for each other. So only the last and heaviest matters.
        heaviest_twin = dict(zip(self._conflict_masks(lightest_first), lightest_first, strict=True))
        links = sorted(heaviest_twin.values(), key=scaled.__getitem__)
        return heaviest_exceeds([scaled[link] for link in links], self._conflict_masks(links), one, self._clock)

    # The model

    def _conflict_masks(self, links: Sequence[str]) -> list[int]:
        """For each link, an integer whose bit k is set if `links[k]` is that link or conflicts with it."""
        users: defaultdict[Resource, int] = defaultdict(int)
        for position, link in enumerate(links):
            self._clock.tick()
            for resource in self._uses[link]:
                users[resource] |= 1 << position
        blocked = dict.fromkeys(users, 0)
        for resource in blocked:
            self._clock.tick()
            for other in users.keys() & self._silenced_by(resource):
                blocked[resource] |= users[other]
        masks = []
        for position, link in enumerate(links):
            self._clock.tick()
            mask = 1 << position
            for resource in self._uses[link]:
                mask |= blocked[resource]
            masks.append(mask)
        return masks

    def _silenced_by(self, resource: Resource) -> set[Resource]:
        if resource not in self._silenced:
            if not isinstance(resource, Radio):
                self._silenced[resource] = {resource}
            elif self._distance is None:
                self._silenced[resource] = set(self._fewer_hops_away(resource))
            else:
                self._silenced[resource] = set(self._within_distance(resource, self._distance))
        return self._silenced[resource]

    def _fewer_hops_away(self, radio: Radio) -> set[Radio]:
        """The radios fewer than K hops away."""
        reached, newest = {radio}, {radio}
        for _ in range(self._hops - 1):
            self._clock.tick()
            newest = {neighbour for inner in newest for neighbour in self._neighbours[inner]} - reached
            if not newest:
                break
            reached |= newest
        return reached

    @cached_property
    def _neighbours(self) -> dict[Radio, set[Radio]]:
        """Hops count over every wireless link of a channel, in either direction, whether or not it carries flow."""
        neighbours = defaultdict(set)
        for sender, receiver in self._radios.values():
            self._clock.tick()
            neighbours[sender].add(receiver)
            neighbours[receiver].add(sender)
        return neighbours

    def _within_distance(self, radio: Radio, distance: Fraction) -> list[Radio]:
        """In a grid of squares as wide as the range, whatever is in range is in the same square or one next to it."""
        x, y = self._network.positions[radio.node]
        column, row = self._square_of(radio)
        found = []
        for right, up in product((-1, 0, 1), repeat=2):
            for other in self._radios_by_square.get((radio.channel, column + right, row + up), ()):
                self._clock.tick()
                other_x, other_y = self._network.positions[other.node]
                if (other_x - x) ** 2 + (other_y - y) ** 2 <= distance**2:
                    found.append(other)
        return found

    def _square_of(self, radio: Radio) -> tuple[int, int]:
        x, y = self._network.positions[radio.node]
        side = self._distance or 1
        return x // side, y // side

    @cached_property
    def _radios_by_square(self) -> dict[tuple[str | None, int, int], list[Radio]]:
        squares = defaultdict(list)
        for radio in self._neighbours:
            self._clock.tick()
            squares[radio.channel, *self._square_of(radio)].append(radio)
        return squares


def _read_model(model: Entry) -> tuple[int, Fraction | None]:
    """K, and the range if the model has one. Links that share a node are within any range, as with K = 1."""
    if isinstance(model.value, dict):
        model.allow_only("distance")
        return 1, not_negative(model["distance"])
    if model.text() in _NAMED_HOPS:
        return _NAMED_HOPS[model.text()], None
    match = _K_HOP.fullmatch(model.text())
    if match is None:
        raise model.unreadable("model", f"{quoted(model.text())} is not none, node-exclusive, or K-hop with K from 2")
    return int(match[1]), None
