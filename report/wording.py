"""Verdicts, loads and loops in plain words, for the terminal and the HTML report alike."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from typing import TYPE_CHECKING

from ..capacity.load import BottleneckKind, LoadResult, Region, describe_bounds
from ..network.errors import counted, listing
from ..network.model import Flow, Scenario, rate_of
from ..network.numbers import approximate, brief
from ..ranking.structure import FlowLoop, depth_sets
from ..theory.schedulers import SCHEDULERS
from ..theory.verdict import OWN_THEOREM, CheckResult, Reason, Scope, Verdict

if TYPE_CHECKING:
    from ..capacity.planning.region import RegionResult
    from ..capacity.planning.upgrades import Upgrades
    from ..sim.experiments.simulation import SimulationResult
    from ..theory.csma_model.weights import WeightClass
    from ..theory.fluid_model.lyapunov import DriftResult


def percent(share: Fraction) -> str:
    """A share to three digits."""
    return f"{approximate(100 * share, 3)}%"


def flow_name(flow: Flow, scenario: Scenario) -> str:
    """A flow's id with its endpoints, since generated ids say nothing."""
    source, target = scenario.link_by_id[flow.route[0]].source, scenario.link_by_id[flow.route[-1]].target
    return f"{flow.id} ({source} to {target})" if source and target else flow.id


def verdict_sentence(result: CheckResult) -> str:
    """The answer of `check`."""
    title, load = SCHEDULERS[result.scheduler].title, result.capacity
    bounds = describe_bounds(load.lower, load.upper) if load else ""
    if result.verdict is Verdict.OVERLOADED:
        return f"Overloaded: the load is {bounds}, so no scheduler can keep this network stable."
    if result.verdict is Verdict.UNDECIDED:
        return f"Undecided: time ran out with the load {bounds}, which does not settle {title}'s guarantee."
    if result.verdict is Verdict.NOT_GUARANTEED:
        causes = " and ".join(_cause(reason, result) for reason in result.reasons)
        return f"Not guaranteed: {causes}, so the theorem for {title} is silent. That does not mean unstable."
    if result.load_below is None:
        basis = ", by a theorem that is not peer-reviewed" if result.theorem == OWN_THEOREM else ""
        return f"Guaranteed: {title} keeps this network stable{basis}. The load is {bounds}."
    routes = "these routes" if result.scope is Scope.ROUTES else "any routes in this topology"
    return f"Guaranteed: on {routes}, {title} is stable at every load below {brief(result.load_below)}."


def _cause(reason: Reason, result: CheckResult) -> str:
    if reason is Reason.FLOW_LOOP and result.scope is Scope.TOPOLOGY:
        return "some routes in this topology would form a loop"
    if reason is Reason.EPSILON_TOO_LARGE:
        return f"ε = {brief(result.scenario.epsilon or Fraction(0))} is too large for this load"
    exact = result.capacity is not None and result.capacity.exact
    return {
        Reason.BOUNDARY: "the rates are on the boundary of Λ*" if exact else "the load is at least 1",
        Reason.FLOW_LOOP: "the flows form a loop",
        Reason.EPSILON_ZERO: "ε is 0",
        Reason.WEIGHT_CLASS: "the weight function is not known to be of class C",
        Reason.WINDOW: "the contention window is below 2",
        Reason.TIME_LIMIT: "time ran out before the load was settled",
    }[reason]


def theorem_sentence(result: CheckResult) -> str:
    """What the verdict rests on, and what that proves."""
    if result.verdict is Verdict.GUARANTEED:
        return f"{result.theorem}. It shows that the fluid model is stable, so throughput matches the arrivals."
    return result.theorem + ("." if result.verdict is Verdict.OVERLOADED else ", whose hypotheses are not all shown.")


def room_sentence(load: LoadResult) -> str:
    """How far all rates can grow, or must fall."""
    if load.region is Region.BOUNDARY:
        return "The rates are exactly on the boundary of Λ*."
    if load.region is Region.UNDECIDED:
        return f"Time ran out; the rates are sure to fit if all are multiplied by {brief(1 / load.upper)}."
    sure = "" if load.exact else "at least "
    if load.region is Region.OUTSIDE:
        cut = f"{'' if load.exact else 'at most '}{percent(1 - 1 / load.upper)}"
        return f"All rates must fall by {cut} (multiply by {brief(1 / load.upper)}) to reach the boundary of Λ*."
    return f"All rates can grow by {sure}{percent(1 / load.upper - 1)} before they reach the boundary of Λ*."


def bottleneck_sentence(load: LoadResult) -> str:
    """Where the bottleneck is, and why its links compete."""
    found = load.bottleneck
    links = [load.scenario.link_by_id[link] for link in found.weights]
    names = listing(found.weights, 4)
    if found.kind is BottleneckKind.ODD_SET:
        most = counted(len(found.nodes) // 2, "link")
        return f"Nodes {listing(found.nodes)}: an odd set, in which at most {most} can be on at a time ({names})."
    if found.kind is BottleneckKind.GENERAL:
        heaviest = listing(sorted(found.weights, key=lambda link: -found.weights[link]), 4)
        return f"{counted(len(links), 'link')} that no schedule can serve any faster together ({heaviest})."
    if len(links) == 1:
        return f"Link {names} alone, of capacity {brief(links[0].capacity)}."
    ends = Counter(node for link in links if not link.wired for node in (link.source, link.target) if node)
    if shared := [node for node, count in ends.items() if count == len(links)]:
        place = f"Node {shared[0]}" if len(shared) == 1 else f"Nodes {shared[0]} and {shared[1]}"
        return f"{place}, where {len(links):,} links must take turns ({names})."
    around = f", around nodes {listing((node for node, _ in ends.most_common(3)))}" if ends else ""
    return f"{len(links):,} links that all conflict and must take turns{around} ({names})."


def fillers_sentence(load: LoadResult) -> str:
    """The flows that take the most of the bottleneck's time."""
    links = load.scenario.link_by_id
    price = {link: weight / links[link].capacity for link, weight in load.bottleneck.weights.items()}
    crossing = ((flow, [price[link] for link in flow.route if link in price]) for flow in load.scenario.flows)
    shares = Counter(
        {flow_name(flow, load.scenario): rate_of(flow) * sum(prices) for flow, prices in crossing if prices}
    )
    return listing((f"{flow} {percent(share / load.lower)}" for flow, share in shares.most_common()), 3) + "."


def loop_sentence(loop: FlowLoop) -> str:
    """A loop as its links and the flows that close it."""
    closers = listing(dict.fromkeys(loop.flows))
    ending = f"Flows {closers} close it." if loop.flows else "Routes could follow this cycle."
    return f"Links {listing(loop.links, 12)}, and back to the first. {ending}"


def ranking_sentence(result: CheckResult) -> str:
    """Why there is no loop."""
    if result.ranking is None:
        return "None is possible: the topology has no directed cycle through three or more nodes."
    levels = [f"{rank}: {listing(links, 2)}" for rank, links in depth_sets(result.ranking).items()]
    shown = levels if len(levels) <= 4 else [*levels[:2], "...", levels[-1]]
    return f"None: ranks rise along every route (rank {'; '.join(shown)})."


def certificate_sentence(result: CheckResult) -> str | None:
    """What the search for a loop certificate found, if there was one."""
    if found := result.loop_certificate:
        counts = "" if result.options["extended"] else " It counts only with --extended."
        return f"Found: FLQ-MWS is stable at ε = {brief(found.epsilon)} despite the loop, by {OWN_THEOREM}.{counts}"
    if not (search := result.loop_search):
        return None
    if search.spectral_radius is None:
        return "Unknown: the search did not finish, for lack of time or because the routes are too long."
    return (
        f"None found, which leaves stability unknown: the spectral radius is {search.spectral_radius:.5g}, and would "
        f"have to be below 1+ε = {brief(1 + search.epsilon)}. Links {listing(search.links)} and flows "
        f"{listing(search.flows)} weigh most in it."
    )


def weight_sentence(weight: str, classes: WeightClass) -> str:
    """The classes that a weight function is in."""
    return f"{weight} is in class B: {classes.in_b}; in class C: {classes.in_c} ({classes.reason})."


def epsilon_sentence(result: CheckResult) -> str | None:
    """The range of ε that the load allows."""
    if result.epsilon_below is None or not SCHEDULERS[result.scheduler].uses_shadow:
        return None
    given = "" if result.scenario.epsilon is None else f"ε is {brief(result.scenario.epsilon)}. "
    return f"{given}The load allows any ε above 0 and below {brief(result.epsilon_below)}."


def upgrade_sentence(found: Upgrades) -> str:
    """Which doubled capacities help most."""
    if not found.loads:
        tied = "No single link helps: with any one capacity doubled, another bottleneck is just as tight."
        return tied if found.complete else "Time ran out before any link was found to help."
    gains = "; ".join(f"{link} gives load {brief(load)}" for link, load in found.loads.items())
    return f"Doubling {gains}.{'' if found.complete else ' Time ran out, so better ones may exist.'}"


def headroom_rows(result: RegionResult) -> list[tuple[str, str, str, str]]:
    """Flow, rate, headroom and the links that limit it, tightest first."""
    rows = []
    for flow in result.scenario.flows:
        room = result.headroom[flow.id]
        if room.upper is None:
            amount = "none fits"
        else:
            amount = f"at most {brief(room.upper)}" if room.lower is None else describe_bounds(room.lower, room.upper)
        rate = "-" if flow.rate is None else brief(flow.rate)
        row = flow_name(flow, result.scenario), rate, amount, listing(room.limited_by, 3)
        rows.append(((room.upper is None, room.upper or 0), row))
    return [row for _, row in sorted(rows, key=lambda entry: entry[0])]


def margin_sentence(result: DriftResult) -> str:
    """What the margin β* says."""
    lower, upper = result.margin_bounds
    margin = f"The margin β* is {describe_bounds(lower, upper)}"
    if lower > 0:
        return f"{margin}: V = ½Σq̂² falls at least that fast for each unit of shadow fluid, in every state."
    if upper < 0:
        return f"{margin}: shadow arrivals are outside Λ*, and V grows in the worst state."
    return f"{margin}: V stands still in the worst state." if lower == upper else f"{margin}; time ran out."


def emptying_sentence(result: DriftResult) -> str | None:
    """The proven time by which the shadow fluid is gone."""
    if result.shadow_empty_by is None:
        return None
    start = "any state of total amount at most 1" if result.drift is None else "this state"
    return f"From {start}, the shadow fluid is gone by time {brief(result.shadow_empty_by)} (lambdastar's own bound)."


def run_sentence(result: SimulationResult) -> str:
    """What a simulation observed."""
    run = f"Over {counted(result.slots, 'slot')} of {result.scheduler}"
    if result.stopped:
        return f"{run}, the backlog grew past its limit (--max-backlog), so the run was stopped."
    trend = {"steady": "looks steady", "growing": "is growing", "inconclusive": "shows no clear trend"}[result.trend]
    if result.mean_delay is None:
        return f"{run}, no packet was delivered, and the backlog {trend}."
    interval = result.mean_delay_interval
    within = f" (95% interval {interval[0]:.4g} to {interval[1]:.4g})" if interval and result.trend != "growing" else ""
    return f"{run}, the mean delay is {result.mean_delay:.4g} slots{within}, and the backlog {trend}."
