"""Calling a user's own scheduler or discipline from the reference engine, and checking what it answers."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType

from ...capacity.schedules.pairwise import PairwiseSpace
from ...network.errors import LimitError, ScheduleError, listing, nearest, shown
from ...network.model import require_known
from ..policies.protocols import Discipline, Packet, Scheduler, SlotView
from ..setup import Setup
from .maxweight import MaxWeight, obstacle


class PluginCaller:
    """Translates between the engine's link numbers and the ids that a user's code sees."""

    def __init__(self, setup: Setup, max_weight: MaxWeight, queue: Callable[[str], list[Packet]]) -> None:
        self._name = setup.name
        self._links = tuple(setup.layout.links)
        self._number = setup.layout.link_number
        self._space, self._conflicts = setup.space, setup.space.conflicts
        self._max_weight = max_weight
        self._queue = queue
        self._rng = random.Random(setup.seed)
        self._capacity_by_id = MappingProxyType(dict(zip(self._links, setup.layout.capacities, strict=True)))
        self._conflicts_by_id = MappingProxyType(
            {link: frozenset(self._ids(around)) for link, around in zip(self._links, self._conflicts, strict=True)}
        )

    def view(
        self, slot: int, backlog: Mapping[str, int], shadow: Mapping[str, float], previous: Sequence[int]
    ) -> SlotView:
        """What a scheduler is shown."""
        return SlotView(
            slot=slot,
            links=self._links,
            capacity=self._capacity_by_id,
            conflicts=self._conflicts_by_id,
            backlog=backlog,
            shadow=shadow,
            previous=tuple(self._ids(previous)),
            rng=self._rng,
            queue=self._queue,
            max_weight=self._max_weight_by_id,
            _is_feasible=self._is_feasible_by_id,
        )

    def schedule(self, scheduler: Scheduler, view: SlotView) -> list[int]:
        """The links that the scheduler chooses, which must exist and be feasible."""
        with self._reporting_failure("schedule", view.slot):
            ids = list(scheduler.schedule(view))
        where = f"in slot {view.slot:,}, {self._name} chose"
        for link_id in ids:
            if not isinstance(link_id, str) or link_id not in self._number:
                hint = nearest(str(link_id), self._links)
                raise ScheduleError(f"{where} {link_id!r:.60}, which is not the id of a link that carries flow; {hint}")
        chosen = {self._number[link_id] for link_id in ids}
        for link in sorted(chosen):
            if clashing := self._conflicts[link] & chosen:
                first, second = self._ids([link, min(clashing)])
                raise ScheduleError(f"{where} {shown(first)} and {shown(second)}, which conflict")
        if not isinstance(self._space, PairwiseSpace) and (in_the_way := obstacle(self._space, sorted(chosen))):
            raise ScheduleError(
                f"{where} {listing(self._ids(in_the_way))}, of which no two conflict, but the radios, the channels or "
                "their summed interference do not let all be on together; ask view.is_feasible(links)"
            )
        return sorted(chosen)

    def priority(self, discipline: Discipline, slot: int, link: int, packet: Packet) -> float:
        """The priority that the discipline gives a packet as it joins a link."""
        with self._reporting_failure("priority", slot):
            return float(discipline.priority(self._links[link], packet))

    def _ids(self, links: Sequence[int] | set[int]) -> list[str]:
        return [self._links[link] for link in links]

    def _max_weight_by_id(self, weights: Mapping[str, float]) -> list[str]:
        require_known(weights, self._number, "link with flow named")
        return self._ids(self._max_weight([max(float(weights.get(link, 0)), 0.0) for link in self._links]))

    def _is_feasible_by_id(self, links: Iterable[str]) -> bool:
        ids = dict.fromkeys(links)
        require_known(ids, self._number, "link with flow named")
        return self._space.is_feasible([self._number[link] for link in ids])

    @contextmanager
    def _reporting_failure(self, method: str, slot: int) -> Iterator[None]:
        try:
            yield
        except LimitError:  # `view.max_weight` found the network too large, which is no fault of the user's code.
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ScheduleError(f"in slot {slot:,}, {self._name}.{method} failed with {cause}") from error
