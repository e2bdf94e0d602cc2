"""The `rank` analysis: components, flow-paths, a ranking, and whether it is monotone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..base.answer import Answer, ExitStatus
from ..base.arguments import checks_arguments
from ..base.errors import InputError, LimitError, counted, listing, require_known, shown
from ..base.log import logged_step
from ..base.numbers import Number, approximate, brief, ratio
from ..network.model import Scenario, recorded_options, require_flows
from ..network.naming import Naming
from .monotonicity import Monotonicity, Violation, check_monotone, longest_path_ranks, read_ranks
from .paths import count_paths, flow_paths, rank_assignment
from .structure import FlowLoop, SuccessionGraph, components_of, loop_in, succession_graph

METHODS = ("longest-path", "printed", "repaired")
MOST_PATHS = 10_000
MOST_CELLS = 20_000_000
"""Flow-paths times links, which bounds both the work of listing and the size of a trace."""

_Paths = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, repr=False)
class RankResult(Answer):
    """A ranking and its faults, or the loop that rules one out.

    Attributes:
        scenario: The scenario that was ranked.
        components: The links of each class of communicating flows.
        loop: A flow-loop, if there is one.
        flow_path_count: The number of flow-paths; None with a loop.
        ranking: Link id → its rank; None with a loop.
        monotone: Whether there is a ranking, and it rises along every route.
        violations: The steps of routes on which it does not rise.
        fed_from_above: The links that are fed from a rank no lower than their own.
        paths: The flow-paths in the order in which Algorithm 2 took them, if it ran.
        trace: If asked for, `trace[k]` is the ranking after `paths[k]`, with −1 for a link not yet ranked.
    """

    command = "rank"
    scenario: Scenario
    components: tuple[tuple[str, ...], ...]
    loop: FlowLoop | None
    flow_path_count: int | None
    ranking: Mapping[str, int] | None
    monotone: bool
    violations: tuple[Violation, ...]
    fed_from_above: tuple[str, ...]
    paths: tuple[tuple[str, ...], ...] | None
    trace: tuple[Mapping[str, int], ...] | None

    @property
    def exit_status(self) -> ExitStatus:
        """0 if the ranking is monotone, and 1 if it is not or the flows form a loop."""
        return ExitStatus.SUCCESS if self.monotone else ExitStatus.NO

    def _body(self) -> dict[str, Any]:
        return {
            **self._keys("loop", "ranking", "monotone", "components", "fed_from_above"),
            "violations": [[found.link, found.successor] for found in self.violations],
            "violating_flows": [found.flow for found in self.violations],
            "flow_path_count": None if self.flow_path_count is None else ratio(Fraction(self.flow_path_count)),
            **(self._keys("paths", "trace") if self.options["trace"] else {}),
        }

    def _summary(self) -> str:
        if self.loop:
            return f"a flow-loop through {listing(map(Naming(self.scenario).link, self.loop.links))}"
        return "monotone" if self.monotone else f"not monotone, {counted(len(self.violations), 'violation')}"


@checks_arguments
def rank(
    scenario: Scenario,
    method: str | None = None,
    *,
    paths: Sequence[Sequence[str]] | None = None,
    trace: bool = False,
    ranking: Mapping[str, Number] | None = None,
) -> RankResult:
    """Rank the links so that ranks rise along every route (Lemma 3), or judge a ranking of your own.

    Args:
        scenario: The network and its flows. Rates play no part.
        method: `longest-path`, or Algorithm 2 as `printed` or `repaired`. The default is `longest-path`, but
            `repaired` where `paths` or `trace` calls for Algorithm 2.
        paths: Every flow-path once, in the order in which Algorithm 2 is to take them. By default those that are a
            flow's route come first, in the order of the flows.
        trace: Keep Algorithm 2's ranking after each flow-path.
        ranking: Link id → rank, to be judged in place of making one.

    Returns:
        The ranking and whether it is monotone, or else a flow-loop.

    Raises:
        InputError: There are no flows, the arguments do not go together, or `method`, `paths` or `ranking` is faulty.
        LimitError: There are too many flow-paths for Algorithm 2, which takes at most 10,000.

    Cost:
        Linear in the route hops for `longest-path`. Algorithm 2 lists every flow-path, and may raise many links at
        each step of each.

    Example:
        >>> from lambdastar import example
        >>> rank(example("relay")).ranking
        {'A->B': 1, 'B->C': 2, 'uplink': 3}
        >>> rank(example("algorithm-2"), "printed").monotone
        False
    """
    require_flows(scenario)
    method = _chosen_method(method, stepwise=trace or paths is not None, ranking_given=ranking is not None)
    with logged_step("succession graph") as log:
        graph = succession_graph(scenario)
        loop = loop_in(graph)
        path_count = None if loop else count_paths(graph)
        found = "a flow-loop" if path_count is None else f"no flow-loop; flow-paths: {brief(Fraction(path_count))}"
        log.outcome = f"{counted(len(graph), 'link')}, {found}"
    ranks = None if ranking is None else read_ranks(scenario, ranking)
    options = recorded_options(scenario, method=method, paths=paths, trace=trace, ranking=ranks)
    order, history = None, None
    if path_count is not None and ranks is None:
        with logged_step(f"{method} ranking") as log:
            if method == "longest-path":
                ranks = longest_path_ranks(graph)
            else:
                _require_few_paths(path_count, len(graph))
                order = _default_order(scenario) if paths is None else _read_order(scenario, paths)
                ranks, history = _algorithm_2(graph, order, repaired=method == "repaired", trace=trace)
            log.outcome = f"the highest rank is {max(ranks.values()):,}"
    judged = None if ranks is None else _judge(scenario, ranks)
    return RankResult(
        options=options,
        scenario=scenario,
        components=tuple(components_of(graph)),
        loop=loop,
        flow_path_count=path_count,
        ranking=None if loop else ranks,
        monotone=judged is not None and judged.monotone,
        violations=judged.violations if judged else (),
        fed_from_above=judged.fed_from_above if judged else (),
        paths=order,
        trace=history,
    )


def _chosen_method(method: str | None, *, stepwise: bool, ranking_given: bool) -> str:
    """One of `METHODS`, or `given`. `stepwise` says that an argument calls for Algorithm 2."""
    if ranking_given:
        if method or stepwise:
            raise InputError("a ranking of your own is only judged; leave out --method, --paths and --trace")
        return "given"
    if not method:
        return "repaired" if stepwise else "longest-path"
    require_known([method], dict.fromkeys(METHODS), "method")
    if stepwise and method == "longest-path":
        raise InputError("--paths and --trace belong to Algorithm 2; use --method printed or --method repaired")
    return method


def _judge(scenario: Scenario, ranks: Mapping[str, int]) -> Monotonicity:
    with logged_step("monotonicity") as log:
        judged = check_monotone(scenario, ranks)
        log.outcome = counted(len(judged.violations), "violation")
    return judged


def _algorithm_2(
    graph: SuccessionGraph, order: _Paths, *, repaired: bool, trace: bool
) -> tuple[dict[str, int], tuple[dict[str, int], ...] | None]:
    """The final ranks, and if `trace` those after each path."""
    ranks: dict[str, int] = {}
    history = []
    for ranks in rank_assignment(graph, order, repaired=repaired):
        if trace:
            history.append(dict(ranks))
    return ranks, tuple(history) if trace else None


def _require_few_paths(count: int, links: int) -> None:
    most = min(MOST_PATHS, MOST_CELLS // links)
    if count > most:
        size = str(count) if count < 10**60 else f"about {approximate(Fraction(count))}"
        raise LimitError(
            f"there are {size} flow-paths, and Algorithm 2 takes at most {most:,} on this network; "
            "use --method longest-path, which lists none"
        )


def _default_order(scenario: Scenario) -> _Paths:
    """The flow-paths that are some flow's route, in the order of the flows, and then the rest."""
    every_path = dict.fromkeys(flow_paths(scenario))
    routes = [flow.route for flow in scenario.flows if flow.route in every_path]
    return tuple(dict.fromkeys([*routes, *every_path]))


def _read_order(scenario: Scenario, given: Sequence[Sequence[str]]) -> _Paths:
    """A user's order, which must have each flow-path once."""
    if not isinstance(given, list | tuple) or not all(isinstance(path, list | tuple) for path in given):
        raise InputError('the paths must be a list of lists of link ids, such as [["1", "2"], ["1", "3"]]')
    order = tuple(tuple(map(str, path)) for path in given)
    unlisted = dict.fromkeys(flow_paths(scenario))
    for position, path in enumerate(order):
        if path not in unlisted:
            fault = "is listed twice" if path in order[:position] else "is not a flow-path"
            raise InputError(
                f"path {position + 1}, {shown(' '.join(path))}, {fault}; list each flow-path once", (position,)
            )
        del unlisted[path]
    if unlisted:
        example = " ".join(next(iter(unlisted)))
        raise InputError(f"{counted(len(unlisted), 'flow-path')} missing, such as {shown(example)}")
    return order
