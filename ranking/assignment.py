"""Three ways to rank links: longest paths, and the paper's Algorithm 2 as printed and as repaired."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from .structure import SuccessionGraph, acyclic_order

UNRANKED = -1


def longest_path_ranks(graph: SuccessionGraph) -> dict[str, int]:
    """Each link's rank is the number of links on the longest path that ends in it. No monotone ranks are smaller."""
    ranks = dict.fromkeys(graph, 1)
    for link in acyclic_order(graph):
        for successor in graph[link]:
            if ranks[successor] <= ranks[link]:
                ranks[successor] = ranks[link] + 1
    return ranks


def rank_assignment(
    links: Iterable[str], paths: Iterable[Sequence[str]], *, repaired: bool
) -> Iterator[dict[str, int]]:
    """Algorithm 2, yielding the ranks after each flow-path. The dictionary is the same one each time.

    As printed, raising a link raises the higher links of the earlier paths through it (Γ), which can leave a successor
    behind. Repaired, it raises every link that earlier paths lead to from it. docs/algorithm-2.md has the proof.
    """
    rank = dict.fromkeys(links, UNRANKED)
    earlier_paths: dict[str, list[Sequence[str]]] = {link: [] for link in rank}
    successors: dict[str, set[str]] = {link: set() for link in rank}
    for path in paths:
        count = 1  # As in the paper: the least rank that the next link of this path may have.
        for link in path:
            if rank[link] == UNRANKED:
                rank[link] = count
            elif rank[link] >= count:
                count = rank[link]
            else:
                if repaired:
                    raised = _reachable(successors, link)
                else:
                    raised = {other for earlier in earlier_paths[link] for other in earlier if rank[other] > rank[link]}
                for other in raised:
                    rank[other] += count - rank[link]
                rank[link] = count
            count += 1
        for link in path:
            earlier_paths[link].append(path)
        for link, successor in pairwise(path):
            successors[link].add(successor)
        yield rank


def _reachable(successors: dict[str, set[str]], start: str) -> set[str]:
    """The links downstream of `start`."""
    found: set[str] = set()
    stack = [start]
    while stack:
        new = successors[stack.pop()] - found
        found |= new
        stack += new
    return found
