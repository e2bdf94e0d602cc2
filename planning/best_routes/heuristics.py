"""Two heuristics that start from the optimum: routes without a flow-loop, and one route for each flow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any

import numpy as np
import rustworkx as rx

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...network.model import sending
from ...network.shortest_paths import NO_NODE, Route
from ..rerouting import Rerouter, ReroutingProblem
from .optimum import ExactProgram, Optimum
from .program import Balancer, Cuts
from .traffic import AnyPaths, Batch, Floats, Ints, Mix, Paths, RisingPaths, Traffic, main_routes, unsplit

Turn = tuple[int, int]
"""A link, and one that a route may cross directly after it."""

_MOST_SPARE_TURNS = 20_000

_ROUNDS, _IDLE_ROUNDS = 30, 10
_NEAR_ENOUGH = 1.001
_GROWTH = 0.4
"""The share by which the worth of the dearest missed turn grows in a round."""
_TIE_BREAK = 1e-6
_QUICK_TO_SET_UP = 20_000
"""Links up to which loops are broken even after the time is up, since otherwise there would be no answer."""

_STEEPNESSES = (20, 20, 50, 50, 50, 150, 150, 150, 500, 500, 500, 2000, 2000, 2000)
"""One for each round. A gentle one spreads the traffic, and a steep one sees only the fullest cuts."""
_LEAST_GAIN = 1e-3


def link_order(traffic: Traffic, kept: Iterable[Route], wanted: Iterable[Route], deadline: Deadline) -> list[int]:
    """An order that the flows that stay and the `kept` routes follow; together they must form no loop.

    The turns of the wanted routes are then let in one by one, unless they close a loop. That takes a search, but only
    within a strongly connected part of all these turns.
    """
    turns = list(dict.fromkeys(chain.from_iterable(map(pairwise, chain(traffic.staying_routes, kept, wanted)))))
    admitted, within_parts = rx.PyDiGraph(), rx.PyDiGraph(check_cycle=True)
    for graph in (admitted, within_parts):
        graph.add_nodes_from(range(len(traffic.links)))
    admitted.add_edges_from_no_data(turns)
    part_of = {link: part for part, links in enumerate(rx.strongly_connected_components(admitted)) for link in links}
    for link, successor in deadline.watch(turns):
        if part_of[link] == part_of[successor]:
            try:
                within_parts.add_edge(link, successor, None)
            except rx.DAGWouldCycle:
                admitted.remove_edge(link, successor)
    return list(rx.topological_sort(admitted))


def follows(route: Route, rank: Mapping[int, int]) -> bool:
    """Whether the ranks rise along the route."""
    return all(rank[link] < rank[successor] for link, successor in pairwise(route))


def spare_turns(traffic: Traffic) -> Iterator[Turn]:
    """Turns that a detour might take: none that leads straight back. Hubs have too many, so they come last."""
    entering: list[list[int]] = [[] for _ in range(traffic.node_count)]
    leaving: list[list[int]] = [[] for _ in range(traffic.node_count)]
    for link, (tail, head) in enumerate(zip(traffic.tails, traffic.heads, strict=True)):
        if tail != NO_NODE:
            entering[head].append(link)
            leaving[tail].append(link)
    left = _MOST_SPARE_TURNS
    for into, out_of in sorted(zip(entering, leaving, strict=True), key=lambda links: len(links[0]) * len(links[1])):
        left -= len(into) * len(out_of)
        if left < 0:
            return
        yield from ((a, b) for a in into for b in out_of if traffic.tails[a] != traffic.heads[b])


def without_loops(traffic: Traffic, routes: list[Route], deadline: Deadline) -> list[Route] | None:
    """These routes with their loops broken as by `repair`, with no care for the load; None if it finds no way."""
    with logged_step("breaking the loops") as log:
        if len(traffic.links) > _QUICK_TO_SET_UP:
            deadline.check()
        scenario, _ = traffic.rerouted(unsplit(routes))
        problem = ReroutingProblem(sending(scenario), deadline)
        found = None if problem.loop_of_fixed_flows() else Rerouter(problem).first()
        log.outcome = "done" if found else "no way found"
    if found is None:
        return None
    route_of = {flow.id: flow.route for flow in problem.scenario_with(found).flows}
    return [traffic.numbered(route_of[flow.id]) for flow in traffic.flows]


class OrderSearch:
    """A search among orders of the links. Routes that follow one order form no loop, since it is a monotone ranking.

    Each turn has a worth, at first the traffic that takes it in the optimum. A round lets in the turns by falling
    worth, unless they close a loop, and minimises the load within those that are left. Its prices then tell what each
    flow loses by its detour, and the turns that it missed gain worth. So in each loop, the turn that costs least comes
    to be left out.

    `safe` is always a route for each flow, without a loop. A flow that an order would cut off keeps that route.
    """

    def __init__(self, traffic: Traffic, cuts: Cuts, optimum: Optimum, safe: list[Route]) -> None:
        self._traffic, self._cuts, self._safe = traffic, cuts, safe
        self._lowest_possible = float(optimum.bound.value / traffic.load_unit)
        self._spare_turns = list(spare_turns(traffic))
        self._worth: defaultdict[Turn, float] = defaultdict(float)
        for amount, shares in zip(traffic.amounts.tolist(), optimum.best.mix, strict=True):
            for route, share in shares.items():
                for turn in pairwise(route):
                    self._worth[turn] += amount * float(share)
        self._best: Balancer | None = None

    def run(self, deadline: Deadline) -> Mix:
        """The best routes that were found."""
        with suppress(TimeLimitError), logged_step("solving again within the turns that are left") as log:
            log.outcome = f"{counted(self._search(deadline.share(2 / 3)), 'order')} of the links tried"
        if self._best is None:
            return unsplit(self._safe)
        with suppress(TimeLimitError), logged_step("sparing moves and splits"):
            return ExactProgram(self._best.tidy(deadline)).solve(deadline).mix
        return self._best.coarse.rounded_mix(self._best.coarse.shares)

    def _search(self, deadline: Deadline) -> int:
        """Return the number of rounds."""
        height, last_gain = np.inf, 0
        for number in range(1, _ROUNDS + 1):
            paths, first = self._connecting_order(deadline)
            balancer = Balancer(self._traffic, self._cuts, paths, first)
            if balancer.lower(deadline, below=height):
                if balancer.coarse.height * _NEAR_ENOUGH < height:
                    last_gain = number
                self._best, height = balancer, balancer.coarse.height
                self._safe = main_routes(balancer.coarse.rounded_mix(balancer.coarse.shares))
            if height <= self._lowest_possible * _NEAR_ENOUGH or number - last_gain == _IDLE_ROUNDS:
                break
            self._raise_missed_turns(paths, balancer.coarse.lengths(balancer.best_prices), deadline)
        return number

    def _connecting_order(self, deadline: Deadline) -> tuple[RisingPaths, Batch]:
        """An order under which every flow has a route; and such routes, the given ones where they follow it."""
        traffic = self._traffic
        by_worth = sorted(self._worth, key=self._worth.__getitem__, reverse=True)
        kept: list[Route] = []
        while True:
            paths = RisingPaths(traffic, link_order(traffic, kept, chain(by_worth, self._spare_turns), deadline))
            shortest = paths.shortest(traffic.airtimes, deadline)
            cut_off = np.flatnonzero(np.diff(shortest.indptr) == 0).tolist()
            if not cut_off:
                break
            # One route often opens a way for many flows, so few are kept at first.
            kept += sorted((self._safe[flow] for flow in cut_off), key=len)[: 1 + len(kept)]
        routes = [
            way if follows(way, paths.rank) else traffic.route_in(shortest, at) for at, way in enumerate(traffic.start)
        ]
        return paths, traffic.batch(routes)

    def _raise_missed_turns(self, paths: RisingPaths, lengths: Floats, deadline: Deadline) -> None:
        traffic = self._traffic
        nudged = lengths + _TIE_BREAK * traffic.airtimes
        wanted = AnyPaths(traffic).shortest(nudged, deadline)
        losses = traffic.amounts * ((paths.shortest(nudged, deadline) - wanted) @ lengths)
        lost: defaultdict[Turn, float] = defaultdict(float)
        missed: defaultdict[Turn, float] = defaultdict(float)
        for flow in np.flatnonzero(losses > 0).tolist():
            for turn in pairwise(traffic.route_in(wanted, flow)):
                if not follows(turn, paths.rank):
                    lost[turn] += losses[flow]
                    missed[turn] += traffic.amounts[flow]
        greatest = max(lost.values(), default=0)
        for turn, loss in lost.items():
            self._worth[turn] += _GROWTH * loss / greatest * max(self._worth[turn], missed[turn])


class SinglePaths:
    """A local search among the routes of `paths`, from the largest parts of a mix, moving one flow at a time.

    A move must lower Σ exp(steepness × fullness) over the cuts. Unlike the load, that also falls when one of several
    equally full cuts is relieved.
    """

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
        return self._traffic.on_links(self._traffic.batch(routes))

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
            cuts, after = self._after_move(flow, changes, fullness)
            if penalties(after).sum() < penalties(fullness[cuts]).sum() - _LEAST_GAIN:
                fullness[cuts] = after
                self._routes[flow] = traffic.route_in(batch, flow)

    def _after_move(self, flow: int, changes: Any, fullness: Floats) -> tuple[Ints, Floats]:
        """The cuts that a flow's move touches, and how full it leaves them. `changes` is sparse, by flow and cut."""
        row = slice(changes.indptr[flow], changes.indptr[flow + 1])
        cuts = changes.indices[row]
        return cuts, fullness[cuts] + self._traffic.amounts[flow] * changes.data[row]

    def _with_fewer_moves(self, routes: list[Route], may_return: list[int], deadline: Deadline) -> list[Route]:
        """Undo each move whose undoing takes no cut past the fullest. If that shows new cuts, try again."""
        traffic, cuts = self._traffic, self._cuts
        while True:
            fullness, result = cuts.matrix @ self._amounts(routes), list(routes)
            ceiling = fullness.max() * (1 + 1e-12)
            changes = (traffic.batch(traffic.given) - traffic.batch(routes)) @ cuts.matrix.T
            for flow in deadline.watch(flow for flow in may_return if routes[flow] != traffic.given[flow]):
                changed, after = self._after_move(flow, changes, fullness)
                if (after <= ceiling).all():
                    fullness[changed], result[flow] = after, traffic.given[flow]
            amounts = self._amounts(result)
            if not (cuts.add_obvious(amounts, ceiling) or cuts.add_hidden(amounts, ceiling, deadline)):
                return result
