"""`repair`: rerouting until FLQ-MWS has its guarantee, by the paper's theorem or by a loop certificate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

from ..base.answer import Answer, ExitStatus
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted
from ..base.log import logged_step
from ..base.numbers import brief
from ..capacity.changing.one_state import answers_for_one_state
from ..capacity.load import find_load
from ..network.elements import ZERO, Flow
from ..network.formats.writer import to_shared_dict
from ..network.model import Scenario, all_flows, rate_of, recorded_options, require_flows
from ..ranking.structure import FlowLoop, find_flow_loop
from ..theory.loops.certificate import LoopCertificate, certify_loops
from ..theory.loops.exemption import exempt_components
from ..theory.schedulers import epsilon_of
from .rerouting import Rerouter, ReroutingProblem

_Options = Mapping[str, object]


@dataclass(frozen=True)
class Move:
    """A change of one flow's route.

    Attributes:
        flow: The flow's id.
        before: The links of its old route.
        after: The links of its new one.
    """

    flow: str
    before: tuple[str, ...]
    after: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class RepairResult(Answer):
    """New routes and their load, or the reason why there are none.

    Attributes:
        scenario: The rerouted scenario, or None if no repair was found.
        moved: The flows whose routes changed, in the scenario's order.
        load_before: A proven upper bound on the load of the old routes, exact if time allowed.
        load_after: The same for the new routes; None without a repair.
        stuck: Without a repair, the flows that found no route.
        impossible: True only where it is proven that no repair exists.
        loop: A flow-loop that remains, if any. Where a repair is `impossible`, its flows cannot move. After an
            extended repair it has a certificate.
    """

    command = "repair"
    scenario: Scenario | None
    moved: tuple[Move, ...]
    load_before: Fraction
    load_after: Fraction | None
    stuck: tuple[str, ...] = ()
    impossible: bool = False
    loop: FlowLoop | None = None
    _original: Scenario | None = field(default=None, kw_only=True, compare=False)

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 1 if no repair was found."""
        return ExitStatus.NO if self.scenario is None else ExitStatus.SUCCESS

    @property
    def _subject(self) -> Scenario | None:
        return self.scenario or self._original

    def _body(self) -> dict[str, Any]:
        return {
            "repaired": self.scenario is not None,
            **self._keys("moved", "load_before", "load_after", "stuck", "impossible", "loop"),
            "scenario": None if self.scenario is None else to_shared_dict(self.scenario),
        }

    def _summary(self) -> str:
        if self.load_after is None:
            return f"no repair found, {counted(len(self.stuck), 'flow')} stuck"
        return f"moved {counted(len(self.moved), 'flow')}, load {brief(self.load_before)} → {brief(self.load_after)}"


def _moves(before: Scenario, after: Scenario) -> tuple[Move, ...]:
    """The flows whose routes differ."""
    pairs = zip(before.flows, after.flows, strict=True)
    return tuple(Move(old.id, old.route, new.route) for old, new in pairs if old.route != new.route)


@checks_arguments
@answers_for_one_state()
def repair(scenario: Scenario, *, extended: bool = False, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> RepairResult:
    """The same flows, with the same endpoints and rates, on routes that form no loop. Pinned flows stay.

    It seeks a load no higher than before, and then few moves; it is a heuristic in both. With two-way links and
    nothing pinned it always succeeds.

    Args:
        scenario: The network and its flows. A flow on links without endpoints cannot move.
        extended: Let loops remain if they have a certificate at the scenario's ε, or else at 0.005, or if their links
            conflict with nothing. That rests on this project's theorems and not on the paper's.
        time_limit: Seconds, after which the best routes so far are returned; None for no limit.

    Returns:
        The new scenario, its moves and both loads; or, without a repair, the flows that are stuck.

    Raises:
        InputError: The scenario has no flows, or the time limit is negative.
        TimeLimitError: The network is large, and time ran out before any routes without a loop were found.

    Cost:
        Up to 12 attempts. Each searches a route for every flow that it moves, and finds the load a few times.

    Example:
        >>> from lambdastar import example, find_flow_loop
        >>> result = repair(example("grid"))
        >>> find_flow_loop(result.scenario) is None, result.load_after <= result.load_before
        (True, True)
    """
    require_flows(scenario)
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, extended=extended, time_limit=deadline.seconds)
    if find_flow_loop(scenario) is None:
        return _unchanged(scenario, options, deadline)
    if not extended:
        return _remove_loops(scenario, options, deadline)
    options["certificate_epsilon"] = epsilon_of(scenario)
    if _is_certified(scenario, deadline):
        return _unchanged(scenario, options, deadline)
    return _with_fewer_moves(scenario, _remove_loops_not_exempt(scenario, options, deadline.share(1 / 2)), deadline)


def _remove_loops_not_exempt(scenario: Scenario, options: _Options, deadline: Deadline) -> RepairResult:
    """A repair that moves no flow of an exempt loop or, failing that, one that removes every loop."""
    opened = _with_exempt_loops_opened(scenario)
    if opened is None:
        return _remove_loops(scenario, options, deadline)
    sparing = _remove_loops(opened, options, deadline.share(1 / 2))
    if sparing.scenario is not None:
        repaired = _after_moves(scenario, sparing.moved)
        # A new route may have joined an exempt loop, or woken a link that conflicts with it.
        if _is_certified(repaired, deadline):
            return replace(sparing, scenario=repaired, loop=find_flow_loop(repaired))
    full = _remove_loops(scenario, options, deadline)
    if full.scenario is not None:
        return full
    # What stopped that may be an exempt loop, which could have stayed. The first proof holds if it names no piece.
    if sparing.impossible and {flow.id for flow in scenario.flows}.issuperset(sparing.stuck):
        return sparing
    return replace(full, impossible=False)


def _with_exempt_loops_opened(scenario: Scenario) -> Scenario | None:
    """The same traffic on each link, but with flows cut into pinned pieces wherever they step within an exempt loop.

    So those loops are gone, and all others are as they were. None if no loop is exempt.
    """
    component_of = {link: number for number, links in enumerate(exempt_components(scenario)) for link in links}
    if not component_of:
        return None
    taken = {flow.id for flow in all_flows(scenario)}
    new_ids = (name for number in count() if (name := f"piece {number}") not in taken)
    flows = []
    for flow in scenario.flows:
        pieces = [[flow.route[0]]]
        for link, following in pairwise(flow.route):
            if link in component_of and component_of[link] == component_of.get(following):
                pieces.append([])
            pieces[-1].append(following)
        if len(pieces) == 1:
            flows.append(flow)
        else:
            flows += [Flow(next(new_ids), tuple(piece), flow.rate, pinned=True) for piece in pieces]
    return replace(scenario, flows=tuple(flows))


def _remove_loops(scenario: Scenario, options: _Options, deadline: Deadline) -> RepairResult:
    with logged_step("original routes") as log:
        problem = ReroutingProblem(scenario, deadline)
        log.outcome = f"load at most {brief(problem.load_before)}, {counted(len(problem.movable), 'flow')} may move"
    with logged_step("rerouting") as log:
        result = _reroute(problem, options)
        if result.load_after is None:
            log.outcome = f"no repair, {counted(len(result.stuck), 'flow')} stuck"
        else:
            log.outcome = f"{counted(len(result.moved), 'flow')} moved, load at most {brief(result.load_after)}"
    return result


def _reroute(problem: ReroutingProblem, options: _Options) -> RepairResult:
    """The repair of a scenario that has a loop, or the best account of why none was found."""
    scenario = problem.scenario
    failure = RepairResult(
        options, scenario=None, moved=(), load_before=problem.load_before, load_after=None, _original=scenario
    )
    proof = problem.loop_of_fixed_flows()
    if proof is None:
        search = Rerouter(problem)
        routes = search.run()
        if routes is not None:
            repaired = problem.scenario_with(routes)
            if find_flow_loop(repaired):
                raise AssertionError("the repaired routes still form a loop")
            return RepairResult(
                options,
                scenario=repaired,
                moved=_moves(scenario, repaired),
                load_before=problem.load_before,
                load_after=problem.load(routes),
            )
        proof = problem.loop_of_flows_without_choice()
        if proof is None:
            stuck = tuple(scenario.flows[flow].id for flow in search.stuck)
            return replace(failure, stuck=stuck, loop=find_flow_loop(scenario))
    return replace(failure, stuck=tuple(dict.fromkeys(proof.flows)), impossible=True, loop=proof)


def _unchanged(scenario: Scenario, options: _Options, deadline: Deadline) -> RepairResult:
    with logged_step("original routes") as log:
        load = find_load(scenario, time_limit=deadline).upper if any(map(rate_of, scenario.flows)) else ZERO
        log.outcome = f"load at most {brief(load)}"
    loop = find_flow_loop(scenario)
    return RepairResult(options, scenario=scenario, moved=(), load_before=load, load_after=load, loop=loop)


def _is_certified(scenario: Scenario, deadline: Deadline) -> bool:
    return isinstance(certify_loops(scenario, time_limit=deadline), LoopCertificate)


def _with_fewer_moves(scenario: Scenario, full: RepairResult, deadline: Deadline) -> RepairResult:
    """Bisect for a short prefix of the moves, longest old routes first, that is certified and loads no more.

    A longer prefix need not do better, so the shortest may be missed. The one that is returned has been checked.
    """
    if full.load_after is None:
        return full
    allowed_load = max(full.load_before, full.load_after)
    order = sorted(full.moved, key=lambda move: -len(move.before))
    best, too_few, enough = full, 0, len(order)
    with logged_step("fewer moves") as log:
        while enough - too_few > 1 and deadline.remaining:
            middle = (too_few + enough) // 2
            trial = _after_moves(scenario, order[:middle])
            load = find_load(trial, time_limit=deadline).upper if _is_certified(trial, deadline) else None
            if load is not None and load <= allowed_load:
                moved = _moves(scenario, trial)
                best = replace(full, scenario=trial, moved=moved, load_after=load, loop=find_flow_loop(trial))
                enough = middle
            else:
                too_few = middle
        log.outcome = f"kept {enough:,} of {counted(len(order), 'move')}"
    return best


def _after_moves(scenario: Scenario, chosen: Sequence[Move]) -> Scenario:
    routes = {move.flow: move.after for move in chosen}
    flows = tuple(replace(flow, route=routes.get(flow.id, flow.route)) for flow in scenario.flows)
    return replace(scenario, flows=flows)
