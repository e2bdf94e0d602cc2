"""The simulator's kernels compile with only a part of numba loaded, which shows only in a fresh process."""

import os
import subprocess
import sys

EVERY_KERNEL = """
relay = ls.example("relay")
every_part = ls.Policy("every-part", weight="sqrt(q) + age", select="greedy", discipline="oldest")
for scheduler in ("hq-mws", "flq-csma", "ps", "adaptive-bp", every_part, lambda view: view.max_weight(view.backlog)):
    assert ls.simulate(relay, scheduler, slots=300).delivered > 0
assert ls.simulate(relay, frame="frame.csv", slots=300).delivered > 0
assert "numba.np.linalg" not in sys.modules
"""
OWN_CODE = 'assert numba.njit(lambda values: numpy.median(values) + len("a"))(numpy.arange(5.0)) == 3'


def run_with_nothing_compiled(folder, *steps):
    program = "\n".join(["import sys, numba, numpy, lambdastar as ls", *steps])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)


def test_every_kernel_compiles_and_a_users_own_code_does_after_them(cli, folder):
    assert cli("frame", "example:relay", "-o", "frame.csv").status == 0
    done = run_with_nothing_compiled(folder, EVERY_KERNEL, OWN_CODE)
    assert done.returncode == 0, done.stderr


def test_a_kernel_compiles_after_a_users_own_code(folder):
    simulation = "assert ls.simulate(ls.example('relay'), slots=300).delivered > 0"
    done = run_with_nothing_compiled(folder, "numba.njit(lambda number: number + 1)(1)", simulation)
    assert done.returncode == 0, done.stderr
