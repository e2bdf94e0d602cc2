"""Loops and ranks at scale, rerouting, and how often a loop has a certificate."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median

import networkx as nx
from measuring import corpus, header, imported, meshes, row, timed

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.planning.detours import UpDown
from lambdastar.planning.topology import RoutableTopology

_MODEL = "node-exclusive"
_UNIT = {"wired": 1, "wireless": 1}


def _bare(routes: list[list[int]]) -> ls.Scenario:
    links = [ls.Link(str(link)) for link in sorted({link for route in routes for link in route})]
    return ls.Scenario("none", links, [ls.Flow(f"f{at}", tuple(map(str, route))) for at, route in enumerate(routes)])


def _one_pass(scenario: ls.Scenario) -> set[tuple[str, str]]:
    """Work that is linear beyond doubt, to show how much of any growth is the processor's cache."""
    return {step for flow in scenario.flows for step in pairwise(flow.route)}


def ranking() -> None:
    """Routes of 20 hops, ten to a link, that wander forward through the links."""
    header("route hops", "loop search µs a hop", "with a loop µs a hop", "rank µs a hop", "a set of all hops µs a hop")
    for hops in (10**4, 10**5, 10**6):
        rng = random.Random(0)
        starts = (rng.randrange(hops // 10) for _ in range(hops // 20))
        routes = [sorted(rng.sample(range(start, start + 40), 20)) for start in starts]
        plain, looped = _bare(routes), _bare([*routes, routes[0][::-1]])
        calls = (ls.find_flow_loop, plain), (ls.find_flow_loop, looped), (ls.rank, plain), (_one_pass, plain)
        row(hops, *(1e6 * timed(*call, repeats=5)[1] / hops for call in calls))
    diamonds = _bare([[3 * k, 3 * k + side, 3 * k + 3] for k in range(100) for side in (1, 2)])
    count, seconds = timed(ls.count_flow_paths, diamonds)
    print(f"\n2^100 flow-paths counted {'rightly' if count == 2**100 else 'WRONGLY'} in {seconds * 1000:.2g} ms.")
    result, seconds = timed(ls.rank, _bare(list(map(list, pairwise(range(100_000))))))
    print(f"A chain reaches rank {max(result.ranking.values()):,} in {seconds:.2g} s.")


def _plain_up_down(scenario: ls.Scenario) -> ls.Scenario:
    """Every flow on its shortest up*/down* route, from the node with the most links."""
    topology = RoutableTopology(scenario)
    root = max(range(topology.node_count), key=lambda node: len(topology.leaving[node]))
    ends = [topology.ends(topology.numbered(flow.route)) for flow in scenario.flows]
    found = UpDown(topology, root, Deadline(None)).routes(dict(enumerate(ends)))
    routes = (topology.named(found[at]) for at in range(len(found)))
    return replace(scenario, flows=[replace(f, route=route) for f, route in zip(scenario.flows, routes, strict=True)])


def _routed() -> Iterator[tuple[str, str, ls.Scenario]]:
    for path in corpus("zoo/*.graphml"):
        yield (
            "zoo",
            path.stem,
            imported(path, _MODEL, "all-pairs", capacity=_UNIT),
        )
    for name, path in meshes().items():
        yield "mesh", name, imported(path, _MODEL, "random:2000", capacity=_UNIT)
    for seed in range(3):
        graph = nx.random_regular_graph(5, 40, seed=seed)
        pairs = [(a, b) for a in graph for b in graph if a != b]
        yield "random", f"5-regular, 40 nodes, seed {seed}", ls.from_networkx(graph, interference=_MODEL, flows=pairs)


def repair() -> None:
    """The networks whose shortest paths form a loop. Loads are relative to the original."""
    header("network", "flows", "moved", "load", "plain up*/down* load", "s", "loop-free")
    ratios: dict[str, list[tuple[float, float]]] = {}
    for kind, name, scenario in _routed():
        if ls.find_flow_loop(scenario):
            result, seconds = timed(ls.repair, scenario)
            loads = result.load_after, ls.load_factor(_plain_up_down(scenario)).upper
            ours, plain = (float(load / result.load_before) for load in loads)
            groups = [kind] if kind == "random" else [kind, "zoo and mesh"]
            for group in groups:
                ratios.setdefault(group, []).append((ours, plain))
            clear = ls.find_flow_loop(result.scenario) is None
            row(name, len(scenario.flows), len(result.moved), ours, plain, seconds, clear)
    for group in sorted(ratios):
        row(f"median, {group}", "", "", *map(median, zip(*ratios[group], strict=True)), "", "")


def certificates() -> None:
    """At ε = 0.05 and load 0.9."""
    header("networks", "traffic", "how many", "with a loop", "certified", "not certified (spectral radius)")
    for kind, paths in (("meshes", list(meshes().values())), ("zoo", corpus("zoo/*.graphml"))):
        traffics = ["gateways", "random:2000"]
        if kind == "zoo":
            traffics.append("all-pairs")
        for traffic in traffics:
            looped, failed = 0, []
            for path in paths:
                scenario = imported(path, _MODEL, traffic)
                result = ls.check(ls.adjust(scenario, load="0.9", epsilon="0.05"))
                looped += result.loop is not None
                if result.loop_search:
                    failed.append(f"{path.stem.removeprefix('freifunk-')} ({result.loop_search.spectral_radius:.3f})")
            row(kind, traffic, len(paths), looped, looped - len(failed), ", ".join(failed))
