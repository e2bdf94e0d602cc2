"""The loss of every link of a real mesh, one at a time."""

import json

from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls

_TARGET_SECONDS = 60


def every_link() -> None:
    """Leipzig with 2,000 random flows, at load 0.5 and ε = 0.05. Each time is that of the whole command."""
    header("interference", "--extended", "cases", "cut flows off", "guaranteed", "all exact", "s", "MB", "within 60 s")
    with scratch() as folder:
        for model in ("node-exclusive", "2-hop"):
            scenario = imported(meshes()["leipzig"], model, "random:2000")
            ls.write_scenario(scenario, folder / "mesh.json")
            for flags in ((), ("--extended",)):
                what_if = "--load", "0.5", "--epsilon", "0.05"
                run = process(LAMBDASTAR, "failures", folder / "mesh.json", *what_if, *flags, "--json")
                result = json.loads(run.output)
                cases = result["failures"]
                cutting = sum(bool(case["cut_off"]) for case in cases)
                guaranteed = sum(case["verdict"] == "guaranteed" for case in cases)
                exact = not result["untried"] and all(len(set(case["load"].values())) == 1 for case in cases)
                figures = len(cases), cutting, guaranteed, exact, run.seconds, run.megabytes
                row(model, "with" if flags else "without", *figures, run.seconds <= _TARGET_SECONDS)
