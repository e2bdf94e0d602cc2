"""TDMA frames: whole slots that cover every demand."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.formats.files import spreadsheet_safe
from ...network.model import Scenario, link_demands
from ...network.numbers import Number, whole
from ..load import LoadResult, load_factor
from ..schedules.models import require_pairwise, schedule_space
from ..schedules.plan import Plan, is_well_formed, makespan, split_spans
from ..solver.packing import colour, pack
from ..solver.search import solve_load

MOST_SLOTS = 100_000
_LENGTHS_SOLVED = 50
"""How many lengths that pass the quick tests are tried before skipping ahead."""


@dataclass(frozen=True)
class Frame:
    """The links that are on in each slot. If none was found, `slots` is empty and `length` is one that works.

    `length` is None when the load is not known to be at most 1, so that no frame is known at all.
    """

    length: int | None
    slots: tuple[tuple[str, ...], ...]

    def to_csv(self) -> str:
        """One row for each slot and link that is on in it. An idle slot has one row without a link."""
        text = io.StringIO()
        rows = ((slot, spreadsheet_safe(link)) for slot, links in enumerate(self.slots, 1) for link in links or [""])
        csv.writer(text, lineterminator="\n").writerows([("slot", "link"), *rows])
        return text.getvalue()


def tdma_frame(scenario: Scenario | LoadResult, most: Number, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> Frame:
    """A short frame of at most `most` slots in which every link is on for at least its demand's share.

    The search is heuristic: a frame that is returned is checked, but a shorter one may exist.
    """
    deadline, most = Deadline.of(time_limit), whole(most, "the frame length", 1, MOST_SLOTS)
    base = scenario if isinstance(scenario, LoadResult) else load_factor(scenario, time_limit=deadline)
    if base.upper > 1:
        return Frame(None, ())
    search = _FrameSearch(base, deadline)
    for length in search.lengths(most):
        if plan := search.attempt(length):
            return search.frame(length, plan) if length <= most else Frame(length, ())
    return Frame(search.sure_length, ())


class _FrameSearch:
    def __init__(self, base: LoadResult, deadline: Deadline) -> None:
        by_name = link_demands(base.scenario)
        self._graph = require_pairwise(schedule_space(base.scenario, by_name), "a frame")
        self._demands = list(by_name.values())
        self._base, self._deadline = base, deadline
        self._cuts = [{self._graph.index[name]: y for name, y in base.bottleneck.weights.items()}]
        self.sure_length = math.lcm(*{t.denominator for spans in base.schedule.values() for s in spans for t in s})

    def _needs(self, link: int, length: int) -> int:
        return -(-self._demands[link].numerator * length // self._demands[link].denominator)

    def _possible(self, length: int) -> bool:
        return all(sum(y * self._needs(link, length) for link, y in cut.items()) <= length for cut in self._cuts)

    def lengths(self, most: int) -> Iterator[int]:
        """Every length that the known cuts allow, while that is cheap; then ever sparser ones."""
        length, solved = 0, 0
        while length < min(self.sure_length - 1, 10**12) and self._deadline.remaining:
            sparse = solved > _LENGTHS_SOLVED or length > most + 2000
            following = length + (1 + length // 8 if sparse else 1)
            length = most if length < most < following else following
            if length < self.sure_length and self._possible(length):
                solved += 1
                yield length
            if length == most and self.sure_length <= most:
                break
        yield self.sure_length

    def attempt(self, length: int) -> Plan | None:
        graph, deadline = self._graph, self._deadline
        if length == self.sure_length:
            schedule = self._base.schedule.items()
            return {graph.index[name]: [(int(a * length), int(b * length)) for a, b in on] for name, on in schedule}
        needs = [self._needs(link, length) for link in range(len(self._demands))]
        by_group = graph.merged.totals(needs)
        solution = solve_load(graph, list(map(Fraction, needs)), deadline, enough=length)
        if solution.upper > length:
            self._cuts.append(solution.cuts[0])
            return None
        if makespan(rounded := self._rounded(solution.plan, solution.unit, needs)) <= length:
            return rounded
        twin_free = require_pairwise(graph.merged.space, "a frame")
        groups = list(range(len(by_group)))
        plan = colour(twin_free, groups, by_group, length, deadline, 20) or pack(
            twin_free, groups, by_group, length, deadline, 20
        )
        if makespan(plan) > length:
            return None
        shares = (
            zip(links, split_spans(plan[g], (needs[k] for k in links)), strict=True)
            for g, links in enumerate(graph.merged.members)
        )
        return {link: spans for share in shares for link, spans in share}

    def _rounded(self, plan: Plan, unit: int, needs: list[int]) -> Plan:
        """Each slot goes to the links that are on at its first instant; what they then lack goes into the gaps."""
        timeline, result, lacking = self._graph.timeline(), {}, {}
        for link, spans in plan.items():
            slots = [(-(-a // unit), -(-b // unit)) for a, b in spans if -a // unit != -b // unit]
            kept = min(needs[link], sum(b - a for a, b in slots))
            result[link], lacking[link] = next(split_spans(slots, [kept])), needs[link] - kept
            timeline.take(link, result[link])
        for link, amount in lacking.items():
            if amount:
                result[link] = sorted(result[link] + timeline.place(link, amount))
        return result

    def frame(self, length: int, plan: Plan) -> Frame:
        served = all(sum(b - a for a, b in plan[link]) >= demand * length for link, demand in enumerate(self._demands))
        if not (served and is_well_formed(plan) and self._graph.allows(plan)):
            raise AssertionError("the frame that was found is not valid")
        slots: list[list[str]] = [[] for _ in range(length)]
        for link in sorted(plan):
            for start, end in plan[link]:
                for slot in range(start, end):
                    slots[slot].append(self._graph.links[link])
        return Frame(length, tuple(map(tuple, slots)))
