"""The rules that make a scenario valid. Each error has the place of its cause, from which a reader finds the line."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..base import limits
from ..base.errors import InputError, Place, nearest, shown
from ..base.names import is_listing, nodes_of
from .interference.model import check_interference

if TYPE_CHECKING:
    from .model import Flow, Link, Node, Scenario

_CURE_FOR_A_REPEATED_ID = {
    "nodes": "list it once",
    "links": "give each its own 'id' (parallel links need ids, so write them with 'from' and 'to')",
    "flows": "give each its own 'id'",
}
_NO_REPEATS = "a route repeats no link and no node"


def require_known(
    names: Iterable[str], known: Mapping[str, object], kind: str, place: Place = (), called: Callable[[str], str] = str
) -> None:
    """Refuse the first name that is not a known link, flow or node. `called` is as for `nearest`."""
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {shown(name)}; {nearest(str(name), known, called)}", place)


def checked_section(items: Any, section: str, kind: type) -> tuple[Any, ...]:
    """The links, flows, nodes or conflicts as a tuple, each of the right class."""
    if not is_listing(items):
        raise InputError(f"'{section}' must be a list, not {shown(items)}", (section,))
    entries = tuple(items)
    for position, entry in enumerate(entries):
        if not isinstance(entry, kind):
            cure = f"make each with {kind.__name__}(...), or give the keys of a file to from_dict"
            raise InputError(
                f"'{section}' holds {shown(entry)}, which is no {kind.__name__}; {cure}", (section, position)
            )
    return entries


def check_ids(items: "Iterable[Node | Link | Flow]", section: str) -> None:
    """Refuse an id that is empty, or taken by an earlier item of the section."""
    seen = set()
    for position, item in enumerate(items):
        if not item.id:
            raise InputError(f"one of the {section} has an empty id; give it a name", (section, position))
        if item.id in seen:
            cure = _CURE_FOR_A_REPEATED_ID[section]
            raise InputError(f"two {section} have the id {shown(item.id)}; {cure}", (section, position))
        seen.add(item.id)


def checked_caveats(caveats: Iterable[str]) -> tuple[str, ...]:
    """The caveats as a tuple of sentences."""
    if not is_listing(caveats):
        raise InputError(f"'caveats' must be a list of sentences, not {shown(caveats)}", ("caveats",))
    sentences = tuple(caveats)
    for position, sentence in enumerate(sentences):
        if not isinstance(sentence, str) or not sentence.strip():
            raise InputError(f"a caveat must be a sentence, not {shown(sentence)}", ("caveats", position))
    return sentences


def check_scenario(scenario: "Scenario") -> None:
    """Refuse a scenario whose parts do not fit together. Its ids have been checked."""
    _check_unit(scenario.unit)
    _check_links(scenario)
    check_interference(scenario)
    _check_flows(scenario)
    if scenario.interference.sinr is not None and scenario.flows:
        from .interference.reception import require_heard

        require_heard(scenario)


def _check_unit(unit: object) -> None:
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise InputError(f"'unit' must be text such as Mbit/s, not {shown(unit)}", ("unit",))


def _check_links(scenario: "Scenario") -> None:
    if not scenario.links:
        raise InputError("the scenario has no links; list at least one, such as {from: A, to: B}", ("links",))
    limits.enforce(len(scenario.links), limits.LINKS, "links")
    for position, group in enumerate(scenario.conflicts):
        require_known(group, scenario.link_by_id, "link", ("conflicts", position))
        if len(group) < 2 or len(set(group)) < len(group):
            raise InputError("a conflict lists two or more links, each once", ("conflicts", position))


def node_ids(scenario: "Scenario") -> set[str]:
    """The nodes that are listed, and the ends of links."""
    ends = {end for link in scenario.links for end in (link.source, link.target) if end}
    return ends.union(node.id for node in scenario.nodes)


def _check_flows(scenario: "Scenario") -> None:
    limits.enforce(sum(len(flow.route) for flow in scenario.flows), limits.ROUTE_HOPS, "route hops")
    nodes = node_ids(scenario) if any(flow.source or flow.target for flow in scenario.flows) else set()
    for position, flow in enumerate(scenario.flows):
        if (flow.rate is not None) != scenario.has_rates:
            first = scenario.flows[0]
            rated, unrated = (first, flow) if scenario.has_rates else (flow, first)
            raise InputError(
                f"flow {shown(rated.id)} has a rate but {shown(unrated.id)} has none; give every flow a rate, or none",
                ("flows", position),
            )
        fault = _route_fault(flow.route, scenario.link_by_id)
        if not fault and (flow.source or flow.target or not flow.route):
            fault = _ends_fault(flow, scenario.link_by_id, nodes)
        if fault:
            raise InputError(f"flow {shown(flow.id)} {fault}", ("flows", position))


def _ends_fault(flow: "Flow", links: Mapping[str, "Link"], nodes: set[str]) -> str | None:
    """What is wrong with the ends that a flow names, or needs to name, as words that follow its name."""
    sources, targets = nodes_of(flow.source), nodes_of(flow.target)
    for node in (*sources, *targets):
        if node not in nodes:
            return f"names {shown(node)}, which is no node; {nearest(node, sorted(nodes))}"
    if flow.route:
        start, stop = links[flow.route[0]].source, links[flow.route[-1]].target
        sources, targets = sources or nodes_of(start), targets or nodes_of(stop)
        if start not in sources or stop not in targets:
            return f"has a route from {shown(start)} to {shown(stop)}, which does not fit its 'from' and 'to'"
    elif not (flow.pinned or (sources and targets)):
        return "has an empty route; give it at least one link"
    if both := set(sources).intersection(targets):
        return f"starts and ends at {shown(min(both))}; give it two different nodes"
    return None


def _route_fault(route: tuple[str, ...], links: Mapping[str, "Link"]) -> str | None:
    """What is wrong with a route, as words that follow the flow's name.

    Each link must start where the last one ended. A link without endpoints lifts that rule for the link after it.
    """
    if len(set(route)) < len(route):
        return f"crosses a link twice; {_NO_REPEATS}"
    visited: set[str | None] = set()
    here: str | None = None
    must_start_here = False
    for name in route:
        link = links.get(name)
        if link is None:
            return f"uses {shown(name)}, which is not a link; {nearest(str(name), links)}"
        if not link.usable:
            return f"uses {shown(name)}, which is not usable; give it 'from' and 'to' in place of its route"
        if link.source is None:
            must_start_here = False
            continue
        if link.source != here:
            if must_start_here:
                return f"reaches {shown(here)}, but its next link {shown(name)} starts at {shown(link.source)}"
            if link.source in visited:
                return f"visits {shown(link.source)} twice; {_NO_REPEATS}"
            visited.add(link.source)
        if link.target in visited:
            return f"visits {shown(link.target)} twice; {_NO_REPEATS}"
        visited.add(link.target)
        here = link.target
        must_start_here = True
    return None
