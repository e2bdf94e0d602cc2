"""Radios, channel pools and SINR by brute force, straight from their definitions in docs/radios.md."""

from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import combinations, product


def is_wireless(link):
    return link.source is not None and not link.wired


def decimal(number):
    return Decimal(number.numerator) / Decimal(number.denominator)


@cache
def twelve_digits(decibels, squared_distance=Fraction(1), exponent=Fraction(0)):
    """The level, less 10 × exponent × log10(max(1, d)), as a ratio."""
    with localcontext(prec=40):
        level = decimal(decibels) - 10 * decimal(exponent) * max(Decimal(1), decimal(squared_distance).sqrt()).log10()
        return Fraction(f"{Decimal(10) ** (level / 10):.11e}")


class Radios:
    """`same_channel` holds the pairs of links that the pairwise model keeps apart if they have one channel."""

    def __init__(self, scenario, same_channel):
        self.scenario, self.same_channel = scenario, same_channel
        self.links, self.nodes = {k.id: k for k in scenario.links}, {node.id: node for node in scenario.nodes}
        self.listed = {frozenset(pair) for group in scenario.conflicts for pair in combinations(group, 2)}

    def in_pool(self, name):
        return self.scenario.channels is not None and is_wireless(self.links[name]) and self.links[name].channel is None

    def is_feasible(self, names):
        pooled = [name for name in names if self.in_pool(name)]
        # Channels can be renumbered, so the k-th link never needs more than the first k.
        choices = product(*(range(min(self.scenario.channels, k + 1)) for k in range(len(pooled))))
        return self.has_radios(names) and any(self.works(names, dict(zip(pooled, c, strict=True))) for c in choices)

    def has_radios(self, names):
        wireless = [self.links[name] for name in names if is_wireless(self.links[name])]
        for node, count in Counter(end for link in wireless for end in (link.source, link.target)).items():
            own = self.nodes[node].radios if node in self.nodes else None
            if count > (own or self.scenario.radios or (1 if self.scenario.channels else count)):
                return False
        return True

    def works(self, names, pool_channels):
        """Whether these links can be on together, those of the pool on the channels given."""
        assert set(pool_channels) == set(filter(self.in_pool, names))
        assert all(0 <= channel < self.scenario.channels for channel in pool_channels.values())
        if not self.has_radios(names) or self.listed.intersection(map(frozenset, combinations(names, 2))):
            return False
        channel = {k: pool_channels.get(k, self.links[k].channel) for k in names if is_wireless(self.links[k])}
        groups = ([name for name in channel if channel[name] == one] for one in set(channel.values()))
        return all(map(self.share_a_channel, groups))

    def share_a_channel(self, names):
        model, links = self.scenario.interference.sinr, [self.links[name] for name in names]
        if model is None:
            return not self.same_channel.intersection(map(frozenset, combinations(names, 2)))
        if len({end for link in links for end in (link.source, link.target)}) < 2 * len(links):
            return False
        for link in links:
            threshold = twelve_digits(model.threshold if link.threshold is None else link.threshold)
            others = sum(self.received(other.source, link.target) for other in links if other is not link)
            if self.received(link.source, link.target) < threshold * (twelve_digits(model.noise) + others):
                return False
        return True

    def received(self, sender, receiver):
        model, node = self.scenario.interference.sinr, self.nodes.get(sender)
        power = model.power if node is None or node.power is None else node.power
        for pair in ((sender, receiver), (receiver, sender)):
            for source, target, loss in model.losses:
                if (source, target) == pair:
                    return twelve_digits(power - loss)
        if model.exponent is None:
            return 0
        other = self.nodes[receiver]
        return twelve_digits(power - model.loss, (node.x - other.x) ** 2 + (node.y - other.y) ** 2, model.exponent)
