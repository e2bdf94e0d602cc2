"""The best routes: time to a verified optimum, the plain formulation beside it, and the price of having no loop."""

import json
import multiprocessing
import random
import time
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from statistics import median

import networkx as nx
from measuring import LAMBDASTAR, corpus, header, imported, meshes, process, row, scratch, timed

import lambdastar as ls
from lambdastar.capacity.schedules.models import schedule_space

_MODELS = ("node-exclusive", "2-hop")
_MAIN_MESHES = ("leipzig", "stuttgart")
_PLAIN_SECONDS = 5
_PLAIN_SCHEDULES = 50_000
_REPAIR_SECONDS = 3
Case = tuple[str, str, str, ls.Scenario]
"""The network, its traffic, the model, and the scenario."""


def _mesh_cases(towns: Iterable[str], traffics: Iterable[str] = ("random:2000", "gateways")) -> Iterator[Case]:
    for town in towns:
        path = meshes()[town]
        for traffic in traffics:
            for model in _MODELS:
                yield town, traffic, model, imported(path, model, traffic)


def _zoo_cases() -> Iterator[Case]:
    for path in corpus("zoo/*.graphml"):
        for model in _MODELS:
            yield (
                path.stem,
                "all-pairs",
                model,
                imported(path, model, "all-pairs"),
            )


def _whole_commands(cases: Iterable[Case]) -> None:
    """`route` and then `verify`, each as a process. The gap is how far the load is above the bound."""
    header(
        "network", "traffic", "model", "flows", "gain", "moved", "split", "gap, %", "s", "verify, s", "MB", "verified"
    )
    for *names, scenario in cases:
        with scratch() as folder:
            ls.write_scenario(scenario, folder / "given.json")
            run = process(LAMBDASTAR, "route", folder / "given.json", "--json")
        check, result = process(LAMBDASTAR, "verify", "-", given=run.output), json.loads(run.output)
        load, bound = Fraction(result["load"]["upper"]), Fraction(result["bound"]["value"])
        routes = {flow["id"]: flow["route"] for flow in result["scenario"]["flows"]}
        moved = sum(routes.get(flow["id"]) != flow["route"] for flow in result["original"]["flows"])
        split = sum(len(parts) > 1 for parts in result["parts"].values())
        gain = float(Fraction(result["load_before"]) / load)
        gap = "optimal" if result["optimal"] else float(100 * (load / bound - 1)) if bound else "no bound"
        costs = run.seconds, check.seconds, max(run.megabytes, check.megabytes)
        row(*names, len(scenario.flows), gain, moved, split, gap, *costs, check.status == 0)


def main_meshes() -> None:
    """Each should be optimal and verified within 10 s and 1 GB."""
    _whole_commands(_mesh_cases(_MAIN_MESHES))


def other_meshes() -> None:
    """Each should be within 1% in 60 s."""
    _whole_commands(_mesh_cases(town for town in meshes() if town not in _MAIN_MESHES))


def grids() -> None:
    """Under 2-hop, their bottlenecks span the network."""

    def case(side: int, flows: int) -> Case:
        graph, draw = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)), random.Random(0)
        scenario = ls.from_networkx(
            graph, interference="2-hop", flows=[draw.sample(range(side**2), 2) for _ in range(flows)]
        )
        return f"{side}×{side} grid", f"random:{flows}", "2-hop", scenario

    _whole_commands(case(*size) for size in [(8, 60), (8, 2000), (10, 100), (12, 100), (14, 100)])


def zoo() -> None:
    """Each should be within 1% in 60 s."""
    _whole_commands(_zoo_cases())


def _plain_load(scenario: ls.Scenario) -> float | None:
    """Arc flows for each source, and all maximal schedules, in one linear program. None if there are too many."""
    import cvxpy as cp
    import numpy as np
    from scipy import sparse

    links = scenario.links
    schedules = list(islice(schedule_space(scenario, scenario.link_by_id).maximal_schedules(), _PLAIN_SCHEDULES + 1))
    if len(schedules) > _PLAIN_SCHEDULES:
        return None
    serves = sparse.lil_array((len(schedules), len(links)))
    for at, schedule in enumerate(schedules):
        serves[at, sorted(schedule)] = 1
    nodes = {node: at for at, node in enumerate(dict.fromkeys(end for k in links for end in (k.source, k.target)))}
    net_inflow, delivered = np.zeros((len(nodes), len(links))), np.zeros((len(nodes), len(nodes)))
    for at, link in enumerate(links):
        net_inflow[[nodes[link.source], nodes[link.target]], at] = -1, 1
    for flow in scenario.flows:
        source, target = scenario.link_by_id[flow.route[0]].source, scenario.link_by_id[flow.route[-1]].target
        delivered[[nodes[source], nodes[target]], nodes[source]] += np.array([-1, 1]) * float(flow.rate or 1)
    carried, times = cp.Variable((len(links), len(nodes)), nonneg=True), cp.Variable(len(schedules), nonneg=True)
    capacities = np.array([float(link.effective_capacity) for link in links])
    fits = cp.sum(carried, axis=1) <= cp.multiply(capacities, serves.T.tocsr() @ times)
    return cp.Problem(cp.Minimize(cp.sum(times)), [net_inflow @ carried == delivered, fits]).solve(cp.HIGHS)


def _timed_plain_load(scenario: ls.Scenario) -> tuple[float | None, float]:
    began = time.perf_counter()
    return _plain_load(scenario), time.perf_counter() - began


def _load_cvxpy() -> None:
    import cvxpy  # noqa: F401


def beside_plain() -> None:
    """Both as calls, without the time to import. The plain formulation is cut off early."""
    header("network", "model", "links", "route, s", "plain, s", "same load")
    grids = [("example:grid", "", model, ls.adjust(ls.example("grid"), interference=model)) for model in _MODELS]
    small = [case for case in _zoo_cases() if len(case[-1].flows) < 2000]
    ls.route(ls.example("grid"))
    for name, _, model, scenario in [*grids, *small, *_mesh_cases(["leipzig"], ["random:2000"])]:
        ours, seconds = timed(ls.route, scenario)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(_load_cvxpy)
            try:
                load, plain = pool.apply_async(_timed_plain_load, [scenario]).get(_PLAIN_SECONDS)
            except multiprocessing.TimeoutError:
                row(name, model, len(scenario.links), seconds, f"over {_PLAIN_SECONDS}", "")
                continue
        if load is None:
            row(name, model, len(scenario.links), seconds, f"over {_PLAIN_SCHEDULES:,} schedules", "")
        else:
            row(name, model, len(scenario.links), seconds, plain, abs(load / float(ours.load.upper) - 1) < 1e-6)


def loop_free() -> None:
    """The cases whose optimum has a loop, with loads relative to the bound. The median should be at most 1.03."""
    header(
        "network", "traffic", "model", "--loop-free", "s", "no loop", f"repair of the optimum, in {_REPAIR_SECONDS} s"
    )
    ratios = []
    for *names, scenario in [
        *_mesh_cases(meshes(), ["random:2000"]),
        *_mesh_cases(meshes(), ["gateways"]),
        *_zoo_cases(),
    ]:
        best = ls.route(scenario)
        if best.loop:
            free, seconds = timed(ls.route, scenario, loop_free=True)
            repaired = ls.repair(best.scenario, time_limit=_REPAIR_SECONDS).load_after
            ratios.append([float(load / best.bound.value) for load in (free.load.upper, repaired)])
            row(*names, f"{ratios[-1][0]:.4f}", seconds, free.loop is None, f"{ratios[-1][1]:.4f}")
    ours, repairs = (f"{median(column):.4f}" for column in zip(*ratios, strict=True))
    row(f"median of {len(ratios)}", "", "", ours, "", "", repairs)
