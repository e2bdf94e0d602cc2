"""A run that its user steps through."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from ..base.arguments import ArgumentError, checks_arguments
from ..network.model import Scenario
from ..theory.schedulers import DEFAULT_SCHEDULER
from .engines.reference import ReferenceEngine, Slot
from .policies import Packet, Plugin, SchedulerLike, SlotView
from .setup import Settings, prepare


class Simulator:
    """A run of the reference engine to step through and inspect. It is the run that `simulate` measures.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: As for `simulate`.
        seed: Decides the arrivals and every other random choice.
        settings: `arrivals`, `state`, `packet_unit`, `window` and `weight`, as for `simulate`. `max_backlog` is
            accepted, but stepping never stops of itself.

    Raises:
        InputError: The flows have no rates, the scheduler is unknown, or a setting is out of range.

    Example:
        >>> from lambdastar import example
        >>> simulator = Simulator(example("relay"), "flq-mws", arrivals="periodic")
        >>> [simulator.step().schedule for _ in range(6)]
        [(), (), (), (), (), ('A->B',)]
    """

    @checks_arguments
    def __init__(
        self,
        scenario: Scenario,
        scheduler: SchedulerLike = DEFAULT_SCHEDULER,
        *,
        seed: int = 0,
        **settings: Unpack[Settings],
    ) -> None:
        setup = prepare(scenario, scheduler, seed, **settings)
        self._engine, self._instance = ReferenceEngine(setup), setup.policy.instance

    def step(self, schedule: Iterable[str] | Mapping[str, object] | None = None) -> Slot:
        """Run one slot.

        Args:
            schedule: What a `Scheduler` would return: the ids of the links to activate, or link → the flow whose
                packets it sends. Left out, the simulator's own scheduler chooses.

        Returns:
            What was sent, what was delivered and what arrived in it.

        Raises:
            ScheduleError: Your own scheduler failed; or its links, or those given, are unknown or cannot be on
                together. The slot is then not run.
            LimitError: Under radios, a pool or SINR, the search for this slot's schedule is out of reach.
            InputError: A weight is +∞ or has no value.
        """
        if schedule is not None and (isinstance(schedule, str) or not isinstance(schedule, Iterable)):
            raise ArgumentError(f"a schedule is a list of link ids, or link → flow, and not {schedule!r:.60}")
        return self._engine.step(schedule)

    @checks_arguments
    def queue(self, link: str) -> list[Packet]:
        """The packets that wait at a link.

        Args:
            link: The id of a link that carries flow.

        Returns:
            The packets in the order in which they will leave. With a queue for each hop or flow, as under HQ-MWS and
            back-pressure, they come queue by queue.

        Raises:
            InputError: The link is unknown or carries no flow.
        """
        return self._engine.queue(link)

    @property
    def view(self) -> SlotView:
        """What a `Scheduler` would be shown for the next slot."""
        return self._engine.view()

    @property
    def instance(self) -> Plugin | None:
        """The copy of your own scheduler that runs; None for a built-in one or a `Policy`."""
        return self._instance

    @property
    def slot(self) -> int:
        """How many slots have been run."""
        return self._engine.slot

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        return self._engine.backlog

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, or where it has one for each hop or flow, {hop or flow: amount}."""
        return self._engine.shadow

    def __repr__(self) -> str:
        return f"<Simulator: slot {self.slot:,}, backlog {sum(self.backlog.values()):,}>"
