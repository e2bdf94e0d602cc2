"""Generated traffic: the patterns of `import --traffic`."""

import random
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from ...base import limits
from ...base.errors import InputError, shown
from ...base.numbers import whole
from ...network.model import Link

PATTERNS = "to:NODES, from:NODES, all-pairs, random:N, one-hop or a CSV file"
_MOST_REACHABLE_LISTED = 2_000_000


def is_pattern(text: str) -> bool:
    """Whether `text` names a pattern and not a file."""
    return text in ("all-pairs", "one-hop") or text.startswith(("to:", "from:", "random:"))


def chosen_pairs(pattern: str, pairs: "Pairs", rng: random.Random) -> list[tuple[str, str]]:
    """`all-pairs`, or `random:N`, which draws with replacement."""
    if not pairs.count:
        raise InputError(f"traffic {shown(pattern)} needs links with endpoints; use one-hop")
    takes_all = pattern == "all-pairs"
    count = pairs.count if takes_all else whole(pattern.removeprefix("random:"), "the N of random:N", 1)
    limits.enforce(count, limits.GENERATED_FLOWS, "generated flows", "use random:N with a smaller N, or to:NODES")
    numbers = range(count) if takes_all else [rng.randrange(pairs.count) for _ in range(count)]
    return [pairs[number] for number in numbers]


def all_pairs(nodes: Iterable[str]) -> "Pairs":
    """The ordered pairs of these nodes."""
    return Pairs([(set(nodes), [])])


def connected_pairs(links: Sequence[Link]) -> "Pairs":
    """The ordered pairs of nodes that have a route over these links."""
    arcs = {(link.source, str(link.target)) for link in links if link.source is not None}
    is_two_way = all((target, source) in arcs for source, target in arcs)
    return Pairs(_islands(arcs) if is_two_way else _strong_components(arcs))


def _strong_components(arcs: set[tuple[str, str]]) -> Iterator[tuple[set[str], list[str]]]:
    """The nodes of each, and the other nodes that they reach."""
    import networkx as nx

    components = nx.condensation(nx.DiGraph(sorted(arcs)))
    for component, members in components.nodes(data="members"):
        downstream = (components.nodes[other]["members"] for other in nx.descendants(components, component))
        yield members, [node for nodes in downstream for node in nodes]


def _islands(arcs: set[tuple[str, str]]) -> Iterator[tuple[set[str], list[str]]]:
    """The same where every link is two-way, as in most files. That needs no networkx, which is slow to load."""
    unvisited: defaultdict[str, list[str]] = defaultdict(list)
    for source, target in arcs:
        unvisited[source].append(target)
    while unvisited:
        members, waiting = set(), [next(iter(unvisited))]
        while waiting:
            members.add(node := waiting.pop())
            waiting += unvisited.pop(node, ())
        yield members, []


class _Origin(NamedTuple):
    """A node, all that it reaches (itself too), and its own position among those."""

    node: str
    reachable: list[str]
    own_position: int


class Pairs:
    """Ordered pairs of nodes, numbered without listing them.

    The nodes of a group are paired with each other and with the group's further nodes, and share one list. Pairs are
    numbered by their source's id and then by that list, so the numbers do not depend on the order of the links.
    """

    def __init__(self, groups: Iterable[tuple[set[str], list[str]]]) -> None:
        self._origins: list[_Origin] = []
        listed = 0
        for members, downstream in groups:
            reachable = sorted(members) + sorted(downstream)
            listed += len(reachable)
            limits.enforce(
                listed, _MOST_REACHABLE_LISTED, "one-way connections between nodes", "list the flows in a CSV file"
            )
            self._origins += [_Origin(reachable[position], reachable, position) for position in range(len(members))]
        self._origins.sort(key=lambda origin: origin.node)
        self._first_numbers = list(accumulate((len(origin.reachable) - 1 for origin in self._origins), initial=0))
        self.count = self._first_numbers[-1]

    def __getitem__(self, number: int) -> tuple[str, str]:
        index = bisect_right(self._first_numbers, number) - 1
        origin = self._origins[index]
        position = number - self._first_numbers[index]
        if position >= origin.own_position:  # No node is paired with itself.
            position += 1
        return origin.node, origin.reachable[position]
