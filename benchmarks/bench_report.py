"""The HTML report of real meshes."""

import shutil
from statistics import median

from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls


def report() -> None:
    """The whole command at load 0.9 under 2-hop, for the largest mesh and the two with true radio links."""
    header("mesh", "s", "MB of HTML", "all failures tried")
    with scratch() as folder:
        scenario, page = folder / "mesh.json", folder / "page.html"
        for name in ("aachen", "stuttgart", "leipzig"):
            ls.write_scenario(imported(meshes()[name], "2-hop", "random:2000"), scenario)
            run = process(LAMBDASTAR, "report", scenario, "--load", "0.9", "-o", page)
            if run.status:
                raise RuntimeError(run.errors)
            is_complete = "untried; raise" not in page.read_text(encoding="utf-8")
            row(name, run.seconds, page.stat().st_size / 1e6, "yes" if is_complete else "NO")


# Each press is timed until the browser has drawn two more frames.
_ZOOM_IN = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const times = [];
    for (let press = 0; press < 16; press++) {
        const start = performance.now();
        document.getElementById("zoom-in").click();
        await frame();
        await frame();
        times.push(performance.now() - start);
    }
    return times;
}"""


def zoom() -> None:
    """Zooming in on Aachen's bottleneck and on its middle, in Chromium without a graphics card."""
    from playwright.sync_api import sync_playwright

    header("from", "median ms", "slowest ms")
    with scratch() as folder, sync_playwright() as driver:
        ls.write_report(imported(meshes()["aachen"], "2-hop", "random:500"), folder / "page.html", time_limit=10)
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((folder / "page.html").as_uri())
        for start in ("home", "bottleneck"):
            page.click(f"#show-{start}")
            times = page.evaluate(_ZOOM_IN)
            row(start, median(times), max(times))
