"""The linear program over routes, in floating point.

Flows come in groups, and each group shares its traffic among *choices*: a route for each of its flows. The program
minimises the height, which no known cut's fullness may pass. A group's first choice takes whatever the others leave, so
a column holds only what its choice changes, and HiGHS starts from the first routes.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...base.deadline import Deadline
from .cuts import Cuts
from .traffic import Batch, Floats, Numbers, Traffic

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

    def __init__(self, traffic: Traffic, cuts: Cuts, group_of_flow: Numbers, first: Batch) -> None:
        self.traffic, self.cuts, self.group_of_flow, self.first = traffic, cuts, group_of_flow, first
        self.choices: list[Choice] = []
        self.group_count = int(group_of_flow.max()) + 1
        self._members = self._by_group(traffic.amounts)
        self._first_amounts = traffic.staying + traffic.amounts @ first
        self._changes = sparse.csr_array((0, len(traffic.links)))
        self._cut_count = 0
        self._height_cost, self._weighs_moves = 1.0, False
        # Sums of random marks tell choices apart. Two that were confused would cost the search a column, and no more.
        random = np.random.default_rng(0)
        self._link_marks = random.integers(1, 2**24, len(traffic.links)).astype(float)
        self._flow_marks = self._by_group(random.integers(1, 2**12, len(group_of_flow)).astype(float))
        self._seen = set(enumerate(self._marks(first).tolist()))
        self._given_marks = self._marks(traffic.batch(traffic.given))

        self._highs = highs = highspy.Highs()
        for option, value in _HIGHS_OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.addCol(1.0, 0.0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        self._add_rows(sparse.csr_array((self.group_count, 1)), np.ones(self.group_count))

    def weigh_moves(self, height_cost: float) -> None:
        """Make each moved group cost 1 and each hop a little, beside this cost of the height. Do so before adding."""
        self._height_cost, self._weighs_moves = height_cost, True
        self._highs.changeColCost(0, height_cost)

    def solve(self, deadline: Deadline) -> None:
        """Take in the cuts that have become known, and find the optimum over the choices so far."""
        self._take_in_cuts()
        highs = self._highs
        for _ in deadline.watch(range(_MOST_CHECKS)):
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
        solution = highs.getSolution()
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

    def add(self, batch: Batch, groups: Numbers) -> bool:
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
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_entries(columns))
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

    def _take_in_cuts(self) -> None:
        new = self.cuts.matrix[self._cut_count :]
        if not new.shape[0]:
            return
        self._cut_count += new.shape[0]
        height = sparse.csr_array(-np.ones((new.shape[0], 1)))
        self._add_rows(sparse.hstack([height, (self._changes @ new.T).T], format="csr"), -(new @ self._first_amounts))

    def _add_rows(self, rows: Any, limits: Floats) -> None:
        self._highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, *_entries(rows))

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


def _entries(matrix: Any) -> tuple[int, Any, Any, Any]:
    """A sparse matrix as HiGHS takes it."""
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
