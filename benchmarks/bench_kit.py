"""Whether the test kit fails the schedulers that it should, and only those."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from statistics import median

from measuring import header, row, timed

import lambdastar as ls
from lambdastar import testing
from lambdastar.testing.hard_networks import hard_networks

sys.path.append(str(Path(__file__).parents[1] / "proofs_tests"))
from planted_bugs import BUGS, BackPressure

_SEEDS = 10
_LOAD = Fraction(testing.SchedulerConformance.load)


def _conforms(scheduler: object, seed: int) -> bool:
    suite = type("Suite", (testing.SchedulerConformance,), {"scheduler": scheduler, "seed": seed})()
    try:
        suite.test_keeps_up_with_periodic_arrivals()
        suite.test_keeps_up_with_random_arrivals()
    except AssertionError:
        return False
    return True


def conformance(schedulers: Sequence[str] = ("mws", "lqf", "maximal", "hq-mws", "plq-mws", "flq-mws", "bp")) -> None:
    """The whole suite with its defaults, on each seed. It ends at the first test that fails."""
    header("scheduler", "passes", "median seconds")
    for scheduler in schedulers:
        passed, seconds = zip(*(timed(_conforms, scheduler, seed) for seed in range(_SEEDS)), strict=True)
        row(scheduler, f"{sum(passed)} of {_SEEDS}", median(seconds))


def _first_to_catch(scheduler: object, seed: int) -> str | None:
    for arrivals in ("periodic", "poisson"):
        for name, network in hard_networks(_LOAD).items():
            try:
                testing.assert_keeps_up(network, scheduler, arrivals=arrivals, seed=seed)
            except AssertionError as error:
                if "does not keep up" not in str(error):  # A bug that crashes would be caught by anything.
                    raise
                return f"{name}, {arrivals}"
    return None


def planted(seeds: Sequence[int] = range(3)) -> None:
    """Bugs in a back-pressure written in Python, on the hard networks alone. Then the whole suite, with no bug."""
    header("bug", "caught", "first by")
    for bug in BUGS:
        catches = [catch for seed in seeds if (catch := _first_to_catch(bug, seed))]
        row(bug.__name__, f"{len(catches)} of {len(seeds)}", "; ".join(dict.fromkeys(catches)))
    passed, seconds = zip(*(timed(_conforms, BackPressure, seed) for seed in seeds), strict=True)
    print(f"\nWithout a bug it passes on {sum(passed)} of {len(seeds)} seeds, in a median of {median(seconds):.0f} s.")


def longest_first(view: ls.SlotView) -> list[str]:
    """`lqf` in Python, which the test kit gives shorter runs."""
    chosen: list[str] = []
    for link in sorted(view.links, key=lambda link: (-view.backlog[link], view.rng.random())):
        if view.backlog[link] and view.conflicts[link].isdisjoint(chosen):
            chosen.append(link)
    return chosen


def shortfall(seeds: int = 20) -> None:
    """How often `assert_keeps_up` misses that longest-queue-first falls 1.23% short on the 6-cycle at load 0.9."""
    hexagon = hard_networks(_LOAD)["the 6-cycle"]
    header("scheduler", "passes")
    for name, scheduler in (("`lqf`", "lqf"), ("the same in Python", longest_first)):
        passes = 0
        for seed in range(seeds):
            with suppress(AssertionError):
                testing.assert_keeps_up(hexagon, scheduler, arrivals="periodic", seed=seed)
                passes += 1
        row(name, f"{passes} of {seeds}")
