"""Monotone rankings: the least one, and the two statements of Lemma 3.

Those are checked on the routes themselves, and so apart from any method of ranking.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..base.arguments import checks_arguments
from ..base.errors import InputError, listing, require_known, shown
from ..base.numbers import Number, whole
from ..network.model import Scenario
from .structure import SuccessionGraph, acyclic_order


@dataclass(frozen=True)
class Violation:
    """A step of a route on which the rank does not rise.

    Attributes:
        link: The earlier link.
        successor: The link directly after it, whose rank is no higher.
        flow: The first flow that takes this step.
    """

    link: str
    successor: str
    flow: str


@dataclass(frozen=True)
class Monotonicity:
    """Whether a ranking meets the two statements of Lemma 3.

    Attributes:
        violations: The steps that break statement 1, that ranks rise along every route.
        fed_from_above: The links that break statement 2, that every link is fed only from lower ranks.
    """

    violations: tuple[Violation, ...]
    fed_from_above: tuple[str, ...]

    @property
    def monotone(self) -> bool:
        """Whether both statements hold."""
        return not self.violations and not self.fed_from_above


def read_ranks(scenario: Scenario, ranking: Mapping[str, Number]) -> dict[str, int]:
    """A user's ranking, which must give every link that carries flow a positive whole number."""
    if not isinstance(ranking, Mapping):
        raise InputError(f"a ranking maps link ids to ranks, but this is {shown(ranking)}")
    require_known(ranking, scenario.link_by_id, "link")
    missing = dict.fromkeys(link for flow in scenario.flows for link in flow.route if link not in ranking)
    if missing:
        raise InputError(f"the ranking leaves out {listing(missing)}; rank every link that carries flow")
    return {
        link: rank if type(rank) is int and rank > 0 else whole(rank, f"the rank of {shown(link)}", 1)
        for link, rank in ranking.items()
    }


@checks_arguments
def check_monotone(scenario: Scenario, ranking: Mapping[str, Number]) -> Monotonicity:
    """Judge any ranking against Lemma 3: ranks must rise along every route.

    Args:
        scenario: The network and its flows.
        ranking: Link id → a positive whole number, for every link that carries flow.

    Returns:
        The faults. Each pair of links that breaks the lemma is named once, with the first flow that crosses it.

    Raises:
        InputError: A link is unknown or left out, or a rank is not a positive whole number.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> check_monotone(example("relay"), {"A->B": 1, "B->C": 2, "uplink": 2}).violations
        (Violation(link='B->C', successor='uplink', flow='voice'),)
    """
    rank = read_ranks(scenario, ranking)
    violations: dict[tuple[str, str], Violation] = {}
    highest_feeder: dict[str, int] = {}
    for flow in scenario.flows:
        for link, successor in pairwise(flow.route):
            own = rank[link]
            if own >= rank[successor]:
                violations.setdefault((link, successor), Violation(link, successor, flow.id))
            if own > highest_feeder.get(successor, 0):
                highest_feeder[successor] = own
    fed_from_above = tuple(link for link, highest in highest_feeder.items() if highest >= rank[link])
    return Monotonicity(tuple(violations.values()), fed_from_above)


def longest_path_ranks(graph: SuccessionGraph) -> dict[str, int]:
    """Each link's rank is the number of links on the longest path that ends in it. No monotone ranks are smaller."""
    ranks = dict.fromkeys(graph, 1)
    for link in acyclic_order(graph):
        for successor in graph[link]:
            if ranks[successor] <= ranks[link]:
                ranks[successor] = ranks[link] + 1
    return ranks


@checks_arguments
def depth_sets(ranking: Mapping[str, int]) -> dict[int, tuple[str, ...]]:
    """The depth-k sets of a ranking: the links of each rank (Definition 6).

    Args:
        ranking: Link id → its rank.

    Returns:
        Rank → its links, from the lowest rank up.

    Cost:
        Linear in the links, plus sorting the ranks.

    Example:
        >>> depth_sets({"a": 2, "b": 1, "c": 2})
        {1: ('b',), 2: ('a', 'c')}
    """
    result: dict[int, list[str]] = {}
    for link, rank in ranking.items():
        result.setdefault(rank, []).append(link)
    return {rank: tuple(result[rank]) for rank in sorted(result)}
