"""The solver on dense graphs and tight networks, as calls alone."""

import gzip
import math
from fractions import Fraction
from pathlib import Path

import networkx as nx
from bench_solver import time_peer
from measuring import corpus, header, row, timed

import lambdastar as ls

_TIGHT = Path(__file__).resolve().parent / "tight"
"""Geometric networks: at nearly fair rates, with rate 1 on each link, and one to allocate."""
_SECONDS = 20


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


def hard() -> None:
    """With a time limit of 20 s, and of 120 s for max-min."""
    scenarios = {path.stem: ls.import_network(path).scenario for path in corpus("hard/*.col")}
    scenarios |= {name: _tight(name) for name in ("tight-200", "tight-500", "even-200")}
    scenarios |= {f"nearly full, {nodes} nodes": _nearly_full(nodes) for nodes in (300, 500)}
    # The first calls load and compile all that the timed ones may need.
    for warm_up in (scenarios["even-200"], ls.import_network(*corpus("dimacs/myciel6.col")).scenario):
        ls.load_factor(warm_up)
    header("network", "s", "exact", "verified")
    for name, scenario in scenarios.items():
        result, seconds = timed(ls.load_factor, scenario, time_limit=_SECONDS)
        row(name, seconds, result.exact, bool(ls.verify(result)))
    fair, seconds = timed(ls.allocate, _tight("fair-100"), time_limit=120)
    row("fair-100", seconds, fair.complete, bool(ls.verify(fair)))
    print()
    header("best of 5", "s", "networkx and cvxpy s")
    dense = ls.import_network(*corpus("dimacs/DSJC125.9.col")).scenario
    listed = [time_peer("enumeration", nx.Graph(dense.conflicts)) for _ in range(5)]
    row("DSJC125.9", timed(ls.load_factor, dense, repeats=5)[1], min(run[1] for run in listed if run))


def dense() -> None:
    """Random conflict graphs of density one half, with rate 1 on each link."""
    header("links", "s", "verify s", "verified")
    for links in (250, 300):
        names = [f"l{number}" for number in range(links)]
        conflicts = [[names[a], names[b]] for a, b in nx.gnp_random_graph(links, 0.5, seed=0).edges]
        entries = {"links": [{"id": name} for name in names], "flows": [{"route": [name]} for name in names]}
        scenario = ls.from_dict({"interference": "none", "conflicts": conflicts, **entries})
        result, seconds = timed(ls.load_factor, scenario, repeats=2)
        verified, checking = timed(ls.verify, result)
        row(links, seconds, checking, bool(verified))
