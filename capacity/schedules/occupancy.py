"""A feasible schedule under radios, pools and SINR, to which links are added one at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...base.deadline import Deadline
from .channels import Channel, Pool, SinrChannel
from .powers import Powers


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
        if link in self._rules.pooled and not (self._take_free_channel(link) or self._make_room(link, deadline)):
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

    def _make_room(self, link: int, deadline: Deadline) -> bool:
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
