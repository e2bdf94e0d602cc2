"""Λ* as an oracle: given rates, it either confirms that they fit or names inequalities that they break."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...base.numbers import integers
from ...network.model import Scenario, require_flows
from ..schedules.models import schedule_space
from ..schedules.space import Cut, ScheduleSpace, clique_cut, weigh
from ..solver.cliques import heavier_clique, heavy_cliques
from ..solver.search import solve_load

Inequality = dict[int, Fraction]
"""Flow number → coefficient. Rates in Λ* keep the weighted sum at or below 1."""


class Frontier:
    """The capacity region of one scenario's routes. Flows and links are numbered in the scenario's order."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        require_flows(scenario)
        used = {link for flow in scenario.flows for link in flow.route}
        self.space = schedule_space(scenario, (link.id for link in scenario.links if link.id in used))
        self.scenario, self.deadline = scenario, deadline
        self.capacities = [scenario.link_by_id[link].effective_capacity for link in self.space.links]
        self.airtimes = [1 / capacity for capacity in self.capacities]
        self.routes = [[self.space.index[link] for link in flow.route] for flow in scenario.flows]

    @cached_property
    def crossing(self) -> list[list[int]]:
        """The flows through each link."""
        result: list[list[int]] = [[] for _ in self.capacities]
        for flow, route in enumerate(self.routes):
            for link in route:
                result[link].append(flow)
        return result

    @cached_property
    def local_cuts(self) -> list[Cut]:
        """The cuts that need no search, each once."""
        return list({_identity(cut): cut for cut in self.space.local_cuts}.values())

    def demands(self, rates: Sequence[Fraction]) -> list[Fraction]:
        """The links' demands under these rates."""
        shares = zip(self.crossing, self.airtimes, strict=True)
        return [weigh(dict.fromkeys(flows, airtime), rates) for flows, airtime in shares]

    def inequality(self, cut: Cut) -> Inequality:
        """A cut in terms of the flows' rates."""
        whole, unit = integers(
            self.airtimes[link] if weight == 1 else weight * self.airtimes[link] for link, weight in cut.items()
        )
        sums: dict[int, int] = {}
        for link, weight in zip(cut, whole, strict=True):
            for flow in self.crossing[link]:
                sums[flow] = sums.get(flow, 0) + weight
        usages = {total: Fraction(total, unit) for total in set(sums.values())}
        return {flow: usages[total] for flow, total in sums.items()}

    def broken(self, demands: Sequence[Fraction], cliques: int = 8, tied: bool = False) -> list[Cut]:
        """Cuts that weigh more than 1 under these demands; none if they fit. Undecided is a `TimeLimitError`."""
        self.deadline.check()
        if overfull := overfull_cliques(self.space, demands, cliques, self.deadline):
            return overfull
        if not any(demands):
            return []
        solution = solve_load(self.space, demands, self.deadline, enough=1, planned=False, tied=tied)
        if solution.upper <= 1:
            return []
        if solution.lower <= 1:
            raise TimeLimitError("the search ran out of time; raise --time-limit")
        return [cut for cut in solution.cuts if weigh(cut, demands) > 1]


def overfull_cliques(space: ScheduleSpace, demands: Sequence[Fraction], count: int, deadline: Deadline) -> list[Cut]:
    """Cuts that weigh more than 1 and are quick to find: cliques of conflicts, and cliques that share a pool."""
    whole, unit = integers(demands)
    merged = space.merged
    totals = merged.totals(whole)
    heavy = heavy_cliques(merged.space, totals, count, deadline)
    overfull = [clique for clique in heavy if sum(map(totals.__getitem__, clique)) > unit]
    if not overfull and merged.space.served_well:  # Loads take long here, so a thorough search for a clique pays.
        found = heavier_clique(merged.space, list(range(len(totals))), totals, unit, deadline)
        overfull = [found] if found else []
    cuts = [merged.original_cut(clique_cut(clique)) for clique in overfull]
    if rivalry := space.rivalry:
        for clique in heavy_cliques(rivalry, whole, count, deadline):
            if sum(map(whole.__getitem__, clique)) > unit * rivalry.channels:
                cuts.append(dict.fromkeys(clique, Fraction(1, rivalry.channels)))
    return cuts


def _identity(cut: Cut) -> tuple[object, ...]:
    """Equal for equal cuts, and quicker to hash than fractions are."""
    return *cut, *(weight.as_integer_ratio() for weight in cut.values())
