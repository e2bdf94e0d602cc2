"""Lower bounds that come from an odd number of nodes, which no clique shows."""

from collections.abc import Iterator
from fractions import Fraction

from ..schedules.pairwise import PairwiseSpace
from ..schedules.space import Cut


def odd_set(space: PairwiseSpace, links: list[int]) -> Cut | None:
    """Edmonds' bound for the nodes of these links, if they are odd in number: 2k+1 nodes hold k links at a time."""
    edges = space.matching_edges(links)
    nodes = {node for edge in edges or () for node in edge}
    if len(nodes) % 2 == 0:
        return None
    return dict.fromkeys(links, Fraction(2, len(nodes) - 1))


def odd_bands(space: PairwiseSpace, links: list[int]) -> Iterator[list[int]]:
    """Ever wider bands of links around one odd cycle of nodes, if there is any.

    A repeating pattern cannot close around an odd cycle, and a band is narrow enough to be solved exactly.
    """
    ends = {link: pair for link in links if (pair := space.ends(link))}
    around: dict[int, list[int]] = {}
    for a, b in ends.values():
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)
    nodes = _odd_cycle(around) if around else set()
    while nodes:
        touching = [link for link, pair in ends.items() if not nodes.isdisjoint(pair)]
        wider = {node for link in touching for node in ends[link]}
        if wider == nodes:
            return
        yield touching
        nodes = wider
        yield [link for link, pair in ends.items() if nodes.issuperset(pair)]


def _odd_cycle(around: dict[int, list[int]]) -> set[int]:
    """Breadth first, two neighbours at one depth close an odd cycle with the ways back to their common ancestor."""
    queue = [next(iter(around))]
    depth, parent = {queue[0]: 0}, dict[int, int]()
    for node in queue:
        for other in around[node]:
            if other not in depth:
                depth[other], parent[other] = depth[node] + 1, node
                queue.append(other)
            elif depth[other] == depth[node]:
                tips, cycle = {node, other}, {node, other}
                while len(tips) > 1:
                    tips = {parent[tip] for tip in tips}
                    cycle |= tips
                return cycle
    return set()
