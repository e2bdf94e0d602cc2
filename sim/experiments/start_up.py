"""Telling a slow start-up from growth.

Shadow queues follow the mean arrivals of the whole run, so a stable network can build a backlog for millions of slots
before it clears. Seen from inside, that hump looks just like overload. Only the scheduler's theorem tells them apart.
"""

from collections.abc import Iterable
from dataclasses import replace

from ...base.errors import LimitError
from ...theory.schedulers import PAPER_WEIGHT, SCHEDULERS
from ...theory.verdict import Reason, check
from ..setup import Setup
from .sweep_file import SweepRow
from .trend import Trend

_SECONDS_FOR_VERDICT = 5


def allow_for_start_up(shape: Trend, setup: Setup, *, stopped: bool) -> tuple[Trend, tuple[str, ...]]:
    """The trend of a run whose backlog has this shape, and the warning that says how to go on if that was overruled."""
    if shape is not Trend.GROWING or not _is_within_its_theorem(setup):
        return shape, ()
    return Trend.INCONCLUSIVE, (_warning(setup.name, stopped=stopped),)


def _warning(scheduler: str, *, stopped: bool) -> str:
    """Why a rising backlog is not called growing, and what would settle it."""
    what, cure = ("passed its limit", "--max-backlog") if stopped else ("was still rising", "--slots")
    aside = ", its weight aside" if scheduler in SCHEDULERS and SCHEDULERS[scheduler].csma else ""
    return (
        f"the backlog {what}, but these rates are within the theorem for {scheduler}{aside}, so that is likely a "
        f"start-up hump; raise {cure} to see past it"
    )


def sweep_warnings(rows: Iterable[SweepRow], slots: int) -> list[str]:
    """How to go on, for each scheduler that had a run of so many slots stopped in what is likely a hump."""
    stopped = dict.fromkeys(row.scheduler for row in rows if row.slots < slots and row.trend is Trend.INCONCLUSIVE)
    return [f"in some runs {_warning(scheduler, stopped=True)}, and write to a new file" for scheduler in stopped]


def _is_within_its_theorem(setup: Setup) -> bool:
    """Whether `check` guarantees the flows that run. It knows nothing of a user's code, or of the rates in a trace."""
    kind = setup.policy.kind
    if kind is None or setup.arrivals.kind == "trace":
        return False
    # The paper's weight is outside class C, and a run with it is warned of that. Yet it has kept up wherever it was
    # tried for long enough, so a run with it is not called growing either.
    texts = zip(setup.layout.links, (function.text for function in setup.weight_functions), strict=True)
    own_weight = dict(texts) if kind.csma and setup.options["weight"] != PAPER_WEIGHT else None
    scenario = replace(setup.layout.scenario, epsilon=setup.epsilon)
    try:
        result = check(scenario, setup.name, weight=own_weight, window=setup.window, time_limit=_SECONDS_FOR_VERDICT)
    except LimitError:  # The run is done, and must not be lost because it is too large to judge.
        return False
    return set(result.reasons) <= ({Reason.CUT_OFF} if own_weight else {Reason.CUT_OFF, Reason.WEIGHT_CLASS})
