"""The main job and drift on the corpus meshes, and start-up time."""

import json
import sys
from statistics import median

from measuring import BARE, LAMBDASTAR, header, imported, meshes, process, row, timed

import lambdastar as ls

MODELS = ("node-exclusive", "2-hop")


def main_job() -> None:
    """`import | check | verify`, each as a process of its own."""
    header("mesh", "interference", "import s", "check s", "verify s", "most MB", "exact and verified")
    for name, path in meshes().items():
        for model in MODELS:
            scenario = process(LAMBDASTAR, "import", path, "--interference", model, "--traffic", "random:2000", *BARE)
            checked = process(LAMBDASTAR, "check", "-", "--load", "0.9", "--json", given=scenario.output)
            verified = process(LAMBDASTAR, "verify", "-", given=checked.output)
            runs, load = (scenario, checked, verified), json.loads(checked.output)["capacity"]["load"]
            right = load["lower"] == load["upper"] and verified.status == 0
            row(name, model, *(run.seconds for run in runs), max(run.megabytes for run in runs), right)


def start_up() -> None:
    """Medians of 15 alternating runs."""
    header("example", "check s", "import networkx s", "ratio")
    for name in ("line", "triangle", "grid"):
        commands = (LAMBDASTAR, "check", f"example:{name}"), (sys.executable, "-c", "import networkx")
        times = [[process(*command).seconds for command in commands] for _ in range(15)]
        ours, theirs = map(median, zip(*times, strict=True))
        row(name, ours, theirs, ours / theirs)


def fluid() -> None:
    """The commands `drift` and `capacity` side by side, and trajectories of the grid."""
    header("mesh", "interference", "capacity s", "drift s", "drift of hq-mws s", "worst ratio", "exact")
    for name, path in meshes().items():
        for model in MODELS:
            scenario = imported(path, model, "random:2000")
            scenario = scenario.scaled(ls.load_factor(scenario).upper ** -1 * 9 / 10)
            base = timed(ls.load_factor, scenario, repeats=3)[1]
            runs = [timed(ls.drift, scenario, scheduler, repeats=3) for scheduler in ("flq-mws", "hq-mws")]
            times = [seconds for _, seconds in runs]
            row(name, model, base, *times, max(times) / base, all(found.margin is not None for found, _ in runs))
    print()
    header("grid from one unit at every hop", "ε", "whole command s", "data gone at", "step error")
    state = {"data": {flow.id: dict.fromkeys(flow.route, 1) for flow in ls.example("grid").flows}}
    for scheduler in ("hq-mws", "plq-mws", "flq-mws"):
        for epsilon in ("0.05", "0.005"):
            options = "--scheduler", scheduler, "--epsilon", epsilon, "--state", "-", "--until", "1e9", "--json"
            run = process(LAMBDASTAR, "fluid", "example:grid", *options, given=json.dumps(state).encode())
            found = json.loads(run.output)
            row(scheduler, epsilon, run.seconds, found["data_empty_at"], found["step_error"])
