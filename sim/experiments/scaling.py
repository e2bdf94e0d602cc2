"""A simulation on the fluid scale (Lemma 11), for comparison with the fluid model."""

import math
from collections.abc import Mapping

import numpy as np

from ...network.errors import LimitError
from ...network.model import Scenario
from ...network.numbers import Number, positive, whole
from ...network.state import State, StateLike
from ...theory.fluid_model.trajectory import Trajectory
from ..arrivals import ArrivalsLike
from ..policies.protocols import SchedulerLike
from ..setup import MOST_BACKLOG, MOST_SLOTS, prepare
from .simulation import engine_name, start_engine

_POINTS = 500


def scaled_trajectory(
    scenario: Scenario,
    scheduler: SchedulerLike = "flq-mws",
    *,
    state: StateLike,
    until: Number,
    scale: int,
    seed: int = 0,
    arrivals: ArrivalsLike = "poisson",
) -> Trajectory:
    """Simulate `scale` × `until` slots from `scale` times the state, and divide all amounts and times by `scale`."""
    start, scale = State.of(state), whole(scale, "the scale", 1)
    slots = whole(math.ceil(positive(until, "the end time") * scale), "the number of slots", 1, MOST_SLOTS)
    shadow = {
        link: {hop: part * scale for hop, part in amount.items()} if isinstance(amount, Mapping) else amount * scale
        for link, amount in start.shadow.items()
    }
    data = {flow: {link: round(amount * scale) for link, amount in at.items()} for flow, at in start.data.items()}
    state = {"shadow": shadow, "data": data}
    setup = prepare(scenario, scheduler, seed, arrivals=arrivals, state=state, max_backlog=MOST_BACKLOG // 10)
    engine = start_engine(setup, engine_name(setup, None))
    # The running average a(t)/t moves fastest at the start, so the points crowd there.
    marks = np.unique(np.rint([*np.linspace(0, slots, _POINTS), *np.geomspace(1, slots, _POINTS // 2)]).astype(int))
    rows = []
    for mark in marks.tolist():
        if not engine.run(mark - engine.slot):
            raise LimitError(f"the backlog passed the limit of {setup.max_backlog:,} packets; use a smaller scale")
        tally = engine.tally
        columns = (
            tally.entered - setup.packets,
            tally.left,
            tally.entered - tally.left,
            engine.shadow_queues,
            tally.offered,
        )
        rows.append([column / scale for column in columns])
    return Trajectory(setup.layout, setup.epsilon, marks / scale, *map(np.array, zip(*rows, strict=True)))
