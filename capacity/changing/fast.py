"""The load under fast fading, for a scheduler that sees each slot's state (Tassiulas and Ephremides, 1993).

It is the least ρ for which each state has a plan of length ρ, and each link is served enough on average. Only links in
the bottleneck gain by their timing. The others take the same share of time in every state, so the program stays small.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ...base.answer import jsonable
from ...base.errors import TimeLimitError
from ...base.numbers import integers
from ...network.conditions import Independent, Listed, averaged, listed_states, mean_capacities
from ...network.elements import ONE, ZERO
from ..schedules.space import Cut, clique_cut
from .medium import BY_ORDER, Medium
from .peaks import Bounded, Evidence, Prices


class _Solved(NamedTuple):
    """An optimum of the program. `times` is by state, and `priced` has the links of the cuts that hold it up."""

    load: Fraction
    times: list[dict[int, Fraction]]
    weights: dict[int, Fraction]
    priced: set[int]


class FastFading:
    """The scheduler sees which of the `states` holds. Of the links of `unseen`, it knows only the mean."""

    def __init__(
        self, medium: Medium, states: Sequence[Listed], groups: Sequence[Independent], unseen: Sequence[Independent]
    ) -> None:
        self._medium, self._states, self._groups, self._unseen = medium, states, groups, unseen
        self._mean = medium.carried(mean_capacities(medium.scenario))
        self._carried = [medium.carried(averaged(state.capacities, unseen, medium.scenario)) for state in states]

    def solve(self, rates: Sequence[Fraction]) -> Bounded:
        """Bounds on the load of these rates through the links."""
        shares = [rate / mean for rate, mean in zip(rates, self._mean, strict=True)]
        blind = self._medium.timed(shares)
        upper, proofs = blind.upper, [{"times": {}, **blind.proof}]
        bounds = [self._lower_bound(weights, rates) for weights in self._first_weights(blind.prices, shares)]
        timed, cuts = set(blind.prices), [dict(blind.prices)]
        with suppress(TimeLimitError):
            while upper:
                solved = self._optimum(timed, cuts, shares)
                if not solved.priced <= timed:
                    timed |= solved.priced
                    continue
                overfull, found = self._test(solved, shares)
                if not overfull:
                    upper, proofs = solved.load, found
                    bounds.append(self._lower_bound(solved.weights, rates))
                    break
                cuts += overfull
        lower, prices, reason = max(bounds, key=lambda bound: bound[0])
        return Bounded(lower, upper, prices, reason, {"states": proofs})

    def _optimum(self, timed: set[int], cuts: Sequence[Cut], shares: Sequence[Fraction]) -> _Solved:
        """There is a row for each timed link, and then one for each state and cut."""
        from ..solver.linear import CoveringProgram

        links, states = sorted(timed), range(len(self._states))
        taken = [
            sum((weight * shares[link] for link, weight in cut.items() if link not in timed), ZERO) for cut in cuts
        ]
        program = CoveringProgram([*(shares[link] for link in links), *taken * len(states)])
        program.add([dict.fromkeys(range(len(links), len(program.demand)), 1)])
        variables = [
            (state, row, link) for row, link in enumerate(links) for state in states if self._carried[state][link]
        ]
        cuts_with = {link: [(number, -cut[link]) for number, cut in enumerate(cuts) if link in cut] for link in links}
        columns = []
        for state, row, link in self._medium.deadline.watch(variables):
            first = len(links) + state * len(cuts)
            gain = self._states[state].probability * self._carried[state][link] / self._mean[link]
            columns.append({row: gain} | {first + number: weight for number, weight in cuts_with[link]})
        program.add(columns, cost=0)
        program.approximate(self._medium.deadline)
        optimum = program.solve(self._medium.deadline)
        times = [dict.fromkeys(links, ZERO) for _ in states]
        for column, amount in optimum.amounts.items():
            if column:
                state, _, link = variables[column - 1]
                times[state][link] = amount
        weights = {
            links[row]: price / self._mean[links[row]] for row, price in optimum.prices.items() if row < len(links)
        }
        priced = {link for row in optimum.prices if row >= len(links) for link in cuts[(row - len(links)) % len(cuts)]}
        return _Solved(optimum.amounts.get(0, ZERO), times, weights, priced)

    def _test(self, solved: _Solved, shares: Sequence[Fraction]) -> tuple[list[Cut], list[Evidence]]:
        """Cuts that are fuller than the load in some state; or else each state's proof that there are none."""
        medium, timed = self._medium, solved.times[0].keys()
        near = [clique for clique in medium.cliques if not timed.isdisjoint(clique)]
        far = medium.fullest(shares, (clique for clique in medium.cliques if timed.isdisjoint(clique)))[1]
        overfull: dict[frozenset[tuple[int, Fraction]], Cut] = {}
        proofs = []
        for times in medium.deadline.watch(solved.times):
            demands = [times.get(link, share) for link, share in enumerate(shares)]
            load, clique = medium.fullest(demands, [*near, far])
            if clique and load <= solved.load:
                proof, cut = BY_ORDER, None
            elif clique and medium.space.is_clique(clique):
                proof, cut = {}, clique_cut(clique)
            elif overfull:  # A search is dear, and the next round may not need it.
                continue
            else:
                found = medium.timed(demands)
                if found.lower <= solved.load < found.upper:
                    raise TimeLimitError("the search ran out of time")
                proof, cut = found.proof, dict(found.prices) if found.lower > solved.load else None
            if cut:
                overfull[frozenset(cut.items())] = cut
            proofs.append({"times": self._by_name(times), **proof})
        return list(overfull.values()), proofs

    def _by_name(self, values: Mapping[int, Fraction]) -> Evidence:
        return {self._medium.space.links[link]: jsonable(value) for link, value in values.items()}

    def _first_weights(self, cut: Prices, shares: Sequence[Fraction]) -> Iterator[Prices]:
        """Weights that need no search. For a clique of on-off links, one of these is the best of all."""
        neediest = sorted(cut, key=lambda link: -shares[link])
        best = self._medium.carried(
            {link: capacity for group in self._groups for link, capacity in group.at(0).items()}
        )
        yield {neediest[0]: ONE}
        if self._unseen and self._medium.space.is_clique(cut):
            yield from ({link: 1 / best[link] for link in neediest[:size]} for size in range(2, len(neediest) + 1))

    def _lower_bound(self, weights: Prices, rates: Sequence[Fraction]) -> tuple[Fraction, Prices, Evidence]:
        """No scheduler serves more weight in a slot than that slot's heaviest schedule does."""
        heaviest = None
        if self._medium.space.is_clique(weights):
            mean = sum(
                (
                    state.probability * self._mean_greatest(weights, state)
                    for state in listed_states(self._medium.scenario)
                ),
                ZERO,
            )
        else:
            heaviest = [self._heaviest(weights, state) for state in self._states]
            mean = sum((state.probability * each for state, each in zip(self._states, heaviest, strict=True)), ZERO)
        prices = {link: weight / mean for link, weight in weights.items()}
        lower = sum((price * rates[link] for link, price in prices.items()), ZERO)
        return lower, prices, {"weights": self._by_name(weights), "heaviest": jsonable(heaviest)}

    def _heaviest(self, weights: Prices, state: Listed) -> Fraction:
        """With the unseen links at their best."""
        best = {link: capacity for group in self._unseen for link, capacity in group.at(0).items()}
        carried = self._medium.carried({**state.capacities, **best})
        whole, unit = integers(weight * carried[link] for link, weight in weights.items())
        by_link = dict(zip(weights, whole, strict=True))
        return Fraction(
            sum(map(by_link.__getitem__, self._medium.space.heaviest(by_link, self._medium.deadline))), unit
        )

    def _mean_greatest(self, weights: Prices, state: Listed) -> Fraction:
        """The mean of the greatest weight × capacity among these links, over all their levels."""
        scenario = self._medium.scenario
        by_name = {self._medium.space.links[link]: weight for link, weight in weights.items()}

        def greatest(links: Sequence[str], capacities: Mapping[str, Fraction]) -> Fraction:
            own = (scenario.link_by_id[link] for link in links if link in by_name)
            values = (
                by_name[link.id] * link.delivery * capacities.get(link.id, state.capacities.get(link.id, link.capacity))
                for link in own
            )
            return max(values, default=ZERO)

        groups = [group for group in self._groups if not by_name.keys().isdisjoint(group.links)]
        steady = by_name.keys() - {link for group in groups for link in group.links}
        law = {greatest(list(steady), {}): ONE}
        for group in groups:
            before, law = law, defaultdict(Fraction)
            for level, (_, chance) in enumerate(group.levels):
                own = greatest(group.links, group.at(level))
                for value, probability in before.items():
                    law[max(value, own)] += probability * chance
        return sum((value * probability for value, probability in law.items()), ZERO)
