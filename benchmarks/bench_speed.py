"""Slots a second: on meshes and wide networks, and for policies and Python schedulers."""

import logging
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, product

import measuring
import networkx as nx
from measuring import LAMBDASTAR, header, imported, process, row, scratch

import lambdastar as ls

SCHEDULERS = ("hq-mws", "plq-mws", "flq-mws", "plq-csma", "flq-csma", "bp")
MODELS = ("node-exclusive", "2-hop")
_WARM_UP, _WIDE_WARM_UP = 20_000, 2000
_SECONDS, _LEAST_SLOTS = 0.7, 3


class _EnoughError(Exception):
    pass


class ByView:
    """FLQ-MWS as a user would write it."""

    def schedule(self, view: ls.SlotView) -> list[str]:
        """MaxWeight on the shadow queues."""
        return view.max_weight({link: float(view.capacity[link]) * view.shadow[link] for link in view.links})


def _speed(scenario: ls.Scenario, scheduler: object, warm_up: int) -> float:
    """Slots a second, after the slots of the warm-up."""
    seen: list[tuple[float, int]] = []

    def watch(done: int, _: int) -> None:
        if done >= warm_up:
            seen.append((time.perf_counter(), done))
            if seen[-1][0] > seen[0][0] + _SECONDS and done >= seen[0][1] + _LEAST_SLOTS:
                raise _EnoughError

    logging.getLogger("lambdastar").setLevel(logging.ERROR)  # The run is cut short, so it will not be long.
    with suppress(_EnoughError):
        ls.simulate(scenario, scheduler, slots=10**9, progress=watch)
    return (seen[-1][1] - seen[0][1]) / (seen[-1][0] - seen[0][0])


def _with_random_flows(graph: nx.Graph, model: str) -> ls.Scenario:
    """Two flows a node, between random pairs."""
    graph, rng = nx.convert_node_labels_to_integers(graph), random.Random(0)
    flows = [dict(zip(("from", "to"), rng.sample(range(len(graph)), 2), strict=True)) for _ in range(2 * len(graph))]
    return ls.from_networkx(graph, interference=model, flows=flows)


def _geometric() -> nx.Graph:
    """The first connected one of 100 nodes whose mean degree is 8, to within 0.1."""
    graphs = (nx.random_geometric_graph(100, 0.173, seed=seed) for seed in count())
    return next(graph for graph in graphs if nx.is_connected(graph) and abs(graph.size() - 400) <= 5)


def _networks(model: str) -> Iterator[tuple[str, ls.Scenario, int]]:
    """Each one's name, its scenario at load 0.8, and the slots of its warm-up."""
    for name, path in measuring.meshes().items():
        yield name, ls.adjust(imported(path, model, "random:2000"), load="0.8"), _WARM_UP
    for name, graph, warm_up in (
        ("8×8 grid", nx.grid_2d_graph(8, 8), _WARM_UP),
        ("100 geometric nodes", _geometric(), _WARM_UP),
        ("16×16 grid", nx.grid_2d_graph(16, 16), _WIDE_WARM_UP),
    ):
        yield name, ls.adjust(_with_random_flows(graph, model), load="0.8", time_limit=10), warm_up


def _two_digits(number: float) -> float:
    return float(f"{number:.2g}")


def all_schedulers() -> None:
    """Slots a second after the warm-up."""
    for model in MODELS:
        header(model, "links with flow", *SCHEDULERS)
        for name, scenario, warm_up in _networks(model):
            used = len({link for flow in scenario.flows for link in flow.route})
            row(name, used, *(_two_digits(_speed(scenario, each, warm_up)) for each in SCHEDULERS))
        print()


def first_use() -> None:
    """The seconds to the first slot with nothing compiled yet, and again."""
    header("network", "interference", "first time", "again", "MB")
    for model in MODELS:
        for name, scenario, _ in _networks(model):
            if name in ("aachen", "bremen", "16×16 grid"):
                with scratch() as folder:
                    ls.write_scenario(scenario, folder / "scenario.json")
                    command = ["env", f"NUMBA_CACHE_DIR={folder}", LAMBDASTAR, "simulate", folder / "scenario.json"]
                    first, again = (process(*command, "--slots", 2) for _ in range(2))
                    row(name, model, first.seconds, again.seconds, again.megabytes)


def policies() -> None:
    """Every combination of the other parts with weights from plain to costly, as a share of FLQ-MWS's speed.

    One run each finds the five slowest. These then alternate with FLQ-MWS, and the best of five rounds counts.
    """
    grid = ls.example("grid")

    def seconds_a_slot(scheduler: str | ls.Policy) -> float:
        began = time.perf_counter()
        slots = ls.simulate(grid, scheduler, slots=100_000).slots
        return (time.perf_counter() - began) / slots

    def share(policy: ls.Policy) -> float:
        rounds = [(seconds_a_slot("flq-mws"), seconds_a_slot(policy)) for _ in range(5)]
        base, own = map(min, zip(*rounds, strict=True))
        return base / own

    header("weight", "policies", "median", "slowest", "which is")
    for weight in ("c*q", "c*shadow", "c*age", "c*log(1+q)", "c*shadow^1.5", "c*(q^1.5+log(1+age))+sqrt(shadow)"):
        combinations = product(
            ("per-link", "per-hop", "per-flow"),
            ("max-weight", "greedy", "maximal", "csma"),
            ("fifo", "lifo", "fewest-hops", "most-hops", "oldest"),
        )
        every = (ls.Policy("policy", queues, weight, select, order) for queues, select, order in combinations)
        by_time = sorted(every, key=seconds_a_slot)
        shares = {policy: share(policy) for policy in by_time[-5:]}
        slowest = min(shares, key=shares.__getitem__)
        parts = f"{slowest.queues}, {slowest.select}, {slowest.discipline}"
        row(f"`{weight}`", len(by_time), share(by_time[len(by_time) // 2]), shares[slowest], parts)
    print(f"\nFLQ-MWS in Python: {_speed(grid, ByView, 1000):,.0f} slots a second")


def proportional_and_adaptive() -> None:
    """`ps` and `adaptive-bp` beside `bp`; and whole processes of two lengths, for time and memory."""
    grid = ls.example("grid")
    speeds = {name: _speed(grid, name, _WARM_UP) for name in ("bp", "adaptive-bp", "ps")}
    header("on the 4×4 grid", "slots a second", "÷ bp's")
    for name, speed in speeds.items():
        row(name, _two_digits(speed), speed / speeds["bp"])
    print()
    header("network", "scheduler", "slots", "seconds", "MB")
    leipzig = ls.adjust(imported(measuring.meshes()["leipzig"], "2-hop", "random:2000"), load="0.8")
    for name, scenario, scheduler, slots in (("Leipzig", leipzig, "ps", 10**5), ("grid", grid, "adaptive-bp", 10**7)):
        with scratch() as folder:
            ls.write_scenario(scenario, folder / "net.json")
            for length in (slots // 10, slots):
                run = process(LAMBDASTAR, "simulate", folder / "net.json", "--scheduler", scheduler, "--slots", length)
                row(name, scheduler, length, run.seconds, run.megabytes)
