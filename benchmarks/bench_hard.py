"""The solver beside the release, as calls alone: on dense graphs and tight networks, and on those that were easy."""

import gzip
import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
from bench_release import Version, both_versions
from bench_solver import time_peer
from measuring import corpus, header, meshes, row, scratch, timed

import lambdastar as ls

_TIGHT = Path(__file__).resolve().parent / "tight"
"""Geometric networks: at nearly fair rates, with rate 1 on each link, and one to allocate."""
_SECONDS = 20
# The first calls load and compile all that the timed ones may need.
_CALLS = """
import gc, json, sys, time, lambdastar as ls
seconds, repeats, call, warm_up, branching, *files = sys.argv[1:]
for _ in range(2):
    ls.load_factor(ls.read_scenario(warm_up), time_limit=8)
ls.load_factor(ls.import_network(branching).scenario)
ls.load_factor(ls.example("grid"), method="enumerate")
for file in files:
    scenario, times = ls.read_scenario(file), []
    while len(times) < int(repeats) and sum(times) < 2:
        gc.collect()
        began = time.perf_counter()
        result = getattr(ls, call)(scenario, time_limit=float(seconds))
        times.append(time.perf_counter() - began)
    load = getattr(result, "capacity", result)
    rates = [str(rate) for rate in getattr(result, "rates", {}).values()]
    print(json.dumps([min(times), float(load.upper / load.lower - 1), load.exact, str(load.upper), rates]))
"""


def _calls(version: Version, call: str, seconds: int, repeats: int, files: list[Path]) -> list[list]:
    with scratch() as folder:
        (folder / "warm-up.json").write_bytes(gzip.decompress((_TIGHT / "even-200.json.gz").read_bytes()))
        warm_ups = folder / "warm-up.json", *corpus("dimacs/myciel6.col")
        run = version.python("-c", _CALLS, seconds, repeats, call, *warm_ups, *files)
    if run.status:
        raise RuntimeError(run.errors)
    return [json.loads(line) for line in run.output.splitlines()]


def _tight(name: str) -> ls.Scenario:
    return ls.parse_scenario(gzip.decompress((_TIGHT / f"{name}.json.gz").read_bytes()).decode())


def _nearly_full(nodes: int) -> ls.Scenario:
    """Mean degree 10 and 2-hop interference. A link's rate is 1 over the size of its largest clique."""
    graph = nx.random_geometric_graph(nodes, math.sqrt(10 / math.pi / nodes), seed=0)
    largest = dict.fromkeys(map(tuple, map(sorted, graph.edges)), 1)
    for clique in nx.find_cliques(nx.power(nx.line_graph(graph), 2)):
        for edge in map(tuple, map(sorted, clique)):
            largest[edge] = max(largest[edge], len(clique))
    flows = [{"path": edge, "rate": Fraction(1, size)} for edge, size in largest.items()]
    return ls.from_networkx(nx.DiGraph(list(largest)), interference="2-hop", flows=flows)


def _beside(scenarios: dict[str, ls.Scenario], versions: tuple[Version, Version], *how: object) -> list[tuple]:
    with scratch() as folder:
        files = [folder / f"{number}.json" for number in range(len(scenarios))]
        for scenario, file in zip(scenarios.values(), files, strict=True):
            ls.write_scenario(replace(scenario, caveats=(), unit=None), file)  # The release knows neither key.
        return list(zip(scenarios, *(_calls(version, *how, files) for version in versions), strict=True))


def hard() -> None:
    """With a time limit of 20 s, and of 120 s for max-min."""
    scenarios = {path.stem: ls.import_network(path).scenario for path in corpus("hard/*.col")}
    scenarios |= {name: _tight(name) for name in ("tight-200", "tight-500", "even-200")}
    scenarios |= {f"nearly full, {nodes} nodes": _nearly_full(nodes) for nodes in (300, 500)}
    with both_versions() as versions:
        header("network", "release s", "its gap", "s", "gap", "verified")
        for name, old, new in _beside(scenarios, versions, "load_factor", _SECONDS, 1):
            gaps = ("exact" if exact else f"{gap:.1%}" for _, gap, exact, _, _ in (old, new))
            verified = bool(ls.verify(ls.load_factor(scenarios[name], time_limit=_SECONDS)))
            row(name, old[0], next(gaps), new[0], next(gaps), verified)
        print()
        header("max-min", "release s", "s", "release ÷ this", "same rates")
        for name, old, new in _beside({"fair-100": _tight("fair-100")}, versions, "allocate", 120, 1):
            row(name, old[0], new[0], old[0] / new[0], old[-1] == new[-1])
    print()
    header("best of 5", "s", "networkx and cvxpy s")
    dense = ls.import_network(*corpus("dimacs/DSJC125.9.col")).scenario
    listed = [time_peer("enumeration", nx.Graph(dense.conflicts)) for _ in range(5)]
    row("DSJC125.9", timed(ls.load_factor, dense, repeats=5)[1], min(run[1] for run in listed if run))


def easy() -> None:
    """The best of up to five calls. A ratio above 1 is slower than the release."""
    scenarios = {path.stem: ls.import_network(path).scenario for path in corpus("dimacs/*.col")}
    for name, path in meshes().items():
        for model in ("node-exclusive", "2-hop"):
            scenarios[f"{name}, {model}"] = ls.import_network(
                path, interference=model, traffic=["random:2000"]
            ).scenario
    with both_versions() as versions:
        header("network", "release s", "s", "ratio", "same load")
        for name, old, new in _beside(scenarios, versions, "load_factor", _SECONDS, 5):
            row(name, old[0], new[0], new[0] / old[0], old[2:4] == new[2:4])
