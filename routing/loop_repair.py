"""`repair`: rerouting until FLQ-MWS has its guarantee, by the paper's theorem or by a loop certificate."""

from dataclasses import replace

from ..capacity.load import load_factor
from ..network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..network.model import Scenario, recorded_options, require_flows
from ..ranking.structure import find_flow_loop
from ..theory.loops.certificate import LoopCertificate, certify_loops
from ..theory.schedulers import epsilon_of
from .rerouting import RepairResult, moves, remove_loops


def repair(scenario: Scenario, *, extended: bool = False, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> RepairResult:
    """The same flows, with the same endpoints and rates, on routes that form no loop. Pinned flows stay.

    With two-way links and nothing pinned this always succeeds. With `extended`, loops may remain if they have a
    certificate at the scenario's ε, or else at 0.005; that rests on this project's theorem and not on the paper's.
    """
    require_flows(scenario)
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, extended=extended, time_limit=deadline.seconds)
    if not extended or find_flow_loop(scenario) is None:
        return remove_loops(scenario, options, deadline)
    options["certificate_epsilon"] = epsilon_of(scenario)
    if isinstance(certify_loops(scenario, time_limit=deadline), LoopCertificate):
        load = load_factor(scenario, time_limit=deadline).upper
        return RepairResult(options, scenario, (), load, load, loop=find_flow_loop(scenario))
    half = Deadline(deadline.remaining / 2, within=deadline)
    return _fewer_moves(scenario, remove_loops(scenario, options, half), deadline)


def _fewer_moves(scenario: Scenario, full: RepairResult, deadline: Deadline) -> RepairResult:
    """Bisect for a short prefix of the moves, longest old routes first, that is certified and loads no more."""
    if full.load_after is None:
        return full
    order = sorted(full.moved, key=lambda move: -len(move.before))
    best, failed, enough = full, 0, len(order)
    while enough - failed > 1 and deadline.remaining:
        count = (failed + enough) // 2
        routes = {move.flow: move.after for move in order[:count]}
        trial = replace(scenario, flows=tuple(replace(f, route=routes.get(f.id, f.route)) for f in scenario.flows))
        certified = isinstance(certify_loops(trial, time_limit=deadline), LoopCertificate)
        if certified and (load := load_factor(trial, time_limit=deadline).upper) <= max(
            full.load_before, full.load_after
        ):
            best = replace(
                full, scenario=trial, moved=moves(scenario, trial), load_after=load, loop=find_flow_loop(trial)
            )
            enough = count
        else:
            failed = count
    return best
