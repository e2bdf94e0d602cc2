"""The linear program over routes, and the search that gives it routes and cuts, in floating point.

Flows come in groups, and each group shares its traffic among *choices*: a route for each of its flows. The program
minimises the *height*, which no known cut's fullness may pass. A group's first choice takes whatever the others leave,
so a column holds only what its choice changes, and HiGHS starts from the first routes.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...base.deadline import Deadline
from ...capacity.schedules.space import Cut, clique_cut
from ...capacity.solver.cuts import grow_clique, heavy_cliques
from ...capacity.solver.search import solve_load
from .traffic import SHARE_DENOMINATOR, TIE_BREAK, Batch, Floats, Ints, Mix, Paths, Traffic

_GRID = 2**36
"""The solver takes whole numbers, in which the height is this."""
_OVERFULL = 1 + 1e-7
_CUTS_A_ROUND = 24

_PIVOTS_BETWEEN_CHECKS, _MOST_CHECKS = 5000, 200
_HIGHS_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 1,  # The dual method. The primal one stalls where capacities differ a thousandfold.
    "simplex_dual_edge_weight_strategy": 1,  # Devex weights are cheap to set up again after each look at the clock.
    "simplex_iteration_limit": _PIVOTS_BETWEEN_CHECKS,
    "dual_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}
_WORTH_ADDING = 1e-10
_HOP_COST = 0.05
"""What a hop of a flow of average rate costs, where moving a flow costs 1."""


_CLOSE = 1 + 1e-8
"""Heights within this factor count as equal."""
_MOST_GROUPS = 48
_SMOOTHING = 0.6
_TIDYING_ROUNDS, _MOST_NEW_ROUTES = 5, 500
_HEIGHT_COSTS = (1e2, 1e4, 1e6)
"""What the height costs for each flow, where a move costs 1. If one is too low to keep it down, the next is tried."""


class Cuts:
    """The cuts that limit the routes, gathered as routings are found to overfill them.

    `known` only grows. Row k of `matrix` times the amounts on the links is how full cut k is.
    """

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._merged = traffic, traffic.space.merged
        self.known: list[Cut] = []
        self._seen: set[frozenset[tuple[int, tuple[int, int]]]] = set()
        self.matrix = self._as_matrix([])
        self._local = self._as_matrix(traffic.space.local_cuts)

    def add(self, cuts: Iterable[Cut]) -> bool:
        """Keep those that are new, and say whether any was."""
        new = []
        for cut in cuts:
            identity = frozenset((link, weight.as_integer_ratio()) for link, weight in cut.items())
            if identity not in self._seen:
                self._seen.add(identity)
                new.append(cut)
        if new:
            self.known += new
            self.matrix = sparse.vstack([self.matrix, self._as_matrix(new)], format="csr")
        return bool(new)

    def peak(self, amounts: Floats) -> float:
        """How full these amounts make the fullest cut so far."""
        return float((self.matrix @ amounts).max())

    def add_obvious(self, amounts: Floats, height: float) -> bool:
        """Add cuts that these amounts fill beyond `height` and that take no search. Say whether any was found."""
        space, merged = self._traffic.space, self._merged
        whole = self._whole_demands(amounts, height)
        totals = merged.totals(whole)
        cliques = heavy_cliques(merged.space, totals, _CUTS_A_ROUND)
        found = [merged.original_cut(clique_cut(clique)) for clique in cliques if _overfills(clique, totals)]
        if rivalry := space.rivalry:
            crowds = (crowd for crowd in heavy_cliques(rivalry, whole) if _overfills(crowd, whole, rivalry.channels))
            found += [dict.fromkeys(crowd, Fraction(1, rivalry.channels)) for crowd in crowds]
        fullness = self._local @ amounts
        fullest = np.argsort(-fullness, kind="stable")[:_CUTS_A_ROUND]
        found += [self._widened(space.local_cuts[at], totals) for at in fullest if fullness[at] > height * _OVERFULL]
        return self.add(found)

    def add_hidden(self, amounts: Floats, height: float, deadline: Deadline) -> bool:
        """The same for any cuts, by asking the load solver."""
        whole, enough = self._whole_demands(amounts, height), int(_GRID * _OVERFULL)
        solution = solve_load(self._traffic.space, list(map(Fraction, whole)), deadline, enough=enough, planned=False)
        totals = self._merged.totals(whole)
        overfull = (cut for cut in solution.cuts if sum(whole[link] * cut[link] for link in cut) > enough)
        return self.add(self._widened(cut, totals) for cut in overfull)

    def _widened(self, cut: Cut, totals: Sequence[int]) -> Cut:
        """A clique grows until it is maximal, so that routes cannot dodge it over links that are idle now."""
        merged = self._merged
        links = sorted(set(map(self._traffic.space.twin_numbers.__getitem__, cut)))
        if not merged.space.is_clique(links):
            return cut
        return merged.original_cut(clique_cut(grow_clique(merged.space, links, totals)))

    def _whole_demands(self, amounts: Floats, height: float) -> list[int]:
        shares = np.clip(amounts * self._traffic.airtimes / max(height, 1e-30), 0, 1e6)
        whole: list[int] = (shares * _GRID).astype(np.int64).tolist()
        return whole

    def _as_matrix(self, cuts: Sequence[Cut]) -> Any:
        links = np.fromiter(chain.from_iterable(cuts), np.int64)
        weights = np.array([weight.numerator / weight.denominator for cut in cuts for weight in cut.values()])
        entries = weights * self._traffic.airtimes[links], links, np.cumsum([0, *map(len, cuts)])
        return sparse.csr_array(entries, shape=(len(cuts), len(self._traffic.links)))


def _overfills(links: Iterable[int], whole: Sequence[int], channels: int = 1) -> bool:
    return sum(map(whole.__getitem__, links)) > channels * _GRID * _OVERFULL


class Choice(NamedTuple):
    """A group's flows on their routes in a batch."""

    group: int
    batch: Batch


class Basis(NamedTuple):
    """For each group the batches that are in the basis; and the cuts that bind, by their numbers."""

    batches: list[list[Batch]]
    binding: set[int]


class Program:
    """Column 0 is the height, and the others are `choices`. The rows are the groups, and then the cuts.

    After `solve`: the `height`, the `shares` of the choices, the `amounts` on the links, and the cuts' `prices`.
    """

    def __init__(self, traffic: Traffic, cuts: Cuts, group_of_flow: Ints, first: Batch) -> None:
        self.traffic, self.cuts, self.group_of_flow, self.first = traffic, cuts, group_of_flow, first
        self.choices: list[Choice] = []
        self.group_count = int(group_of_flow.max()) + 1
        self._members = self._by_group(traffic.amounts)
        self._first_amounts = traffic.on_links(first)
        self._changes = sparse.csr_array((0, len(traffic.links)))
        self._cut_count = 0
        self._height_cost, self._weighs_moves = 1.0, False
        # Sums of random marks tell choices apart. Two that were confused would cost the search a column, and no more.
        random = np.random.default_rng(0)
        self._link_marks = random.integers(1, 2**24, len(traffic.links)).astype(float)
        self._flow_marks = self._by_group(random.integers(1, 2**12, len(group_of_flow)).astype(float))
        self._seen = set(enumerate(self._marks(first).tolist()))
        self._given_marks = self._marks(traffic.batch(traffic.given))

        self._highs = highs = new_highs()
        highs.addCol(1.0, 0.0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        self._add_rows(sparse.csr_array((self.group_count, 1)), np.ones(self.group_count))

    def weigh_moves(self, height_cost: float) -> None:
        """Make each moved group cost 1 and each hop a little, beside this cost of the height. Do so before adding."""
        self._height_cost, self._weighs_moves = height_cost, True
        self._highs.changeColCost(0, height_cost)

    def solve(self, deadline: Deadline) -> None:
        """Take in the cuts that have become known, and find the optimum over the choices so far."""
        self._take_in_cuts()
        solution = run_highs(self._highs, deadline)
        self.shares = np.clip(np.nan_to_num(solution.col_value[1:]), 0, 1)
        self.amounts = np.maximum(self._first_amounts + self.shares @ self._changes, 0)
        self.height = self.cuts.peak(self.amounts)
        duals = np.maximum(-np.nan_to_num(solution.row_dual), 0)
        self._group_prices, self.prices = duals[: self.group_count], duals[self.group_count :]

    def lengths(self, prices: Floats) -> Floats:
        """What a unit of traffic costs on each link, at these prices of the first cuts."""
        lengths: Floats = prices @ self.cuts.matrix[: len(prices)]
        return lengths + _HOP_COST / self.traffic.amounts.mean() if self._weighs_moves else lengths

    def add_improving(self, batch: Batch, most: int) -> bool:
        """Add up to `most` choices from the batch that would lower the cost at the last prices. Say whether any did."""
        change = self._members @ ((batch - self.first) @ self.lengths(self.prices))
        reduced_costs = change + self._move_costs(batch) + self._group_prices
        best = np.argsort(reduced_costs, kind="stable")[:most]
        return self.add(batch, best[reduced_costs[best] < -_WORTH_ADDING * self._height_cost * self.height])

    def add(self, batch: Batch, groups: Ints) -> bool:
        """Add these groups' choices in the batch, and say whether any was new."""
        marks = self._marks(batch).tolist()
        new = [group for group in groups.tolist() if (group, marks[group]) not in self._seen]
        if not new:
            return False
        self._seen.update((group, marks[group]) for group in new)
        self.choices += [Choice(group, batch) for group in new]
        changes = self._members[new] @ (batch - self.first)
        self._changes = sparse.vstack([self._changes, changes], format="csr")
        count = len(new)
        own_rows = sparse.csr_array((np.ones(count), new, np.arange(count + 1)), shape=(count, self.group_count))
        columns = sparse.hstack([own_rows, changes @ self.cuts.matrix[: self._cut_count].T], format="csr")
        costs = self._move_costs(batch)[new] + changes @ self.lengths(np.zeros(0))
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *as_entries(columns))
        return True

    def basis(self) -> Basis:
        """The last basis, from which the exact solution follows."""
        status, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        rows = status.row_status
        batches = [[self.first] if row == basic else [] for row in rows[: self.group_count]]
        for choice, column in zip(self.choices, status.col_status[1:], strict=True):
            if column == basic:
                batches[choice.group].append(choice.batch)
        binding = {cut for cut, row in enumerate(rows[self.group_count :]) if row != basic}
        return Basis([own or [self.first] for own in batches], binding)

    def rounded_mix(self, float_shares: Floats) -> Mix:
        """Routes with exact shares near these, which the program gave to its first choices at some time."""
        weights: list[list[tuple[Batch, int]]] = [[] for _ in range(self.group_count)]
        for choice, share in zip(self.choices, float_shares.tolist(), strict=False):
            if share > 1e-9:
                weights[choice.group].append((choice.batch, round(share * SHARE_DENOMINATOR)))
        shares = []
        for own in weights:
            rest = SHARE_DENOMINATOR - sum(weight for _, weight in own)
            if rest > 1e-9 * SHARE_DENOMINATOR:
                own.append((self.first, rest))
            total = sum(weight for _, weight in own)
            shares.append([(batch, Fraction(weight, total)) for batch, weight in own])
        return self.mix_of(shares)

    def mix_of(self, shares: list[list[tuple[Batch, Fraction]]]) -> Mix:
        """Each flow's routes, given for each group the share of each batch."""
        mix: Mix = [{} for _ in self.traffic.flows]
        for flow, group in enumerate(self.group_of_flow.tolist()):
            for batch, share in shares[group]:
                if share:
                    route = self.traffic.route_in(batch, flow)
                    mix[flow][route] = mix[flow][route] + share if route in mix[flow] else share
        return mix

    def _take_in_cuts(self) -> None:
        new = self.cuts.matrix[self._cut_count :]
        if not new.shape[0]:
            return
        self._cut_count += new.shape[0]
        height = sparse.csr_array(-np.ones((new.shape[0], 1)))
        self._add_rows(sparse.hstack([height, (self._changes @ new.T).T], format="csr"), -(new @ self._first_amounts))

    def _add_rows(self, rows: Any, limits: Floats) -> None:
        self._highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, *as_entries(rows))

    def _by_group(self, values: Floats) -> Any:
        flows = np.arange(len(values))
        return sparse.csr_array((values, (self.group_of_flow, flows)), shape=(self.group_count, len(values)))

    def _marks(self, batch: Batch) -> Floats:
        marks: Floats = self._flow_marks @ (batch @ self._link_marks)
        return marks

    def _move_costs(self, batch: Batch) -> Floats:
        """By group, how many more have left the given routes in this batch than in the first."""
        if not self._weighs_moves:
            return np.zeros(self.group_count)
        has_moved, had_moved = (self._marks(routes) != self._given_marks for routes in (batch, self.first))
        costs: Floats = has_moved.astype(float) - had_moved
        return costs


def new_highs() -> Any:
    """A solver with no program yet."""
    highs = highspy.Highs()
    for option, value in _HIGHS_OPTIONS.items():
        highs.setOptionValue(option, value)
    return highs


def run_highs(highs: Any, deadline: Deadline) -> Any:
    """Solve, with a look at the clock every so many pivots, and give the solution."""
    for _ in deadline.watch(range(_MOST_CHECKS)):
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
            break
    return highs.getSolution()


def as_entries(matrix: Any) -> tuple[int, Any, Any, Any]:
    """A sparse matrix as HiGHS takes it."""
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


class Balancer:
    """The search for the least height among some set of routes, and for a tidy way to reach it, by two programs.

    `coarse` takes flows with one source together. It stays small however many flows there are, and finds the least
    height, but moves and splits flows for no reason. `fine` has each flow on its own, starts from the routes that
    `coarse` uses, and keeps that height with the fewest moves and hops. It splits fewer flows than there are full cuts.
    """

    def __init__(self, traffic: Traffic, cuts: Cuts, paths: Paths, first: Batch) -> None:
        self._traffic, self._cuts, self._paths = traffic, cuts, paths
        self.coarse = Program(traffic, cuts, _groups_by_source(traffic), first)
        self.fine = Program(traffic, cuts, np.arange(len(traffic.flows)), first)
        self.fine.weigh_moves(_HEIGHT_COSTS[0] * len(traffic.flows))
        self.best_prices: Floats = np.zeros(0)
        """The prices that promise the greatest lower bound so far, which is `floor`."""
        self.floor = 0.0
        self._rounds_left = _TIDYING_ROUNDS
        self._tried: list[tuple[Program, Floats, Floats]] = []

    def lower(self, deadline: Deadline, below: float = np.inf, widest: float = np.inf) -> bool:
        """Add routes and cuts to `coarse` until there are none to add. Its routes then fit within its height.

        False as soon as the height is seen not to come `below` the one given, or a cut that is no clique has more links
        than the `widest`.
        """
        program = self.coarse
        while self.floor * _CLOSE < below:
            has_new_cuts = self._solve(program, deadline)
            has_new_routes = program.height > self.floor * _CLOSE and self._add_routes(deadline)
            if has_new_cuts or has_new_routes:
                continue
            if program.height * _CLOSE >= below:
                break
            if not self._cuts.add_hidden(program.amounts, program.height, deadline):
                return True
            if any(len(cut) > widest and min(cut.values()) < 1 for cut in self._cuts.known):
                break
        return False

    def tidy(self, deadline: Deadline) -> Program:
        """After `lower`: `fine` at the same height; or `coarse`, if rounding keeps `fine` from reaching it."""
        self._offer_coarse_routes()
        for height_cost in _HEIGHT_COSTS:
            self.fine.weigh_moves(height_cost * len(self._traffic.flows) / max(self.coarse.height, 1e-6))
            if self._settle_fine(deadline):
                return self.fine
        return self.coarse

    def best_so_far(self) -> Mix | None:
        """Of the routings that were tried, one that the cuts known by now find lowest. A tidy one wins a near tie."""
        if not self._tried:
            return None
        heights = [self._cuts.peak(on) * (1 if at is self.fine else 1.001) for at, _, on in self._tried]
        program, shares, _ = self._tried[int(np.argmin(heights))]
        return program.rounded_mix(shares)

    def _solve(self, program: Program, deadline: Deadline) -> bool:
        """Solve, and say whether the solution overfills an obvious cut that was not known."""
        program.solve(deadline)
        has_new_cuts = self._cuts.add_obvious(program.amounts, program.height)
        self._tried.append((program, program.shares, program.amounts))
        return has_new_cuts

    def _add_routes(self, deadline: Deadline) -> bool:
        """Seek routes at prices drawn toward the best so far (Wentges' smoothing), and then at the true ones."""
        program, traffic = self.coarse, self._traffic
        best = np.pad(self.best_prices, (0, len(program.prices) - len(self.best_prices)))
        for pull in (_SMOOTHING, 0) if self.floor else (0,):
            prices = pull * best + (1 - pull) * program.prices
            lengths = program.lengths(prices)
            batch = self._paths.shortest(lengths + TIE_BREAK * traffic.airtimes, deadline)
            floor = float(traffic.on_links(batch) @ lengths)
            if floor > self.floor:
                self.floor, self.best_prices = floor, prices
            if program.add_improving(batch, _MOST_GROUPS):
                return True
        return False

    def _offer_coarse_routes(self) -> None:
        groups, batches = defaultdict(list), {}
        for at in np.flatnonzero(self.coarse.shares):
            group, batch = self.coarse.choices[at]
            groups[id(batch)].append(group)
            batches[id(batch)] = batch
        for key, batch in batches.items():
            self.fine.add(batch, np.flatnonzero(np.isin(self.coarse.group_of_flow, groups[key])))

    def _settle_fine(self, deadline: Deadline) -> bool:
        """Add cuts, and for a few rounds routes, until `fine` fits under all cuts. False if its height has risen."""
        program = self.fine
        while True:
            if self._solve(program, deadline):
                continue
            if self._rounds_left:
                self._rounds_left -= 1
                batch = self._paths.shortest(program.lengths(program.prices), deadline)
                if program.add_improving(batch, _MOST_NEW_ROUTES):
                    continue
            if program.height > self.coarse.height * _CLOSE:
                return False
            if not self._cuts.add_hidden(program.amounts, program.height, deadline):
                return True


def _groups_by_source(traffic: Traffic) -> Ints:
    """Each flow's group. With few sources, each has several groups; with many, several share one."""
    flow_count = len(traffic.flows)
    position = np.empty(flow_count, np.int64)
    position[np.argsort(traffic.sources, kind="stable")] = np.arange(flow_count)
    return position * min(_MOST_GROUPS, flow_count) // flow_count
