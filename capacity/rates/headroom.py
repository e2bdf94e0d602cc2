"""How far each flow's rate can rise while the others stay fixed."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...base.errors import TimeLimitError
from ...network.model import ZERO
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import Span, earliest_free
from ..schedules.space import Cut, weigh
from ..schedules.timeline import Timeline
from ..solver.search import solve_load
from .frontier import Frontier

Extra = dict[int, Fraction]
"""Link → demand beyond what it has now."""

_GAP_FILLING_ORDERS = 4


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


def tightest_first(headroom: Headroom) -> tuple[bool, Fraction]:
    """A key to sort by. A flow of which no rate fits comes last, since the others are to blame for that."""
    return headroom.upper is None, headroom.upper or ZERO


class _KnownCut(NamedTuple):
    """A cut, and how far below 1 it weighs under the present rates."""

    weights: Cut
    slack: Fraction


class HeadroomSearch:
    """Newton's method on the load, with the cuts found for one flow kept for the next.

    The known cuts bound a flow's headroom from above. If that much more fits, the bound is the answer; if not, the
    solver names a cut that gives a smaller bound.
    """

    def __init__(self, frontier: Frontier, rates: Sequence[Fraction]) -> None:
        self._frontier, self._rates = frontier, rates
        self._demands = frontier.demands(rates)
        space = frontier.space
        # The plan serves only the search for each flow, for which there may be no time.
        self._base = solve_load(space, self._demands, frontier.deadline, planned=bool(frontier.deadline.remaining))
        self._cuts: list[_KnownCut] = []
        self._cuts_through: list[list[int]] = [[] for _ in self._demands]
        self._overfull_cuts: list[int] = []
        self._learn([*frontier.local_cuts, *self._base.cuts])

    @cached_property
    def _timeline(self) -> Timeline | None:
        space = self._frontier.space
        if not isinstance(space, PairwiseSpace):
            return None
        timeline = space.timeline()
        for link, spans in self._frontier.deadline.watch(self._base.plan.items()):
            timeline.take(link, spans)
        return timeline

    @cached_property
    def _part_of(self) -> dict[int, int]:
        parts = self._frontier.space.independent_parts(range(len(self._demands)))
        return {link: number for number, part in enumerate(parts) for link in part}

    def order(self) -> list[int]:
        """The flows, in the order in which to ask. Where each takes a search, those that look tightest go first."""
        frontier, flows = self._frontier, list(range(len(self._rates)))
        if isinstance(frontier.space, PairwiseSpace) or not frontier.deadline.remaining:
            return flows
        rises = [self._tightest(flow, self._per_unit_of_rate(flow))[0] for flow in flows]
        return sorted(flows, key=lambda flow: (rises[flow] is None, rises[flow] or ZERO))

    def _per_unit_of_rate(self, flow: int) -> Extra:
        return {link: self._frontier.airtimes[link] for link in self._frontier.routes[flow]}

    def of(self, flow: int) -> tuple[Headroom, Cut]:
        """The headroom of one flow, and the cut that limits it."""
        frontier = self._frontier
        per_unit_of_rate = self._per_unit_of_rate(flow)
        upper, cut = self._tightest(flow, per_unit_of_rate)
        # In the time that the schedule leaves over, the flow's links can take turns with nothing else on.
        lower = (1 - self._base.upper) / sum(per_unit_of_rate.values()) if self._base.upper <= 1 else None
        with suppress(TimeLimitError):
            if lower is not None and lower != upper and not isinstance(frontier.space, PairwiseSpace):
                lower = (1 - self._base.upper) / self._load_alone(per_unit_of_rate)
            while upper is not None and lower != upper:
                frontier.deadline.check()
                extra = {link: upper * share for link, share in per_unit_of_rate.items()}
                broken = [] if self._fits_in_gaps(extra) else frontier.broken(self._demands_with(extra))
                if broken:
                    self._learn(broken)
                    upper, cut = self._tightest(flow, per_unit_of_rate)
                else:
                    lower = upper
        return Headroom(lower, upper, tuple(frontier.space.links[link] for link in sorted(cut))), cut

    def _load_alone(self, extra: Extra) -> Fraction:
        """The time in which this demand is served with nothing else on."""
        frontier = self._frontier
        frontier.deadline.check()
        demands = [extra.get(link, ZERO) for link in range(len(self._demands))]
        return solve_load(frontier.space, demands, frontier.deadline, planned=False).upper

    def _learn(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            number, slack = len(self._cuts), 1 - weigh(cut, self._demands)
            self._cuts.append(_KnownCut(cut, slack))
            for link in cut:
                self._cuts_through[link].append(number)
            if slack < 0:
                self._overfull_cuts.append(number)

    def _demands_with(self, extra: Extra) -> list[Fraction]:
        """The demands with the extra. Parts that it does not touch are left out, if they are known to fit."""
        demands = list(self._demands)
        if self._base.upper <= 1:
            touched = {self._part_of[link] for link in extra}
            demands = [demand if self._part_of[link] in touched else ZERO for link, demand in enumerate(demands)]
        for link, amount in extra.items():
            demands[link] += amount
        return demands

    def _tightest(self, flow: int, per_unit_of_rate: Extra) -> tuple[Fraction | None, Cut]:
        """The rise in the flow's rate at which the first known cut fills, and that cut; None if no rate fits."""
        crossed: dict[int, Cut] = {}
        for link in per_unit_of_rate:
            for number in self._cuts_through[link]:
                crossed.setdefault(number, {})[link] = self._cuts[number].weights[link]
        slopes = {number: weigh(on_route, self._frontier.airtimes) for number, on_route in crossed.items()}
        for number in self._overfull_cuts:
            slack_without_the_flow = self._cuts[number].slack + slopes.get(number, ZERO) * self._rates[flow]
            if slack_without_the_flow < 0:
                return None, self._cuts[number].weights
        rise, number = min((self._cuts[number].slack / slope, number) for number, slope in slopes.items())
        return rise, self._cuts[number].weights

    def _fits_in_gaps(self, extra: Extra) -> bool:
        """Whether the extra demand fits around the schedule that exists, which saves solving again."""
        if self._base.upper > 1 or self._timeline is None:
            return False
        finer = math.lcm(*(amount.denominator for amount in extra.values()))
        busy = {link: [(start * finer, end * finer) for start, end in self._timeline.busy(link)] for link in extra}
        order = list(extra)
        for _ in range(_GAP_FILLING_ORDERS):
            late = self._first_late_link(order, busy, extra, self._base.unit * finer)
            if late is None:
                return True
            order.remove(late)
            order.insert(0, late)
        return False

    def _first_late_link(self, order: list[int], busy: dict[int, list[Span]], extra: Extra, unit: int) -> int | None:
        """Give the links their extra in turn, and name the first that would end after time 1."""
        space, placed = self._frontier.space, dict[int, list[Span]]()
        for link in order:
            rivals = [span for other, spans in placed.items() if space.conflict(link, other) for span in spans]
            placed[link] = earliest_free(busy[link] + rivals, int(extra[link] * unit))
            _, end = placed[link][-1]
            if end > unit:
                return link
        return None
