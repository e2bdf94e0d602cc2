"""Starts that can break a scheduler which keeps up from empty, and the runs from them.

A scheduler can be unstable though a run from empty never shows it, since chance may take ages to build the queue that
sets the growth off. Stability means that every start drains, so long queues are put where they do most harm: on a busy
link, on the links of a bottleneck, or at the source of a heavy flow.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import chain, zip_longest
from typing import NamedTuple

from ...base.errors import counted
from ...capacity.load import LoadResult
from ...network.model import link_demands, link_rates, rate_of
from ...network.naming import Naming
from ...network.state import State
from ..engines.tally import Engine
from ..setup import Setup
from .keeping_up import Probe

_LINKS, _BOTTLENECKS, _FLOWS = 3, 2, 2
"""How many of each are tried."""
_SHARE_OF_FIRST_LOOK = 64
"""A long queue is what arrives in this fraction of the slots up to the first look, which leaves it time to drain."""
_LEAST_PACKETS, _MOST_PACKETS = 200, 200_000
_TIMES_THE_USUAL = 4
_LEFT_OVER = 0.1
"""The share of a long queue that may be left when it counts as gone."""


class Start(NamedTuple):
    """A state to run from, what the words call it, and the slots to its first look. None is the empty network."""

    name: str
    state: State | None
    first_look: int


def long_queues(setup: Setup, load: LoadResult, first_look: int, usual: int) -> list[Start]:
    """Starts for a scenario of this `load`, whose backlog from empty stays below `usual`. The kinds take turns."""
    scenario = setup.layout.scenario
    names, rates, demands = Naming(scenario), link_rates(scenario), link_demands(scenario)
    busiest_flow = {link: flow.id for flow in sorted(scenario.flows, key=rate_of) for link in flow.route}

    def start(where: str, flow_at_link: Mapping[str, str]) -> Start:
        """The packets are shared among the links as their traffic is."""
        rate = sum((rates[link] for link in flow_at_link), Fraction(0))
        wanted = max(int(rate * first_look / _SHARE_OF_FIRST_LOOK), _TIMES_THE_USUAL * usual, _LEAST_PACKETS)
        packets = {link: math.ceil(min(wanted, _MOST_PACKETS) * rates[link] / rate) for link in flow_at_link}
        data: dict[str, dict[str, Fraction]] = {}
        for link, flow in flow_at_link.items():
            data.setdefault(flow, {})[link] = Fraction(packets[link])
        return Start(f"{counted(sum(packets.values()), 'packet')} {where}", State(data=data), first_look)

    def on_links() -> Iterator[Start]:
        for link in sorted(demands, key=lambda link: -demands[link])[:_LINKS]:
            yield start(f"at {names.link(link)}", {link: busiest_flow[link]})

    def on_bottlenecks() -> Iterator[Start]:
        for bottleneck in (load.bottleneck, *load.tied_bottlenecks)[:_BOTTLENECKS]:
            links = [link for link in bottleneck.weights if link in rates]
            where = f"at {names.link(links[0])} and {counted(len(links) - 1, 'rival')}"
            yield start(where, {link: busiest_flow[link] for link in links})

    def of_flows() -> Iterator[Start]:
        for flow in sorted(scenario.flows, key=lambda flow: -rate_of(flow) * len(flow.route))[:_FLOWS]:
            yield start(f"of flow {names.flow_alone(flow.id)}", {flow.route[0]: flow.id})

    starts: list[Start] = []
    for candidate in chain.from_iterable(zip_longest(on_links(), on_bottlenecks(), of_flows())):
        if candidate and all(candidate.state != other.state for other in starts):
            starts.append(candidate)
    return starts


def usual_backlog(probe: Probe) -> int:
    """The highest backlog in the second half of a run that kept up."""
    return max(int(sample.backlog.sum()) for sample in probe.samples[len(probe.samples) // 2 :])


class Recovery(Probe):
    """A run from long queues. It ends as soon as they are gone, and is followed up for as long as they grow."""

    def __init__(
        self, setup: Setup, engine: Engine, first_look: int, usual: int, after_stride: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(setup, engine, first_look, after_stride)
        self._initial = sum(setup.packets)
        self._gone = min(usual, self._initial / _TIMES_THE_USUAL) + _LEFT_OVER * self._initial

    @property
    def is_over(self) -> bool:
        return self.stopped or self._has_drained

    @property
    def _has_drained(self) -> bool:
        return bool(self.samples) and bool(self.samples[-1].backlog.sum() <= self._gone)

    def recovers(self) -> bool | None:
        """Go on to the next look. True if the queues are gone or no longer grow, and False if they grow without end.

        A stable scheduler may multiply a long queue many times over as it spreads, but only once. An unstable one often
        moves it from link to link, so that the backlog swings, with a higher peak in each round.
        """
        self.run_to_next_look()
        if self._has_drained:
            return True
        backlogs = [int(sample.backlog.sum()) for sample in self.samples]
        half = len(backlogs) // 2
        if not self.stopped and max(backlogs[half:]) <= max(backlogs[:half]):
            return True
        return False if self.outgrows_its_start() else None
