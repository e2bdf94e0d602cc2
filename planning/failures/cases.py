"""Judging one outage after another as `check` would, without the evidence, and without repeating what they share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import Any

from ...base.deadline import Deadline
from ...base.errors import LimitError
from ...base.numbers import integers
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import ScheduleSpace
from ...capacity.solver.search import solve_load
from ...network.interference.model import Interference
from ...network.model import Flow, Link, Scenario, all_flows, link_demands, rate_of, with_valid_flows
from ...network.outages import Outage, Outages
from ...ranking.structure import SuccessionGraph, loop_in, succession_graph
from ...theory.csma_model.link_weights import WeightLike, least_class
from ...theory.hypotheses import Facts, LoadBounds, Reason, reasons_against
from ...theory.loops.certificate import LoopCertificate, is_too_long_to_certify
from ...theory.loops.exemption import exempt_components, has_only_exempt_loops
from ...theory.loops.search import search_certificate
from ...theory.schedulers import DEFAULT_WINDOW, SchedulerKind
from ...theory.verdict import verdict_from
from .result import Failure

_Traffic = frozenset[tuple[tuple[str, ...], int]]
"""Routes, each with the total rate of the flows that take it."""


class CaseJudge:
    """The verdicts on the outages of one scenario, in which every flow sends."""

    def __init__(self, scenario: Scenario, kind: SchedulerKind, extended: bool, weight: WeightLike) -> None:
        self.outages = Outages(scenario, all_flows(scenario))
        self._scenario, self._kind, self._weight = scenario, kind, weight
        self._accepts_certificates = extended and kind.certifiable
        self._shared_space = schedule_space(scenario, link_demands(scenario))
        rates, _ = integers(map(rate_of, scenario.flows))  # A certificate depends only on the ratios of the rates.
        self._whole_rates = {flow.id: rate for flow, rate in zip(scenario.flows, rates, strict=True)}
        self._certified: dict[tuple[_Traffic, Fraction | None], bool] = {}

    def judge(self, failed: str | None, outage: Outage, deadline: Deadline) -> Failure:
        """The case of this outage."""
        # Which links are usable decides only the routes, and those are settled. So the intact links can stand in.
        left = with_valid_flows(self._scenario, outage.flows, outage.cut_off)
        load = self._load(left, deadline) if outage.flows else None
        reasons = self._reasons(left, load, deadline) if all_flows(left) else None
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

    def _load(self, left: Scenario, deadline: Deadline) -> LoadBounds:
        demands = link_demands(left)
        space = self._shared_space_with(demands) or schedule_space(left, demands)
        found = solve_load(space, [demands.get(link, Fraction(0)) for link in space.links], deadline, planned=False)
        return LoadBounds(found.lower, found.upper)

    def _shared_space_with(self, links: Mapping[str, Fraction]) -> ScheduleSpace | None:
        """The intact network's space, grown to hold these links; None if that is too large."""
        new_links = [link for link in links if link not in self._shared_space.index]
        with suppress(LimitError):
            if new_links:
                self._shared_space = schedule_space(self._scenario, [*self._shared_space.links, *new_links])
            return self._shared_space
        return None

    def _reasons(self, left: Scenario, load: LoadBounds | None, deadline: Deadline) -> tuple[Reason, ...]:
        graph = succession_graph(left)
        classes = least_class(self._weight, left, deadline)
        facts = Facts(left, load if left.has_rates else None, loop_in(graph), classes, DEFAULT_WINDOW)
        reasons = reasons_against(self._kind, facts)
        if not self._accepts_certificates or Reason.FLOW_LOOP not in reasons or is_too_long_to_certify(left):
            return reasons
        if reasons == (Reason.FLOW_LOOP, Reason.TIME_LIMIT):  # With the load settled, the loop may yet be excused.
            return (Reason.TIME_LIMIT,)
        if reasons != (Reason.FLOW_LOOP,):
            return reasons
        if load is None or not left.has_rates:
            return () if has_only_exempt_loops(left) else reasons
        certified = self._has_certificate(left, graph, load.upper, deadline)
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
    import networkx as nx

    parts = nx.strongly_connected_components(nx.from_dict_of_lists(graph, create_using=nx.DiGraph))
    part_of = {link: number for number, part in enumerate(parts) if len(part) > 1 for link in part}
    traffic = Counter[tuple[str, ...]]()
    on_loops = set(part_of)
    for flow in flows:
        if not on_loops.isdisjoint(flow.route):
            for part, stretch in groupby(flow.route, part_of.get):
                if part is not None:
                    traffic[tuple(stretch)] += rates[flow.id]
    return traffic
