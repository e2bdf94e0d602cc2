"""Whether a scheduler keeps up, judged from the samples of a run. docs/measurements.md has the error rates.

`judge` is for a run of given length, as `simulate` and `sweep` make them. That will not do near the load at which a
scheduler breaks, since the length that is needed grows with the inverse square of the distance to that load. There a
`Probe` goes on until it shows the answer, for `threshold` and for the test kit. All that either decides by is counted
in slots, so a verdict is the same on every machine.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import LimitError, TimeLimitError
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import PAPER_WEIGHT, SCHEDULERS
from ...theory.verdict import Reason, check
from ..engines.tally import SAMPLES_A_BATCH, Engine
from ..setup import Setup
from ..streams import Ints
from .runs import Run, Sample
from .warmup import FEWEST_BATCHES, batches_of_start_up, movement

_LEAST_FOR_TREND = 200
"""With fewer slots or packets than this, no trend is named."""
_LEAST_WARMUP = 16
"""One part in so many of a run is left out anyway, for a start-up too faint to see. A cut that does not depend on the
data biases nothing. A trace is the very traffic that is asked about, and loses nothing without cause."""
_QUARTERS = 4
_LEAST_FALL = 0.1
"""A fall by a smaller share of the peak is no tooth."""
_LEAST_GAIN = 1.5
"""The factor by which a sawtooth's mean must rise when time doubles. Growth in step with time gives about 2, and a
queue that wanders on the boundary about 1.4."""
_SECONDS_FOR_VERDICT = 5


class Trend(StrEnum):
    """How the data backlog moved. It is evidence from one finite run, and never proof.

    Attributes:
        STEADY: After the warm-up it has settled: it keeps its level, and soon forgets where it was.
        GROWING: It rose by more than chance explains and is not flattening; or it is a sawtooth on a rising floor;
            or it passed its limit.
        INCONCLUSIVE: It is still filling or draining; or the run was too short; or it rose at rates that the
            scheduler's theorem covers, so the run may have ended within its start-up.
    """

    STEADY = "steady"
    GROWING = "growing"
    INCONCLUSIVE = "inconclusive"


def worst_trend(trends: Iterable[Trend]) -> Trend:
    """What several runs show together: steady only if all are."""
    return max(trends, key=[Trend.STEADY, Trend.INCONCLUSIVE, Trend.GROWING].index)


class Judgement(NamedTuple):
    """What a finished run shows. A backlog that `rises` has no steady state to measure, be it growth or a hump."""

    trend: Trend
    in_words: str
    warmup: int
    rises: bool = False


def judge(run: Run) -> Judgement:
    """The trend of a run that was sampled evenly from slot 0, and its warm-up unless that was given."""
    given, cohorts, trace_length = run.setup.warmup, run.engine.cohorts, run.setup.arrivals.length
    # Any backlog drains once a trace has ended.
    judged = [sample for sample in run.samples if trace_length is None or sample.slot <= trace_length]
    slots, areas = np.array([sample.slot for sample in judged]), np.array([sample.area.sum() for sample in judged])
    arrived = int(run.samples[-1].arrived.sum())
    is_too_short = min(slots[-1], arrived) < _LEAST_FOR_TREND or len(slots) <= _QUARTERS
    if run.stopped or (not is_too_short and grows(slots, areas, arrived)):
        if is_within_its_theorem(run.setup):
            return Judgement(Trend.INCONCLUSIVE, "is still rising", given or 0, rises=True)
        return Judgement(Trend.GROWING, "is growing", given or 0, rises=True)

    ends = slots[::SAMPLES_A_BATCH]
    means, warmup = np.diff(areas[::SAMPLES_A_BATCH]) / np.diff(ends), given or 0
    if given is None and not is_too_short and len(means) >= FEWEST_BATCHES:
        least = len(means) // _LEAST_WARMUP if trace_length is None else 0
        warmup = cohorts.slots * min(cohorts.last, max(least, batches_of_start_up(means)))
    kept = means[ends[:-1] >= warmup]
    if is_too_short or len(kept) < FEWEST_BATCHES:
        return Judgement(Trend.INCONCLUSIVE, "shows no trend in so short a run", warmup)
    if moving := movement(kept):
        return Judgement(Trend.INCONCLUSIVE, moving, warmup)
    return Judgement(Trend.STEADY, "looks steady", warmup)


def grows(slots: Ints, areas: Ints, arrived: int) -> bool:
    """Whether the backlog has the shape of growth. The first quarter of the run is left out, as its start-up.

    `slots` are evenly spaced from 0, and `areas` has the backlog summed over all slots up to each. A queue on the very
    boundary wanders by about the square root of its arrivals, so only a rise or fall beyond that counts.
    """
    cuts = [(len(slots) - 1) * part // _QUARTERS for part in range(_QUARTERS + 1)]
    _, second, third, last = np.diff([areas[cut] for cut in cuts]) / np.diff([slots[cut] for cut in cuts])
    rise, noise = last - second, math.sqrt(arrived)
    means = (np.diff(areas) / np.diff(slots)).tolist()  # The mean backlog from each of the slots to the next.
    second_quarter, second_half = means[cuts[1] : cuts[2]], means[cuts[2] :]
    falls, is_down = _falls([*second_quarter, *second_half], noise)

    keeps_its_pace = last - third > 0.7 * (third - second) > 0
    climbs = rise > noise and keeps_its_pace and not is_down
    # A hump falls once, and a sawtooth again and again. A quarter may hold a tooth or a trough, so longer stretches are
    # compared: the backlog must be much higher on average in the later one, and higher even at its lowest.
    gains = fmean(second_half) > _LEAST_GAIN * second
    is_rising_sawtooth = falls >= 2 and gains and min(second_half) > min(second_quarter) + noise
    return bool(climbs or is_rising_sawtooth)


def _falls(backlogs: Iterable[float], noise: float) -> tuple[int, bool]:
    """How many times the backlog fell clearly from a record, and whether it has yet to pass the last of those."""
    falls, is_down, record = 0, False, 0.0
    for backlog in backlogs:
        if backlog > record:
            record, is_down = backlog, False
        elif not is_down and record - backlog > max(noise, _LEAST_FALL * record):
            falls, is_down = falls + 1, True
    return falls, is_down


def is_within_its_theorem(setup: Setup, deadline: Deadline | None = None) -> bool:
    """Whether `check` guarantees the flows that run. It knows nothing of a user's code, or of the rates in a trace.

    Shadow queues follow the mean arrivals of the whole run, so a stable network can build a backlog for millions of
    slots before it clears. Seen from inside, that *hump* looks just like overload. Only the theorem tells them apart.
    """
    kind = setup.policy.kind
    if kind is None or setup.arrivals.kind == "trace" or setup.fading:
        return False
    # The paper's weight is outside class C, and a run with it is warned of that. Yet it mostly keeps up, after a long
    # hump, so a run with it is not called growing either.
    texts = zip(setup.layout.links, (function.text for function in setup.weight_functions), strict=True)
    own_weight = dict(texts) if kind.csma and setup.options["weight"] != PAPER_WEIGHT else None
    scenario = replace(setup.layout.scenario, epsilon=setup.epsilon)
    time_limit = deadline or _SECONDS_FOR_VERDICT
    try:
        result = check(scenario, setup.name, weight=own_weight, window=setup.window, time_limit=time_limit)
    except (LimitError, TimeLimitError):  # The run is done, and must not be lost because it is too large to judge.
        return False
    return set(result.reasons) <= ({Reason.CUT_OFF} if own_weight else {Reason.CUT_OFF, Reason.WEIGHT_CLASS})


def hump_warning(scheduler: str, *, stopped: bool) -> str:
    """Why a rising backlog is not called growing, and what would settle it."""
    what, cure = ("passed its limit", "--max-backlog") if stopped else ("was still rising", "--slots")
    within = f"the backlog {what}, but these rates are within the theorem for {scheduler}"
    if scheduler in SCHEDULERS and SCHEDULERS[scheduler].csma:
        return (
            f"{within}, its weight aside, so that may be a start-up hump; raise {cure} to see past it. With the "
            "default weight it can also be true growth; then try --weight x^0.5"
        )
    return f"{within}, so that is likely a start-up hump; raise {cure} to see past it"


_SAMPLES_A_LOOK, _FEWEST_SAMPLES, _MOST_SAMPLES = 32, 64, 128
"""A probe looks at 64, 96 and 128 evenly spaced samples. It then drops every other one, and doubles their spacing."""
_STRETCHES = 16
_STANDARD_ERRORS = 3.5
_TIMES_CHANCE = 3
_LEAST_PACE = 0.75
"""A backlog that levels off gains less than this share, in a run's second half, of what it gained in the first."""


class Probe(Run):
    """A run that is looked at again and again as it goes on. It can be put aside and taken up again."""

    def __init__(
        self, setup: Setup, engine: Engine, first_look: int | Fraction, after_stride: Callable[[], None] = lambda: None
    ) -> None:
        """The `first_look` comes so many slots after the warm-up."""
        super().__init__(setup, engine, after_stride, by_flow=True)
        self._spacing = Fraction(first_look, _FEWEST_SAMPLES)

    @property
    def is_over(self) -> bool:
        """Whether it cannot, or need not, go on."""
        return self.stopped

    def run_to_next_look(self) -> None:
        """Go on by a third or a half."""
        if len(self.samples) > _MOST_SAMPLES:
            self.samples, self._spacing = self.samples[::2], 2 * self._spacing
        last = max(_FEWEST_SAMPLES, len(self.samples) - 1 + _SAMPLES_A_LOOK)
        while len(self.samples) <= last and not self.is_over:
            self.sample_at((self.setup.warmup or 0) + math.floor(len(self.samples) * self._spacing))

    def keeps_up(self, tolerance: float, flow_tolerance: float) -> bool:
        """Whether in the run's second half the backlog stayed flat, and did not rise beyond chance.

        Its mean may move by the share `tolerance` of the arrivals. A starved flow with little traffic would be lost in
        that total, so each flow's may move only by a packet and the share `flow_tolerance` of its own.
        """
        if self.stopped:
            return False
        half = self.samples[len(self.samples) // 2 :]
        means, arrivals = _mean_backlogs(half, _STRETCHES), half[-1].arrived - half[0].arrived
        is_flat = max(1, np.ptp(means.sum(axis=1))) <= tolerance * arrivals.sum()
        each_is_flat = (np.ptp(means, axis=0) <= flow_tolerance * arrivals + 1).all()
        return bool(is_flat and each_is_flat) and _rise(_totals(half)) < 1

    def falls_behind(self) -> bool:
        """Whether the backlog rises by more than chance explains, does not level off, and cannot be a hump."""
        if self.outgrows_its_start():
            return True
        backlogs = _totals(self.samples[:-1] if self.stopped else self.samples)  # A stop is not evenly spaced.
        if len(backlogs) <= _STRETCHES // 2:
            return False
        half = (len(backlogs) - 1) // 2
        keeps_its_pace = backlogs[2 * half] - backlogs[half] >= _LEAST_PACE * (backlogs[half] - backlogs[0])
        return bool(keeps_its_pace) and _rise(backlogs) >= _STANDARD_ERRORS and not is_within_its_theorem(self.setup)

    def outgrows_its_start(self) -> bool:
        """Whether the backlog has the shape of growth, stays far above where it began, and cannot be a hump.

        This also sees a backlog that swings as it grows, whose steps are too large for its rise to stand out.
        """
        samples = self.samples[:-1] if self.stopped else self.samples
        if len(samples) <= _STRETCHES // 2:
            return False
        backlogs, arrived = _totals(samples), int(samples[-1].arrived.sum())
        second_quarter, second_half = backlogs[len(samples) // 4 : len(samples) // 2], backlogs[len(samples) // 2 :]
        gains = second_half.mean() > _LEAST_GAIN * second_quarter.mean()
        stays_high = second_half.min() > sum(self.setup.packets) + _TIMES_CHANCE * math.sqrt(arrived)
        slots, areas = np.array([each.slot for each in samples]), np.array([each.area.sum() for each in samples])
        return bool(gains and stays_high) and grows(slots, areas, arrived) and not is_within_its_theorem(self.setup)


def _totals(samples: Sequence[Sample]) -> Ints:
    return np.array([sample.backlog.sum() for sample in samples])


def _mean_backlogs(samples: Sequence[Sample], stretches: int) -> Floats:
    """By stretch and flow, when the time that the samples span is cut into so many equal stretches."""
    ends = samples[:: (len(samples) - 1) // stretches]
    return np.asarray(np.diff([end.area for end in ends], axis=0) / np.diff([[end.slot] for end in ends], axis=0))


def _rise(backlogs: Ints) -> float:
    """The rise from the first to the last, in standard errors of a random walk with the same steps."""
    steps = np.diff(backlogs)
    return float(steps.sum() / max(1, steps.std(ddof=1) * math.sqrt(len(steps))))


FEWEST_SLOTS_TO_PROBE = 2000
_EARLY_TOLERANCE = 0.0025
"""Far less than the shortfall of 1% that is to be caught, since chance hides a few percent in a short run."""
_FINAL_TOLERANCE = 0.005
"""Half of that shortfall, which leaves the other half to chance."""
_LOOSE_TOLERANCE = 0.03
"""For one flow among many, or for very few slots, where chance counts for more."""


def comes_to_keep_up(setup: Setup, engine: Engine, earliest_look: int, slots: int) -> tuple[bool, Probe]:
    """Yes or no within so many slots, and the run.

    It ends early only if it plainly keeps up. Otherwise it goes to its end, where the rise is measured best.
    """
    first_look = Fraction(slots)
    while first_look >= 2 * earliest_look:  # So the last look falls on the last slot.
        first_look /= 2
    probe = Probe(setup, engine, first_look)
    if slots < FEWEST_SLOTS_TO_PROBE:
        probe.sample_at(slots)
        (end,) = probe.samples
        return bool(end.backlog.sum() <= _loose_bound(end.arrived.sum())), probe
    while engine.slot < slots and not probe.stopped:
        probe.run_to_next_look()
        if probe.keeps_up(_EARLY_TOLERANCE, flow_tolerance=_LOOSE_TOLERANCE):
            return True, probe
    return not probe.stopped and _rose_little(probe.samples), probe


def _rose_little(samples: Sequence[Sample]) -> bool:
    """From the second quarter to the last, beside the arrivals in half of the run."""
    _, second, _, last = _mean_backlogs(samples, _QUARTERS)
    rise, arrivals = last - second, samples[-1].arrived - samples[len(samples) // 2].arrived
    allowed = max(_FINAL_TOLERANCE * arrivals.sum(), math.sqrt(arrivals.sum()) / 2)  # The second is for few packets.
    return bool(rise.sum() <= allowed and (rise <= _loose_bound(arrivals)).all())


def _loose_bound(arrivals: Ints) -> Floats:
    return np.asarray(_LOOSE_TOLERANCE * arrivals + 3 * np.sqrt(arrivals + 1))
