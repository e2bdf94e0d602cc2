"""The rules by which a scenario's ids, conflicts and routes fit together.

Each error has the place of its cause, from which a reader finds the line.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ..base import limits
from ..base.errors import InputError, nearest, require_known, shown
from ..base.values import nodes_of
from .elements import Flow, JointState, Link, Node, is_wireless, node_ids, require_sum_of_one, reverses
from .sinr import Reception

_CURE_FOR_A_REPEATED_ID = {
    "nodes": "list it once",
    "links": "give each its own 'id' (parallel links need ids, so write them with 'from' and 'to')",
    "flows": "give each its own 'id'",
}
_NO_REPEATS = "a route repeats no link and no node"


def check_ids(items: Sequence[Node | Link | Flow], section: str) -> None:
    """Refuse an id that is empty, or taken by an earlier item of the section."""
    if len({item.id for item in items if item.id}) == len(items):  # The usual case, which is quicker to see.
        return
    seen = set()
    for position, item in enumerate(items):
        if not item.id:
            raise InputError(f"one of the {section} has an empty id; give it a name", (section, position))
        if item.id in seen:
            cure = _CURE_FOR_A_REPEATED_ID[section]
            raise InputError(f"two {section} have the id {shown(item.id)}; {cure}", (section, position))
        seen.add(item.id)


def check_links(links: Mapping[str, Link], conflicts: Iterable[Sequence[str]]) -> None:
    """Refuse too few or too many links, and a conflict that is not among them."""
    if not links:
        raise InputError("the scenario has no links; list at least one, such as {from: A, to: B}", ("links",))
    limits.enforce(len(links), limits.LINKS, "links")
    for position, group in enumerate(conflicts):
        require_known(group, links, "link", ("conflicts", position))
        if len(group) < 2 or len(set(group)) < len(group):
            raise InputError("a conflict lists two or more links, each once", ("conflicts", position))


def check_states(states: Sequence[JointState], links: Mapping[str, Link]) -> None:
    """Refuse states that do not cover all of the time, or that leave a link's capacity in doubt or always 0."""
    if not states:
        return
    try:
        require_sum_of_one(states, "the states")
    except InputError as error:
        raise error.within("states") from None
    reverse, names, times_off = reverses(links.values()), set(), Counter[str]()
    for position, state in enumerate(states):
        place, listed = ("states", position), state.capacity or {}
        if state.name in names:
            raise InputError(f"two states have the name {shown(state.name)}; give each its own", place)
        names.add(state.name)
        require_known(listed, links, "link", place)
        for link, capacity in (
            {reverse[link]: listed[link] for link in listed if link in reverse} | dict(listed)
        ).items():
            if links[link].levels or links[reverse.get(link, link)].levels:
                raise InputError(f"link {shown(link)} has levels, so no state can give its capacity; keep one", place)
            times_off[link] += capacity == 0
            if times_off[link] == len(states) and links[link].usable:
                raise InputError(f"link {shown(link)} is at 0 in every state; give it 'usable: false'", place)


def check_flows(flows: Sequence[Flow], links: Mapping[str, Link], listed_nodes: Iterable[Node]) -> None:
    """Refuse a route or an end that is not in the network, and rates for only some of the flows."""
    limits.enforce(sum(len(flow.route) for flow in flows), limits.ROUTE_HOPS, "route hops")
    nodes = node_ids(links.values(), listed_nodes) if any(flow.source or flow.target for flow in flows) else set()
    for position, flow in enumerate(flows):
        if (flow.rate is None) != (flows[0].rate is None):
            rated, unrated = (flows[0], flow) if flow.rate is None else (flow, flows[0])
            raise InputError(
                f"flow {shown(rated.id)} has a rate but {shown(unrated.id)} has none; give every flow a rate, or none",
                ("flows", position),
            )
        fault = _route_fault(flow.route, links)
        if not fault and (flow.source or flow.target or not flow.route):
            fault = _ends_fault(flow, links, nodes)
        if fault:
            raise InputError(f"flow {shown(flow.id)} {fault}", ("flows", position))


def check_deadlines(flows: Sequence[Flow], slot: str | None) -> None:
    """Refuse a deadline in real time where nothing says how long a slot is."""
    for position, flow in enumerate(flows):
        if isinstance(flow.deadline, str) and slot is None:
            raise InputError(
                f"flow {shown(flow.id)} has the deadline {shown(flow.deadline)}, but the scenario has no 'slot'; add "
                "e.g. 'slot: 10 ms', or give the deadline in slots",
                ("flows", position),
            )


def _ends_fault(flow: Flow, links: Mapping[str, Link], nodes: set[str]) -> str | None:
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


def _route_fault(route: tuple[str, ...], links: Mapping[str, Link]) -> str | None:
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


def require_heard(flows: Sequence[Flow], links: Iterable[Link], reception: Reception) -> None:
    """Refuse a link that carries flow and fails even alone."""
    user = {link: flow.id for flow in reversed(flows) if flow.sends for link in flow.route}
    for position, link in enumerate(links):
        if link.id in user and is_wireless(link) and not reception.is_heard(link):
            fault = f"link {shown(link.id)} carries flow {shown(user[link.id])}, but cannot be heard even alone"
            raise InputError(f"{fault}: {reception.why_unheard(link)}", ("links", position))
