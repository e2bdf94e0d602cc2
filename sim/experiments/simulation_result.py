"""What `simulate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

from ...base.answer import Answer
from ...base.errors import counted
from ...network.model import Scenario
from ..policies.protocols import Plugin
from .figures import FlowFigures, LinkFigures
from .statistics import Series
from .trend import Trend

_NO_KEYS = ("options", "replications", "instance")
"""The fields that are not simply keys of the JSON form."""


@dataclass(frozen=True, repr=False)
class SimulationResult(Answer):
    """What one run measured. Delays are in slots, and over the delivered packets that were born after any warm-up.

    With replications, `mean_delay`, its interval and `trend` are about them all, and the other figures about the first.

    Attributes:
        scheduler: The scheduler's name, or else `module:name` of its class or function.
        epsilon: The ε of the shadow queues.
        slots: The slots that were run.
        seed: The seed that repeats the run.
        stopped: Whether the run ended early, because the backlog passed its limit.
        arrived: The packets that entered, the initial ones included. It is `delivered` plus `backlog`.
        delivered: The packets that crossed their last link.
        backlog: The packets that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        throughput: The packets delivered in a slot, on average.
        mean_delay: None if nothing was delivered. With replications, the mean of the runs' means.
        mean_delay_interval: With two or more replications, the 95% interval across them. For a single run it comes
            from 20 batch means, and is far too narrow under shadow queues, which remember the whole run. None if too
            little was delivered.
        delay_percentiles: `"50"`, `"90"`, `"99"` and `"99.9"` → the delay; empty if nothing was delivered.
        trend: How the backlog moved, for as long as a trace lasted. With replications, the worst of the runs'.
        warnings: The settings that put the run beyond the theorems, or that make its figures misleading; and how to go
            on if it seems to have ended in a start-up hump.
        flows: The figures of each flow that sends.
        links: The figures of each link that carries flow.
        series: The backlog over time.
        replications: Each run's own result, if replications were asked for.
        instance: The copy of your own scheduler that ran, with all that it learnt; None for a name or a `Policy`.
    """

    command = "simulate"
    scheduler: str
    epsilon: Fraction
    slots: int
    seed: int
    stopped: bool
    arrived: int
    delivered: int
    backlog: int
    mean_backlog: float
    throughput: float
    mean_delay: float | None
    mean_delay_interval: tuple[float, float] | None
    delay_percentiles: Mapping[str, int]
    trend: Trend
    warnings: tuple[str, ...]
    flows: Mapping[str, FlowFigures]
    links: Mapping[str, LinkFigures]
    series: Series
    replications: tuple["SimulationResult", ...] = field(default=(), kw_only=True)
    instance: Plugin | None = field(default=None, kw_only=True, compare=False)
    _trace_ended: int | None = field(default=None, kw_only=True, compare=False)  # its last slot, if the run went on
    _may_follow_shadow: bool = field(default=True, kw_only=True, compare=False)
    _scenario: Scenario | None = field(default=None, kw_only=True, compare=False)

    def _body(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if each.name not in _NO_KEYS and not each.name.startswith("_")]
        body = self._keys(*names)
        if self.replications:
            own = [name for name in names if name not in ("scheduler", "epsilon", "warnings", "series")]
            body["replications"] = [run._keys(*own) for run in self.replications]
        return body

    def _summary(self) -> str:
        delay = "nothing delivered" if self.mean_delay is None else f"mean delay {self.mean_delay:.4g}"
        return f"{self.scheduler}, {counted(self.slots, 'slot')}, {delay}, {self.trend}"
