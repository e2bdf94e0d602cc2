"""What limits a schedule under radios, channel pools and SINR, and how to keep one feasible as links come on.

`Powers` are SINR's exact numbers, with floating-point copies to guide the searches. A `Channel` says what one channel
admits, and a `Pool` how links can be spread over several. `RadioRules` holds all that, and an `Occupancy` obeys it.
"""

import math
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from ...base import limits
from ...base.deadline import Deadline
from ...base.errors import InputError, shown
from ...network.elements import Link, is_wireless
from ...network.model import Scenario, reception_in
from .graphs import bits, components
from .space import BUILDING

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

    from .arrays import Floats, Ints
    from .far_field import Crowd, FarField

_SPARE_DIGITS = 14
"""A power has 12 digits, so these make the weakest one a whole number."""
_LARGEST_EXACT_FLOAT = 2**52
_MOST_SHARE = 4.0
"""Shares are capped at this. Any share above 1 means the same."""
_SUMMED_EXACTLY = 48
"""Up to so many links on a channel, exact sums are quicker than bounds."""
_REMEMBERED = 100_000
_QUICKLY_SEARCHED = 12
"""Up to so many links, a search for channels costs less than looking through what is remembered."""


class _OnDemand(dict[int, int]):
    """A table that works out each entry when it is first asked for."""

    def __init__(self, work_out: Callable[[int], int]) -> None:
        super().__init__()
        self._work_out = work_out

    def __missing__(self, key: int) -> int:
        self[key] = value = self._work_out(key)
        return value


class Powers:
    """Link l works while the sum of `heard[l][sender[k]]`, over the others k on its channel, is within `tolerance[l]`.

    All three are by link, and have entries for the wireless ones only.
    """

    def __init__(self, scenario: Scenario, links: Sequence[Link]) -> None:
        self._reception = reception = reception_in(scenario)
        self._links = {number: link for number, link in enumerate(links) if is_wireless(link)}
        limits.enforce(len(self._links), limits.SINR_LINKS, "wireless links in use under SINR")
        self._nodes = list(
            dict.fromkeys(str(end) for link in self._links.values() for end in (link.source, link.target))
        )
        self._node_number = {node: number for number, node in enumerate(self._nodes)}
        self._unit = 10 ** max(0, _SPARE_DIGITS + math.ceil(-self._weakest_level() / 10))
        at_node = {node: _OnDemand(partial(self._exact_power, node)) for node in self._nodes}
        self.sender = {number: self._node_number[str(link.source)] for number, link in self._links.items()}
        self.heard = {number: at_node[str(link.target)] for number, link in self._links.items()}
        self.tolerance = {}
        for number, link in self._links.items():
            self.tolerance[number] = math.floor(reception.tolerance(link) * self._unit)
            if self.tolerance[number] < 0:
                raise InputError(f"link {shown(link.id)} cannot be heard even alone: {reception.why_unheard(link)}")

    def _weakest_level(self) -> float:
        """A level in dBm that no received power is below. It only sets the unit."""
        reception, model = self._reception, self._reception.model
        losses = [float(level) for level in reception.measured.values()]
        if model.exponent is not None:
            farthest = max((abs(value) for point in reception.points.values() for value in point), default=0)
            decades = max(0.0, math.log10(3 * farthest + 1) - math.log10(reception.steps_a_metre))
            losses.append(float(model.loss + 10 * model.exponent * decades))
        return float(min(map(reception.power, self._nodes), default=0)) - max(losses)

    def _exact_power(self, receiver: str, sender: int) -> int:
        top, bottom = self._reception.received(self._nodes[sender], receiver).as_integer_ratio()
        power, remainder = divmod(top * self._unit, bottom)
        if remainder:
            raise AssertionError("the unit of power is too coarse")
        return int(power)

    @cached_property
    def far_field(self) -> "FarField | None":
        """Quick bounds, if links are many and distance alone decides what is heard."""
        reception = self._reception
        is_plain = reception.model.exponent is not None and not reception.measured
        if len(self._links) <= _SUMMED_EXACTLY or not is_plain:
            return None
        from .far_field import FarField

        return FarField.of(reception, self._links, self.tolerance, self._unit)

    def drowning(self, band: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Pairs (k, l) of these links such that k alone is too much for l. Bounds pick them, and integers confirm."""
        suspects = self.far_field.suspects(band) if self.far_field else (shares > 0.999 for shares in self.shares(band))
        for link, is_loud in zip(BUILDING.get()(band), suspects, strict=True):
            heard, tolerance = self.heard[link], self.tolerance[link]
            for position in is_loud.nonzero()[0].tolist():
                if band[position] != link and heard[self.sender[band[position]]] > tolerance:
                    yield band[position], link

    def shares(self, band: Sequence[int]) -> Iterator["Floats"]:
        """For each of these links, the share of its tolerance that each of them would take. Good to about 1e-11."""
        import numpy as np

        senders = np.array([self.sender[link] for link in band], np.int64)
        levels = np.array([float(self._reception.power(node)) for node in self._nodes])
        for link in band:
            # A tolerance of 0 stands in as half a unit, which every power that is heard at all exceeds.
            tolerated = math.log10(self.tolerance[link] or 0.5) - math.log10(self._unit)
            decades = (levels - self._losses_to(str(self._links[link].target))) / 10 - tolerated
            yield 10 ** np.minimum(decades[senders], math.log10(_MOST_SHARE))

    def _losses_to(self, receiver: str) -> "Floats":
        """The loss in dB from each node."""
        import numpy as np

        model = self._reception.model
        if model.exponent is None:
            losses = np.full(len(self._nodes), np.inf)
        else:
            offsets = self._points - self._points[self._node_number[receiver]]
            squares = np.maximum((offsets * offsets).sum(axis=1), 1)
            logarithms = (
                np.array([math.log10(square) for square in squares]) if squares.dtype == object else np.log10(squares)
            )
            decades = np.maximum(logarithms / 2 - math.log10(self._reception.steps_a_metre), 0)
            losses = float(model.loss) + 10 * float(model.exponent) * decades
        for sender, level in self._measured_at.get(receiver, ()):
            losses[sender] = level
        return losses

    @cached_property
    def _points(self) -> "Floats":
        """Positions in whole steps, as Python's integers if floats would lose a difference between them."""
        import numpy as np

        points = [self._reception.points[node] for node in self._nodes]
        fits = all(abs(value) < _LARGEST_EXACT_FLOAT for point in points for value in point)
        return np.array(points, float if fits else object)

    @cached_property
    def _measured_at(self) -> dict[str, list[tuple[int, float]]]:
        measured: dict[str, list[tuple[int, float]]] = {}
        for (sender, receiver), level in self._reception.measured.items():
            if sender in self._node_number:
                measured.setdefault(receiver, []).append((self._node_number[sender], float(level)))
        return measured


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
        self._far_field = powers.far_field
        self._spare: dict[int, int] = {}
        """How much more interference a link can bear, for all that are on but those of the crowd."""
        self._crowd: Crowd | None = None
        """Once many links are on, bounds show that most of them work, and only the others are summed exactly."""

    def admits(self, link: int) -> bool:
        if not super().admits(link):
            return False
        heard, own_sender, crowd = self._heard, self._sender[link], self._crowd
        for other, spare in self._spare.items():
            if heard[other][own_sender] > spare:
                return False
        if crowd is None:
            return self._left_for(link) >= 0
        is_sure, in_doubt = crowd.test(link)
        self._sum_exactly(in_doubt)
        if not is_sure and self._left_for(link) < 0:
            return False
        return all(heard[other][own_sender] <= self._spare[other] for other in in_doubt)

    def _left_for(self, link: int) -> int:
        """What it could bear beyond the other links that are on; or any number below 0, if that is."""
        heard, sender, left = self._heard[link], self._sender, self._tolerance[link]
        for other in self.links:
            if other != link and (left := left - heard[sender[other]]) < 0:
                break
        return int(left)

    def _sum_exactly(self, links: Iterable[int]) -> None:
        self._spare |= {link: self._left_for(link) for link in links if link not in self._spare}

    def add(self, link: int) -> None:
        heard, own_sender, spare = self._heard, self._sender[link], self._spare
        for other in spare:
            spare[other] -= heard[other][own_sender]
        super().add(link)
        if self._crowd is None:
            spare[link] = self._left_for(link)
            if self._far_field and len(self.links) > _SUMMED_EXACTLY:
                self._crowd, self._spare = self._far_field.crowd(), {}
                self._sum_exactly([each for member in self.links for each in self._crowd.add(member)])
        else:
            self._sum_exactly(self._crowd.add(link))

    def remove(self, link: int) -> None:
        super().remove(link)
        self._spare.pop(link, None)
        for other in self._spare:
            self._spare[other] += self._heard[other][self._sender[link]]
        if self._crowd:
            self._crowd.remove(link)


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
        """The link, and those of the `others` whose channels may have to change to let it in."""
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
            deadline.spend(20)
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


@dataclass(frozen=True)
class RadioRules:
    """All that limits a schedule. The sequences are by link."""

    never: Sequence[set[int]]
    """The links that cannot be on beside it, whatever channels are chosen."""
    rivals: Sequence[set[int]]
    """The links that cannot be on beside it on the same channel."""
    limited_ends: Sequence[tuple[int, ...]]
    """Its nodes that have several radios, and more links than that. Nodes with one radio are in `never`."""
    radios: Sequence[int]
    """By such node, how many radios it has."""
    pool: Pool | None
    pooled: frozenset[int]
    """The links that choose among the several channels of `pool`."""
    powers: Powers | None
    fixed_channel: Sequence[int | None]
    """Under SINR, a number for the channel of a wireless link that has no choice."""

    @cached_property
    def bands(self) -> list[list[int]]:
        """Under SINR, the sets of links whose powers can add up: those of each fixed channel, and the pool's."""
        by_channel = defaultdict(list)
        for link, channel in enumerate(self.fixed_channel):
            if channel is not None or (self.powers and link in self.pooled):
                by_channel[channel].append(link)
        return list(by_channel.values())

    def links_at_nodes(self, links: Iterable[int]) -> dict[int, list[int]]:
        """For each of the `limited_ends` of these links, those that meet there."""
        at_node = defaultdict(list)
        for link in links:
            for node in self.limited_ends[link]:
                at_node[node].append(link)
        return at_node

    def radio_tables(self, links: Sequence[int]) -> tuple["Ints", "Ints"]:
        """For compiled code: each link's two nodes, and their radios. A last node stands for all without a limit."""
        import numpy as np

        no_limit = len(self.radios)
        ends = [(*self.limited_ends[link], no_limit, no_limit)[:2] for link in links]
        return np.array(ends, np.int64), np.array([*self.radios, 2 * len(links) + 1], np.int64)

    def share_table(self, links: Sequence[int], dtype: "DTypeLike") -> "NDArray[Any]":
        """For compiled code: entry [l, k] is the share of l's tolerance that k takes. Without SINR it is empty."""
        import numpy as np

        if self.powers is None:
            return np.zeros((0, 0), dtype)
        shares, position = np.zeros((len(links), len(links)), dtype), {link: at for at, link in enumerate(links)}
        for band in self.bands:
            own = [link for link in band if link in position]
            positions = np.array([position[link] for link in own], np.int64)
            for at, row in zip(positions, self.powers.shares(own), strict=True):
                shares[at, positions] = row
        return shares


class Occupancy:
    """The links that are `on`, which are always feasible together, and the channel of each pooled one."""

    def __init__(self, rules: RadioRules, recalls: bool = True) -> None:
        """Unless it `recalls`, it does not look among the pool's earlier choices, which only helps with known sets."""
        self._rules, self._recalls = rules, recalls
        self.on: set[int] = set()
        self.channel_of: dict[int, int] = {}
        self._radios_in_use = Counter[int]()
        self._pool_channels: list[Channel] = []
        self._fixed_channels: dict[int, Channel] = {}

    def may_admit(self, link: int) -> bool:
        """Whether nothing but, perhaps, the lack of a free channel in the pool keeps the link from coming on."""
        rules = self._rules
        if link in self.on or not self.on.isdisjoint(rules.never[link]):
            return False
        for node in rules.limited_ends[link]:
            if self._radios_in_use[node] == rules.radios[node]:
                return False
        channel = self._fixed_channel(link)
        return channel is None or channel.admits(link)

    def add_as_is(self, link: int) -> bool:
        """Switch the link on if it fits with no other link changing its channel, and say whether it did."""
        if not self.may_admit(link):
            return False
        if link in self._rules.pooled and not self._take_free_channel(link):
            return False
        self._switch_on(link)
        return True

    def add(self, link: int, deadline: Deadline) -> bool:
        """Switch the link on if any choice of channels lets it, and say whether it did."""
        if not self.may_admit(link):
            return False
        if link in self._rules.pooled and not (
            self._take_free_channel(link) or self._reassign_channels(link, deadline)
        ):
            return False
        self._switch_on(link)
        return True

    def remove(self, link: int) -> None:
        """Switch off a link that is on."""
        self.on.remove(link)
        for node in self._rules.limited_ends[link]:
            self._radios_in_use[node] -= 1
        if channel := self._fixed_channel(link):
            channel.remove(link)
        if link in self.channel_of:
            self._pool_channels[self.channel_of.pop(link)].remove(link)

    def _switch_on(self, link: int) -> None:
        self.on.add(link)
        for node in self._rules.limited_ends[link]:
            self._radios_in_use[node] += 1
        if channel := self._fixed_channel(link):
            channel.add(link)

    def _fixed_channel(self, link: int) -> Channel | None:
        number, powers = self._rules.fixed_channel[link], self._rules.powers
        if number is None or powers is None:
            return None
        if number not in self._fixed_channels:
            self._fixed_channels[number] = SinrChannel(self._rules.rivals, powers)
        return self._fixed_channels[number]

    def _take_free_channel(self, link: int) -> bool:
        """The first that admits the link. A channel is opened only when those before it do not."""
        assert self._rules.pool is not None
        admitting = (number for number, channel in enumerate(self._pool_channels) if channel.admits(link))
        number = next(admitting, len(self._pool_channels))
        if number == self._rules.pool.size:
            return False
        if number == len(self._pool_channels):
            self._pool_channels.append(self._rules.pool.new_channel())
        self._pool_channels[number].add(link)
        self.channel_of[link] = number
        return True

    def _reassign_channels(self, link: int, deadline: Deadline) -> bool:
        """Choose afresh for the link and all that are bound up with it. Every channel is open by now."""
        pool = self._rules.pool
        assert pool is not None
        choice = pool.choose(pool.bound_up_with(link, self.channel_of), deadline, self._recalls)
        if choice is None:
            return False
        moving = {member: number for member, number in choice.items() if self.channel_of.get(member) != number}
        for member in moving.keys() - {link}:
            self._pool_channels[self.channel_of[member]].remove(member)
        for member, number in moving.items():
            self._pool_channels[number].add(member)
        self.channel_of.update(moving)
        return True
