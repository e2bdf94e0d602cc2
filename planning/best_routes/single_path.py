"""One route for each flow: a heuristic that rounds split routes, and then moves one flow at a time.

A move must lower Σ exp(steepness × fullness) over the cuts. Unlike the load, that also falls when one of several
equally full cuts is relieved.
"""

from contextlib import suppress

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ..turns import Route
from .cuts import Cuts
from .paths import Paths
from .traffic import Batch, Floats, Mix, Traffic, links_in, main_routes

_STEEPNESSES = (20, 20, 50, 50, 50, 150, 150, 150, 500, 500, 500, 2000, 2000, 2000)
"""One for each round. A gentle one spreads the traffic, and a steep one sees only the fullest cuts."""
_LEAST_GAIN = 1e-3


class SinglePaths:
    """A local search among the routes of `paths`, from the largest parts of a mix."""

    def __init__(self, traffic: Traffic, cuts: Cuts, paths: Paths, mix: Mix) -> None:
        self._traffic, self._cuts, self._paths, self._mix = traffic, cuts, paths, mix
        self._routes = main_routes(mix)
        self._tried = [list(self._routes)]

    def run(self, deadline: Deadline, may_return: list[int]) -> list[Route]:
        """The best routes found. The flows that `may_return` go back to their given routes if that costs nothing."""
        with suppress(TimeLimitError):
            parts = [[sorted(shares, key=shares.__getitem__)[0] for shares in self._mix], main_routes(self._mix)]
            for steepness in _STEEPNESSES:
                amounts = self._learn_cuts(self._routes, deadline)
                fullness = self._cuts.matrix @ amounts
                prices = np.exp(steepness * (fullness / max(fullness.max(), 1e-30) - 1))
                lengths = prices @ self._cuts.matrix + 1e-6 * self._traffic.airtimes
                for batch in (*map(self._traffic.batch, parts), self._paths.shortest(lengths, deadline)):
                    self._move_flows(batch, fullness, steepness, deadline)
                self._tried.append(list(self._routes))
            self._learn_cuts(self._routes, deadline)
            self._tried.insert(0, self._with_fewer_moves(self._lowest(), may_return, deadline))
            self._learn_cuts(self._tried[0], deadline)
        return self._lowest()

    def _lowest(self) -> list[Route]:
        return min(self._tried, key=lambda routes: np.float32(self._cuts.peak(self._amounts(routes))))

    def _amounts(self, routes: list[Route]) -> Floats:
        amounts: Floats = self._traffic.staying + self._traffic.amounts @ self._traffic.batch(routes)
        return amounts

    def _learn_cuts(self, routes: list[Route], deadline: Deadline) -> Floats:
        """Add the cuts that these routes make fuller than any known one. Return the amounts on the links."""
        amounts, cuts = self._amounts(routes), self._cuts
        cuts.add_obvious(amounts, 0.9 * cuts.peak(amounts))
        cuts.add_hidden(amounts, cuts.peak(amounts), deadline.share(1 / 4))
        return amounts

    def _move_flows(self, batch: Batch, fullness: Floats, steepness: int, deadline: Deadline) -> None:
        """Move each flow to its route in the batch if that helps, the most promising first. `fullness` keeps up."""
        traffic = self._traffic
        changes = (batch - traffic.batch(self._routes)) @ self._cuts.matrix.T
        peak = max(fullness.max(), 1e-30)

        def penalties(values: Floats) -> Floats:
            return np.asarray(np.exp(np.minimum(steepness * (values / peak - 1), 50)))

        slopes = traffic.amounts * (changes @ penalties(fullness))
        for flow in deadline.watch(np.argsort(slopes, kind="stable")[: np.count_nonzero(slopes < 0)].tolist()):
            cuts = links_in(changes, flow)
            after = fullness[cuts] + traffic.amounts[flow] * changes.data[changes.indptr[flow] :][: len(cuts)]
            if penalties(after).sum() < penalties(fullness[cuts]).sum() - _LEAST_GAIN:
                fullness[cuts] = after
                self._routes[flow] = traffic.route_in(batch, flow)

    def _with_fewer_moves(self, routes: list[Route], may_return: list[int], deadline: Deadline) -> list[Route]:
        """Undo each move whose undoing takes no cut past the fullest. If that shows new cuts, try again."""
        traffic, cuts = self._traffic, self._cuts
        while True:
            fullness, result = cuts.matrix @ self._amounts(routes), list(routes)
            ceiling = fullness.max() * (1 + 1e-12)
            changes = (traffic.batch(traffic.given) - traffic.batch(routes)) @ cuts.matrix.T
            for flow in deadline.watch(flow for flow in may_return if routes[flow] != traffic.given[flow]):
                changed = links_in(changes, flow)
                after = fullness[changed] + traffic.amounts[flow] * changes.data[changes.indptr[flow] :][: len(changed)]
                if (after <= ceiling).all():
                    fullness[changed], result[flow] = after, traffic.given[flow]
            amounts = self._amounts(result)
            if not (cuts.add_obvious(amounts, ceiling) or cuts.add_hidden(amounts, ceiling, deadline)):
                return result
