"""Λ* as an oracle: given rates, it either confirms that they fit or names inequalities that they break."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from ...network.deadline import Deadline
from ...network.errors import TimeLimitError
from ...network.model import Scenario, require_flows
from ...network.numbers import integers
from ..schedules.conflict_graph import ConflictGraph
from ..solver.cliques import Cut, heavy_cliques
from ..solver.search import solve_load, weigh

Inequality = dict[int, Fraction]
"""Flow number → coefficient. Rates in Λ* keep the weighted sum at or below 1."""


class Frontier:
    """The capacity region of one scenario's routes. Flows and links are numbered in the scenario's order."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        require_flows(scenario)
        used = {link for flow in scenario.flows for link in flow.route}
        self.graph = ConflictGraph(scenario, (link.id for link in scenario.links if link.id in used))
        self.deadline = deadline
        self.capacities = [scenario.link_by_id[link].capacity for link in self.graph.links]
        self.routes = [[self.graph.index[link] for link in flow.route] for flow in scenario.flows]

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
        """The cliques that need no search: the links at one node or in one listed conflict, or a link on its own."""
        graph = self.graph
        cliques = [groups for groups in graph.groups_at if groups]
        cliques += [[group] for group, sites in enumerate(graph.sites) if not sites]
        return [self._clique_cut(clique) for clique in dict.fromkeys(map(tuple, cliques))]

    def _clique_cut(self, groups: Iterable[int]) -> Cut:
        return dict.fromkeys((link for group in groups for link in self.graph.members[group]), Fraction(1))

    def demands(self, rates: Sequence[Fraction]) -> list[Fraction]:
        """The links' demands under these rates."""
        whole, unit = integers(rates)
        totals = (sum(map(whole.__getitem__, flows)) for flows in self.crossing)
        return [Fraction(total, unit) / capacity for total, capacity in zip(totals, self.capacities, strict=True)]

    def inequality(self, cut: Cut) -> Inequality:
        """A cut in terms of the flows' rates."""
        whole, unit = integers(weight / self.capacities[link] for link, weight in cut.items())
        sums: dict[int, int] = {}
        for link, weight in zip(cut, whole, strict=True):
            for flow in self.crossing[link]:
                sums[flow] = sums.get(flow, 0) + weight
        return {flow: Fraction(total, unit) for flow, total in sums.items()}

    def broken(self, demands: Sequence[Fraction], cliques: int = 8) -> list[Cut]:
        """Cuts that weigh more than 1 under these demands; none if they fit. Undecided is a `TimeLimitError`."""
        self.deadline.check()
        whole, unit = integers(demands)
        by_group = [sum(map(whole.__getitem__, links)) for links in self.graph.members]
        heavy = heavy_cliques(self.graph, by_group, cliques)
        if cuts := [self._clique_cut(found) for found in heavy if sum(map(by_group.__getitem__, found)) > unit]:
            return cuts
        solution = solve_load(self.graph, demands, self.deadline, enough=1, planned=False) if any(whole) else None
        if solution is None or solution.upper <= 1:
            return []
        if solution.lower <= 1:
            raise TimeLimitError("the search ran out of time; raise --time-limit")
        return [cut for cut in solution.cuts if weigh(cut, demands) > 1]
