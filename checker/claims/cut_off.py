"""Claim: the flows without a route can have none, and a verdict names those that send."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from ..audit import Audit
from ..outcome import Clock
from ..reading import quoted


def sending_without_route(audit: Audit) -> list[str]:
    """The flows that are cut off, and have something to send."""
    return [name for name, flow in audit.network.cut_off.items() if flow.rate != 0]


def check(audit: Audit) -> None:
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
