"""The verdict and its reasons: the words of `check`."""

from __future__ import annotations

import shlex
from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing, shown
from ...base.numbers import brief, exact
from ...capacity.changing.answer import ChangingLoad
from ...capacity.load import LoadResult, describe_bounds
from ...network.naming import Naming
from ...ranking.monotonicity import depth_sets
from ...theory.schedulers import BASELINES_FOR_LOOPS, SCHEDULERS, Hypothesis
from ...theory.verdict import OWN_THEOREM, CheckResult, Reason, Scope, Verdict
from .changing import changing_rows, changing_sentence, changing_text, percent
from .layout import Row, page, under_one_label
from .left_out import cut_off_clause
from .load import bottleneck_rows, capacity_text, room_sentence
from .ranks import loop_sentence

if TYPE_CHECKING:
    from ...theory.csma_model.weights import WeightClass

_GUARANTEED = "Guaranteed: with ideal scheduling"
_NUMBER_WORDS = {6: "six", 7: "seven", 8: "eight", 9: "nine", 10: "ten"}


def check_text(result: CheckResult, names: Naming, source: str = "-") -> str:
    """What `check` prints. `source` is the scenario's name on the command line, for the commands that are suggested."""
    classes = result.weight_class
    rows = [
        ("Scheduler", scheduler_sentence(result)),
        ("Loop", loop_or_ranking_sentence(result, names)),
        ("Certificate", certificate_sentence(result, names) if SCHEDULERS[result.scheduler].certifiable else None),
        ("Epsilon", epsilon_sentence(result)),
        ("Weight", weight_sentence(result.options["weight"], classes) if classes else None),
        ("Rests on", theorem_sentence(result)),
        *under_one_label("Assumes", (f"- {assumption}" for assumption in result.assumptions)),
        (all_schedulers_label(result), _all_verdicts_sentence(result)),
    ]
    return page(_headline(result, names), planner_rows(result, names, source), rows)


def planner_rows(result: CheckResult, names: Naming, source: str = "-") -> list[Row]:
    """How much room is left, what limits it, and what to do."""
    rows: list[Row] = [("Cut off", cut_off_sentence(result, names))]
    if isinstance(load := result.capacity, ChangingLoad):
        rows += changing_rows(load, names)
    elif load:
        rows += [("Room", room_sentence(load)), *bottleneck_rows(load, names)]
    return [*rows, ("To do", _next_step(result, "SCENARIO" if source == "-" else shlex.quote(source)))]


def any_capacity_text(result: LoadResult | ChangingLoad, names: Naming, frame_file: str | None = None) -> str:
    """What `capacity` prints."""
    return (
        changing_text(result, names) if isinstance(result, ChangingLoad) else capacity_text(result, names, frame_file)
    )


def _headline(result: CheckResult, names: Naming) -> str:
    """The verdict, and the outcome of --max-load. A ceiling that is not met comes first, as it fails the command."""
    verdict, max_load = verdict_sentence(result, names), result.options["max_load"]
    if max_load is None or result.capacity is None:
        return verdict
    ceiling = f"the --max-load of {brief(exact(max_load))}"
    if result.max_load_met is None:
        return f"The load is not known to be within {ceiling}. {verdict}"
    if result.max_load_met:
        return f"{verdict} The load is within {ceiling}."
    return f"{verdict} The load is over {ceiling}." if result.cut_off else f"The load is over {ceiling}. {verdict}"


def verdict_sentence(result: CheckResult, names: Naming) -> str:
    """The answer of `check`, and then what it leaves out by the user's own choice."""
    scenario = result.scenario
    sentences = [_verdict_with_cut_off_flows(result) if result.cut_off else _plain_verdict(result)]
    if scenario.changes and scenario.changes.ended:
        failed = listing(map(shown, map(names.link_or_node, scenario.changes.fail)))
        sentences.append(f"Losing {failed} ends {counted(len(scenario.changes.ended), 'flow')}.")
    if scenario.caveats and result.verdict is Verdict.GUARANTEED:
        sentences.append(f"Mind {counted(len(scenario.caveats), 'caveat')}.")
    return " ".join(sentences)


def _verdict_with_cut_off_flows(result: CheckResult) -> str:
    clause, load = cut_off_clause(result.scenario), result.capacity
    rest = f" The rest has load {describe_bounds(load.lower, load.upper)}." if isinstance(load, LoadResult) else ""
    if result.verdict is Verdict.OVERLOADED:
        return f"Overloaded on these routes, and {clause}.{rest}"
    causes = " and ".join(_cause(reason, result) for reason in result.reasons if reason is not Reason.CUT_OFF)
    return f"Not guaranteed: {clause}.{rest}" + (f" Besides, {causes}." if causes else "")


def cut_off_sentence(result: CheckResult, names: Naming) -> str | None:
    """Which flows have no route."""
    if not result.cut_off:
        return None
    return f"{listing(map(names.flow_with_ends, result.cut_off), 4)}."


def _plain_verdict(result: CheckResult) -> str:
    load = result.capacity
    if isinstance(load, ChangingLoad):
        return f"{_changing_verdict(result)} {changing_sentence(load)}"
    bounds = describe_bounds(load.lower, load.upper) if load else ""
    if result.verdict is Verdict.OVERLOADED:
        return f"Overloaded on these routes: the network cannot carry its traffic. The load is {bounds}."
    if result.verdict is Verdict.UNDECIDED:
        return f"Undecided: time ran out before the answer was settled. The load is {bounds}."
    if result.verdict is Verdict.NOT_GUARANTEED:
        causes = " and ".join(_cause(reason, result) for reason in result.reasons)
        fits = f"the traffic fits, at load {bounds}, but " if load and load.upper < 1 else ""
        return f"Not guaranteed: {fits}{causes}."
    basis = ", by a theorem that is not peer-reviewed" if result.theorem_code == "loop-certificate" else ""
    if result.load_below is None:
        return f"{_GUARANTEED}, the network carries its traffic{basis}. The load is {bounds}."
    routes = "these routes" if result.scope is Scope.ROUTES else "any routes in this topology"
    return f"{_GUARANTEED}, {routes} carry any traffic of a load below {brief(result.load_below)}{basis}."


def _changing_verdict(result: CheckResult) -> str:
    asked = result.options["availability"]
    if result.verdict is Verdict.GUARANTEED:
        when = f"for at least {percent(exact(asked))} of the time" if asked else "in every state"
        return f"{_GUARANTEED}, the network carries its traffic {when}."
    if result.verdict is Verdict.UNDECIDED:
        return "Undecided: the bounds do not settle the answer."
    if result.verdict is Verdict.OVERLOADED:
        if Reason.FADING in result.reasons:
            return "Overloaded on these routes."
        return "Overloaded at times" + (f", and short of {percent(exact(asked))}." if asked else ".")
    return f"Not guaranteed: {' and '.join(_cause(reason, result) for reason in result.reasons)}."


def scheduler_sentence(result: CheckResult) -> str:
    """What the verdict says of the scheduler that was asked about."""
    title = SCHEDULERS[result.scheduler].title
    return {
        Verdict.GUARANTEED: f"{title} keeps the network stable, with rates inside the capacity region Λ*.",
        Verdict.NOT_GUARANTEED: f"The theorem for {title} is silent. That alone does not mean unstable.",
        Verdict.OVERLOADED: "No scheduler can keep up with rates outside the capacity region Λ*.",
        Verdict.UNDECIDED: f"It is not known whether the theorem for {title} applies.",
    }[result.verdict]


def _cause(reason: Reason, result: CheckResult) -> str:
    if reason is Reason.FLOW_LOOP and result.scope is Scope.TOPOLOGY:
        return "some routes in this topology would form a loop"
    if reason is Reason.EPSILON_TOO_LARGE:
        return f"ε = {brief(result.scenario.epsilon or Fraction(0))} is too large for this load"
    load_is_exact = result.capacity is not None and result.capacity.exact
    return {
        Reason.BOUNDARY: "the network is exactly full, at load 1" if load_is_exact else "the load is at least 1",
        Reason.FLOW_LOOP: "the flows form a loop",
        Reason.FADING: "the theorems say nothing of links that change from slot to slot",
        Reason.AVAILABILITY: "the availability falls short"
        if result.options["availability"]
        else "links in use fail at times",
        Reason.EPSILON_ZERO: "ε is 0",
        Reason.WEIGHT_CLASS: "the weight function is not known to be of class C",
        Reason.WINDOW: "the contention window is below 2",
        Reason.NOT_PAIRWISE: "CSMA needs conflicts between pairs (no channel pool, SINR or several radios)",
        Reason.TIME_LIMIT: "time ran out before the load was settled",
    }[reason]


def theorem_sentence(result: CheckResult) -> str:
    """What the verdict rests on, and what that proves."""
    if result.verdict is Verdict.GUARANTEED:
        return f"{result.theorem}. It shows that the fluid model is stable, so throughput matches the arrivals."
    if result.verdict is Verdict.OVERLOADED:
        return f"{result.theorem}."
    return f"{result.theorem}, whose hypotheses are not all shown."


def loop_or_ranking_sentence(result: CheckResult, names: Naming) -> str:
    """The loop, or why there is none."""
    if result.loop:
        return loop_sentence(result.loop, names)
    if not result.scenario.flows and result.cut_off:
        return "None, since no flow has a route."
    if result.ranking is None:
        return "None is possible: the topology has no directed cycle through three or more nodes."
    levels = [f"{rank}: {listing(map(names.link, links), 2)}" for rank, links in depth_sets(result.ranking).items()]
    if len(levels) > 4:
        levels = [*levels[:2], "...", levels[-1]]
    return f"None: ranks rise along every route (rank {'; '.join(levels)})."


def certificate_sentence(result: CheckResult, names: Naming) -> str | None:
    """What the search for a loop certificate found, if there was one."""
    certificate, search = result.loop_certificate, result.loop_search
    if certificate:
        covered = " or ".join(kind.title for kind in SCHEDULERS.values() if kind.certifiable)
        at = f" at ε = {brief(certificate.epsilon)}" if result.capacity else ""
        found = f"Found: {covered} is stable{at} despite the loop, by {OWN_THEOREM}."
        if exempt := [names.link(link) for component in certificate.exempt for link in component]:
            found += (
                f" The loops among {counted(len(exempt), 'link')} ({listing(exempt, 3)}) are exempt from its test, as "
                "those links conflict with nothing."
            )
        return found if result.options["extended"] else f"{found} It counts only with --extended."
    if search is None:
        return None
    if search.spectral_radius is None:
        return "Unknown: the search did not finish, for lack of time or because the routes are too long."
    links, flows = listing(map(names.link, search.links)), listing(map(names.flow, search.flows))
    return (
        f"None found, which leaves stability unknown: the spectral radius is {search.spectral_radius:.5g}, and would "
        f"have to be below 1+ε = {brief(1 + search.epsilon)}. Links {links} and flows "
        f"{flows} weigh most in it. Some loops do make the backlog grow, even at a low load: "
        "see 'lambdastar example unstable-loop'."
    )


def weight_sentence(weight: object, classes: WeightClass) -> str:
    """The classes that a weight function is in, or all the links' own functions."""
    subject = weight if isinstance(weight, str) else "Every link's function"
    return f"{subject} is in class B: {classes.in_b}; in class C: {classes.in_c} ({classes.reason})."


def epsilon_sentence(result: CheckResult) -> str | None:
    """The range of ε that the load allows."""
    if result.epsilon_below is None or not SCHEDULERS[result.scheduler].uses_shadow:
        return None
    given = "" if result.scenario.epsilon is None else f"ε is {brief(result.scenario.epsilon)}. "
    return f"{given}The load allows any ε above 0 and below {brief(result.epsilon_below)}."


def verdict_in_words(verdict: Verdict) -> str:
    """A verdict without the hyphen of its JSON form."""
    return "not guaranteed" if verdict is Verdict.NOT_GUARANTEED else verdict.value


def all_schedulers_label(result: CheckResult) -> str:
    """'All six', for as many schedulers as were judged."""
    count = len(result.schedulers)
    return f"All {_NUMBER_WORDS.get(count, count)}"


def _all_verdicts_sentence(result: CheckResult) -> str:
    names_by_verdict: dict[str, list[str]] = {}
    for name, verdict in result.schedulers.items():
        names_by_verdict.setdefault(verdict_in_words(verdict), []).append(name)
    return "; ".join(f"{verdict}: {', '.join(names)}" for verdict, names in names_by_verdict.items()) + "."


def _next_step(result: CheckResult, source: str) -> str | None:
    if isinstance(result.capacity, ChangingLoad) and result.capacity.availability and result.reasons:
        gate = "" if result.options["availability"] else " If part of the time is enough, give --availability P."
        return f"'lambdastar capacity {source}' lists the states that do not fit.{gate}"
    if Reason.OUTSIDE in result.reasons or Reason.BOUNDARY in result.reasons:
        advice = f"'lambdastar plan {source} --target-load 0.9' says what to buy, and 'allocate' finds rates that fit."
        from ...planning.topology import has_other_routes

        if result.capacity and has_other_routes(result.scenario, result.capacity.snapshot.bottleneck.weights):
            return f"'lambdastar route {source}' finds the routes of least load. {advice}"
        return advice
    if result.cut_off:
        return (
            "Give them links that are usable in their direction, and can be heard; or leave them out, as "
            "'lambdastar import --reachable-only' does."
        )
    if Reason.NOT_PAIRWISE in result.reasons:
        return "Use a MaxWeight scheduler or back-pressure, whose theorems need no conflicts between pairs."
    if result.scope is Scope.TOPOLOGY:
        return "Add flows to check actual routes."
    if Reason.FLOW_LOOP in result.reasons:
        unaffected = ", ".join(
            name for name, kind in SCHEDULERS.items() if Hypothesis.NO_FLOW_LOOP not in kind.hypotheses
        )
        return (
            f"Reroute with 'lambdastar repair {source} -o fixed.yaml', or use a scheduler that does not mind loops: "
            f"{unaffected}; or, with no verdict here, {' or '.join(BASELINES_FOR_LOOPS)}."
        )
    if Reason.WEIGHT_CLASS in result.reasons:
        return "Give CSMA a power of x as its weight, such as --weight x^0.5."
    return _step_for_room(result, source)


def _step_for_room(result: CheckResult, source: str) -> str | None:
    """What is left to do when nothing is wrong with the routes or the scheduler."""
    max_load = result.options["max_load"]
    if Reason.TIME_LIMIT in result.reasons or (result.capacity and max_load and result.max_load_met is None):
        return "Raise --time-limit."
    if result.scope is Scope.ROUTES:
        return "Give the flows rates, or try --load 0.9."
    if result.max_load_met is False:
        return f"'lambdastar plan {source} --target-load {max_load}' says what to buy."
    if result.verdict is Verdict.GUARANTEED:
        return f"Nothing now. For more room, 'lambdastar plan {source} --budget 3' picks the best links to upgrade."
    return None
