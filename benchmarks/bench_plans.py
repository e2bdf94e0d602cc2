"""What to buy, fixed channels and fair rates on free routes, on the large community meshes."""

import json
import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls


def _from_gateways(town: str) -> ls.Scenario:
    both_ways = imported(meshes()[town], "2-hop", "gateways")
    return ls.adjust(
        replace(both_ways, flows=[flow for flow in both_ways.flows if isinstance(flow.source, tuple)]), load=1
    )


def _greedy(options: Sequence[Any], count: int, load_with: Callable[[list[Any]], Fraction]) -> float:
    """Take the option that lowers the load most, so many times."""
    chosen: list[Any] = []
    for _ in range(count):
        chosen.append(
            min((each for each in options if each not in chosen), key=lambda each: load_with([*chosen, each]))
        )
    return float(load_with(chosen))


def _greedy_doublings(scenario: ls.Scenario, count: int) -> float:
    """If no single link helps, it takes the bottleneck's first."""
    doubled: set[str] = set()
    for _ in range(count):
        load = ls.load_factor(scenario)
        link = next(
            each for each in (*ls.best_upgrades(load, 9).loads, *load.bottleneck.weights) if each not in doubled
        )
        doubled.add(link)
        scenario = ls.adjust(scenario, set_capacity={link: 2 * scenario.link_by_id[link].capacity})
    return float(ls.load_factor(scenario).upper)


def _with_gateways(scenario: ls.Scenario, nodes: list[str]) -> Fraction:
    flows = [replace(flow, source=(*flow.source, *nodes)) for flow in scenario.flows if flow.target not in nodes]
    return ls.route(replace(scenario, flows=flows)).load.upper


def _measure(town: str, job: str, scenario: ls.Scenario, *arguments: object, greedy: float | str = "") -> None:
    with scratch() as folder:
        ls.write_scenario(scenario, folder / "net.json")
        run = process(LAMBDASTAR, arguments[0], folder / "net.json", *arguments[1:], "--json")
    result, checked = json.loads(run.output), process(LAMBDASTAR, "verify", "-", given=run.output)
    figures = (
        float(Fraction(each)) if each else ""
        for each in (result.get("load_before"), result["load"]["upper"], result.get("bound"))
    )
    proved = result.get("optimal", result.get("complete"))
    row(town, job, run.seconds, run.megabytes, proved, *figures, greedy, checked.status == 0 and checked.seconds)


def plans() -> None:
    """Whole processes, under 2-hop, with traffic from three gateways. The 20 sites are random wireless nodes."""
    header("mesh", "job", "seconds", "MB", "proved", "before", "load", "bound", "greedy", "verify, s")
    for town in ("leipzig", "stuttgart"):
        scenario = _from_gateways(town)
        _measure(town, "8 doublings", scenario, "plan", "--budget", 8, greedy=_greedy_doublings(scenario, 8))
        served = Counter(link.target for link in scenario.links if link.usable and not link.wired)
        sites = random.Random(0).sample(sorted(served.keys() & {flow.target for flow in scenario.flows}), 20)
        greedy = _greedy(sites, 3, lambda nodes, scenario=scenario: _with_gateways(scenario, nodes))
        with scratch() as folder:
            (folder / "sites.json").write_text(json.dumps([{"name": at, "cost": 1, "gateway": at} for at in sites]))
            _measure(
                town,
                "3 gateways of 20",
                scenario,
                "plan",
                "--budget",
                3,
                "--options",
                folder / "sites.json",
                greedy=greedy,
            )
        _measure(town, "3 channels, 2 radios", ls.adjust(scenario, channels=3, radios=2), "plan", "--assign-channels")
        _measure(town, "allocate --reroute", scenario, "allocate", "--reroute")
