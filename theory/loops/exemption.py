"""Loops that cannot hurt FLQ-MWS at any rates, because their links conflict with nothing.

Such a link has a positive shadow queue from its first arrival on, so MaxWeight serves it in every slot. A strong
component of them is a FIFO network with one constant speed at each queue, and those are stable (Bramson, 1996). The
step from there to FLQ-MWS is this project's own; theory/proofs.md has it.
"""

from ...base.errors import LimitError
from ...capacity.schedules.models import schedule_space
from ...network.model import Scenario, link_demands, sending
from ...ranking.structure import succession_graph

Component = tuple[str, ...]
"""The links of a strong component of the succession graph, in the scenario's order."""


def conflict_free_links(scenario: Scenario) -> set[str]:
    """Links with flow that can join every feasible schedule of the links with flow.

    Where conflicts suffice, these are all such links. Under a channel pool or SINR some may be missed, and with
    too many conflicts to list all are. A link that is missed only leaves its loop without an exemption.
    """
    try:
        space = schedule_space(scenario, link_demands(scenario))
    except LimitError:
        return set()
    everyone = range(len(space.links))
    free = {part[0] for part in space.independent_parts(everyone) if len(part) == 1}
    for link in everyone:
        # A link with fewer rivals than the pool has channels is not independent of them, but always finds a channel.
        blockers = space.blockers(link)
        if blockers and not space.conflicts[link] and all(len(blocker.links) < blocker.needed for blocker in blockers):
            free.add(link)
    return {space.links[link] for link in free}


def looped_components(scenario: Scenario) -> list[Component]:
    """The strong components that hold a flow-loop, for the flows that send."""
    import networkx as nx

    graph = nx.from_dict_of_lists(succession_graph(sending(scenario)), create_using=nx.DiGraph)
    position = {link: at for at, link in enumerate(scenario.link_by_id)}
    parts = (part for part in nx.strongly_connected_components(graph) if len(part) > 1)
    return [tuple(sorted(part, key=position.__getitem__)) for part in parts]


def exempt_components(scenario: Scenario) -> list[Component]:
    """Those of them in which every link is free of conflicts. One link with a conflict spoils its whole component."""
    free = conflict_free_links(scenario)
    return [component for component in looped_components(scenario) if free.issuperset(component)]


def has_only_exempt_loops(scenario: Scenario) -> bool:
    """Whether every flow-loop lies in an exempt component."""
    free = conflict_free_links(scenario)
    return all(map(free.issuperset, looped_components(scenario)))
