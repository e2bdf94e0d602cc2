"""The two statements of Lemma 3, checked on the routes themselves and so apart from any method of ranking."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..network.errors import InputError, listing, shown
from ..network.model import Scenario, require_known
from ..network.numbers import Number, whole


@dataclass(frozen=True)
class Violation:
    """`flow` crosses `link` and directly after it `successor`, whose rank is no higher."""

    link: str
    successor: str
    flow: str


@dataclass(frozen=True)
class Monotonicity:
    """Whether ranks rise along every route (statement 1), and every link is fed only from lower ranks (statement 2)."""

    violations: tuple[Violation, ...]
    fed_from_above: tuple[str, ...]
    """The links that break statement 2."""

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


def check_monotone(scenario: Scenario, ranking: Mapping[str, Number]) -> Monotonicity:
    """Judge any ranking. Each pair of links that breaks Lemma 3 is named once, with the first flow that crosses it."""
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
