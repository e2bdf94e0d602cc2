"""Claims: flows without a route can have none; the routes have a flow-loop, or have none.

In scope `topology`, the second is that some routes could have a loop, or that none could.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from ..audit import Audit
from ..outcome import Clock
from ..reading import Entry, quoted


def sending_without_route(audit: Audit) -> list[str]:
    """The flows that are cut off, and have something to send."""
    return [name for name, flow in audit.network.cut_off.items() if flow.rate != 0 or flow.peak]


def check_cut_off(audit: Audit) -> None:
    """If such a flow had a route, the load of the rest would not be that of the scenario. A pinned one takes none."""
    if audit.network.cut_off:
        _check_unreachable(audit)
    if audit.command == "check" and not audit.is_older:
        listed = audit.result["cut_off"]
        if listed.texts() != sending_without_route(audit):
            raise listed.false("cut-off", "these are not the flows that send and have no route")
        audit.mark_checked(listed)


def _check_unreachable(audit: Audit) -> None:
    onward = defaultdict(list)
    for sender, receiver in audit.interference.routable_arcs().values():
        onward[sender].append(receiver)
    reached_from = cache(lambda sources: _reached(onward, sources, audit.clock))
    for name, flow in audit.network.cut_off.items():
        audit.clock.tick()
        if not flow.pinned and not flow.targets.isdisjoint(reached_from(flow.sources)):
            raise audit.result["scenario"]["flows"].false("has-route", f"flow {quoted(name)} could have a route")
    audit.confirm("no route serves the flows that are cut off")


def _reached(onward: Mapping[str, list[str]], sources: frozenset[str], clock: Clock) -> set[str]:
    reached, waiting = set(), list(sources)
    while waiting:
        clock.tick()
        if (node := waiting.pop()) not in reached:
            reached.add(node)
            waiting += onward[node]
    return reached


Arc = tuple[str, str]
"""The sender and the receiver of a link."""


def check_loop(audit: Audit) -> None:
    """Either answer needs its evidence, since FIFO's guarantee turns on it."""
    loop, ranking = audit.result["loop"], audit.result["ranking"]
    is_topology = audit.network.scope == "topology"
    if ranking.is_null != (is_topology or not loop.is_null):
        raise ranking.false("ranking-presence", "there is a ranking exactly when there are flows and no loop")
    if is_topology:
        sentence = _check_topology(audit, loop)
    elif loop.is_null:
        sentence = _check_ranking(audit, ranking)
    else:
        sentence = _check_flow_loop(audit, loop)
    audit.confirm(sentence, loop, ranking)


def _around(links: list[str]) -> Iterator[tuple[str, str]]:
    """Each link with the next, and the last with the first."""
    return pairwise([*links, *links[:1]])


def _check_flow_loop(audit: Audit, loop: Entry) -> str:
    loop.allow_only("links", "flows")
    links, flows = loop["links"].texts(), loop["flows"].texts()
    if len(links) < 2 or len(flows) != len(links):
        raise loop.false("loop-size", "a loop has two or more links, and a flow for each")
    next_link: dict[str, dict[str, str]] = {}  # By flow. A route repeats no link, so each has at most one next.
    for flow, (link, following) in zip(flows, _around(links), strict=True):
        audit.clock.tick()
        if flow not in next_link:
            next_link[flow] = dict(pairwise(audit.network.routes.get(flow, ())))
        if next_link[flow].get(link) != following:
            step = f"{quoted(link)} and directly after it {quoted(following)}"
            raise loop.false("loop-step", f"flow {quoted(flow)} does not cross {step}")
    return "the flows named close the loop"


def _check_ranking(audit: Audit, ranking: Entry) -> str:
    """Ranks cannot rise all the way round a loop."""
    ranks = {}
    for link, rank in ranking.members():
        ranks[link] = rank.integer()
        if ranks[link] < 1:
            raise rank.false("rank-positive", "a rank is a positive integer")
    if not audit.network.demand.keys() <= ranks.keys() <= audit.network.links.keys():
        raise ranking.false("ranking-links", "the ranking lacks a link that carries flow, or has an unknown one")
    for flow, route in audit.network.routes.items():
        audit.clock.tick()
        if not all(ranks[link] < ranks[following] for link, following in pairwise(route)):
            raise ranking.false("ranks-rise", f"the ranks do not rise along flow {quoted(flow)}")
    return "the ranks rise along every route, so there is no loop"


def _check_topology(audit: Audit, loop: Entry) -> str:
    """Routes can form a loop exactly when the links form a cycle of three or more nodes.

    Around such a cycle, flows of two hops close a loop. And a loop is a closed walk that never turns straight back,
    since a route repeats no node; so its shortest closed stretch is such a cycle.
    """
    usable = {name: link for name, link in audit.network.links.items() if link.usable}
    arcs = {name: link.ends for name, link in usable.items() if link.ends is not None}
    if len(arcs) < len(usable):
        raise audit.result["scope"].false("topology-ends", "a verdict on a topology needs links with endpoints")
    if loop.is_null:
        if _has_long_cycle(set(arcs.values()), audit.clock):
            raise loop.false("hidden-cycle", "the topology has a cycle of three or more nodes")
        return "the topology has no cycle of three or more nodes, so no routes form a loop"
    loop.allow_only("links")
    links = loop["links"].texts()
    senders = set()
    for link, following in _around(links):
        audit.clock.tick()
        if link not in arcs or following not in arcs:
            raise loop.false("cycle-link", "the loop has an unknown link")
        (sender, receiver), (next_sender, _) = arcs[link], arcs[following]
        if receiver != next_sender:
            raise loop.false("cycle-step", f"{quoted(following)} does not start where {quoted(link)} ends")
        senders.add(sender)
    if len(senders) < max(3, len(links)):
        raise loop.false("cycle-size", "a cycle visits three or more nodes, each once")
    return "the loop is a cycle of the topology"


def _has_long_cycle(arcs: set[Arc], clock: Clock) -> bool:
    """Without a cycle of three or more nodes, two-way links form trees, and one-way links put those trees in order."""
    root = {node: node for arc in arcs for node in arc}
    tree = {node: [node] for node in root}  # By root.
    for sender, receiver in arcs:
        clock.tick()
        if sender < receiver and (receiver, sender) in arcs:
            if root[sender] == root[receiver]:
                return True
            smaller, larger = sorted((root[sender], root[receiver]), key=lambda node: len(tree[node]))
            root.update(dict.fromkeys(tree[smaller], larger))
            tree[larger] += tree.pop(smaller)
    order = TopologicalSorter[str]()
    for sender, receiver in arcs:
        clock.tick()
        if (receiver, sender) not in arcs:
            order.add(root[receiver], root[sender])
    try:
        order.prepare()
    except CycleError:
        return True
    return False
