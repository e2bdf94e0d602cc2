"""`route`: the optimum, and from it routes without a loop or without splits."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

from ...base.answer import Answer, ExitStatus, jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import TimeLimitError
from ...base.log import logged_step
from ...base.numbers import brief, ratio
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.load import LoadResult, find_load
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario, recorded_options, sending
from ...ranking.monotonicity import longest_path_ranks
from ...ranking.structure import FlowLoop, find_flow_loop, succession_graph
from .heuristics import OrderSearch, SinglePaths, follows, link_order, spare_turns, without_loops
from .optimum import Optimum, RoutingBound
from .program import Cuts
from .traffic import AnyPaths, LoadedRouting, Paths, RisingPaths, Traffic, main_routes, unsplit, with_load

_FAR_SLOWER = 300


@dataclass(frozen=True, repr=False)
class RouteResult(Answer):
    """The best routes that were found, and how far from them the best of all can be.

    Attributes:
        original: The scenario that was given.
        scenario: The rerouted one. If routes without a loop were asked for and none were found, it has a `loop`.
        parts: Flow id in `original` → the ids of its parts in `scenario`; its own, if it is not split.
        before: The load of `original`, with its schedule and bottleneck.
        load: The load of `scenario`, with its schedule and bottleneck.
        bound: What no routing can beat, with the proof.
        loop: A flow-loop of the new routes, or None.
        ranking: Link → a rank that rises along every new route; None with a loop.
        rounded: Whether the search ended, but its exact shares were too long for a file. More time would not close the
            gap that rounding them leaves.
    """

    command = "route"
    original: Scenario
    scenario: Scenario
    parts: Mapping[str, tuple[str, ...]]
    before: LoadResult
    load: LoadResult
    bound: RoutingBound
    loop: FlowLoop | None
    ranking: Mapping[str, int] | None
    rounded: bool = False

    @property
    def load_before(self) -> Fraction:
        """A proven upper bound on the load of `original`."""
        return self.before.upper

    @property
    def load_before_is_exact(self) -> bool:
        """Whether `load_before` is known to be the load itself."""
        return self.before.exact

    @property
    def optimal(self) -> bool:
        """Whether the load meets the bound, which proves that no routing is better."""
        return self.load.upper == self.bound.value

    @property
    def moved(self) -> tuple[str, ...]:
        """The ids of the flows of `original` that are split or have another route."""
        routes = {flow.id: flow.route for flow in self.scenario.flows}
        return tuple(flow.id for flow in self.original.flows if routes.get(flow.id) != flow.route)

    @property
    def exit_status(self) -> ExitStatus:
        """1 if `loop_free` found no routes; 3 if, without options, time ran out before the proof; else 0."""
        if self.options["loop_free"] and self.loop:
            return ExitStatus.NO
        is_restricted = self.options["single_path"] or self.options["loop_free"]
        return ExitStatus.SUCCESS if self.optimal or self.rounded or is_restricted else ExitStatus.OUT_OF_TIME

    @property
    def _subject(self) -> Scenario | None:
        return self.original

    def _body(self) -> dict[str, Any]:
        proof = [{key: value for key, value in jsonable(one).items() if value} for one in self.bound.bottlenecks]
        return {
            "original": to_shared_dict(self.original),
            "scenario": to_shared_dict(self.scenario),
            **self._keys("parts", "load_before"),
            "before": self.before._evidence(),
            **self.load._evidence(),
            "bound": {"value": ratio(self.bound.value), "bottlenecks": proof},
            **self._keys("optimal", "rounded", "loop", "ranking"),
        }

    def _summary(self) -> str:
        quality = "optimal" if self.optimal else f"none is below {brief(self.bound.value)}"
        return f"load {brief(self.load_before)} → {brief(self.load.upper)}, {quality}"


@checks_arguments
@answers_for_one_state()
def route(
    scenario: Scenario,
    *,
    single_path: bool = False,
    loop_free: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> RouteResult:
    """The routes of least load for the same endpoints and rates, with a proof of what no routing can beat.

    A flow may be split over several fixed routes; its parts are then flows of their own, `ID/1`, `ID/2` and so on.
    A flow with a list of nodes at one end may use any of them. Flows that are cut off stay so.
    Among equally good routings it prefers few moved flows, few splits and short routes.

    Args:
        scenario: The network and its flows. A flow without a rate counts as rate 1. One that is pinned, has rate 0 or
            crosses a link without endpoints stays as it is.
        single_path: Split no flow. This is a heuristic.
        loop_free: Leave no flow-loop, so that FLQ-MWS has its guarantee. This is a heuristic too.
        time_limit: Seconds, after which the best routes and bound so far are returned; None for no limit.
        known: An earlier result of `load_factor` for the same scenario, which saves that search if it is exact.

    Returns:
        The new scenario, its load, and the bound. Without options the two meet unless time ran out or shares were
        `rounded`. The routes are never worse than those given, unless `loop_free` had to break their loop. If it found
        no way, there is a `loop`.

    Raises:
        InputError: No flow sends anything, the time limit is negative, or `known` is about another scenario.
        LimitError: The links, idle ones included, have too many conflicts.
        TimeLimitError: With `loop_free`, the network is large and time ran out before any such routes were found.

    Cost:
        NP-hard in general. On real meshes, some dozens of shortest-path searches from each source, and a few loads.

    Example:
        >>> from lambdastar import example
        >>> result = route(example("grid"))
        >>> float(result.load_before), round(float(result.load.upper), 5), result.optimal
        (0.81, 0.31495, True)
    """
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, single_path=single_path, loop_free=loop_free, time_limit=deadline.seconds)
    with logged_step("original routes") as log:
        before = find_load(scenario, time_limit=deadline.share(1 / 4), known=known)
        traffic = Traffic(scenario, before.upper, deadline)
        log.outcome = f"load at most {brief(before.upper)}; {len(traffic.flows):,} of the flows may move"
    given = LoadedRouting(unsplit(traffic.given), scenario, {flow.id: (flow.id,) for flow in scenario.flows}, before)
    _avoid_slow_routes(traffic, deadline)
    cuts = Cuts(traffic)
    optimum = Optimum(traffic, cuts, given)
    optimum.run(deadline.share(1 / 2) if single_path or loop_free else deadline)
    best = optimum.best
    if loop_free and _has_loop(best):
        best = _without_loops(traffic, cuts, given, optimum, deadline.share(2 / 3) if single_path else deadline)
    if single_path and any(len(shares) > 1 for shares in best.mix):
        best = _without_splits(traffic, cuts, best, loop_free and not _has_loop(best), deadline)
    had_to_move = loop_free and _has_loop(given) and not _has_loop(best)
    # If the given load is known only within bounds, routes above the lower one might be worse.
    is_better = best.load.upper < before.upper and best.load.upper <= max(before.lower, optimum.bound.value)
    if not (had_to_move or is_better):
        best = given
    loop = find_flow_loop(best.load.scenario)
    ranking = None if loop else longest_path_ranks(succession_graph(best.load.scenario))
    return RouteResult(
        options,
        scenario,
        best.scenario,
        best.parts,
        before,
        best.load,
        optimum.bound,
        loop,
        ranking,
        rounded=optimum.had_to_round and best.load.exact and not (single_path or loop_free),
    )


def _avoid_slow_routes(traffic: Traffic, deadline: Deadline) -> None:
    """The programs hold changes from the first routes, and lose their digits if those are far worse than the best."""
    if not traffic.flows or traffic.airtimes.max() < _FAR_SLOWER * traffic.airtimes.min():
        return
    with suppress(TimeLimitError):
        quickest = AnyPaths(traffic).shortest(traffic.airtimes, deadline)
        is_slow = traffic.batch(traffic.given) @ traffic.airtimes > _FAR_SLOWER * (quickest @ traffic.airtimes)
        routes = [traffic.route_in(quickest, at) if is_slow[at] else way for at, way in enumerate(traffic.given)]
        traffic.start_from(routes)


def _has_loop(routing: LoadedRouting) -> bool:
    return find_flow_loop(sending(routing.scenario)) is not None


def _without_loops(
    traffic: Traffic, cuts: Cuts, given: LoadedRouting, optimum: Optimum, deadline: Deadline
) -> LoadedRouting:
    """The best routes found that form no loop; or, if there are none, the optimum."""
    safe = without_loops(traffic, traffic.given, deadline) if _has_loop(given) else traffic.given
    if safe is None:
        return optimum.best
    return with_load(traffic, OrderSearch(traffic, cuts, optimum, safe).run(deadline.share(0.8)), deadline)


def _without_splits(
    traffic: Traffic, cuts: Cuts, split: LoadedRouting, keeps_order: bool, deadline: Deadline
) -> LoadedRouting:
    """One route a flow. If it `keeps_order`, all follow one order of the links, and so form no loop."""
    with logged_step("one route for each flow") as log:
        search = deadline.share(0.8)
        paths: Paths = AnyPaths(traffic)
        may_return = list(range(len(traffic.flows)))
        try:
            if keeps_order:
                wanted = chain(traffic.given, spare_turns(traffic))
                paths = RisingPaths(traffic, link_order(traffic, chain.from_iterable(split.mix), wanted, search))
                may_return = [flow for flow in may_return if follows(traffic.given[flow], paths.rank)]
            routes = SinglePaths(traffic, cuts, paths, split.mix).run(search, may_return)
        except TimeLimitError:
            routes = main_routes(split.mix)
        result = with_load(traffic, unsplit(routes), deadline)
        log.outcome = f"load at most {brief(result.load.upper)}"
    return result
