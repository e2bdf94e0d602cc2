"""Whether the statistical instruments are right. These count outcomes, so a busy machine does not change them."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

import networkx as nx
from measuring import header, row

import lambdastar as ls

_SEEDS = 20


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


def coverage() -> None:
    """How often intervals hold the mean delay, which is estimated from 2,000 seeds that none of them uses."""
    grid = ls.adjust(ls.example("grid"), load="0.3", epsilon="0.005")
    others = [ls.simulate(grid, seed=10**6 + seed).mean_delay for seed in range(2000)]
    mean = fmean(others)
    print(f"The mean delay is {mean:.1f}, with a standard error of {stdev(others) / math.sqrt(len(others)):.1f}.\n")
    across, single = [], []
    for repetition in range(100):
        result = ls.simulate(grid, seed=10 * repetition, replications=10)
        across.append(result.mean_delay_interval)
        single += [run.mean_delay_interval for run in result.replications]
    header("interval", "holds the mean", "mean width")
    for name, intervals in (("across 10 replications", across), ("from the batches of one run", single)):
        held = sum(low <= mean <= high for low, high in intervals)
        row(name, f"{held:,} of {len(intervals):,}", fmean(high - low for low, high in intervals))


def thresholds() -> None:
    """`threshold` where the answer is known, on several seeds. docs/experiments.md derives the answers."""
    three, hexagon = _flow_on_each_link(nx.Graph([(1, 3), (2, 3)])), _flow_on_each_link(nx.cycle_graph(6))
    header("case", "answer", "keeps up at", "fails at", "both within 0.02", "answer between them", "most slots")
    for name, scenario, scheduler, arrivals, answer in (
        ("fixed priority, three links", three, fixed_priority, "poisson", 3 - math.sqrt(5)),
        ("`mws`, three links", three, "mws", "poisson", 1),
        ("`lqf`, 6-cycle, periodic", hexagon, "lqf", "periodic", 8 / 9),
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
