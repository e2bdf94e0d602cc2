"""The `rank` analysis: components, flow-paths, a ranking, and whether it is monotone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..network.errors import InputError, LimitError, counted, listing, shown
from ..network.model import Scenario, recorded_options, require_flows, require_known
from ..network.numbers import Number, approximate, ratio
from ..network.result import Result
from .assignment import longest_path_ranks, rank_assignment
from .monotonicity import Violation, check_monotone, read_ranks
from .structure import FlowLoop, components_of, count_paths, flow_paths, loop_in, succession_graph

METHODS = ("longest-path", "printed", "repaired")
MOST_PATHS = 10_000
MOST_CELLS = 20_000_000
"""Flow-paths times links, which bounds both the work of listing and the size of a trace."""


@dataclass(frozen=True, repr=False)
class RankResult(Result):
    """A ranking and its faults, or the loop that rules one out. `trace[k]` is the ranking after `paths[k]`."""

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
            return f"a flow-loop through {listing(self.loop.links)}"
        return "monotone" if self.monotone else f"not monotone, {counted(len(self.violations), 'violation')}"


def rank(
    scenario: Scenario,
    method: str | None = None,
    *,
    paths: Sequence[Sequence[str]] | None = None,
    trace: bool = False,
    ranking: Mapping[str, Number] | None = None,
) -> RankResult:
    """Rank the links so that ranks rise along every route (Lemma 3), or judge the `ranking` given.

    `method` is `longest-path`, or Algorithm 2 as `printed` or `repaired`, taking the flow-paths in the order of
    `paths` (else first those that are a flow's route, in the order of the flows).
    The default is `longest-path`, but `repaired` where `paths` or `trace` calls for Algorithm 2.
    """
    require_flows(scenario)
    stepwise = trace or paths is not None
    if ranking is not None and (method or stepwise):
        raise InputError("a ranking of your own is only judged; leave out --method, --paths and --trace")
    method = method or ("repaired" if stepwise else "longest-path")
    require_known([method], dict.fromkeys(METHODS), "method")
    if stepwise and method == "longest-path":
        raise InputError("--paths and --trace belong to Algorithm 2; use --method printed or --method repaired")
    graph = succession_graph(scenario)
    loop = loop_in(graph)
    count = None if loop else count_paths(graph)
    ranks = None if ranking is None else read_ranks(scenario, ranking)
    options = recorded_options(scenario, method="given" if ranks else method, paths=paths, trace=trace, ranking=ranks)
    order, rows = None, None
    if count is not None and ranks is None and method == "longest-path":
        ranks = longest_path_ranks(graph)
    elif count is not None and ranks is None:
        order, rows = _order(scenario, count, len(graph), paths), []
        for ranks in rank_assignment(graph, order, repaired=method == "repaired"):
            rows += [dict(ranks)] if trace else []
    judged = None if ranks is None else check_monotone(scenario, ranks)
    faults = (judged.monotone, judged.violations, judged.fed_from_above) if judged else (False, (), ())
    steps = tuple(rows) if rows else None
    return RankResult(
        options, scenario, tuple(components_of(graph)), loop, count, None if loop else ranks, *faults, order, steps
    )


def _order(
    scenario: Scenario, count: int, links: int, given: Sequence[Sequence[str]] | None
) -> tuple[tuple[str, ...], ...]:
    if count > (most := min(MOST_PATHS, MOST_CELLS // links)):
        size = str(count) if count < 10**60 else f"about {approximate(Fraction(count))}"
        raise LimitError(
            f"there are {size} flow-paths, and Algorithm 2 takes at most {most:,} on this network; "
            "use --method longest-path, which lists none"
        )
    every = dict.fromkeys(flow_paths(scenario))
    if given is None:
        return tuple(dict.fromkeys([*(flow.route for flow in scenario.flows if flow.route in every), *every]))
    if not isinstance(given, list | tuple) or not all(isinstance(path, list | tuple) for path in given):
        raise InputError('the paths must be a list of lists of link ids, such as [["1", "2"], ["1", "3"]]')
    order = tuple(tuple(map(str, path)) for path in given)
    for position, path in enumerate(order):
        if path not in every:
            fault = "is listed twice" if path in order[:position] else "is not a flow-path"
            raise InputError(
                f"path {position + 1}, {shown(' '.join(path))}, {fault}; list each flow-path once", (position,)
            )
        del every[path]
    if every:
        raise InputError(f"{counted(len(every), 'flow-path')} missing, such as {shown(' '.join(next(iter(every))))}")
    return order
