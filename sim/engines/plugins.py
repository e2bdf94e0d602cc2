"""Calling a user's own scheduler or discipline from either engine, and checking what it answers."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import Any, NamedTuple

from ...base.errors import LimitError, ScheduleError, TimeLimitError, listing, nearest, require_known, shown
from ...capacity.schedules.space import obstacle
from ..policies import Packet, SlotView
from ..setup import Setup
from ..streams import Ints


class Choice(NamedTuple):
    """A slot's schedule."""

    links: list[int]  # ascending
    stages: dict[int, int]  # link → the only stage whose packets it is to send, where a flow was named


class _FlowBacklog(Mapping[tuple[str, str], int]):
    """(flow, link) → packets. Most schedulers never ask, so no dictionary of every hop is built in each slot."""

    def __init__(self, stage_of: Mapping[tuple[str, str], int], at_stage: Sequence[int] | Ints) -> None:
        self._stage_of, self._at_stage = stage_of, at_stage

    def __getitem__(self, key: tuple[str, str]) -> int:
        return int(self._at_stage[self._stage_of[key]])

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._stage_of)

    def __len__(self) -> int:
        return len(self._stage_of)

    def __repr__(self) -> str:
        return repr(dict(self))


class PluginCaller:
    """Translates between an engine's numbers and the ids that a user's code sees."""

    def __init__(
        self, setup: Setup, max_weight: Callable[[list[float]], list[int]], queue: Callable[[str], list[Packet]]
    ) -> None:
        layout = setup.layout
        self._policy, self._links, self._number = setup.policy, tuple(layout.links), layout.link_number
        self._space, self._conflicts = setup.space, setup.space.conflicts
        self._max_weight = max_weight
        self._queue = queue
        self._fading, self._deliveries = setup.fading, [link.delivery for link in setup.links]
        self._rng = random.Random(setup.seed)
        self._capacity_by_id = MappingProxyType(dict(zip(self._links, layout.capacities, strict=True)))
        self._conflicts_by_id = MappingProxyType(
            {link: frozenset(self._ids(around)) for link, around in zip(self._links, self._conflicts, strict=True)}
        )
        self._routes = MappingProxyType({flow.id: tuple(flow.route) for flow in layout.scenario.flows})
        hops = ((flow, link) for flow, route in self._routes.items() for link in route)
        self._stage_of = {hop: stage for stage, hop in enumerate(hops)}

    def view(
        self,
        slot: int,
        backlog: Mapping[str, int],
        shadow: Mapping[str, float],
        at_stage: Sequence[int] | Ints,
        previous: Sequence[int],
        choices: Ints,
    ) -> SlotView:
        """What a scheduler is shown. `choices` are the slot's, as in `LinkDraws`."""
        capacity: Mapping[str, Fraction] = self._capacity_by_id
        if self._fading:
            drawn = zip(self._fading.links, self._fading.values, choices.tolist(), strict=True)
            capacity = {**capacity, **{self._links[link]: own[at] * self._deliveries[link] for link, own, at in drawn}}
        return SlotView(
            slot=slot,
            links=self._links,
            capacity=capacity,
            conflicts=self._conflicts_by_id,
            backlog=backlog,
            shadow=shadow,
            previous=tuple(self._ids(previous)),
            rng=self._rng,
            queue=self._queue,
            max_weight=self._max_weight_by_id,
            _is_feasible=self._is_feasible_by_id,
            routes=self._routes,
            flow_backlog=_FlowBacklog(self._stage_of, at_stage),
        )

    def schedule(self, view: SlotView) -> Choice:
        """What the user's scheduler chooses."""
        assert self._policy.scheduler is not None
        try:
            answer = self._policy.scheduler(view)
            answer = answer if isinstance(answer, Mapping) else list(answer)  # A generator's own code runs here.
        except (LimitError, TimeLimitError):  # `view.max_weight` gave up, which is no fault of the user's code.
            raise
        except Exception as error:
            raise self._failure("schedule", view.slot, error) from error
        return self.checked(answer, view.slot, self._policy.name)

    def checked(self, answer: Iterable[Any], slot: int, chooser: str) -> Choice:
        """A user's schedule in numbers. Its links must exist and be feasible."""
        where, chosen = f"in slot {slot:,}, {chooser} chose", set()
        for link_id in answer:
            if not isinstance(link_id, str) or link_id not in self._number:
                hint = nearest(str(link_id), self._links)
                raise ScheduleError(f"{where} {link_id!r:.60}, which is not the id of a link that carries flow; {hint}")
            chosen.add(self._number[link_id])
        links = sorted(chosen)
        for link in links:
            if not self._conflicts[link].isdisjoint(chosen):
                first, second = self._ids([link, min(self._conflicts[link] & chosen)])
                raise ScheduleError(f"{where} {shown(first)} and {shown(second)}, which conflict")
        if not self._space.conflicts_suffice and (in_the_way := obstacle(self._space, links)):
            raise ScheduleError(
                f"{where} {listing(self._ids(in_the_way))}, of which no two conflict, but the radios, the channels or "
                "their summed interference do not let all be on together; ask view.is_feasible(links)"
            )
        return Choice(links, self._named_stages(answer, where) if isinstance(answer, Mapping) else {})

    def _named_stages(self, answer: Mapping[str, object], where: str) -> dict[int, int]:
        """Values may be weights or labels, which mean nothing here. Once some text is a flow's id, all text must be."""
        texts = {link: value for link, value in answer.items() if isinstance(value, str)}
        if not any(text in self._routes for text in texts.values()):
            return {}
        for link, flow in texts.items():
            if (flow, link) not in self._stage_of:
                crossing = listing([own for own, route in self._routes.items() if link in route])
                raise ScheduleError(f"{where} flow {shown(flow)} for {shown(link)}, which carries only {crossing}")
        return {self._number[link]: self._stage_of[flow, link] for link, flow in texts.items()}

    def priority(self, slot: int, link: int, packet: Packet) -> float:
        """The priority that the user's discipline gives a packet as it joins a link."""
        assert self._policy.discipline is not None
        try:
            priority = float(self._policy.discipline.priority(self._links[link], packet))
            if math.isnan(priority):
                raise ValueError("the priority is nan, which has no place in an order")
        except Exception as error:
            raise self._failure("priority", slot, error) from error
        return priority

    def _failure(self, method: str, slot: int, error: Exception) -> ScheduleError:
        cause = f"{type(error).__name__}: {error}"
        return ScheduleError(f"in slot {slot:,}, {self._policy.name}.{method} failed with {cause}")

    def _ids(self, links: Iterable[int]) -> list[str]:
        return list(map(self._links.__getitem__, links))

    def _max_weight_by_id(self, weights: Mapping[str, float]) -> list[str]:
        if not self._number.keys() >= set(weights):
            require_known(weights, self._number, "link with flow named")
        by_link = [float(weights.get(link, 0)) for link in self._links]
        if not sum(by_link) < math.inf:  # One quick test, which any nan or +∞ fails.
            for link, weight in zip(self._links, by_link, strict=True):
                if not weight < math.inf:
                    raise ScheduleError(f"max_weight was given the weight {weight} for {shown(link)}")
        return self._ids(self._max_weight(by_link))

    def _is_feasible_by_id(self, links: Iterable[str]) -> bool:
        ids = dict.fromkeys(links)
        require_known(ids, self._number, "link with flow named")
        return self._space.is_feasible([self._number[link] for link in ids])
