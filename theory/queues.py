"""Which queues a scheduler keeps on a scenario, numbered for the fluid model and the simulators."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any, TypeVar

from ..network.errors import InputError, listing, shown
from ..network.model import Scenario, link_rates, rate_of, require_known, sending
from ..network.state import State, StateLike
from .schedulers import Queueing

T = TypeVar("T")


def with_traffic(scenario: Scenario) -> Scenario:
    """The flows that send. Dynamics depend on actual rates, so a scenario without any is refused."""
    if scenario.flows and not scenario.has_rates:
        raise InputError("the flows have no rates; set them with --load X or --scale X, or in the file")
    return sending(scenario)


class QueueLayout:
    """Links that carry flow, and three numberings on them.

    A *stage* is one hop of one flow; a flow's stages are consecutive. Each stage belongs to one *data queue*, which is
    first in, first out. Each *shadow queue* serves a consecutive run of data queues, in order of priority.
    """

    def __init__(self, scenario: Scenario, queueing: Queueing) -> None:
        self._all_flows = {flow.id: flow for flow in scenario.flows}
        self.scenario, self.queueing = with_traffic(scenario), queueing
        flows = self.scenario.flows
        self.links = list(link_rates(self.scenario))
        self.link_number = {link: at for at, link in enumerate(self.links)}
        self.capacities = [scenario.link_by_id[link].capacity for link in self.links]
        self.rates = [rate_of(flow) for flow in flows]
        self.first_stage = list(accumulate((len(flow.route) for flow in flows), initial=0))
        self.stage_flow = [at for at, flow in enumerate(flows) for _ in flow.route]
        self.stage_link = [self.link_number[link] for flow in flows for link in flow.route]
        self.stage_hop = [hop for flow in flows for hop in range(1, len(flow.route) + 1)]
        same = [0] * len(self.stage_link)
        within = {Queueing.FIFO: same, Queueing.PER_FLOW: self.stage_flow}.get(queueing, self.stage_hop)
        self.data_keys, self.stage_data = _numbered(zip(self.stage_link, within, strict=True))
        per_hop = queueing is Queueing.PER_HOP
        self.shadow_keys, self.data_shadow = _numbered((link, hop * per_hop) for link, hop in self.data_keys)
        """(link, hop) for each shadow queue; the hop is 0 where there is one for each link."""
        self.stage_shadow = [self.data_shadow[queue] for queue in self.stage_data]
        self.shadow_link = [link for link, _ in self.shadow_keys]

    @property
    def shadow_rates(self) -> list[Fraction]:
        """The rate through each shadow queue's data queues."""
        totals = [Fraction(0)] * len(self.shadow_keys)
        for flow, queue in zip(self.stage_flow, self.stage_shadow, strict=True):
            totals[queue] += self.rates[flow]
        return totals

    def by_link(self, values: Iterable[T]) -> dict[str, Any]:
        """One value for each shadow queue, as results give them: by link, and for HQ-MWS then by hop."""
        result: dict[str, Any] = {}
        for (link, hop), value in zip(self.shadow_keys, values, strict=True):
            if hop:
                result.setdefault(self.links[link], {})[hop] = value
            else:
                result[self.links[link]] = value
        return result

    def amounts(self, state: StateLike) -> tuple[list[Fraction], list[Fraction]]:
        """A state's backlog in each shadow queue and at each stage."""
        state = State.of(state)
        number = {key: at for at, key in enumerate(self.shadow_keys)}
        shadow, data = [Fraction(0)] * len(number), [Fraction(0)] * len(self.stage_link)
        for link, entry in state.shadow.items():
            require_known([link], self.scenario.link_by_id, "link", ("shadow", link))
            for hop, amount in self._by_hop(link, entry).items():
                if amount:
                    shadow[number[self.link_number[link], hop]] = amount
        first = {flow.id: stage for flow, stage in zip(self.scenario.flows, self.first_stage, strict=False)}
        for flow, entries in state.data.items():
            require_known([flow], self._all_flows, "flow", place := ("data", flow))
            require_known(entries, self.scenario.link_by_id, "link", place)
            route = self._all_flows[flow].route
            for link, amount in entries.items():
                if link not in route or (amount and flow not in first):
                    why = "it has rate 0" if link in route else f"its route is {listing(route)}"
                    raise InputError(f"the state has data of flow {shown(flow)} at {shown(link)}, but {why}", place)
                if amount:
                    data[first[flow] + route.index(link)] = amount
        return shadow, data

    def _by_hop(self, link: str, entry: Fraction | Mapping[int, Fraction]) -> Mapping[int, Fraction]:
        if not entry:
            return {}
        place = ("shadow", link)
        if link not in self.link_number:
            raise InputError(
                f"the state has shadow backlog at {shown(link)}, which carries no flow and so has no queue", place
            )
        if self.queueing is not Queueing.PER_HOP:
            if isinstance(entry, Mapping):
                raise InputError(f"only hq-mws has a shadow queue for each hop; give {shown(link)} one amount", place)
            return {0: entry}
        hops = [hop for at, hop in self.shadow_keys if at == self.link_number[link]]
        if not isinstance(entry, Mapping) or not set(entry) <= set(hops):
            known = listing(map(str, hops))
            raise InputError(
                f"under hq-mws the shadow backlog of {shown(link)} is {{hop: amount}}, for hop {known}", place
            )
        return entry


def _numbered(keys: Iterable[tuple[int, int]]) -> tuple[list[tuple[int, int]], list[int]]:
    listed = list(keys)
    number = {key: at for at, key in enumerate(sorted(set(listed)))}
    return list(number), [number[key] for key in listed]
