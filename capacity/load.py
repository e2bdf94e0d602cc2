"""The load of a scenario, with the schedule and the bottleneck that prove it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction
from functools import cache
from typing import Any

from ..network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..network.errors import TimeLimitError
from ..network.formats.writer import to_dict
from ..network.model import Scenario, link_demands, recorded_options, require_known, sending
from ..network.numbers import brief, ratio
from ..network.result import Result, jsonable
from .schedules.conflict_graph import ConflictGraph
from .solver.cliques import Cut
from .solver.enumeration import enumerate_load
from .solver.search import Solution, solve_load

Intervals = Mapping[str, tuple[tuple[Fraction, Fraction], ...]]
METHODS = ("auto", "enumerate")


class Region(StrEnum):
    """Where the rates lie with respect to Λ*."""

    INSIDE = "inside"
    BOUNDARY = "boundary"
    OUTSIDE = "outside"
    UNDECIDED = "undecided"


class BottleneckKind(StrEnum):
    """Why no schedule outweighs a bottleneck."""

    CLIQUE = "clique"
    ODD_SET = "odd-set"
    GENERAL = "general"


@dataclass(frozen=True)
class Bottleneck:
    """Link weights under which no feasible schedule weighs more than 1. An odd set also has `nodes`."""

    kind: BottleneckKind
    weights: Mapping[str, Fraction]
    nodes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class LoadResult(Result):
    """The load ρ lies between `lower`, which `bottleneck` proves, and `upper`, which `schedule` proves."""

    command = "capacity"
    scenario: Scenario
    lower: Fraction
    upper: Fraction
    schedule: Intervals
    bottleneck: Bottleneck

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    @property
    def region(self) -> Region:
        """What the bounds say about the rates and Λ*."""
        if self.upper < 1:
            return Region.INSIDE
        if self.lower > 1:
            return Region.OUTSIDE
        return Region.BOUNDARY if self.exact else Region.UNDECIDED

    def _evidence(self) -> dict[str, Any]:
        texts: dict[int, str] = {}  # Equal moments are one object, and hashing a long fraction is slow.

        def text(moment: Fraction) -> str:
            return texts.get(id(moment)) or texts.setdefault(id(moment), ratio(moment))

        return {
            "load": self._keys("lower", "upper"),
            "region": self.region.value,
            "schedule": {link: [[text(a), text(b)] for a, b in spans] for link, spans in self.schedule.items()},
            "bottleneck": {key: value for key, value in jsonable(self.bottleneck).items() if value},
        }

    def _body(self) -> dict[str, Any]:
        return {"scenario": to_dict(self.scenario), **self._evidence()}

    def _summary(self) -> str:
        return f"load {describe_bounds(self.lower, self.upper)}, {self.region}"


def describe_bounds(lower: Fraction, upper: Fraction) -> str:
    """One number, or the interval that is proven."""
    return brief(lower) if lower == upper else f"between {brief(lower)} and {brief(upper)}"


def load_factor(scenario: Scenario, *, method: str = "auto", time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> LoadResult:
    """The least time in which feasible schedules give every link its demand. Below 1, the rates are inside Λ*.

    This is equation (2) of the paper. The problem is NP-hard, so the result holds proven bounds, which are equal unless
    time ran out. `method="enumerate"` lists all maximal schedules, and suits small networks only.

    >>> from lambdastar import example
    >>> load_factor(example("line")).upper
    Fraction(4, 5)
    """
    require_known([method], dict.fromkeys(METHODS), "method")
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, method=method, time_limit=deadline.seconds)
    scenario, known = sending(scenario), scenario._known_load
    if isinstance(known, LoadResult) and method == "auto" and (known.exact or not deadline.remaining):
        return replace(known, options=options, scenario=scenario)
    demands = link_demands(scenario)
    graph = ConflictGraph(scenario, demands)
    solve = solve_load if method == "auto" else enumerate_load
    try:
        solution = solve(graph, list(demands.values()), deadline)
    except TimeLimitError:  # Enumeration has nothing until it ends, but the quick bounds need no time.
        solution = solve_load(graph, list(demands.values()), deadline)
    bottleneck = describe_cut(graph, solution.cuts[0])
    return LoadResult(options, scenario, solution.lower, solution.upper, _intervals(graph, solution), bottleneck)


def _intervals(graph: ConflictGraph, solution: Solution) -> Intervals:
    moment = cache(lambda time: Fraction(time, solution.unit))
    return {name: tuple((moment(a), moment(b)) for a, b in solution.plan[at]) for at, name in enumerate(graph.links)}


def describe_cut(graph: ConflictGraph, cut: Cut) -> Bottleneck:
    """A cut in the user's names, with the simplest reason for it."""
    weights = {graph.links[link]: cut[link] for link in sorted(cut)}
    groups = {graph.group_of[link] for link in cut}
    pairs = [[site for site in graph.sites[group] if site < len(graph.site_names)] for group in groups]
    sites = {site for pair in pairs for site in pair}
    channels = {graph.site_names[site][0] for site in sites}
    around_one_node = any(all(site in pair for pair in pairs) for site in pairs[0])
    odd = all(pairs) and len(channels) == 1 and len(sites) % 2 == 1 and not around_one_node
    if odd and set(cut.values()) == {Fraction(2, len(sites) - 1)}:
        return Bottleneck(BottleneckKind.ODD_SET, weights, tuple(sorted(graph.site_names[site][1] for site in sites)))
    if all(len(graph.neighbours[group] & groups) == len(groups) - 1 for group in groups):
        return Bottleneck(BottleneckKind.CLIQUE, weights)
    return Bottleneck(BottleneckKind.GENERAL, weights)
