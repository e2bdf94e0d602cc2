"""The fast engine: against loops around matching libraries; and how often `assert_keeps_up` is wrong."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable

import networkx as nx
import numpy as np
import rustworkx as rx
from hypothesis import HealthCheck, given, settings
from measuring import LAMBDASTAR, header, process, row, timed

import lambdastar as ls
from lambdastar import testing

SCHEDULERS = ("hq-mws", "plq-mws", "flq-mws", "plq-csma", "flq-csma", "bp")
Edges = list[tuple[int, int, int]]


def _by_networkx(edges: Edges) -> Iterable[tuple[int, int]]:
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return nx.max_weight_matching(graph)


def _by_rustworkx(edges: Edges) -> Iterable[tuple[int, int]]:
    graph = rx.PyGraph()
    graph.extend_from_weighted_edge_list(edges)
    return rx.max_weight_matching(graph, weight_fn=int)


def _plain_loop(scenario: ls.Scenario, match: Callable[[Edges], Iterable[tuple[int, int]]], slots: int) -> float:
    """FLQ-MWS as one would write it around a matching library. It returns the mean delay."""
    used = {link for flow in scenario.flows for link in flow.route}
    links = [link for link in scenario.links if link.id in used]
    number = {link.id: at for at, link in enumerate(links)}
    routes, capacity = [[number[k] for k in flow.route] for flow in scenario.flows], [int(k.capacity) for k in links]
    pairs = [tuple(sorted((int(link.source), int(link.target)))) for link in links]
    queues, shadow, arrived = [deque() for _ in links], [0.0] * len(links), [0] * len(links)
    counts = np.random.default_rng(0).poisson([float(flow.rate) for flow in scenario.flows], (slots, len(routes)))
    growth, delay, delivered = float(1 + scenario.epsilon), 0, 0
    for slot, new in enumerate(counts.tolist(), 1):
        best: dict[tuple[int, ...], tuple[int, int]] = {}
        for link, pair in enumerate(pairs):
            if (weight := int(shadow[link] * capacity[link] * 2**20)) > best.get(pair, (0,))[0]:
                best[pair] = weight, link
        moving = [(route, 0, slot) for route, count in zip(routes, new, strict=True) for _ in range(count)]
        for a, b in match([(*pair, weight) for pair, (weight, _) in best.items()]):
            link = best[min(a, b), max(a, b)][1]
            shadow[link] = max(shadow[link] - capacity[link], 0.0)
            moving += [queues[link].popleft() for _ in range(min(capacity[link], len(queues[link])))]
        for route, hop, born in moving:
            if hop == len(route):
                delay, delivered = delay + slot - born, delivered + 1
            else:
                queues[route[hop]].append((route, hop + 1, born))
                arrived[route[hop]] += 1
        shadow = [length + growth * count / slot for length, count in zip(shadow, arrived, strict=True)]
    return delay / delivered


def against_matching() -> None:
    """FLQ-MWS on the grid; the best of five alternating rounds. The delays show that all do the same job."""
    grid = ls.example("grid")
    ls.simulate(grid, slots=10)
    contenders = {
        "fast engine": (2_000_000, lambda slots: ls.simulate(grid, slots=slots, warmup=0).mean_delay),
        "loop around rustworkx": (40_000, lambda slots: _plain_loop(grid, _by_rustworkx, slots)),
        "loop around networkx": (3000, lambda slots: _plain_loop(grid, _by_networkx, slots)),
        "reference engine": (
            3000,
            lambda slots: ls.simulate(grid, slots=slots, warmup=0, engine="reference").mean_delay,
        ),
    }
    rounds = [{name: timed(run, slots) for name, (slots, run) in contenders.items()} for _ in range(5)]
    speeds = {name: slots / min(each[name][1] for each in rounds) for name, (slots, _) in contenders.items()}
    header("FLQ-MWS on the grid", "slots a second", "fast ÷ this", "mean delay")
    for name, speed in speeds.items():
        row(name, speed, speeds["fast engine"] / speed, rounds[0][name][0])
    met: list[Edges] = []
    _plain_loop(grid, lambda edges: met.append(edges) or _by_rustworkx(edges), 3000)
    for name, match in (("rustworkx", _by_rustworkx), ("networkx", _by_networkx)):
        speed = len(met) / timed(lambda match=match: list(map(match, met)), repeats=3)[1]
        row(f"{name}'s matchings alone", speed, speeds["fast engine"] / speed, "")
    os.environ["NUMBA_DEBUG_CACHE"] = "1"
    log = process(LAMBDASTAR, "simulate", "example:grid").output.decode()
    del os.environ["NUMBA_DEBUG_CACHE"]
    print(f"\nA second run loads {log.count('data loaded')} cached kernels and compiles {log.count('data saved')}.")
    peaks = [process(LAMBDASTAR, "simulate", "example:grid", "--slots", n).megabytes for n in ("1e5", "3e7")]
    print(f"Peak memory is {peaks[0]:.0f} MB for 10^5 slots and {peaks[1]:.0f} MB for 3×10^7.")


class _Fifo:
    """FLQ-MWS again, as a plug-in, so that it is judged on the shorter runs that users' code gets."""

    def priority(self, link: str, packet: ls.Packet) -> float:
        return 0


def _keeps_up(scenario: ls.Scenario, scheduler: object, **options: object) -> bool:
    try:
        testing.assert_keeps_up(scenario, scheduler, **options)
    except AssertionError:
        return False
    return True


def calibration() -> None:
    """How often `assert_keeps_up` is wrong on the conformance suite's scenarios, where the theorems give the answer."""
    cases: list[ls.Scenario] = []

    @settings(max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
    @given(testing.loaded_scenarios(testing.SchedulerConformance.scenarios, load="0.9"))
    def collect(scenario: ls.Scenario) -> None:
        cases.append(scenario)

    collect()
    header("scheduler", "arrivals", "false alarms at load 0.9", "false passes at load 1.1")
    for name, schedulers in (
        ("MaxWeight and BP", [*SCHEDULERS[:3], "bp"]),
        ("CSMA", SCHEDULERS[3:5]),
        ("plug-in", [_Fifo]),
    ):
        for arrivals in ("poisson", "periodic"):
            inside, outside = Counter[bool](), Counter[bool]()
            for seed, scenario in enumerate(cases[::4] if name == "plug-in" else cases):  # Python is slow.
                options = {"scheduler": schedulers[seed % len(schedulers)], "arrivals": arrivals, "seed": seed}
                inside[_keeps_up(scenario, **options)] += 1
                if seed % 11 == 0:  # A failure takes the longest run, so fewer are tried.
                    outside[_keeps_up(scenario.scaled("11/9"), **options)] += 1
            row(name, arrivals, f"{inside[False]} of {inside.total()}", f"{outside[True]} of {outside.total()}")
