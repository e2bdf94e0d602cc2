"""Clocks, memory, the corpus and tables: what every benchmark needs."""

import gc
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import lambdastar as ls

T = TypeVar("T")
LAMBDASTAR = str(Path(sys.executable).with_name("lambdastar"))
BARE = ("--capacity", "wireless=1,wired=1000", "--ignore-quality", "--cost", "hops", "--reachable-only")
"""With these a few weak links do not decide the load, and the solver has the whole network to work on."""
# A process inherits its parent's peak memory, so a small go-between starts it and does the measuring.
_GO_BETWEEN = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
seconds = time.perf_counter() - began
print("\\n", status, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


class NoCorpusError(Exception):
    """LAMBDASTAR_CORPUS is not set."""


def corpus(pattern: str) -> list[Path]:
    """The corpus files that match."""
    if not os.environ.get("LAMBDASTAR_CORPUS"):
        raise NoCorpusError
    return sorted(Path(os.environ["LAMBDASTAR_CORPUS"]).resolve().glob(pattern))


def meshes() -> dict[str, Path]:
    """The community meshes by town."""
    return {path.stem.removeprefix("freifunk-"): path for path in corpus("mesh/*.json")}


def imported(path: Path, model: str, traffic: str, **options: Any) -> ls.Scenario:
    """A corpus network as a bare graph, with the options of `BARE`.

    These files mark no gateways. For the traffic `gateways`, the three nodes with most links send to all and receive.
    """
    bare = {"capacity": {"wireless": 1, "wired": 1000}, "ignore_quality": True, "cost": "hops", "reachable_only": True}
    if path.parent.name == "zoo":  # These backbones stand in for radio networks, though some name their cables.
        bare["type_attr"] = "none"
    options = {"interference": model, **bare, **options}
    patterns = [traffic]
    if traffic == "gateways":
        senders = Counter(link.source for link in ls.import_network(path, **options).scenario.links if link.usable)
        hubs = ",".join(node for node, _ in senders.most_common(3))
        patterns = [f"to:{hubs}", f"from:{hubs}"]
    return ls.import_network(path, traffic=patterns, **options).scenario


@dataclass(frozen=True)
class Run:
    """One whole process, from start to exit."""

    status: int
    seconds: float
    megabytes: float
    output: bytes
    errors: str


def process(*command: object, given: bytes = b"") -> Run:
    """Run a command, with `given` on its standard input."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", _GO_BETWEEN, *map(str, command)], input=given, capture_output=True
    )
    errors, _, last = done.stderr.decode().rstrip().rpartition("\n")
    status, seconds, peak = last.split()
    return Run(
        int(status), float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), done.stdout, errors
    )


def timed(work: Callable[..., T], *arguments: object, repeats: int = 1, **options: object) -> tuple[T, float]:
    """The result, and the least time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        gc.collect()
        began = time.perf_counter()
        result = work(*arguments, **options)
        times.append(time.perf_counter() - began)
    return result, min(times)


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that is removed afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def header(*names: str) -> None:
    """Start a table."""
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    """Add a row, with floats to three digits."""
    print("|", " | ".join(map(_text, cells)), "|", flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "NO"
    if isinstance(cell, int | float):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return str(cell)
