"""Flow-paths (Definition 5), and the paper's Algorithm 2, which ranks the links along them, as printed and repaired."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from ..base.arguments import checks_arguments
from ..network.model import Scenario
from ..network.naming import Naming
from .structure import SuccessionGraph, acyclic_order, succession_graph

UNRANKED = -1


@checks_arguments
def starting_links(scenario: Scenario) -> list[str]:
    """The links whose arrivals are all exogenous (Definition 5).

    Args:
        scenario: The network and its flows.

    Returns:
        The links that carry flow and come after no other on any route, in the scenario's order.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> starting_links(example("flow-tree"))
        ['1', '7']
    """
    return _sources(succession_graph(scenario))


@checks_arguments
def ending_links(scenario: Scenario) -> list[str]:
    """The links whose packets all leave the network (Definition 5).

    Args:
        scenario: The network and its flows.

    Returns:
        The links that carry flow and come before no other on any route, in the scenario's order.

    Cost:
        Linear in the links and the route hops.

    Example:
        >>> from lambdastar import example
        >>> ending_links(example("flow-tree"))
        ['10', '12']
    """
    return [link for link, successors in succession_graph(scenario).items() if not successors]


def _sources(graph: SuccessionGraph) -> list[str]:
    fed = {link for successors in graph.values() for link in successors}
    return [link for link in graph if link not in fed]


@checks_arguments
def count_flow_paths(scenario: Scenario) -> int:
    """How many flow-paths there are (Definition 5), without listing them.

    Args:
        scenario: The network and its flows.

    Returns:
        The exact number of paths in the succession graph from a starting link to an ending link.

    Raises:
        InputError: The flows form a loop.

    Cost:
        Linear in the links and the route hops, in additions of numbers as long as the answer.

    Example:
        >>> from lambdastar import example
        >>> count_flow_paths(example("algorithm-2"))
        6
    """
    return count_paths(succession_graph(scenario), Naming(scenario).link)


def count_paths(graph: SuccessionGraph, link_name: Callable[[str], str] = str) -> int:
    """The number of paths from a source to a sink. Those into a link are the sum of those into its predecessors."""
    paths_into = dict.fromkeys(_sources(graph), 1)
    total = 0
    for link in acyclic_order(graph, link_name):
        count = paths_into.pop(link)  # Counts can be thousands of digits long, so none is kept past its use.
        if not graph[link]:
            total += count
        for successor in graph[link]:
            paths_into[successor] = paths_into.get(successor, 0) + count
    return total


@checks_arguments
def flow_paths(scenario: Scenario) -> Iterator[tuple[str, ...]]:
    """The flow-paths (Definition 5): the paths in the succession graph from a starting link to an ending link.

    Args:
        scenario: The network and its flows.

    Returns:
        An iterator over the paths, in the order of the scenario's links. A path need not be any flow's route.

    Raises:
        InputError: The flows form a loop.

    Cost:
        Nearly linear to begin, and then the length of each path. There may be exponentially many.

    Example:
        >>> from lambdastar import example
        >>> list(flow_paths(example("relay")))
        [('A->B', 'B->C', 'uplink')]
    """
    graph = succession_graph(scenario)
    # Refuse a loop in the call, and not when the first path is asked for.
    acyclic_order(graph, Naming(scenario).link)
    position = {link: at for at, link in enumerate(graph)}
    successors = {link: sorted(after, key=position.__getitem__) for link, after in graph.items()}
    return _depth_first_paths(_sources(graph), successors)


def _depth_first_paths(sources: list[str], successors: dict[str, list[str]]) -> Iterator[tuple[str, ...]]:
    path: list[str] = []
    stack = [(0, link) for link in reversed(sources)]
    while stack:
        depth, link = stack.pop()
        path[depth:] = [link]
        stack += [(depth + 1, successor) for successor in reversed(successors[link])]
        if not successors[link]:
            yield tuple(path)


def rank_assignment(
    links: Iterable[str], paths: Iterable[Sequence[str]], *, repaired: bool
) -> Iterator[dict[str, int]]:
    """Algorithm 2, yielding the ranks after each flow-path. The dictionary is the same one each time.

    As printed, raising a link raises the higher links of the earlier paths through it (Γ), which can leave a successor
    behind. Repaired, it raises every link that earlier paths lead to from it. ranking/algorithm-2.md has the proof.
    """
    rank = dict.fromkeys(links, UNRANKED)
    earlier_paths: dict[str, list[Sequence[str]]] = {link: [] for link in rank}
    successors: dict[str, set[str]] = {link: set() for link in rank}
    for path in paths:
        count = 1  # As in the paper: the least rank that the next link of this path may have.
        for link in path:
            if rank[link] == UNRANKED:
                rank[link] = count
            elif rank[link] >= count:
                count = rank[link]
            else:
                if repaired:
                    raised = _reachable(successors, link)
                else:
                    raised = {other for earlier in earlier_paths[link] for other in earlier if rank[other] > rank[link]}
                for other in raised:
                    rank[other] += count - rank[link]
                rank[link] = count
            count += 1
        for link in path:
            earlier_paths[link].append(path)
        for link, successor in pairwise(path):
            successors[link].add(successor)
        yield rank


def _reachable(successors: dict[str, set[str]], start: str) -> set[str]:
    """The links downstream of `start`."""
    found: set[str] = set()
    stack = [start]
    while stack:
        new = successors[stack.pop()] - found
        found |= new
        stack += new
    return found
