"""What chance brings to a run: the packets that arrive, and the attempts that get a packet across.

Both depend on the seed and the network, never on the scheduler or the engine.
"""

import hashlib
import math
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import limits
from ..base.errors import InputError, require_known, shown
from ..base.files import FilePath
from ..base.numbers import same_floors, whole
from ..network.conditions import independent_links, listed_states
from ..network.elements import Link
from ..network.formats.traces import read_trace
from ..network.model import Scenario

Ints = NDArray[np.int64]
ArrivalsLike = FilePath | Mapping[str, Sequence[int]]
"""The name of a process, a CSV trace, or flow id → packets in slots 1, 2, ..."""

MOST_A_SLOT = 100_000
PROCESSES = "poisson, bernoulli, periodic, bursts, on-off, on-off:ON,OFF (mean lengths in slots), or a CSV file"
_PLAIN_PROCESSES = ("poisson", "bernoulli", "periodic", "bursts", "on-off")
_BLOCK_CELLS = 2**15
"""Slots × flows that are drawn at a time."""
_MANY_FLOWS, _THIN_RATE = 32, 0.25
"""Poisson traffic of so many flows, of at most this mean rate, is *thin*: a table of it would be mostly zeros."""
_ENOUGH_PACKETS, _ENOUGH_SLOTS, _MOST_THIN_SLOTS = 2**14, 2**11, 2**16
"""With so many packets or slots at a time, stopping an engine for more costs little."""


def is_process(text: str) -> bool:
    """Whether `text` names an arrival process and not a file."""
    return text.lower() in _PLAIN_PROCESSES or (text.lower().startswith("on-off:") and text.count(",") == 1)


@dataclass(frozen=True)
class Arrivals:
    """An arrival process.

    Attributes:
        kind: `poisson`, `bernoulli`, `periodic`, `bursts`, `on-off` or `trace`.
        on: For `on-off`, the mean slots for which a flow stays on.
        off: The mean slots for which it stays off.
        trace: For `trace`, a row (slot, flow number, packets) for each entry, by slot.
        length: For `trace`, the last slot that it mentions, with or without packets. Nothing arrives after that.
    """

    kind: str
    on: int = 10
    off: int = 30
    trace: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    length: int | None = None

    @staticmethod
    def of(value: ArrivalsLike, scenario: Scenario, sending: Sequence[str]) -> "Arrivals":
        """Read the `arrivals` argument, for the flows of the scenario that are `sending`."""
        flows = dict.fromkeys(flow.id for flow in scenario.flows)
        if isinstance(value, Mapping):
            require_known(value, flows, "flow")
            packets = {
                (slot, flow): whole(count, "the number of packets")
                for flow, counts in value.items()
                for slot, count in enumerate(counts, 1)
            }
            return _traced(packets, sending)
        text = os.fspath(value)
        if text.lower() in _PLAIN_PROCESSES:
            return Arrivals(text.lower())
        if is_process(text):
            _, _, lengths = text.partition(":")
            on, off = (whole(length, "a mean length of on-off arrivals", 1, 10**6) for length in lengths.split(","))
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
    """The process that replays (slot, flow id) → packets."""
    number = {flow: at for at, flow in enumerate(sending)}
    in_slot: Counter[int] = Counter()
    for (slot, flow), count in packets.items():
        if count and flow not in number:
            raise InputError(f"the trace has packets of flow {shown(flow)}, whose rate is 0; give it a positive rate")
        in_slot[slot] += count
    limits.enforce(max(in_slot.values(), default=0), MOST_A_SLOT, "packets in one slot", "count larger packets")
    rows = sorted((slot, number[flow], count) for (slot, flow), count in packets.items() if count)
    return Arrivals("trace", trace=np.array(rows, np.int64).reshape(-1, 3), length=max(in_slot, default=0))


def split_rate(rate: Fraction) -> tuple[int, int, int]:
    """The whole part, and a numerator and denominator for the rest that give the same floors in 64-bit arithmetic."""
    rest = same_floors(rate % 1, 2**44)
    return int(rate), rest.numerator, rest.denominator


class SparseArrivals(NamedTuple):
    """The arrivals up to some slot, without the zeros. A *cell* is (slot − 1) × flows + flow."""

    cells: Ints  # ascending, and then one more, which is past them all
    packets: Ints  # by cell
    last_slot: int


class ArrivalStream:
    """Packets by slot and flow. The process and the rates alone decide how many slots are drawn at a time."""

    def __init__(self, process: Arrivals, rates: Sequence[Fraction], seed: int, bursts: Sequence[int] = ()) -> None:
        self._process = process
        self._rng = np.random.default_rng([seed, 0])
        self._exact_rates = rates
        self._rates = np.array([float(rate) for rate in rates])
        self._is_thin = process.kind == "poisson" and len(rates) >= _MANY_FLOWS and self._rates.mean() <= _THIN_RATE
        self._length = max(16, _BLOCK_CELLS // len(rates))  # of a block, in slots
        if self._is_thin:  # A block costs a draw for each flow, so it must be long enough to bring many packets.
            self._length = math.ceil(min(_MOST_THIN_SLOTS, max(_ENOUGH_PACKETS, len(rates)) / sum(rates)))
        self._drawn = 0  # slots
        self._carried = np.zeros(len(rates), np.int64)  # periodic: the numerator of each flow's part of a packet
        self._on = self._rng.random(len(rates)) < process.on / (process.on + process.off)  # on-off: each flow's state
        self._burst_sizes = 1 + np.array(bursts or 0)
        self._saved = np.zeros(len(rates), np.int64)  # bursts: the packets that each flow holds back
        if process.kind == "bursts":
            self._carried = self._rng.integers(0, self._split_rates[2])
            self._saved += self._rng.integers(0, self._burst_sizes)

    def take(self) -> SparseArrivals:
        """The next block or blocks."""
        flows, enough_slots = len(self._rates), self._drawn + _ENOUGH_SLOTS
        cells, packets, count = [], [], 0
        while self._drawn < enough_slots and count < _ENOUGH_PACKETS:
            filled, counts = self._sparse_block()
            cells.append(self._drawn * flows + filled)
            packets.append(counts)
            count += len(counts)
            self._drawn += self._length
        return SparseArrivals(np.concatenate([*cells, [self._drawn * flows]]), np.concatenate(packets), self._drawn)

    def _sparse_block(self) -> tuple[Ints, Ints]:
        """The cells of the next block that have packets, counted from its start, and how many each has."""
        if self._is_thin:
            return np.unique(self._poisson_cells(self._rates), return_counts=True)
        block = self._draw().ravel()
        filled = np.flatnonzero(block > 0)
        return filled, block[filled]

    def _draw(self) -> Ints:
        draw_by_kind: dict[str, Callable[[], Ints]] = {
            "poisson": lambda: self._poisson(self._rates),
            "bernoulli": self._bernoulli,
            "periodic": self._periodic,
            "bursts": self._bursts,
            "on-off": self._on_off,
            "trace": self._replay,
        }
        return draw_by_kind[self._process.kind]()

    def _bernoulli(self) -> Ints:
        """A rate above 1 sends its whole part in every slot."""
        one_more = self._rng.random((self._length, len(self._rates))) < self._rates % 1
        return np.asarray(self._rates.astype(np.int64) + one_more)

    def _poisson(self, rates: NDArray[np.float64]) -> Ints:
        slots, flows = self._length, len(rates)
        if rates.mean() > 2:
            return self._rng.poisson(rates, (slots, flows))
        return np.bincount(self._poisson_cells(rates), minlength=slots * flows).reshape(slots, flows)

    def _poisson_cells(self, rates: NDArray[np.float64]) -> Ints:
        """Each packet's cell. Given their number, Poisson arrivals fall uniformly, which is quick to draw for few."""
        flow_of_packet = np.repeat(np.arange(len(rates)), self._rng.poisson(rates * self._length))
        slot_of_packet = self._rng.integers(0, self._length, len(flow_of_packet))
        return slot_of_packet * len(rates) + flow_of_packet

    def _periodic(self) -> Ints:
        """⌊t·rate⌋ packets by slot t."""
        whole_parts, numerators, denominators = self._split_rates
        totals = self._carried + np.arange(self._length + 1)[:, None] * numerators
        self._carried = totals[-1] % denominators
        return np.asarray(whole_parts + np.diff(totals // denominators, axis=0))

    def _bursts(self) -> Ints:
        """Periodic in a random phase, with packets held back until 1 + the flow's burst can go at once."""
        totals = self._saved + np.cumsum(self._periodic(), axis=0)
        self._saved = totals[-1] % self._burst_sizes
        return np.asarray(np.diff(totals // self._burst_sizes, axis=0, prepend=0) * self._burst_sizes)

    @cached_property
    def _split_rates(self) -> Ints:
        return np.array([split_rate(rate) for rate in self._exact_rates], np.int64).T

    def _on_off(self) -> Ints:
        """Each flow is a two-state Markov chain, and sends Poisson traffic while it is on."""
        on, off = self._process.on, self._process.off
        draws = self._rng.random((self._length + 1, len(self._rates)))
        # Whether each draw leaves the flow on, if it was on and if it was off. Row 0 carries over the last block's end.
        from_on, from_off = draws >= 1 / on, draws < 1 / off
        from_on[0] = from_off[0] = self._on
        # So a draw either sets the state whatever it was, keeps it, or flips it. That gives all slots at once: the
        # state is the one last set, changed by the flips since then.
        rows = np.arange(len(draws))[:, None]
        row_last_set = np.maximum.accumulate(np.where(from_on == from_off, rows, 0))
        flips = np.cumsum(from_off & ~from_on, axis=0)
        flips_since: Ints = flips - np.take_along_axis(flips, row_last_set, axis=0)
        states: Ints = (np.take_along_axis(from_on, row_last_set, axis=0) + flips_since) % 2
        self._on = states[-1] == 1
        return np.asarray(states[1:] * self._poisson(self._rates * (on + off) / on))

    def _replay(self) -> Ints:
        block, trace = np.zeros((self._length, len(self._rates)), np.int64), self._process.trace
        start, end = np.searchsorted(trace[:, 0], [self._drawn, self._drawn + self._length], side="right")
        slots, flows, counts = trace[start:end].T
        block[slots - self._drawn - 1, flows] = counts
        return block


class Fading(NamedTuple):
    """Capacities that are drawn anew in each slot, in packets a slot. `links` are the numbers of those that change.

    `values` has each of them's capacities: first one for each listed state, and then one for each of its levels.
    """

    links: list[int]
    values: list[list[Fraction]]
    state_bounds: list[float]
    groups: list[tuple[list[int], list[float], list[bool]]]
    """Each has its places in `links`, its levels' cumulative chances, and whether each level replaces the state's."""

    @staticmethod
    def of(scenario: Scenario, in_use: Sequence[str]) -> "Fading":
        states, number = listed_states(scenario), {link: at for at, link in enumerate(in_use)}
        groups = independent_links(scenario, number)
        levels = {link: [level or Fraction(0) for level, _ in group.levels] for group in groups for link in group.links}
        changing = [link for link in in_use if link in levels or any(link in state.capacities for state in states)]
        place = {link: at for at, link in enumerate(changing)}
        return Fading(
            links=[number[link] for link in changing],
            values=[
                [
                    *(state.capacities.get(link, scenario.link_by_id[link].capacity) for state in states),
                    *levels.get(link, ()),
                ]
                for link in changing
            ],
            state_bounds=[float(bound) for bound in accumulate(state.probability for state in states)],
            groups=[
                (
                    [place[link] for link in group.links if link in place],
                    [float(bound) for bound in accumulate(chance for _, chance in group.levels)],
                    [level is not None for level, _ in group.levels],
                )
                for group in groups
            ],
        )


class LinkDraws(NamedTuple):
    """By slot: what the links do. Each array has no links where chance plays no part."""

    successes: Ints  # by link: those of its `fewest_attempts`, and of one more
    choices: Ints  # by link of the `Fading`: the place of its capacity among its values
    carried: NDArray[np.float64]  # by link: its capacity × delivery


class LossStream:
    """The successes that each link would have in each slot, whether or not it is then on.

    A slot allows a link of capacity c either ⌈c⌉ attempts or one fewer, so the last attempt is drawn apart from the
    others. Under fast fading, chance decides whether there is one. Each kind of draw has a generator of its own, read
    slot after slot, so it does not matter how the slots are taken.
    """

    def __init__(self, links: Sequence[Link], seed: int, fading: Fading | None = None) -> None:
        self.is_lossy = fading is not None or any(link.delivery != 1 for link in links)
        self.fewest_attempts = [math.ceil(link.capacity) - 1 for link in links]
        self._delivery = np.array([float(link.delivery) for link in links])
        self._earlier = np.array(self.fewest_attempts, np.int64)
        self._in_doubt = np.flatnonzero((self._earlier > 0) & (self._delivery < 1))
        self._last_rng, self._earlier_rng = np.random.default_rng([seed, 2]), np.random.default_rng([seed, 3])
        self._fading, self._carried = fading, np.array([float(link.effective_capacity) for link in links])
        self._state_rng, self._faded_rng = np.random.default_rng([seed, 5]), np.random.default_rng([seed, 6])
        values = fading.values if fading else []
        self._first_value = np.array(list(accumulate(map(len, values), initial=0))[:-1], np.int64)
        self._values = np.array([float(value) for own in values for value in own])

    def take(self, slots: int) -> LinkDraws:
        """The next slots."""
        choices, carried = np.zeros((slots, 0), np.int64), np.zeros((slots, 0))
        if not self.is_lossy:
            return LinkDraws(np.zeros((slots, 0, 2), np.int64), choices, carried)
        in_doubt, successes = self._in_doubt, np.empty((slots, len(self._delivery), 2), np.int64)
        successes[:, :, 0] = self._earlier
        successes[:, in_doubt, 0] = self._earlier_rng.binomial(
            self._earlier[in_doubt], self._delivery[in_doubt], (slots, len(in_doubt))
        )
        last_succeeds = self._last_rng.random((slots, len(self._delivery))) < self._delivery
        np.add(successes[:, :, 0], last_succeeds, out=successes[:, :, 1])
        if fading := self._fading:
            draws = self._state_rng.random((slots, 1 + len(fading.groups) + len(fading.links)))
            choices = _choices(fading, draws)
            capacities, delivery = self._values[self._first_value + choices], self._delivery[fading.links]
            attempts = (capacities + draws[:, 1 + len(fading.groups) :]).astype(np.int64)
            successes[:, fading.links] = self._faded_rng.binomial(attempts, delivery)[:, :, None]
            carried = np.tile(self._carried, (slots, 1))
            carried[:, fading.links] = capacities * delivery
        return LinkDraws(successes, choices, carried)


def _choices(fading: Fading, draws: NDArray[np.float64]) -> Ints:
    """The first column of the draws picks the listed state, and the next ones each group's level."""
    state = np.searchsorted(fading.state_bounds, draws[:, 0], side="right")
    choices = np.repeat(state[:, None], len(fading.links), axis=1)
    for column, (places, bounds, replaces) in enumerate(fading.groups, start=1):
        level = np.searchsorted(bounds, draws[:, column], side="right")
        choices[:, places] = np.where(np.array(replaces)[level], len(fading.state_bounds) + level, state)[:, None]
    return choices
