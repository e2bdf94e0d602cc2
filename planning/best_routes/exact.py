"""The program over routes in rationals, from a basis that floating point has found."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...capacity.schedules.space import Cut
from ...capacity.solver.simplex import Column, Simplex
from ...network.model import ONE, ZERO
from .program import Basis, Program
from .traffic import Batch, Mix, Traffic, links_in

_NEARLY_FULL = 0.99
_ROUNDED_SHARES = 10**12


class ExactMix(NamedTuple):
    """The least height over some choices, the routes that reach it, and the prices of the cuts by their numbers."""

    height: Fraction
    mix: Mix
    prices: dict[int, Fraction]


class _Row:
    """A cut as the fullness that whole-number rates on its links give it."""

    def __init__(self, traffic: Traffic, cut: Cut) -> None:
        lengths, unit = integers(weight / traffic.links[link].effective_capacity for link, weight in cut.items())
        self._lengths, self._unit = list(zip(cut, lengths, strict=True)), unit * traffic.rate_unit

    def fullness(self, rates: Sequence[int]) -> Fraction:
        return Fraction(sum(length * rates[link] for link, length in self._lengths), self._unit)


class ExactProgram:
    """At first it has the choices in the program's basis, and the cuts that are nearly full. Both can be added to."""

    def __init__(self, program: Program) -> None:
        self._traffic, self._cuts = program.traffic, program.cuts
        self._members = members_of(program)
        self._basis: Basis = program.basis()
        self._batches = [list(batches) for batches in self._basis.batches]
        fullness = enumerate((self._cuts.matrix @ program.amounts).tolist())
        self._rows: dict[int, _Row] = {}
        self.add_cuts({cut for cut, full in fullness if full >= _NEARLY_FULL * program.height} | self._basis.binding)

    def add_cuts(self, numbers: Iterable[int]) -> None:
        """Keep to these known cuts too."""
        for cut in sorted(set(numbers) - self._rows.keys()):
            self._rows[cut] = _Row(self._traffic, self._cuts.known[cut])

    def add_choices(self, batch: Batch) -> None:
        """Let every group use its routes in this batch."""
        for flows, batches in zip(self._members, self._batches, strict=True):
            if not any(all(set(links_in(old, at)) == set(links_in(batch, at)) for at in flows) for old in batches):
                batches.append(batch)

    def solve(self, deadline: Deadline) -> ExactMix:
        """The exact optimum.

        The simplex method at hand minimises the sum of all variables. That is the height plus a constant, since no
        group gains by shares that sum to more than 1. A group with one choice needs no variable.
        """
        free = [group for group, batches in enumerate(self._batches) if len(batches) > 1]
        settled = list(self._traffic.staying_rates)
        for flows, batches in zip(self._members, self._batches, strict=True):
            if len(batches) == 1:
                self._add_rates(settled, flows, batches[0])
        rows = list(self._rows.values())
        demand = [*(row.fullness(settled) for row in deadline.watch(rows)), *(ONE for _ in free)]
        columns: list[Column] = [dict.fromkeys(range(len(rows)), 1)]
        basis = [0, *(~at for at, cut in enumerate(self._rows) if cut not in self._basis.binding)]
        first_column = {}
        for own_row, group in enumerate(deadline.watch(free), len(rows)):
            first_column[group] = len(columns)
            basis += range(len(columns), len(columns) + len(self._basis.batches[group]))
            columns += [self._column(group, batch, rows) | {own_row: 1} for batch in self._batches[group]]
        if len(basis) != len(demand):  # The height was not in the basis, since floats took it for 0.
            basis = [~row for row in range(len(demand))]
        optimum = Simplex(demand, basis).optimise(columns, deadline)
        shares = [
            [(batch, optimum.amounts.get(at, ZERO)) for at, batch in enumerate(batches, first_column[group])]
            if group in first_column
            else [(batches[0], ONE)]
            for group, batches in enumerate(self._batches)
        ]
        prices = {cut: optimum.prices[at] for at, cut in enumerate(self._rows) if at in optimum.prices}
        return ExactMix(optimum.amounts.get(0, ZERO), _mix_of(self._traffic, self._members, shares), prices)

    def _column(self, group: int, batch: Batch, rows: Sequence[_Row]) -> dict[int, int | Fraction]:
        rates = [0] * len(self._traffic.links)
        self._add_rates(rates, self._members[group], batch)
        return {at: -fullness for at, row in enumerate(rows) if (fullness := row.fullness(rates))}

    def _add_rates(self, rates: list[int], flows: Iterable[int], batch: Batch) -> None:
        for flow in flows:
            rate = self._traffic.rates[flow]
            for link in links_in(batch, flow):
                rates[link] += rate


def members_of(program: Program) -> list[list[int]]:
    """The flows of each group."""
    members: list[list[int]] = [[] for _ in range(program.group_count)]
    for flow, group in enumerate(program.group_of_flow.tolist()):
        members[group].append(flow)
    return members


def rounded_mix(program: Program, float_shares: Sequence[float]) -> Mix:
    """Routes with exact shares near these, which the program gave to its first choices at some time."""
    weights: list[list[tuple[Batch, int]]] = [[] for _ in range(program.group_count)]
    for choice, share in zip(program.choices, float_shares, strict=False):
        if share > 1e-9:
            weights[choice.group].append((choice.batch, round(share * _ROUNDED_SHARES)))
    shares = []
    for own in weights:
        rest = _ROUNDED_SHARES - sum(weight for _, weight in own)
        if rest > 1e-9 * _ROUNDED_SHARES:
            own.append((program.first, rest))
        total = sum(weight for _, weight in own)
        shares.append([(batch, Fraction(weight, total)) for batch, weight in own])
    return _mix_of(program.traffic, members_of(program), shares)


def shortened(mix: Mix) -> Mix:
    """The same routes with shares of few digits."""
    result = []
    for shares in mix:
        weights = {route: round(share * _ROUNDED_SHARES) for route, share in shares.items()}
        total = sum(weights.values())
        result.append({route: Fraction(weight, total) for route, weight in weights.items() if weight})
    return result


def _mix_of(traffic: Traffic, members: list[list[int]], shares: list[list[tuple[Batch, Fraction]]]) -> Mix:
    mix: Mix = [{} for _ in traffic.flows]
    for flows, own in zip(members, shares, strict=True):
        for batch, share in own:
            for flow in flows if share else ():
                route = traffic.route_in(batch, flow)
                mix[flow][route] = mix[flow][route] + share if route in mix[flow] else share
    return mix
