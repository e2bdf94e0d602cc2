"""How far each flow's rate can rise while the others stay fixed."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from ...network.errors import TimeLimitError
from ...network.model import ZERO
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import Span, earliest_free
from ..schedules.space import Cut, weigh
from ..solver.search import solve_load
from .frontier import Frontier


@dataclass(frozen=True)
class Headroom:
    """Proven bounds on what can be added to a flow's rate; negative when it must fall. `limited_by` proves `upper`.

    `lower` is None when no rate of this flow is known to fit, and `upper` is None when it is proven that none does.
    """

    lower: Fraction | None
    upper: Fraction | None
    limited_by: tuple[str, ...]

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper


class HeadroomSearch:
    """Newton's method on the load, with the cuts found for one flow kept for the next."""

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction]) -> None:
        self._frontier, self._rates = frontier, rates
        self._demands = frontier.demands(rates)
        self.base = solve_load(frontier.space, self._demands, frontier.deadline)
        space = frontier.space
        self._timeline = space.timeline() if isinstance(space, PairwiseSpace) else None
        if self._timeline:
            for link, spans in self.base.plan.items():
                self._timeline.take(link, spans)
        parts = space.independent_parts(range(len(space.links)))
        self._part_of = {link: number for number, part in enumerate(parts) for link in part}
        self._cuts: list[tuple[Cut, Fraction]] = []
        self._through: list[list[int]] = [[] for _ in self._demands]
        self._overfull: list[int] = []
        self._learn([*frontier.local_cuts, *self.base.cuts])

    def _learn(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            slack = 1 - weigh(cut, self._demands)
            for numbers in [self._through[link] for link in cut] + [self._overfull] * (slack < 0):
                numbers.append(len(self._cuts))
            self._cuts.append((cut, slack))

    def of(self, flow: int) -> Headroom:
        """The headroom of one flow."""
        frontier = self._frontier
        per_unit = {link: 1 / frontier.capacities[link] for link in frontier.routes[flow]}
        upper, cut = self._tightest(flow, per_unit)
        lower = (1 - self.base.upper) / sum(per_unit.values()) if self.base.upper <= 1 else None
        with suppress(TimeLimitError):
            while upper is not None and lower != upper:
                frontier.deadline.check()
                extra = {link: upper * share for link, share in per_unit.items()}
                if self._fits_in_gaps(extra) or not (broken := frontier.broken(self._with(extra))):
                    lower = upper
                else:
                    self._learn(broken)
                    upper, cut = self._tightest(flow, per_unit)
        return Headroom(lower, upper, tuple(frontier.space.links[link] for link in sorted(cut)))

    def _with(self, extra: dict[int, Fraction]) -> list[Fraction]:
        """The demands with the extra. Components that it does not touch are left out, if they are known to fit."""
        touched, fit = {self._part_of[link] for link in extra}, self.base.upper <= 1
        demands = [
            ZERO if fit and self._part_of[link] not in touched else demand for link, demand in enumerate(self._demands)
        ]
        for link, amount in extra.items():
            demands[link] += amount
        return demands

    def _tightest(self, flow: int, per_unit: dict[int, Fraction]) -> tuple[Fraction | None, Cut]:
        slopes = dict.fromkeys(self._overfull, Fraction(0))
        for link, share in per_unit.items():
            for number in self._through[link]:
                slopes[number] = slopes.get(number, 0) + share * self._cuts[number][0][link]
        for number, slope in slopes.items():
            cut, slack = self._cuts[number]
            if slack + slope * self._rates[flow] < 0:
                return None, cut
        step, number = min((self._cuts[number][1] / slope, number) for number, slope in slopes.items())
        return step, self._cuts[number][0]

    def _fits_in_gaps(self, extra: dict[int, Fraction]) -> bool:
        """Whether the extra demand fits around the schedule that exists, which saves solving again."""
        if self.base.upper > 1 or self._timeline is None:
            return False
        space, finer = self._frontier.space, math.lcm(*(amount.denominator for amount in extra.values()))
        unit = self.base.unit * finer
        busy = {link: [(a * finer, b * finer) for a, b in self._timeline.busy(link)] for link in extra}
        order = list(extra)
        for _ in range(4):
            placed: dict[int, list[Span]] = {}
            for link in order:
                around = [span for other, spans in placed.items() if space.conflict(link, other) for span in spans]
                placed[link] = earliest_free(busy[link] + around, int(extra[link] * unit))
                if placed[link][-1][1] > unit:
                    order.insert(0, order.pop(order.index(link)))
                    break
            else:
                return True
        return False
