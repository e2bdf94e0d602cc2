"""Show that the tests can fail: plant faults one at a time in a copy of the source, and run the claims on each.

python proofs_tests/plant_faults.py [NAME ...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REFERENCE, KERNELS = "sim/engines/reference.py", "sim/engines/kernels.py"
TWIN_TEST = "test_the_engines_agree"

# Name → file, the text that is there, and what replaces it.
FAULTS = {
    "no-epsilon": (REFERENCE, "float(1 + setup.epsilon)", "1.0"),
    "shadow-served-only-with-data": (REFERENCE, "[0]]] = allowed", "[0]]] = len(sent[layout.links[link]])"),
    "minimum-weight": ("sim/engines/maxweight.py", "known[links] = max(", "known[links] = min("),
    "greedy-for-exact": (
        "sim/engines/maxweight.py",
        "key=lambda candidate: len(self._conflicts[candidate] & links))",
        "key=value.get); known[links - {link}] = known.get(links - {link}) or (0, ())",
    ),
    "capacity-ignored-in-weights": (REFERENCE, "[float(capacity) for capacity in", "[1.0 for capacity in"),
    "capacity-ignored-in-service": (REFERENCE, "n * top // bottom - (n - 1) * top // bottom", "1"),
    "capacity-ignored-in-the-load": ("network/model.py", "rate / scenario.link_by_id[link].capacity", "rate"),
    "reversed-priority": (REFERENCE, "self._shadow[link], queues", "self._shadow[link], queues[::-1]"),
    "two-hops-in-a-slot": (
        REFERENCE,
        "hop=packet.hop + 1) for",
        "hop=packet.hop + 2 - self._at_last_hop(packet._replace(hop=packet.hop + 1))) for",
    ),
    "collisions-ignored": (REFERENCE, " if not self._conflicts[link] & senders]", "]"),
    "cliques-only": (
        "capacity/solver/search.py",
        "        if not cut:\n",
        "        if set((cut or {}).values()) != {1}:\n",
    ),
    "boundary-counts-as-inside": ("capacity/load.py", "if self.upper < 1:", "if self.upper <= 1:"),
    "boundary-is-guaranteed": ("theory/verdict.py", "Reason.BOUNDARY: lower == 1", "Reason.BOUNDARY: False"),
    "epsilon-may-reach-the-boundary": (
        "theory/verdict.py",
        "lower < 1 <= growth * lower",
        "lower < 1 < growth * lower",
    ),
    "loops-in-the-topology": (
        "ranking/structure.py",
        "        for a, b in pairwise(flow.route):\n",
        "        ends, pairs = scenario.link_by_id, [(a, b) for a in flow.route for b in graph if a != b]\n"
        "        for a, b in ((a, b) for a, b in pairs if ends[a].target == ends[b].source):\n",
    ),
    "algorithm-2-as-printed": ("ranking/assignment.py", "if repaired:", "if False:"),
    "fast-no-epsilon": ("sim/engines/fast.py", "float(1 + setup.epsilon)", "1.0"),
    "fast-collisions-ignored": (KERNELS, "heard[link] > int(draw)", "heard[link] >= int(draw)"),
    "fast-ties-broken-otherwise": (KERNELS, "gain = keys[link] + tie_value[high] - tie_value[low]", "gain = 1"),
    "drift-without-epsilon": ("theory/fluid_model/lyapunov.py", "[(1 + epsilon) * rate for", "[rate for"),
    "fluid-without-epsilon": ("theory/fluid_model/integration.py", "self._growth * mean", "mean"),
}


def run_claims(name: str | None) -> tuple[int, str]:
    """pytest's exit status and the first test that failed, with that fault planted or with none."""
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as tree:
        for package, folder in folders.items():
            shutil.copytree(ROOT / folder, Path(tree, *package.split(".")))
        chosen = []
        if name:
            file, old, new = FAULTS[name]
            path = Path(tree, "lambdastar", file)
            path.write_text(path.read_text().replace(old, new))
            # A fault in the reference must break a claim of the paper, and not merely differ from the fast engine.
            chosen = [] if name.startswith("fast") else ["-k", f"not {TWIN_TEST}"]
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider", *chosen]
        environment = {**os.environ, "PYTHONPATH": tree, "LAMBDASTAR_PROFILE": "unshrunk"}  # The quick cases.
        run = subprocess.run([*command, ROOT / "proofs_tests/claims"], cwd=tree, env=environment, capture_output=True)
    failed = re.search(r"^FAILED \S*::(\S+)", run.stdout.decode(), re.MULTILINE)
    return run.returncode, failed[1] if failed else ""


def main() -> int:
    names = sys.argv[1:] or list(FAULTS)
    if unknown := set(names) - set(FAULTS):
        sys.exit(f"unknown fault {unknown.pop()}; choose from {', '.join(FAULTS)}")
    wrong = 0
    with ThreadPoolExecutor(2) as pool:
        for name, (status, test) in zip([None, *names], pool.map(run_claims, [None, *names]), strict=True):
            right = bool(test) if name else status == 0
            wrong += not right
            outcome = (f"caught by {test}" if right else "NOT CAUGHT") if name else "passes" if right else "FAILS"
            print(f"{name or 'no fault'}: {outcome}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
