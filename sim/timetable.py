"""A frame as both engines follow it: the queue that each cell serves, and the attempts that a packet gets."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..base import limits
from ..capacity.frame_tables import attempts_along, packets_in_a_cell
from ..capacity.timetables import Frame
from ..network.elements import ONE
from ..theory.queues import QueueLayout

NO_QUEUE = -1
_MOST_DRAWS = 100_000


class Turn(NamedTuple):
    """One cell. On a lossy link, its attempts go by the slot's random numbers from `first_draw` on."""

    link: int
    queue: int
    attempts: int
    first_draw: int


@dataclass(frozen=True)
class Timetable:
    """Links, data queues and stages are numbered as in the layout.

    Attributes:
        turns: The cells of each slot, on links that carry flow.
        most_attempts: By stage, the attempts after which a packet is dropped.
        draws: The random numbers that each slot gets.
    """

    turns: list[list[Turn]]
    most_attempts: list[int]
    draws: int

    @staticmethod
    def of(frame: Frame, layout: QueueLayout, reliability: Fraction) -> "Timetable":
        """The layout's scenario is in packets a slot, and keeps apart each flow that has cells of its own."""
        scenario = layout.scenario
        queue_of: dict[tuple[str, str | None], int] = {}
        for flow, link, queue in zip(layout.stage_flow, layout.stage_link, layout.stage_data, strict=True):
            own = layout.links[link], scenario.flows[flow].id
            queue_of[own if own in layout.apart else (own[0], None)] = queue
        turns: list[list[Turn]] = [[] for _ in frame.slots]
        draws = [0] * len(turns)
        for slot, name, _, served in frame.cells:
            if name in layout.link_number:
                attempts = packets_in_a_cell(scenario.link_by_id[name], ONE, scenario)
                queue = queue_of.get((name, served), NO_QUEUE)
                turns[slot - 1].append(Turn(layout.link_number[name], queue, attempts, draws[slot - 1]))
                draws[slot - 1] += attempts * (scenario.link_by_id[name].delivery < 1)
        limits.enforce(max(draws), _MOST_DRAWS, "attempts on lossy links in one slot", "give a larger --packet-unit")
        routes = ([scenario.link_by_id[link] for link in flow.route] for flow in scenario.flows)
        return Timetable(turns, [each for route in routes for each in attempts_along(route, reliability)], max(draws))
