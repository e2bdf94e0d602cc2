"""Arrival processes. What arrives depends on the seed and the flows, never on the scheduler or the engine."""

import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..network import limits
from ..network.errors import InputError, shown
from ..network.formats.files import FilePath
from ..network.formats.traces import read_trace
from ..network.model import Scenario, require_known
from ..network.numbers import same_floors, whole

Ints = NDArray[np.int64]
ArrivalsLike = FilePath | Mapping[str, Sequence[int]]
"""The name of a process, a CSV trace, or flow id → packets in slots 1, 2, ..."""

MOST_A_SLOT = 100_000
PROCESSES = "poisson, bernoulli, periodic, on-off, on-off:ON,OFF (mean lengths in slots), or a CSV file"
_BLOCK_CELLS = 2**15


@dataclass(frozen=True)
class Arrivals:
    """A process. `trace` has a row (slot, flow number, packets) for each entry, by slot."""

    kind: str
    on: int = 10
    off: int = 30
    trace: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))

    @staticmethod
    def of(value: ArrivalsLike, scenario: Scenario, sending: Sequence[str]) -> "Arrivals":
        """Read the `arrivals` argument, for the flows of the scenario that are `sending`."""
        flows = dict.fromkeys(flow.id for flow in scenario.flows)
        if isinstance(value, Mapping):
            require_known(value, flows, "flow")
            entries = ((slot, flow, n) for flow, counts in value.items() for slot, n in enumerate(counts, 1))
            return _traced({(slot, flow): whole(n, "the number of packets") for slot, flow, n in entries}, sending)
        text = os.fspath(value)
        if text.lower() in ("poisson", "bernoulli", "periodic", "on-off"):
            return Arrivals(text.lower())
        if text.lower().startswith("on-off:") and text.count(",") == 1:
            on, off = (whole(part, "a mean length of on-off arrivals", 1, 10**6) for part in text[7:].split(","))
            return Arrivals("on-off", on, off)
        if not os.path.exists(text):
            raise InputError(f"the arrivals {shown(text)} are neither a process nor a file; use {PROCESSES}")
        return _traced(read_trace(text, flows), sending)

    @property
    def name(self) -> str:
        """What results record. A trace is known by its content."""
        if self.kind == "trace":
            return f"trace:{hashlib.sha256(self.trace.astype('<i8').tobytes()).hexdigest()[:16]}"
        return f"on-off:{self.on},{self.off}" if self.kind == "on-off" else self.kind


def _traced(packets: Mapping[tuple[int, str], int], sending: Sequence[str]) -> Arrivals:
    number, in_slot = {flow: at for at, flow in enumerate(sending)}, Counter[int]()
    for (slot, flow), count in packets.items():
        if count and flow not in number:
            raise InputError(f"the trace has packets of flow {shown(flow)}, whose rate is 0; give it a positive rate")
        in_slot[slot] += count
    limits.enforce(max(in_slot.values(), default=0), MOST_A_SLOT, "packets in one slot", "count larger packets")
    rows = sorted((slot, number[flow], count) for (slot, flow), count in packets.items() if count)
    return Arrivals("trace", trace=np.array(rows, np.int64).reshape(-1, 3))


def split_rate(rate: Fraction) -> tuple[int, int, int]:
    """The whole part, and a numerator and denominator for the rest that give the same floors in 64-bit arithmetic."""
    return int(rate), *same_floors(rate % 1, 2**44).as_integer_ratio()


class ArrivalStream:
    """Packets by slot and flow, drawn in blocks of one size so that it does not matter how they are taken."""

    def __init__(self, process: Arrivals, rates: Sequence[Fraction], seed: int) -> None:
        self._process, self._rng = process, np.random.default_rng([seed, 0])
        self._exact, self._rates = rates, np.array([float(rate) for rate in rates])
        self._length = max(16, _BLOCK_CELLS // len(rates))
        self._block: Ints = np.zeros((0, len(rates)), np.int64)
        self._drawn, self._carried = 0, np.zeros(len(rates), np.int64)
        self._on = self._rng.random(len(rates)) < process.on / (process.on + process.off)

    def take(self, most: int) -> Ints:
        """The next slots, a row each: at least one, and at most `most`."""
        if not len(self._block):
            self._block = self._draw()
            self._drawn += self._length
        taken, self._block = self._block[:most], self._block[most:]
        return taken

    def _draw(self) -> Ints:
        kind = self._process.kind
        if kind == "poisson":
            return self._poisson(self._rates)
        if kind == "bernoulli":  # A rate above 1 sends its whole part in every slot.
            extra = self._rng.random((self._length, len(self._rates))) < self._rates % 1
            return np.asarray(self._rates.astype(np.int64) + extra)
        return self._periodic() if kind == "periodic" else self._on_off() if kind == "on-off" else self._replay()

    def _poisson(self, rates: NDArray[np.float64]) -> Ints:
        """Given their number, Poisson arrivals fall uniformly; drawing that is quicker where few slots have any."""
        shape = self._length, len(rates)
        if rates.mean() > 2:
            return self._rng.poisson(rates, shape)
        flows = np.repeat(np.arange(len(rates)), self._rng.poisson(rates * self._length))
        cells = self._rng.integers(0, self._length, len(flows)) * len(rates) + flows
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    def _periodic(self) -> Ints:
        """⌊t·rate⌋ packets by slot t."""
        whole_parts, tops, bottoms = self._periods
        totals = self._carried + np.arange(self._length + 1)[:, None] * tops
        self._carried = totals[-1] % bottoms
        return np.asarray(whole_parts + np.diff(totals // bottoms, axis=0))

    @cached_property
    def _periods(self) -> Ints:
        return np.array([split_rate(rate) for rate in self._exact], np.int64).T

    def _on_off(self) -> Ints:
        """Each flow is a two-state Markov chain, and sends Poisson traffic while it is on."""
        on, off = self._process.on, self._process.off
        draws = self._rng.random((self._length + 1, len(self._rates)))
        from_on, from_off = draws >= 1 / on, draws < 1 / off
        from_on[0] = from_off[0] = self._on
        # A draw either sets the state whatever it was, keeps it, or flips it. Count the flips since it was last set.
        last_set = np.maximum.accumulate(np.where(from_on == from_off, np.arange(len(draws))[:, None], 0))
        flips = np.cumsum(from_off & ~from_on, axis=0)
        states: Ints = (np.take_along_axis(from_on - flips, last_set, axis=0) + flips) % 2
        self._on = states[-1] == 1
        return np.asarray(states[1:] * self._poisson(self._rates * (on + off) / on))

    def _replay(self) -> Ints:
        block, trace = np.zeros((self._length, len(self._rates)), np.int64), self._process.trace
        start, end = np.searchsorted(trace[:, 0], [self._drawn, self._drawn + self._length], side="right")
        slots, flows, counts = trace[start:end].T
        block[slots - self._drawn - 1, flows] = counts
        return block
