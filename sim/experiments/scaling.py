"""A simulation on the fluid scale (Lemma 11), for comparison with the fluid model."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from ...base.arguments import checks_arguments
from ...base.errors import LimitError
from ...base.numbers import Number, positive, whole
from ...network.model import Scenario
from ...network.state import State, StateLike
from ...theory.fluid_model.trajectory import Trajectory
from ...theory.schedulers import DEFAULT_SCHEDULER
from ..arrivals import ArrivalsLike
from ..policies.protocols import SchedulerLike
from ..setup import MOST_BACKLOG, MOST_SLOTS, prepare
from .cautions import trace_warnings
from .runs import start_engine

_POINTS = 500


@checks_arguments
def scaled_trajectory(
    scenario: Scenario,
    scheduler: SchedulerLike = DEFAULT_SCHEDULER,
    *,
    state: StateLike,
    until: Number,
    scale: int,
    seed: int = 0,
    arrivals: ArrivalsLike = "poisson",
) -> Trajectory:
    """Simulate `scale` × `until` slots from `scale` times the state, and divide all amounts and times by `scale`.

    As the scale grows this approaches a fluid limit (Lemma 11), which `check_trajectory` can hold against the fluid
    model's equations.

    Args:
        scenario: The network and its flows, which need rates.
        scheduler: A built-in scheduler's name, or your own `Scheduler` or `Discipline` as a class or an instance.
        state: The initial backlogs on the fluid scale. The scaled data is rounded to whole packets.
        until: The end time on the fluid scale.
        scale: The slots in one unit of time, and the packets in one unit of fluid.
        seed: Decides the arrivals and every other random choice.
        arrivals: An arrival process or a trace, as for `simulate`.

    Returns:
        The run at up to 750 times, which lie closer together near the start.

    Raises:
        InputError: The flows have no rates, the scheduler is unknown, or the state or a number is out of range.
        LimitError: The backlog starts above five million packets, or grows by that many.
        ScheduleError: Your own scheduler failed, or chose links that are unknown or cannot be on together.

    Cost:
        That of `simulate` for `scale` × `until` slots.

    Example:
        >>> from lambdastar import example
        >>> scaled_trajectory(example("relay"), state={"shadow": {"A->B": 1}}, until=2, scale=10)
        <Trajectory: 21 points up to time 2>
    """
    start, scale = State.of(state), whole(scale, "the scale", 1)
    slots = whole(math.ceil(positive(until, "the end time") * scale), "the number of slots", 1, MOST_SLOTS)
    setup = prepare(
        scenario, scheduler, seed, arrivals=arrivals, state=_scaled(start, scale), max_backlog=MOST_BACKLOG // 10
    )
    for warning in trace_warnings(setup, slots):
        warnings.warn(warning, stacklevel=3)
    engine = start_engine(setup, slots)
    # The running average a(t)/t moves fastest at the start, so the points crowd there.
    evenly, early = np.linspace(0, slots, _POINTS), np.geomspace(1, slots, _POINTS // 2)
    marks = np.unique(np.rint([*evenly, *early]).astype(int))
    arrived, departed, data, shadow, service = [], [], [], [], []
    for mark in marks.tolist():
        if not engine.run(mark - engine.slot):
            raise LimitError(f"the backlog passed the limit of {setup.max_backlog:,} packets; use a smaller scale")
        tally = engine.tally
        arrived.append((tally.entered - setup.packets) / scale)
        departed.append(tally.left / scale)
        data.append(tally.backlog() / scale)
        shadow.append(engine.shadow_queues / scale)
        service.append(tally.offered / scale)
    return Trajectory(
        layout=setup.layout,
        epsilon=setup.epsilon,
        times=marks / scale,
        arrived=np.array(arrived),
        departed=np.array(departed),
        data=np.array(data),
        shadow=np.array(shadow),
        service=np.array(service),
    )


def _scaled(state: State, scale: int) -> StateLike:
    """The state with every amount multiplied, and the data rounded to whole packets."""
    shadow: dict[str, object] = {}
    for link, entry in state.shadow.items():
        if isinstance(entry, Mapping):
            shadow[link] = {hop: amount * scale for hop, amount in entry.items()}
        else:
            shadow[link] = entry * scale
    data = {
        flow: {link: round(amount * scale) for link, amount in by_link.items()} for flow, by_link in state.data.items()
    }
    return {"shadow": shadow, "data": data}
