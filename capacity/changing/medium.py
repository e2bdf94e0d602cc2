"""The links in use, and quick proofs of their load at many different capacities and rates.

Where conflicts are pairwise, adding conflicts until their graph is chordal can only raise the load, which is then that
of the fullest clique. One order of elimination proves that for all demands. On real meshes it is nearly always exact.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...network.conditions import Capacities
from ...network.elements import ZERO
from ...network.model import Scenario
from ...network.radios import is_pairwise
from ..bottleneck import bottleneck_json, describe_cut
from ..load import load_proof
from ..schedules.circuit import least_fill_order
from ..schedules.models import schedule_space
from ..schedules.space import Cut, clique_cut
from ..solver.search import solve_load
from .peaks import Bounded, Evidence, Peaks, Worst, without_branching

BY_ORDER: Evidence = {"by_order": True}
_MOST_WORK_FOR_AN_ORDER = 20_000_000
_BITS = 64


class Medium:
    """Links are numbered as in `space`. `cliques` are the chordal graph's maximal ones, if there is an `order`."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        used = {link for flow in scenario.flows for link in flow.route}
        self.scenario, self.deadline = scenario, deadline
        self.space = schedule_space(scenario, (link.id for link in scenario.links if link.id in used), deadline)
        self.peaks = Peaks(scenario, self.space.index)
        self._links = [scenario.link_by_id[link] for link in self.space.links]
        self._usual = [link.effective_capacity for link in self._links]
        self.order: list[int] = []
        if is_pairwise(scenario) and self.space.conflicts_suffice:
            with suppress(TimeLimitError):
                merged, links = self.space.merged, list(range(len(self.space.merged.members)))
                order = least_fill_order(merged.space.conflicts, links, _MOST_WORK_FOR_AN_ORDER, deadline.share(1 / 4))
                self.order = [link for twins in order for link in merged.members[twins]]
        self.cliques = self._cliques()

    def _cliques(self) -> list[list[int]]:
        """A link's later neighbours all come to conflict, and the first of them inherits the others."""
        place = {link: at for at, link in enumerate(self.order)}
        later = {
            link: {other for other in self.space.conflicts[link] if place[other] > at} for link, at in place.items()
        }
        cliques, inherited = [], dict.fromkeys(self.order, 0)
        for link in self.order:
            if inherited[link] <= len(later[link]):  # Otherwise an earlier link's clique holds this one.
                cliques.append([link, *later[link]])
            if later[link]:
                heir = min(later[link], key=place.__getitem__)
                later[heir] |= later[link] - {heir}
                inherited[heir] = max(inherited[heir], len(later[link]))
        return cliques

    def carried(self, capacities: Capacities) -> list[Fraction]:
        """Each link's capacity × delivery."""
        carried, index = self._usual.copy(), self.space.index
        for name, capacity in capacities.items():
            if name in index:
                carried[index[name]] = capacity * self._links[index[name]].delivery
        return carried

    def fullest(
        self,
        demands: Sequence[Fraction],
        cliques: Iterable[list[int]],
        exactly: Callable[[list[int]], Fraction] | None = None,
    ) -> tuple[Fraction, list[int]]:
        """The clique with the greatest sum of demands, or the greatest value `exactly`, which is at most that sum."""
        rounded_up = [(demand.numerator << _BITS) // demand.denominator + 1 for demand in demands]
        best, fullest = ZERO, list[int]()
        for bound, clique in sorted(((sum(map(rounded_up.__getitem__, each)), each) for each in cliques), reverse=True):
            if bound <= best * 2**_BITS:
                break
            value = exactly(clique) if exactly else sum(map(demands.__getitem__, clique), ZERO)
            if value > best or not fullest:
                best, fullest = value, clique
        return best, fullest

    def reason(self, cut: Cut) -> Evidence:
        return {"bottleneck": bottleneck_json(describe_cut(self.scenario, self.space, cut))}

    def timed(self, demands: Sequence[Fraction], enough: int = 0) -> Bounded:
        """Bounds on the load of these shares of time. Its prices are the bottleneck's weights."""
        if not any(demands):
            return Bounded(
                ZERO, ZERO, clique_cut([0]), self.reason(clique_cut([0])), {"schedule": {}, **self._no_channels}
            )
        load, clique = self.fullest(demands, self.cliques)
        if clique and self.space.is_clique(clique):
            return Bounded(load, load, clique_cut(clique), self.reason(clique_cut(clique)), BY_ORDER)
        solution = solve_load(self.space, demands, self.deadline, enough=enough)
        cut = solution.cuts[0]
        if clique and load <= solution.upper:
            return Bounded(solution.lower, load, cut, self.reason(cut), BY_ORDER)
        proof = load_proof(self.scenario, self.space, solution)._json()
        return Bounded(solution.lower, solution.upper, cut, {"bottleneck": proof.pop("bottleneck")}, proof)

    @property
    def _no_channels(self) -> Evidence:
        return {"channel_plan": {}} if self.scenario.channels else {}

    def solve(self, carried: Sequence[Fraction], rates: Sequence[Fraction]) -> Bounded:
        """Bounds on the load of these rates through the links."""
        found = self.timed([rate / capacity for rate, capacity in zip(rates, carried, strict=True)])
        return found._replace(prices={link: weight / carried[link] for link, weight in found.prices.items()})

    def worst(self, carried: Sequence[Fraction], greatest_rates: Sequence[Fraction]) -> Worst:
        """Quick bounds on the worst load over all choices of peaks."""
        if not (self.cliques and self.peaks.has_choice):
            return without_branching(self.solve(carried, greatest_rates), self.peaks)

        def prices(clique: list[int]) -> dict[int, Fraction]:
            return {link: 1 / carried[link] for link in clique}

        demands = [rate / capacity for rate, capacity in zip(greatest_rates, carried, strict=True)]
        upper, clique = self.fullest(demands, self.cliques, lambda clique: self.peaks.worst(prices(clique))[0])
        if self.space.is_clique(clique):
            found = Bounded(upper, upper, prices(clique), self.reason(clique_cut(clique)), BY_ORDER)
        else:
            found = self.solve(carried, self.peaks.rates_at(self.peaks.worst(prices(clique))[1]))
        return without_branching(found._replace(upper=upper, proof=BY_ORDER), self.peaks)
