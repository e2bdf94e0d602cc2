"""The HTML report of real meshes."""

from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls


def report() -> None:
    """The whole command at load 0.9, for the largest mesh and the two with true radio links."""
    header("mesh", "interference", "s", "MB of HTML")
    with scratch() as folder:
        scenario, page = folder / "mesh.json", folder / "page.html"
        for name in ("aachen", "stuttgart", "leipzig"):
            for model in ("node-exclusive", "2-hop"):
                ls.write_scenario(imported(meshes()[name], model, "random:2000"), scenario)
                run = process(LAMBDASTAR, "report", scenario, "--load", "0.9", "-o", page)
                if run.status:
                    raise RuntimeError(run.errors)
                row(name, model, run.seconds, page.stat().st_size / 1e6)
