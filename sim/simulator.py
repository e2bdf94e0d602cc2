"""A run that its user steps through."""

from typing import Any, Unpack

from ..network.arguments import checks_arguments
from ..network.model import Scenario
from ..theory.schedulers import DEFAULT_SCHEDULER
from .engines.reference import ReferenceEngine, Slot
from .policies.protocols import Packet, SchedulerLike
from .setup import Settings, prepare


class Simulator:
    """A run of the reference engine to step through and inspect. It is the run that `simulate` measures.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: A built-in scheduler's name, or your own `Scheduler` or `Discipline` as a class or an instance.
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
        self._engine = ReferenceEngine(prepare(scenario, scheduler, seed, **settings))

    def step(self) -> Slot:
        """Run one slot.

        Returns:
            What was sent, what was delivered and what arrived in it.

        Raises:
            ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.
            LimitError: Under radios, a pool or SINR, the search for this slot's schedule is out of reach.
            InputError: CSMA's weight function has no value at a link's backlog.
        """
        return self._engine.step()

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
    def slot(self) -> int:
        """How many slots have been run."""
        return self._engine.slot

    @property
    def backlog(self) -> dict[str, int]:
        """Link id → the packets waiting there."""
        return self._engine.backlog

    @property
    def shadow(self) -> dict[str, Any]:
        """Link id → its shadow backlog, which for HQ-MWS is {hop: amount}."""
        return self._engine.shadow

    def __repr__(self) -> str:
        return f"<Simulator: slot {self.slot:,}, backlog {sum(self.backlog.values()):,}>"
