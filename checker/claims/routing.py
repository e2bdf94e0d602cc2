"""Claim: the embedded scenario is the original one with other routes, and no routing has a load below a bound."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from ..audit import Audit
from ..outcome import as_integers, total
from ..paths import Paths, is_tied_down, rate_of
from ..reading import Entry
from ..scenario import Flow, Network
from .load import bounds_in, check_bottleneck, check_evidence, read_bounds, read_weights


def check_parts(audit: Audit) -> None:
    """The same network carries the same traffic between the same nodes."""
    given, parts = audit.result["original"], audit.result["parts"]
    original = audit.about(given).network
    if given.value | {"flows": None} != audit.result["scenario"].value | {"flows": None}:
        raise given.false("same-network", "this and the rerouted scenario differ in more than their flows")
    names = {flow: listed.texts() for flow, listed in parts.members()}
    every_part = sorted(part for listed in names.values() for part in listed)
    if names.keys() != original.flows.keys() or every_part != sorted(audit.network.flows):
        raise parts.false("parts", "each original flow must be listed, and each new flow as a part of exactly one")
    if _at_rate_one(original.cut_off) != _at_rate_one(audit.network.cut_off):
        raise given.false("same-cut-off", "this and the rerouted scenario differ in the flows that are cut off")
    for name, flow in original.flows.items():
        _check_flow(audit.network, flow, [audit.network.flows[part] for part in names[name]], parts[name])
    audit.confirm("the parts add up to the original flows, between the same nodes", given, parts)

    single_path, loop_free = audit.options["single_path"], audit.options["loop_free"]
    if single_path.flag() and len(every_part) > len(names):
        raise single_path.false("single-path", "a flow is split")
    audit.mark_checked(single_path)
    if not loop_free.flag() or audit.result["loop"].is_null:  # Else the result itself says that none were found.
        audit.mark_checked(loop_free)


def _check_flow(network: Network, flow: Flow, parts: list[Flow], place: Entry) -> None:
    if total(map(rate_of, parts), place.clock) != rate_of(flow):
        raise place.false("parts-rate", "the rates of the parts do not add up to the flow's")
    if _must_stay(network, flow):
        if [(part.route, part.pinned) for part in parts] != [(flow.route, flow.pinned)]:
            raise place.false("flow-stays", "a flow that is pinned, idle or on a link without endpoints has changed")
    elif any(
        _must_stay(network, part) or (part.sources, part.targets) != (flow.sources, flow.targets) for part in parts
    ):
        raise place.false("part-ends", "each part must be free to move, and join the flow's source and destination")


def _at_rate_one(flows: dict[str, Flow]) -> dict[str, Flow]:
    """Splitting gives rates to flows that had none."""
    return {name: flow._replace(rate=rate_of(flow)) for name, flow in flows.items()}


def _must_stay(network: Network, flow: Flow) -> bool:
    return flow.rate == 0 or is_tied_down(network, flow)


def check_load_before(audit: Audit) -> None:
    """`before` proves the load of the original routes. An older result has only the figure."""
    if audit.is_older and "before" not in audit.result:
        return
    evidence, stated = audit.result["before"], audit.result["load_before"]
    check_evidence(audit.about(audit.result["original"]), evidence)
    if stated.number() != bounds_in(evidence).upper:
        raise stated.false("before-upper", "this is not the upper bound in 'before'")
    audit.confirm("a schedule and a bottleneck prove the load of the original routes", stated)


def check_bound(audit: Audit) -> None:
    """No schedule outweighs 1 under y = Σ share × weights, so any routing's load is at least Σ y × demand.

    That sum is Σ rate × the route's length under y ÷ (capacity × delivery), and no route beats the shortest. The parts
    are known to have the rates and the endpoints of the original flows, so they can stand in for those.
    """
    bound, optimal = audit.result["bound"], audit.result["optimal"]
    bound.allow_only("value", "bottlenecks")
    value = bound["value"].number()
    if _least_weighted_demand(audit, added_up(shared_weights(audit, bound["bottlenecks"]))) != value:
        raise bound["value"].false("bound-value", "this is not the sum of rate × the length of the shortest route")
    shares = [entry["share"] for entry in bound["bottlenecks"].items()]
    proof = [bound["value"], *(shares or [bound["bottlenecks"]])]
    audit.confirm("the bound's bottlenecks prove that no routing has a lower load than its value", *proof)
    if audit.result["load_before"].number() < value:
        raise audit.result["load_before"].false("load-before", "this is below the bound, which no routing beats")
    if optimal.flag() != (read_bounds(audit).upper == value):
        raise optimal.false("optimal", "this must say whether the load's upper bound equals the bound's value")
    audit.mark_checked(optimal)
    if optimal.flag():
        audit.confirm("the load meets that bound, so the routes are optimal")


def shared_weights(audit: Audit, bottlenecks: Entry) -> list[dict[str, Fraction]]:
    """Check each bottleneck, and give its weights times its share."""
    shares = [entry["share"].number() for entry in bottlenecks.items()]
    if min(shares, default=0) < 0 or total(shares, audit.clock) > 1:
        raise bottlenecks.false("shares", "the shares must be 0 or more, and sum to at most 1")
    found = []
    for entry, share in zip(bottlenecks.items(), shares, strict=True):
        bottleneck = Entry({key: own.value for key, own in entry.members() if key != "share"}, entry.place, audit.clock)
        check_bottleneck(audit, bottleneck)
        found.append({link: share * weight for link, weight in read_weights(audit, bottleneck).items()})
    return found


def added_up(weights: Iterable[dict[str, Fraction]]) -> dict[str, Fraction]:
    """By link."""
    combined: defaultdict[str, Fraction] = defaultdict(Fraction)
    for each in weights:
        for link, weight in each.items():
            combined[link] += weight
    return combined


def _least_weighted_demand(audit: Audit, weights: dict[str, Fraction]) -> Fraction:
    network = audit.network
    lengths, unit = as_integers({link: y / network.links[link].carried for link, y in weights.items()}, audit.clock)
    paths = Paths(audit, audit.interference.routable_arcs(), lengths)
    terms = (rate_of(flow) * paths.length(flow) for flow in network.flows.values() if flow.rate != 0)
    return total(terms, audit.clock) / unit
