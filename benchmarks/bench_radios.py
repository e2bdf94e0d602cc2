"""Channel pools on real meshes, and SINR on geometric networks: the whole commands `capacity` and `verify`."""

import json
import math
import random
from fractions import Fraction

import networkx as nx
from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls

_SECONDS = 17
"""The time limit, which leaves the rest of 20 s for reading, writing and verifying."""
_NODES, _MEAN_DEGREE, _SEEDS = 300, 7, 8
_SINR = {"threshold": 10, "noise": -90, "power": 20, "exponent": 4}
_RANGE = 10 ** (50 / 40)
"""In metres. There the signal is 20 dB above the noise."""
_COLUMNS = "links with flow", "load", "gap", "bottleneck", "capacity s", "verify s", "most MB", "verified"


def pools() -> None:
    """2,000 random flows under 2-hop interference."""
    header("mesh", "channels", "radios", *_COLUMNS)
    for name in ("leipzig", "stuttgart"):
        scenario = imported(meshes()[name], "2-hop", "random:2000")
        for channels, radios in ((3, 1), (3, 2), (16, 1)):
            row(name, channels, radios, *_solved(ls.adjust(scenario, channels=channels, radios=radios)))


def sinr() -> None:
    """Every seed is shown, since how hard a network is varies greatly."""
    header("traffic", "seed", *_COLUMNS)
    for traffic in ("gateway", "random"):
        for seed in range(_SEEDS):
            row(traffic, seed, *_solved(_geometric(seed, traffic)))


def _geometric(seed: int, traffic: str) -> ls.Scenario:
    rng, side = random.Random(seed), _RANGE * math.sqrt(_NODES * math.pi / _MEAN_DEGREE)
    points = {node: (round(rng.random() * side, 2), round(rng.random() * side, 2)) for node in range(_NODES)}
    graph = nx.random_geometric_graph(_NODES, _RANGE, pos=points)
    joined = sorted(max(nx.connected_components(graph), key=len))
    gateway = min(joined, key=lambda node: math.dist(points[node], (side / 2, side / 2)))
    to_gateway = [(node, gateway) for node in joined if node != gateway]
    pairs = to_gateway if traffic == "gateway" else [rng.sample(joined, 2) for _ in range(_NODES)]
    return ls.from_dict(
        {
            "interference": {"sinr": _SINR},
            "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in points.items()],
            "links": [{"between": edge} for edge in graph.edges],
            "flows": [{"from": source, "to": target} for source, target in pairs],
        }
    )


def _solved(scenario: ls.Scenario) -> list[object]:
    with scratch() as folder:
        ls.write_scenario(scenario, folder / "s.json")
        run = process(LAMBDASTAR, "capacity", folder / "s.json", "--json", "--no-upgrades", "--time-limit", _SECONDS)
    check, result = process(LAMBDASTAR, "verify", "-", given=run.output), json.loads(run.output)
    lower, upper = Fraction(result["load"]["lower"]), Fraction(result["load"]["upper"])
    gap = "exact" if lower == upper else f"{float(upper / lower - 1):.1%}"
    found = len(result["schedule"]), float(lower), gap, result["bottleneck"]["kind"]
    return [*found, run.seconds, check.seconds, max(run.megabytes, check.megabytes), check.status == 0]
