"""Whether the statistical instruments are right. These count outcomes, so a busy machine does not change them."""

import math
from collections.abc import Sequence

import networkx as nx
from measuring import header, row

import lambdastar as ls

_SEEDS = 10
_EXPERIMENTS = 200


def fixed_priority(view: ls.SlotView) -> list[str]:
    """The links in the scenario's order."""
    return _first_that_fit(view, view.links)


def _first_that_fit(view: ls.SlotView, order: Sequence[str]) -> list[str]:
    chosen: list[str] = []
    for link in order:
        if view.backlog[link] and view.conflicts[link].isdisjoint(chosen):
            chosen.append(link)
    return chosen


def _flow_on_each_link(conflicts: nx.Graph) -> ls.Scenario:
    links = [ls.Link(link) for link in sorted(conflicts)]
    flows = [ls.Flow(link.id, [link.id], 1) for link in links]
    return ls.Scenario("none", links, flows, conflicts=[tuple(map(str, pair)) for pair in conflicts.edges])


def _queue(rate: str) -> ls.Scenario:
    return ls.Scenario("none", [ls.Link("a")], [ls.Flow("f", ["a"], rate)])


def coverage() -> None:
    """How often default intervals hold a known mean, in 200 experiments each: ten replications, or the first alone."""
    line, full = ls.example("line"), {"data": {"f": {"a": 1000}}}
    cases = [
        (f"One queue at load {load}, {start}", _queue(load), "mws", state, 1 + float(load) / (2 - 2 * float(load)))
        for load in ("0.5", "0.95")
        for start, state in (("empty", None), ("1,000 packets", full))
    ]
    cases.append(("FLQ-MWS on the line", line, "flq-mws", None, ls.simulate(line, slots=10**7, seed=10**6).mean_delay))
    header("case", "mean", "10 runs: holds", "misses", "no interval", "1 run: holds", "misses", "no interval")
    for name, scenario, scheduler, state, mean in cases:
        across, single = [], []
        for experiment in range(_EXPERIMENTS):
            result = ls.simulate(scenario, scheduler, state=state, seed=10 * experiment, replications=10)
            across.append(result.mean_delay_interval)
            single.append(result.replications[0].mean_delay_interval)
        row(name, mean, *_outcomes(across, mean), *_outcomes(single, mean))


def _outcomes(intervals: Sequence[tuple[float, float] | None], mean: float) -> tuple[int, int, int]:
    """How many hold the mean, miss it, and are missing."""
    holds = [interval[0] <= mean <= interval[1] for interval in intervals if interval]
    return sum(holds), len(holds) - sum(holds), len(intervals) - len(holds)


def _two_stations() -> ls.Scenario:
    """After Bramson, D'Auria and Walton: each flow takes a fast link at one station, then the other's slow one."""
    links, flows, stations = [], [], []
    for own, other in ("AB", "BA"):
        fast = [ls.Link(f"{own}{number}", capacity=5) for number in range(1, 21)]
        links += [ls.Link(f"{own}0"), *fast]
        flows += [ls.Flow(link.id.lower(), [link.id, f"{other}0"], 1) for link in fast]
        stations.append([f"{own}0", *(link.id for link in fast)])
    return ls.Scenario("none", links, flows, conflicts=stations)


def thresholds() -> None:
    """`threshold` where the answer is known, on several seeds. sim/methods.md derives the answers."""
    three, hexagon = _flow_on_each_link(nx.Graph([(1, 3), (2, 3)])), _flow_on_each_link(nx.cycle_graph(6))
    header("case", "answer", "keeps up at", "fails at", "both within 0.02", "answer between them", "most slots")
    for name, scenario, scheduler, arrivals, answer in (
        ("fixed priority, three links", three, fixed_priority, "poisson", 3 - math.sqrt(5)),
        ("`mws`, three links", three, "mws", "poisson", 1),
        ("`lqf`, 6-cycle, periodic", hexagon, "lqf", "periodic", 8 / 9),
        ("`mws`, two stations", _two_stations(), "mws", "poisson", 24 / 35),
    ):
        found = [
            ls.threshold(scenario, scheduler, arrivals=arrivals, seed=seed, time_limit=None) for seed in range(_SEEDS)
        ]
        lows, highs = [each.keeps_up_at for each in found], [each.fails_at for each in found]
        near = sum(max(abs(low - answer), abs(high - answer)) <= 0.02 for low, high in zip(lows, highs, strict=True))
        between = sum(low <= answer <= high for low, high in zip(lows, highs, strict=True))
        slots = max(sum(run.slots for run in each.runs) for each in found)
        spans = (f"{min(ends):g} to {max(ends):g}" for ends in (lows, highs))
        row(name, f"{answer:.4g}", *spans, f"{near} of {_SEEDS}", f"{between} of {_SEEDS}", slots)
