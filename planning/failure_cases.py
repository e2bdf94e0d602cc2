"""The verdict after one failure, as `check` would give it, from what the failure changes in the intact network."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import rustworkx as rx

from ..base.deadline import Deadline
from ..base.errors import LimitError
from ..base.numbers import integers
from ..capacity.load import LoadBounds
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import ScheduleSpace
from ..capacity.solver.search import solve_load
from ..network.elements import ZERO, Flow, Link
from ..network.interference import Interference
from ..network.model import (
    Scenario,
    all_flows,
    link_demands,
    rate_of,
    routable_links,
    with_valid_flows,
)
from ..network.outages import Outage, Outages
from ..ranking.structure import FlowLoop, SuccessionGraph, loop_in, strong_components, succession_graph
from ..theory.csma_model.weights import WeightClass, WeightLike, least_class
from ..theory.hypotheses import Facts, Reason, reasons_against
from ..theory.loops.certificate import LoopCertificate, is_too_long_to_certify, search_certificate
from ..theory.loops.exemption import exempt_components, has_only_exempt_loops
from ..theory.schedulers import DEFAULT_WINDOW, SchedulerKind
from ..theory.verdict import Verdict, verdict_from

_Traffic = frozenset[tuple[tuple[str, ...], int]]
"""Routes, each with the total rate of the flows that take it."""


@dataclass(frozen=True)
class Failure:
    """The network with one link pair or node failed, as `check` judges it after `adjust(fail=[failed])`.

    Attributes:
        failed: The id of the link or node; None for the intact network.
        links: The links that can no longer be used.
        cut_off: The flows that have no route, or are pinned to one that is broken, now or already before.
        moved: The flows that take another route.
        ended: The flows that serve the failed node. They go with it, and do not count as cut off.
        load: The load of the flows that have a route, at rate 1 if they have none. None if no flow has one.
        verdict: The verdict, or None if every flow has ended.
        reasons: All that stands in the way of a guarantee, or None likewise.
    """

    failed: str | None
    links: tuple[str, ...]
    cut_off: tuple[str, ...]
    moved: tuple[str, ...]
    ended: tuple[str, ...]
    load: LoadBounds | None
    verdict: Verdict | None
    reasons: tuple[Reason, ...] | None


class _Loads:
    """The load is that of the fullest independent part. A part is solved only if it may be that one."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        self._scenario = scenario
        self._own_spaces: dict[int, ScheduleSpace] = {}
        self._solved: dict[int, LoadBounds] = {}
        """The parts of the intact network that are known exactly."""
        self._space: ScheduleSpace | None = None
        with suppress(LimitError):  # Links that are idle may have too many conflicts.
            self._space = schedule_space(scenario, (link.id for link in routable_links(scenario)), deadline)
            self._parts = self._space.independent_parts(range(len(self._space.links)))
            self._part_of = {link: number for number, part in enumerate(self._parts) for link in part}
            self._demands = {self._space.index[link]: demand for link, demand in link_demands(scenario).items()}
            # No load is above the sum of the demands.
            self._sums = [sum((self._demands.get(link, ZERO) for link in part), ZERO) for part in self._parts]
            self._fullest_first = sorted(range(len(self._parts)), key=self._sums.__getitem__, reverse=True)

    def after(self, outage: Outage, left: Scenario, deadline: Deadline) -> LoadBounds:
        if self._space is None:
            demands = link_demands(left)
            space = schedule_space(left, demands, None if outage.links else deadline)
            found = solve_load(space, list(demands.values()), deadline, planned=False)
            return LoadBounds(found.lower, found.upper)
        new, ceilings = self._changed(self._space, outage)
        lower = upper = ZERO
        untouched = ((self._sums[part], part) for part in self._fullest_first if part not in ceilings)
        touched = sorted(((ceiling, part) for part, ceiling in ceilings.items()), reverse=True)
        for ceiling, part in heapq.merge(untouched, touched, key=itemgetter(0), reverse=True):
            if ceiling <= lower:
                break
            if part in ceilings or part not in self._solved:
                own = self._solve(self._space, part, new, deadline)
                self._solved |= {part: own} if part not in ceilings and own.lower == own.upper else {}
            else:
                own = self._solved[part]
            lower, upper = max(lower, own.lower), max(upper, own.upper)
        return LoadBounds(lower, upper)

    def _changed(self, space: ScheduleSpace, outage: Outage) -> tuple[dict[int, Fraction], dict[int, Fraction]]:
        """The demands that differ; and for their parts, the most that the load can be."""
        rates, unit = integers(rate_of(flow) for flow, _ in outage.changes)
        more: Counter[str] = Counter()
        for (flow, route), rate in zip(outage.changes, rates, strict=True):
            for sign, links in ((-1, flow.route), (1, route)):
                for name in links:
                    more[name] += sign * rate
        new, ceilings = {}, dict[int, Fraction]()
        for name in filter(more.__getitem__, more):
            link, added = (
                space.index[name],
                Fraction(more[name], unit) / self._scenario.link_by_id[name].effective_capacity,
            )
            part, new[link] = self._part_of[link], self._demands.get(link, ZERO) + added
            before = self._solved[part].upper if part in self._solved else self._sums[part]
            ceilings[part] = ceilings.get(part, before) + max(added, ZERO)
        return new, ceilings

    def _solve(self, space: ScheduleSpace, part: int, new: Mapping[int, Fraction], deadline: Deadline) -> LoadBounds:
        own = {link: demand for link in self._parts[part] if (demand := new.get(link, self._demands.get(link)))}
        if space.is_clique(own):
            return LoadBounds(total := sum(own.values(), ZERO), total)
        if 2 * len(self._parts[part]) > len(space.links):  # A space of its own would save little.
            found = solve_load(
                space, [own.get(link, ZERO) for link in range(len(space.links))], deadline, planned=False
            )
            return LoadBounds(found.lower, found.upper)
        if part not in self._own_spaces:
            self._own_spaces[part] = schedule_space(self._scenario, map(space.links.__getitem__, self._parts[part]))
        found = solve_load(
            self._own_spaces[part], [own.get(link, ZERO) for link in self._parts[part]], deadline, planned=False
        )
        return LoadBounds(found.lower, found.upper)


class _Loops:
    """Whether there is a flow-loop. The intact network's loop, or its successions with the new ones, often tell."""

    def __init__(self, scenario: Scenario) -> None:
        graph, self._number = succession_graph(scenario), {link.id: at for at, link in enumerate(scenario.links)}
        self._loop, self._turns = loop_in(graph), rx.PyDiGraph()
        self._turns.add_nodes_from(list(self._number))
        self._turns.add_edges_from_no_data([(self._number[a], self._number[b]) for a in graph for b in graph[a]])

    def after(self, outage: Outage, left: Scenario) -> FlowLoop | None:
        if self._loop:
            if {flow.id for flow, _ in outage.changes}.isdisjoint(self._loop.flows or ()):
                return self._loop
        else:
            new = {turn for _, route in outage.changes for turn in pairwise(map(self._number.__getitem__, route))}
            added = self._turns.add_edges_from_no_data(list(new))
            may_loop = bool(new) and not rx.is_directed_acyclic_graph(self._turns)
            for edge in added:
                self._turns.remove_edge_from_index(edge)
            if not may_loop:
                return None
        return loop_in(succession_graph(left))


class CaseJudge:
    """The verdicts on the outages of one scenario, in which every flow sends."""

    def __init__(
        self, scenario: Scenario, kind: SchedulerKind, extended: bool, weight: WeightLike, deadline: Deadline
    ) -> None:
        self.outages = Outages(scenario, all_flows(scenario))
        self._scenario, self._kind, self._weight = scenario, kind, weight
        self._accepts_certificates = extended and kind.certifiable
        self._conditions = (Reason.ONE_STATE,) if scenario.changes and scenario.changes.one_state else ()
        self._loads, self._loops = _Loads(scenario, deadline), _Loops(scenario)
        self._classes: WeightClass | None = None
        rates, _ = integers(map(rate_of, scenario.flows))  # A certificate depends only on the ratios of the rates.
        self._whole_rates = {flow.id: rate for flow, rate in zip(scenario.flows, rates, strict=True)}
        self._certified: dict[tuple[_Traffic, Fraction | None], bool] = {}

    def judge(self, failed: str | None, outage: Outage, deadline: Deadline) -> Failure:
        """The case of this outage."""
        # Which links are usable decides only the routes, and those are settled. So the intact links can stand in.
        left = with_valid_flows(self._scenario, outage.flows, outage.cut_off)
        load = self._loads.after(outage, left, deadline) if outage.flows else None
        reasons = (
            self._reasons(left, load, self._loops.after(outage, left), deadline) if left.flows or left.cut_off else None
        )
        return Failure(
            failed=failed,
            links=outage.links,
            cut_off=tuple(flow.id for flow in outage.cut_off),
            moved=outage.moved,
            ended=outage.ended,
            load=load,
            verdict=None if reasons is None else verdict_from(reasons),
            reasons=reasons,
        )

    def _reasons(
        self, left: Scenario, load: LoadBounds | None, loop: FlowLoop | None, deadline: Deadline
    ) -> tuple[Reason, ...]:
        if self._classes is None or not isinstance(self._weight, str):  # Only the links in use count.
            self._classes = least_class(self._weight, left, deadline)
        facts = Facts(left, load if left.has_rates else None, loop, self._classes, DEFAULT_WINDOW, self._conditions)
        reasons = reasons_against(self._kind, facts)
        if not self._accepts_certificates or Reason.FLOW_LOOP not in reasons or is_too_long_to_certify(left):
            return reasons
        if reasons == (Reason.FLOW_LOOP, Reason.TIME_LIMIT):  # With the load settled, the loop may yet be excused.
            return (Reason.TIME_LIMIT,)
        if reasons != (Reason.FLOW_LOOP,):
            return reasons
        if load is None or not left.has_rates:
            return () if has_only_exempt_loops(left) else reasons
        certified = self._has_certificate(left, succession_graph(left), load.upper, deadline)
        return {True: (), False: reasons, None: (Reason.TIME_LIMIT,)}[certified]

    def _has_certificate(
        self, left: Scenario, graph: SuccessionGraph, load: Fraction, deadline: Deadline
    ) -> bool | None:
        """Whether the loops have a certificate; None if time ran out."""
        traffic = _traffic_on_loops(left.flows, self._whole_rates, graph)
        has_vector = self._has_vector(left, graph, traffic, load, deadline)
        if has_vector is not False:
            return has_vector
        exempt = {link for component in exempt_components(left) for link in component}
        rest = {route: rate for route, rate in traffic.items() if route[0] not in exempt}
        return not rest or self._has_vector(left, graph, rest, load, deadline)

    def _has_vector(
        self,
        left: Scenario,
        graph: SuccessionGraph,
        traffic: Mapping[tuple[str, ...], int],
        load: Fraction,
        deadline: Deadline,
    ) -> bool | None:
        """Whether this traffic on loops has a certificate that exempts nothing; None if time ran out."""
        key = frozenset(traffic.items()), load if left.epsilon is None else None  # Then the load chooses ε.
        if key not in self._certified:
            used = {link for route in traffic for link in route}
            links = tuple(Link(link) for link in graph if link in used)
            flows = tuple(
                Flow(f"f{number}", route, Fraction(rate)) for number, (route, rate) in enumerate(traffic.items())
            )
            # These links stand in for the real ones, whose conflicts are left behind. If all conflict, none is exempt.
            everything = tuple(link.id for link in links)
            loops = Scenario(Interference(), links, flows, conflicts=(everything,), epsilon=left.epsilon)
            # Threads gain nothing on matrices this small, and on a busy machine their waiting triples the time.
            with _thread_pools().limit(limits=1, user_api="blas"):
                found = search_certificate(loops, load, deadline)
            if not isinstance(found, LoopCertificate) and found.spectral_radius is None:
                return None
            self._certified[key] = isinstance(found, LoopCertificate)
        return self._certified[key]


@cache
def _thread_pools() -> Any:
    """The handle on the threads of numpy's linear algebra. It sees only the libraries that are loaded by then."""
    import numpy  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _traffic_on_loops(
    flows: Iterable[Flow], rates: Mapping[str, int], graph: SuccessionGraph
) -> Counter[tuple[str, ...]]:
    """The stretches of routes inside the strong components that have a loop, each with its total rate.

    A vector exists just when each such component's own block of M* has one. A route that leaves a component never
    returns to it, so these stretches give the same blocks as the whole routes do, for a small part of the work.
    """
    part_of = {link: number for number, part in enumerate(strong_components(graph)) if len(part) > 1 for link in part}
    traffic = Counter[tuple[str, ...]]()
    on_loops = set(part_of)
    for flow in flows:
        if not on_loops.isdisjoint(flow.route):
            for part, stretch in groupby(flow.route, part_of.get):
                if part is not None:
                    traffic[tuple(stretch)] += rates[flow.id]
    return traffic
