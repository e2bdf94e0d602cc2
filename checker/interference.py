"""The interference model, and which pairs of links it keeps apart. on_air.py puts it to work on whole sets.

Every conflict is put in terms of *resources*. A wireless link uses the radio at each of its ends, and any link uses
each listed conflict that it is in. A resource in use *silences* itself, and a radio also silences the radios in range
on its channel. Two links conflict exactly when one uses a resource that the other silences; this is symmetric.

Two links *exclude* each other if no feasible set has both. They are *rivals* if that is so with a pool of one.

Under SINR, each received power and the noise in mW, and each threshold as a ratio, is worked out at 40 digits and
rounded to 12. That is the model's definition. Every sum and product after it is exact.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cache, cached_property
from itertools import permutations, product
from typing import NamedTuple

from .reading import Entry, quoted
from .scenario import Network, decibels, name_in, not_negative, scenario_number

STEEPEST_EXPONENT = 10
DEFAULT_LOSS = 40
_MANY_LINKS = 100

EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
_WORKING = Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX)
_TWELVE_DIGITS = Context(prec=12, Emin=MIN_EMIN, Emax=MAX_EMAX)


class Sinr:
    """A wireless link works while the `harm` from the other links on its channel adds up to at most its `margin`.

    That is signal ≥ threshold × (noise + interference), with the noise taken to the left.
    """

    def __init__(self, model: Entry, network: Network) -> None:
        model.allow_only("threshold", "noise", "power", "exponent", "loss", "losses")
        self._network, self._clock = network, model.clock
        self._threshold, self._power = decibels(model["threshold"]), decibels(model["power"])
        self._ratio, self._fading = cache(_ratio), cache(_fading)
        self._noise = _TWELVE_DIGITS.plus(_ratio(decibels(model["noise"])))
        self._first_metre = _loss(model["loss"]) if "loss" in model else Fraction(DEFAULT_LOSS)
        if "loss" in model and self._first_metre == DEFAULT_LOSS:
            raise model["loss"].spelled_out_default()
        self.exponent = scenario_number(model["exponent"], Entry.positive) if "exponent" in model else None
        given = _read_losses(model, network)
        self._measured = {(receiver, sender): loss for (sender, receiver), loss in given.items()} | given
        """A loss holds both ways, unless its reverse is given."""
        self.has_one_way_losses = len(self._measured) > len(given)
        has_a_formula = self.exponent is not None
        if (self.exponent or 0) > STEEPEST_EXPONENT or not (has_a_formula or self._measured):
            raise model.unreadable("path-loss", f"this needs an exponent of at most {STEEPEST_EXPONENT}, or losses")
        self._received: dict[tuple[str, str], Decimal] = {}
        self._thresholds: dict[str, Decimal] = {}
        self.margin, self.harm = cache(self._margin), cache(self._harm)

    def _margin(self, link: str) -> Decimal:
        """Signal − threshold × noise. It is negative if the link fails even alone."""
        signal = self._power_at(*self._ends(link))
        return EXACT.subtract(signal, EXACT.multiply(self._threshold_of(link), self._noise))

    def _harm(self, other: str, link: str) -> Decimal:
        """The link's threshold × the power at its receiver from the other's sender."""
        return EXACT.multiply(self._threshold_of(link), self._power_at(self._ends(other)[0], self._ends(link)[1]))

    def all_work_together(self, links: Collection[str]) -> bool:
        """True only if these wireless links do. Senders beyond the next square of a grid are bounded, ring by ring."""
        network = self._network
        if self._measured or len(links) < _MANY_LINKS:
            return False
        xs, ys = zip(*(network.positions[end] for link in links for end in self._ends(link)), strict=True)
        squares_across = math.isqrt(len(links) // 2)
        side = max(max(xs) - min(xs), max(ys) - min(ys), Fraction(1)) / squares_across
        sending = defaultdict(list)
        for link in links:
            x, y = network.positions[self._ends(link)[0]]
            sending[x // side, y // side].append(link)
        strongest, far = max(network.powers.get(self._ends(link)[0], self._power) for link in links), Decimal(0)
        for ring in range(2, squares_across + 2):  # Its 8 × ring squares are at least ring − 1 sides away.
            fading = self._fading(((ring - 1) * side) ** 2, self.exponent)
            power = _TWELVE_DIGITS.plus(_WORKING.divide(self._ratio(strongest - self._first_metre), fading))
            far = EXACT.fma(power, 8 * ring * max(map(len, sending.values())), far)
        for link in links:
            a, b = (value // side for value in network.positions[self._ends(link)[1]])
            harm = EXACT.multiply(self._threshold_of(link), far)
            for other in (each for i, j in product((-1, 0, 1), repeat=2) for each in sending.get((a + i, b + j), ())):
                harm = harm if other == link else EXACT.add(harm, self._harm(other, link))
            if harm > self.margin(link):
                return False
        return True

    def _ends(self, link: str) -> tuple[str, str]:
        ends = self._network.links[link].ends
        assert ends is not None
        return ends

    def _threshold_of(self, link: str) -> Decimal:
        if link not in self._thresholds:
            own = self._network.links[link].threshold
            self._thresholds[link] = _TWELVE_DIGITS.plus(self._ratio(self._threshold if own is None else own))
        return self._thresholds[link]

    def _power_at(self, sender: str, receiver: str) -> Decimal:
        if (sender, receiver) not in self._received:
            self._clock.tick()
            self._received[sender, receiver] = _TWELVE_DIGITS.plus(self._unrounded_power(sender, receiver))
        return self._received[sender, receiver]

    def _unrounded_power(self, sender: str, receiver: str) -> Decimal:
        sent = self._network.powers.get(sender, self._power)
        if (sender, receiver) in self._measured:
            return self._ratio(sent - self._measured[sender, receiver])
        if self.exponent is None:
            return Decimal(0)
        (x, y), (u, v) = self._network.positions[sender], self._network.positions[receiver]
        fading = self._fading((x - u) ** 2 + (y - v) ** 2, self.exponent)
        return _WORKING.divide(self._ratio(sent - self._first_metre), fading)


def _decimal(number: Fraction) -> Decimal:
    return _WORKING.divide(number.numerator, number.denominator)


def _ratio(level: Fraction) -> Decimal:
    return _WORKING.power(10, _decimal(level / 10))


def _fading(squared_distance: Fraction, exponent: Fraction) -> Decimal:
    """max(1, d) to the exponent. Square roots are far quicker than a broken power, so they are used where they do."""
    base, power = _decimal(max(squared_distance, Fraction(1))), exponent / 2
    while power.denominator in (2, 4, 8):
        base, power = _WORKING.sqrt(base), 2 * power
    return _WORKING.power(base, _decimal(power))


def _loss(entry: Entry) -> Fraction:
    level = decibels(entry)
    if level < 0:
        raise entry.unreadable("negative-loss", "a loss is negative")
    return level


def _read_losses(model: Entry, network: Network) -> dict[tuple[str, str], Fraction]:
    losses = {}
    for entry in model.optional_list("losses"):
        entry.allow_only("from", "to", "db")
        pair = name_in(entry["from"]), name_in(entry["to"])
        if pair in losses or len(network.nodes.intersection(pair)) != 2:
            between = " to ".join(map(quoted, pair))
            raise entry.unreadable(
                "loss-pair", f"{between} is given twice, or is not between two nodes of the scenario"
            )
        losses[pair] = _loss(entry["db"])
    return losses


_NAMED_HOPS = {"none": 0, "node-exclusive": 1}
_K_HOP = re.compile(r"([2-9]|[1-9][0-9]{1,8})-hop")


class Radio(NamedTuple):
    """A node on one channel. None is the pool, or else the channel that links share when they name none."""

    channel: str | None
    node: str


Resource = Radio | int
"""A radio, or the position of a listed conflict."""


class Interference:
    """The scenario's model, applied to its links."""

    def __init__(self, model: Entry, network: Network) -> None:
        self.network, self.clock = network, model.clock
        self.hops, self._distance, self.sinr = _read_model(model, network)
        needs_positions = self._distance is not None or (self.sinr is not None and self.sinr.exponent is not None)
        self._radios: dict[str, tuple[Radio, Radio]] = {}
        self.uses: defaultdict[str, list[Resource]] = defaultdict(list)
        self._silenced: dict[Resource, set[Resource]] = {}
        for name, link in network.links.items():
            self.clock.tick()
            if self.hops > 0 and link.ends is not None and not link.wired:
                sender, receiver = link.ends
                self._radios[name] = Radio(link.channel, sender), Radio(link.channel, receiver)
                self.uses[name] += self._radios[name]
                if needs_positions and not {sender, receiver} <= network.positions.keys():
                    raise model.unreadable("position", f"an end of the wireless link {quoted(name)} has no position")
                if self.sinr is not None and name in network.demand and self.sinr.margin(name) < 0:
                    raise model.unreadable("unheard", f"link {quoted(name)} carries flow, but fails even alone")
        for position, group in enumerate(network.listed_conflicts):
            self.clock.tick()
            for name in group:
                self.uses[name].append(position)

    # Single links

    def routable_arcs(self) -> dict[str, tuple[str, str]]:
        """Link → its ends, for those that a new route could take: they are usable, have ends, and can be heard."""
        arcs = {}
        for name, link in self.network.links.items():
            self.clock.tick()
            if link.usable and link.ends and (self.sinr is None or link.wired or self.sinr.margin(name) >= 0):
                arcs[name] = link.ends
        return arcs

    def is_in_pool(self, name: str) -> bool:
        """Whether the link takes one of the pool's channels."""
        link = self.network.links[name]
        return self.network.channels is not None and link.is_wireless and link.channel is None

    def has_a_choice(self, name: str) -> bool:
        """Whether it is in a pool of several channels."""
        return self.is_in_pool(name) and self.network.channels != 1

    def limited_ends(self, name: str) -> Sequence[str]:
        """The nodes of which the link takes one of a limited number of radios."""
        radios = self.network.radios
        if not radios or not self.network.links[name].is_wireless:
            return ()
        return [node for node in self.network.links[name].ends or () if node in radios]

    def role_of(self, name: str) -> object:
        """All about a link that decides which sets it is feasible in. Under SINR no two links are taken to be alike."""
        return name if self.sinr else (frozenset(self.uses[name]), frozenset(self.limited_ends(name)))

    # Pairs of links

    def exclusion_masks(self, links: Sequence[str]) -> list[int]:
        """For each link, an integer whose bit k is set if `links[k]` is that link or excludes it."""
        return self._masks(links, apart={link for link in links if self.has_a_choice(link)})

    def rivalry_masks(self, links: Sequence[str]) -> list[int]:
        """The same for rivals."""
        return self._masks(links, apart=set())

    def exclusive_nodes(self, links: Collection[str]) -> set[str] | None:
        """The ends of these links, if each link that is on keeps its two ends from all the others; else None."""
        one_radio = [[node for node in self.limited_ends(link) if self.network.radios[node] == 1] for link in links]
        if all(len(ends) == 2 for ends in one_radio):
            return {node for ends in one_radio for node in ends}
        if not all(link in self._radios and not self.has_a_choice(link) for link in links):
            return None
        radios = {radio for link in links for radio in self._radios[link]}
        is_one_channel = len({radio.channel for radio in radios}) == 1
        return {radio.node for radio in radios} if is_one_channel else None

    def _masks(self, links: Sequence[str], apart: set[str]) -> list[int]:
        """The links `apart` are each taken to have a channel to themselves."""
        resources = [[r for r in self.uses[link] if not (link in apart and isinstance(r, Radio))] for link in links]
        users: defaultdict[Resource, int] = defaultdict(int)
        at_only_radio: defaultdict[str, int] = defaultdict(int)
        for position, link in enumerate(links):
            self.clock.tick()
            for resource in resources[position]:
                users[resource] |= 1 << position
            for node in self.limited_ends(link):
                at_only_radio[node] |= (self.network.radios[node] == 1) << position
        blocked = dict.fromkeys(users, 0)
        for resource in blocked:
            self.clock.tick()
            for other in users.keys() & self.silenced_by(resource):
                blocked[resource] |= users[other]
        masks = self._drowning_masks(links, apart)
        for position, link in enumerate(links):
            self.clock.tick()
            for resource in resources[position]:
                masks[position] |= blocked[resource]
            for node in self.limited_ends(link):
                masks[position] |= at_only_radio[node]
        return masks

    def _drowning_masks(self, links: Sequence[str], apart: set[str]) -> list[int]:
        """Each link itself and, under SINR, those of its channel that it alone drowns out or is drowned out by."""
        masks = [1 << position for position in range(len(links))]
        if self.sinr is not None:
            channel = {
                at: self._radios[k][0].channel for at, k in enumerate(links) if k in self._radios and k not in apart
            }
            for loud, weak in permutations(channel, 2):
                self.clock.tick()
                is_drowned = self.sinr.harm(links[loud], links[weak]) > self.sinr.margin(links[weak])
                if is_drowned and channel[loud] == channel[weak]:
                    masks[loud] |= 1 << weak
                    masks[weak] |= 1 << loud
        return masks

    # Ranges

    def silenced_by(self, resource: Resource) -> set[Resource]:
        """What cannot be in use while this is, itself included."""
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
        for _ in range(self.hops - 1):
            self.clock.tick()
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
            self.clock.tick()
            neighbours[sender].add(receiver)
            neighbours[receiver].add(sender)
        return neighbours

    def _within_distance(self, radio: Radio, distance: Fraction) -> list[Radio]:
        """In a grid of squares as wide as the range, whatever is in range is in the same square or one next to it."""
        x, y = self.network.positions[radio.node]
        column, row = self._square_of(radio)
        found = []
        for right, up in product((-1, 0, 1), repeat=2):
            for other in self._radios_by_square.get((radio.channel, column + right, row + up), ()):
                self.clock.tick()
                other_x, other_y = self.network.positions[other.node]
                if (other_x - x) ** 2 + (other_y - y) ** 2 <= distance**2:
                    found.append(other)
        return found

    def _square_of(self, radio: Radio) -> tuple[int, int]:
        x, y = self.network.positions[radio.node]
        side = self._distance or 1
        return x // side, y // side

    @cached_property
    def _radios_by_square(self) -> dict[tuple[str | None, int, int], list[Radio]]:
        squares = defaultdict(list)
        for radio in self._neighbours:
            self.clock.tick()
            squares[radio.channel, *self._square_of(radio)].append(radio)
        return squares


def _read_model(model: Entry, network: Network) -> tuple[int, Fraction | None, Sinr | None]:
    """K; the range; and SINR. Under the last two, links of a channel that share a node conflict, as with K = 1."""
    if isinstance(model.value, dict) and "sinr" in model:
        model.allow_only("sinr")
        return 1, None, Sinr(model["sinr"], network)
    if isinstance(model.value, dict):
        model.allow_only("distance")
        return 1, not_negative(model["distance"]), None
    if model.text() in _NAMED_HOPS:
        return _NAMED_HOPS[model.text()], None, None
    match = _K_HOP.fullmatch(model.text())
    if match is None:
        raise model.unreadable("model", f"{quoted(model.text())} is not none, node-exclusive, or K-hop with K from 2")
    return int(match[1]), None, None
