"""Show that the tests can fail: plant the faults of `faults/` one at a time, and run the tests that must catch each.

python proofs_tests/plant_faults.py [NAME ...]
"""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from faults import in_checker, in_product

FAULTS = in_product.FAULTS | in_checker.FAULTS
TESTS = Path(__file__).resolve().parent
FAILED_EXPECTATIONS = ("assert", "AssertionError", "Failed")
"""How pytest's summary of a failure starts. Any other error only shows that the fault no longer fits its target."""


def run_tests(files: list[str], fault: str = "") -> subprocess.CompletedProcess[str]:
    """The quick cases, up to the first failure. `conftest.py` plants the fault."""
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider"]
    settings = {"LAMBDASTAR_FAULT": fault, "LAMBDASTAR_PROFILE": "unshrunk", "COLUMNS": "1000"}
    return subprocess.run([*command, *files], cwd=TESTS, env=os.environ | settings, capture_output=True, text=True)


def outcome(name: str) -> str:
    run = run_tests([FAULTS[name].judge], name)
    if run.returncode == 0:
        return "NOT CAUGHT"
    failed = re.search(r"^FAILED \S*::(\w+).*? - (.*)", run.stdout, re.MULTILINE)
    if failed and failed[2].startswith(FAILED_EXPECTATIONS):
        return f"caught by {failed[1]}"
    return f"BROKEN: {failed[0] if failed else run.stdout + run.stderr}"


def main() -> int:
    names = sys.argv[1:] or list(FAULTS)
    if unknown := set(names) - set(FAULTS):
        sys.exit(f"unknown fault {unknown.pop()}; choose from {', '.join(FAULTS)}")
    if (sound := run_tests(sorted({FAULTS[name].judge for name in names}))).returncode:
        sys.exit(f"the tests fail without a fault:\n{sound.stdout}")
    missed = 0
    with ThreadPoolExecutor(2) as pool:
        for name, found in zip(names, pool.map(outcome, names), strict=True):
            missed += not found.startswith("caught")
            print(f"{name}: {found}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
