"""`frame`: its lengths and bounds on random trees, and its time on lossy sensor fields."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from statistics import median

import networkx as nx
from measuring import LAMBDASTAR, header, process, row, scratch

import lambdastar as ls

_TREES, _PHASES = 25, 40


def _random_tree(nodes: int, draw: random.Random) -> tuple[ls.Scenario, int]:
    """Every node sends one packet in the shortest frame that there can be, whose length this gives too."""
    reach = draw.choice([3, 10, nodes])
    graph = nx.Graph((child, draw.randrange(max(0, child - reach), child)) for child in range(1, nodes))
    branch = max(map(len, nx.connected_components(graph.subgraph(range(1, nodes)))))
    length = max(2 * branch - 1, nodes - 1)
    flows = [{"from": node, "to": 0, "rate": Fraction(1, length)} for node in range(1, nodes)]
    return replace(ls.from_networkx(graph, interference="2-hop", flows=flows), channels=16), length


def _worst_simulated(scenario: ls.Scenario, frame: ls.Frame, draw: random.Random) -> int:
    """Over runs in random phases, and runs in which all flows send at once."""
    slots, worst = 12 * len(frame.slots), 0
    for seed in range(_PHASES):
        sent = [1 + int(slot * scenario.flows[0].rate) for slot in range(slots)]
        together = [0] * draw.randrange(len(frame.slots)) + [b - a for a, b in zip([0, *sent], sent, strict=False)]
        arrivals = {flow.id: together for flow in scenario.flows} if seed % 8 == 0 else None
        run = ls.simulate(scenario, frame=frame, slots=slots, seed=seed, arrivals=arrivals, warmup=0)
        worst = max(worst, *(figures.max_delay or 0 for figures in run.flows.values()))
    return worst


def trees() -> None:
    """One radio a node and 16 channels. Shared cells are at 0.95 of the rate."""
    header("nodes", "shortest length", "worst delay in frames", "shared: bound ÷ simulated, median", "greatest")
    draw = random.Random(0)
    for nodes in (10, 50, 200):
        shortest, in_frames, ratios = 0, [], []
        for number in range(_TREES):
            scenario, length = _random_tree(nodes, draw)
            own = ls.frame(scenario, per_flow=True, hopping=1)
            shortest += own.frame.length == length
            in_frames.append(max(bound.delay for bound in own.flows.values()) / length)
            if number < 250 // nodes + 2:
                slower = scenario.scaled("0.95")
                shared = ls.frame(slower, hopping=1)
                bound = max(bound.delay for bound in shared.flows.values())
                ratios.append(bound / _worst_simulated(slower, shared.frame, draw))
        row(nodes, f"{shortest} of {_TREES}", max(in_frames), median(ratios), max(ratios))


def _field(nodes: int) -> ls.Scenario:
    """Links deliver less the longer they are. One flow in twenty has a tenth of the others' deadline."""
    draw = random.Random(nodes)
    places = {0: (0.5, 0.5)} | {node: (draw.random(), draw.random()) for node in range(1, nodes)}
    reach = (4 / nodes) ** 0.5
    graph = nx.random_geometric_graph(nodes, reach, pos=places)
    links = []
    for a, b in graph.edges:
        share = abs(complex(*places[a]) - complex(*places[b])) / reach
        delivery = Fraction(round(99 - 30 * share**2), 100)
        links.append({"between": [a, b], "delivery": delivery, "cost": round(100 / delivery)})
    flows = [
        {"from": node, "to": 0, "rate": Fraction(1, 60 * nodes), "deadline": nodes * (30 if node % 20 else 3)}
        for node in sorted(nx.node_connected_component(graph, 0) - {0})
    ]
    return ls.from_dict({"interference": "2-hop", "channels": 16, "links": links, "flows": flows})


def fields() -> None:
    """Whole commands, at the default reliability."""
    header("nodes", "cells serve", "slots", "cells", "late flows", "verdict", "s", "MB", "verify s")
    with scratch() as folder:
        for nodes in (100, 1000):
            ls.write_scenario(_field(nodes), folder / "field.json")
            for name, options in (("one flow", ["--per-flow"]), ("all", [])):
                run = process(LAMBDASTAR, "frame", folder / "field.json", "--json", *options)
                result, checked = json.loads(run.output), process(LAMBDASTAR, "verify", "-", given=run.output)
                assert checked.status == 0, checked.output
                late = sum(flow["verdict"] != "met" for flow in result["flows"].values())
                sizes = result["length"], len(result["cells"]), late
                row(nodes, name, *sizes, result["verdict"], run.seconds, run.megabytes, checked.seconds)
