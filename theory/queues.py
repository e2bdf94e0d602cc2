"""Which queues a scheduler keeps on a scenario, numbered for the fluid model and the simulators."""

from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

from ..base.errors import InputError, listing, require_known, shown
from ..network.model import Scenario, link_rates, rate_of, sending
from ..network.state import State, StateLike
from .schedulers import Queueing

T = TypeVar("T")


def with_traffic(scenario: Scenario) -> Scenario:
    """The flows that send. Dynamics depend on actual rates, so a scenario without any is refused."""
    if scenario.flows and not scenario.has_rates:
        raise InputError("the flows have no rates; set them with --load X or --scale X, or in the file")
    return sending(scenario)


class QueueKey(NamedTuple):
    """A link's number, and which of its queues: a hop or a flow's number, or `WHOLE_LINK` where it has only one."""

    link: int
    within: int


WHOLE_LINK = 0


class QueueLayout:
    """Links that carry flow, and three numberings on them.

    A *stage* is one hop of one flow; a flow's stages are consecutive. Each stage belongs to one *data queue*.
    Each *shadow queue* serves a consecutive run of data queues, in order of priority.
    """

    def __init__(self, scenario: Scenario, queueing: Queueing, apart: Collection[tuple[str, str]] = ()) -> None:
        """`apart` has a link and a flow, wherever a frame gives that flow a data queue of its own."""
        self.apart = apart
        self._all_flows = {flow.id: flow for flow in scenario.flows}
        self.scenario = with_traffic(scenario)
        self.queueing = queueing
        flows = self.scenario.flows
        self.links = list(link_rates(self.scenario))
        self.link_number = {link: number for number, link in enumerate(self.links)}
        self.capacities = [scenario.link_by_id[link].effective_capacity for link in self.links]
        """What each link serves on average while it is on: capacity × delivery."""
        self.rates = [rate_of(flow) for flow in flows]

        self.first_stage = list(accumulate((len(flow.route) for flow in flows), initial=0))
        """By flow, and then the number of stages."""
        self.last_stage = [following - 1 for following in self.first_stage[1:]]
        self.stage_flow = [number for number, flow in enumerate(flows) for _ in flow.route]
        self.stage_link = [self.link_number[link] for flow in flows for link in flow.route]
        self.stage_hop = [hop for flow in flows for hop in range(1, len(flow.route) + 1)]

        self.data_keys, self.stage_data = _numbered(map(self._data_key, range(len(self.stage_link))))
        self.shadow_keys, self.data_shadow = _numbered(map(self._shadow_key, self.data_keys))
        self.stage_shadow = [self.data_shadow[queue] for queue in self.stage_data]
        self.shadow_link = [key.link for key in self.shadow_keys]

    def _data_key(self, stage: int) -> QueueKey:
        link = self.stage_link[stage]
        if self.apart and (self.links[link], self.scenario.flows[self.stage_flow[stage]].id) in self.apart:
            return QueueKey(link, 1 + self.stage_flow[stage])
        if self.queueing is Queueing.FIFO:
            return QueueKey(link, WHOLE_LINK)
        if self.queueing in (Queueing.PER_FLOW, Queueing.PER_FLOW_WITH_SHADOWS):
            return QueueKey(link, self.stage_flow[stage])
        if self.queueing is Queueing.REVERSE_PRIORITY:
            return QueueKey(link, -self.stage_hop[stage])
        # Fewest hops first is a FIFO queue for each hop, served in order of hop.
        return QueueKey(link, self.stage_hop[stage])

    def _shadow_key(self, data_key: QueueKey) -> QueueKey:
        has_its_own = self.queueing in (Queueing.PER_HOP, Queueing.PER_FLOW_WITH_SHADOWS)
        return data_key if has_its_own else QueueKey(data_key.link, WHOLE_LINK)

    def place_of(self, stage: int) -> tuple[int, int]:
        """The stage and the data queue of a packet at this hop of a route."""
        return stage, self.stage_data[stage]

    @property
    def shadow_rates(self) -> list[Fraction]:
        """The rate through each shadow queue's data queues."""
        totals = [Fraction(0)] * len(self.shadow_keys)
        for flow, queue in zip(self.stage_flow, self.stage_shadow, strict=True):
            totals[queue] += self.rates[flow]
        return totals

    def by_link(self, values: Iterable[T]) -> dict[str, Any]:
        """One value for each shadow queue, as results give them: by link, and where it has several by hop or flow."""
        result: dict[str, Any] = {}
        for (link, within), value in zip(self.shadow_keys, values, strict=True):
            if self.queueing is Queueing.PER_FLOW_WITH_SHADOWS:
                result.setdefault(self.links[link], {})[self.scenario.flows[within].id] = value
            elif within == WHOLE_LINK:
                result[self.links[link]] = value
            else:
                result.setdefault(self.links[link], {})[within] = value
        return result

    def amounts(self, state: StateLike) -> tuple[list[Fraction], list[Fraction]]:
        """A state's backlog in each shadow queue and at each stage."""
        state = State.of(state)
        return self._shadow_amounts(state), self._data_amounts(state)

    def _shadow_amounts(self, state: State) -> list[Fraction]:
        amounts = dict.fromkeys(self.shadow_keys, Fraction(0))
        for link, entry in state.shadow.items():
            require_known([link], self.scenario.link_by_id, "link", ("shadow", link))
            for hop, amount in self._by_hop(link, entry).items():
                amounts[QueueKey(self.link_number[link], hop)] = amount
        return list(amounts.values())

    def _data_amounts(self, state: State) -> list[Fraction]:
        amounts = [Fraction(0)] * len(self.stage_link)
        first_stage = {flow.id: self.first_stage[number] for number, flow in enumerate(self.scenario.flows)}
        for flow, entries in state.data.items():
            place = ("data", flow)
            require_known([flow], self._all_flows, "flow", place)
            require_known(entries, self.scenario.link_by_id, "link", place)
            route = self._all_flows[flow].route
            for link, amount in entries.items():
                found = f"the state has data of flow {shown(flow)} at {shown(link)}"
                if link not in route:
                    raise InputError(f"{found}, but its route is {listing(route)}", place)
                if not amount:
                    continue
                if flow not in first_stage:
                    raise InputError(f"{found}, but it has rate 0", place)
                amounts[first_stage[flow] + route.index(link)] = amount
        return amounts

    def _by_hop(self, link: str, entry: Fraction | Mapping[int, Fraction]) -> Mapping[int, Fraction]:
        """A link's entry in a state, checked against the shadow queues that the link has."""
        if not entry:
            return {}
        place = ("shadow", link)
        if link not in self.link_number:
            raise InputError(
                f"the state has shadow backlog at {shown(link)}, which carries no flow and so has no queue", place
            )
        if self.queueing is Queueing.PER_FLOW_WITH_SHADOWS:
            raise InputError(
                f"the state has shadow backlog at {shown(link)}, but shadow queues for each flow start empty", place
            )
        if self.queueing is not Queueing.PER_HOP:
            if isinstance(entry, Mapping):
                raise InputError(f"only hq-mws has a shadow queue for each hop; give {shown(link)} one amount", place)
            return {WHOLE_LINK: entry}
        hops = [key.within for key in self.shadow_keys if key.link == self.link_number[link]]
        if not isinstance(entry, Mapping) or not set(entry) <= set(hops):
            known = listing(map(str, hops))
            raise InputError(
                f"under hq-mws the shadow backlog of {shown(link)} is {{hop: amount}}, for hop {known}", place
            )
        return entry


def _numbered(keys: Iterable[QueueKey]) -> tuple[list[QueueKey], list[int]]:
    """The different keys in ascending order, and the place among them of each key given."""
    given = list(keys)
    different = sorted(set(given))
    number = {key: at for at, key in enumerate(different)}
    return different, [number[key] for key in given]
