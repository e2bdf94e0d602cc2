"""The cuts that limit the routes, gathered as routings are found to overfill them."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from ...base.deadline import Deadline
from ...capacity.schedules.space import Cut, clique_cut
from ...capacity.solver.cliques import grow_clique, heavy_cliques
from ...capacity.solver.search import solve_load
from .traffic import Floats, Traffic

_GRID = 2**36
"""The solver takes whole numbers, in which the room is this."""
_OVERFULL = 1 + 1e-7
_CUTS_A_ROUND = 24


class Cuts:
    """`known` only grows. Row k of `matrix` times the amounts on the links is how full cut k is."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._merged = traffic, traffic.space.merged
        self.known: list[Cut] = []
        self._seen: set[frozenset[tuple[int, tuple[int, int]]]] = set()
        self.matrix = self._as_matrix([])
        self._local = self._as_matrix(traffic.space.local_cuts)
        self._merged_link = np.zeros(len(traffic.links), np.int64)
        for number, twins in enumerate(self._merged.members):
            self._merged_link[list(twins)] = number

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

    def add_obvious(self, amounts: Floats, room: float) -> bool:
        """Add cuts that these amounts fill beyond `room` and that take no search. Say whether any was found."""
        space, merged = self._traffic.space, self._merged
        whole = self._whole_demands(amounts, room)
        totals = merged.totals(whole)
        cliques = heavy_cliques(merged.space, totals, _CUTS_A_ROUND)
        found = [merged.original_cut(clique_cut(clique)) for clique in cliques if _overfills(clique, totals)]
        if rivalry := space.rivalry:
            crowds = (crowd for crowd in heavy_cliques(rivalry, whole) if _overfills(crowd, whole, rivalry.channels))
            found += [dict.fromkeys(crowd, Fraction(1, rivalry.channels)) for crowd in crowds]
        fullness = self._local @ amounts
        fullest = np.argsort(-fullness, kind="stable")[:_CUTS_A_ROUND]
        found += [self._widened(space.local_cuts[at], totals) for at in fullest if fullness[at] > room * _OVERFULL]
        return self.add(found)

    def add_hidden(self, amounts: Floats, room: float, deadline: Deadline) -> bool:
        """The same for any cuts, by asking the load solver."""
        whole, enough = self._whole_demands(amounts, room), int(_GRID * _OVERFULL)
        solution = solve_load(self._traffic.space, list(map(Fraction, whole)), deadline, enough=enough, planned=False)
        totals = self._merged.totals(whole)
        overfull = (cut for cut in solution.cuts if sum(whole[link] * cut[link] for link in cut) > enough)
        return self.add(self._widened(cut, totals) for cut in overfull)

    def _widened(self, cut: Cut, totals: Sequence[int]) -> Cut:
        """A clique grows until it is maximal, so that routes cannot dodge it over links that are idle now."""
        merged = self._merged
        links = sorted(set(self._merged_link[list(cut)].tolist()))
        if not merged.space.is_clique(links):
            return cut
        return merged.original_cut(clique_cut(grow_clique(merged.space, links, totals)))

    def _whole_demands(self, amounts: Floats, room: float) -> list[int]:
        shares = np.clip(amounts * self._traffic.airtimes / max(room, 1e-30), 0, 1e6)
        whole: list[int] = (shares * _GRID).astype(np.int64).tolist()
        return whole

    def _as_matrix(self, cuts: Sequence[Cut]) -> Any:
        links = np.fromiter(chain.from_iterable(cuts), np.int64)
        weights = np.array([weight.numerator / weight.denominator for cut in cuts for weight in cut.values()])
        entries = weights * self._traffic.airtimes[links], links, np.cumsum([0, *map(len, cuts)])
        return sparse.csr_array(entries, shape=(len(cuts), len(self._traffic.links)))


def _overfills(links: Iterable[int], whole: Sequence[int], channels: int = 1) -> bool:
    return sum(map(whole.__getitem__, links)) > channels * _GRID * _OVERFULL
