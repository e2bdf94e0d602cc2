"""`frame`: a repeating table for real radios, with a proven delay for every flow."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, ExitStatus, jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, Grace, TimeLimit
from ...base.errors import InputError, TimeLimitError, counted, shown
from ...base.numbers import Number, whole
from ...capacity.bottleneck import Bottleneck, bottleneck_json, describe_cut
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.frame_tables import (
    FrameLike,
    attempts_along,
    chance_of_arriving,
    checked_reliability,
    frame_from,
    packets_in_a_cell,
)
from ...capacity.timetables import MOST_SLOTS, Frame
from ...network.elements import Flow
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario, cut_off_ids, rate_of, recorded_options, timing_of
from ...network.units import seconds_in
from ...theory.queues import with_traffic
from .delays import Bounds, Shortage, Stream, bounds_of
from .fitting import DEFAULT_HOPPING, suiting
from .search import Candidate, FrameSearch, Shape, is_late, unknown_bounds

_FLOWS_WITH_A_SEARCH = 20
"""So many flows get a search of their own for a proof that their deadline cannot be met."""
_FINEST = 10**30
"""A reliability with a greater denominator is rounded down."""


class FrameVerdict(StrEnum):
    """Whether deadlines are met, by one flow or by all.

    Attributes:
        MET: There is a bound, and it is within any deadline.
        MISSED: The user's own table gives no such bound, or a flow is cut off.
        IMPOSSIBLE: It is proved that no table does, with these routes and attempts.
        NOT_FOUND: None was found that does, and one may exist.
        UNDECIDED: Time ran out first.
    """

    MET = "met"
    MISSED = "missed"
    IMPOSSIBLE = "impossible"
    NOT_FOUND = "not-found"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class FlowBound:
    """What a table gives one flow.

    Attributes:
        delay: No packet that arrives takes more slots than this, whatever the phases and bursts. None if there is no
            bound.
        exact: Whether some packet can take just that long. That is known if the flow shares no cells.
        reliability: The least chance that a packet arrives, if attempts fail independently.
        attempts: For each hop, the attempts after which a packet is dropped.
        deadline: The flow's deadline in slots, or None.
        verdict: Whether it is met.
        bottleneck: The proof, if that is impossible.
    """

    delay: int | None
    exact: bool
    reliability: Fraction
    attempts: tuple[int, ...]
    deadline: int | None
    verdict: FrameVerdict
    bottleneck: Bottleneck | None = None

    def _json(self) -> dict[str, Any]:
        return {**jsonable(self), "bottleneck": self.bottleneck and bottleneck_json(self.bottleneck)}


@dataclass(frozen=True, repr=False)
class FrameResult(Answer):
    """A table and what it is proved to give.

    Attributes:
        scenario: What was analysed, without its flows of rate 0.
        verdict: Whether every flow has a bound within its deadline.
        frame: The table, with its `length`, its `cells` and `to_csv()`. None if none was found.
        flows: Flow id → its delay and reliability.
        queues: Link id → the most packets that wait there at the end of a slot, or None if there is no bound.
        bottleneck: If the verdict is `impossible`: links that cannot get all the cells that they need.
        packet_unit: The rate that is one packet a slot.
        slot_seconds: The length of a slot, if the scenario tells it.
    """

    command = "frame"
    scenario: Scenario
    verdict: FrameVerdict
    frame: Frame | None
    flows: Mapping[str, FlowBound]
    queues: Mapping[str, int | None]
    bottleneck: Bottleneck | None
    packet_unit: Fraction
    slot_seconds: Fraction | None
    _shortages: tuple[Shortage, ...] = field(default=(), compare=False)
    _is_overloaded: bool = field(default=False, compare=False)

    @property
    def exit_status(self) -> ExitStatus:
        """0 if every deadline is met, 3 if time ran out first, and else 1."""
        known = {FrameVerdict.MET: ExitStatus.SUCCESS, FrameVerdict.UNDECIDED: ExitStatus.OUT_OF_TIME}
        return known.get(self.verdict, ExitStatus.NO)

    def _body(self) -> dict[str, Any]:
        return {
            "scenario": to_shared_dict(self.scenario),
            **self._keys("verdict", "packet_unit"),
            "length": self.frame and self.frame.length,
            "cells": [cell._asdict() for cell in self.frame.cells] if self.frame else [],
            "flows": {flow: bound._json() for flow, bound in self.flows.items()},
            "queues": dict(self.queues),
            "bottleneck": self.bottleneck and bottleneck_json(self.bottleneck),
        }

    def _summary(self) -> str:
        return f"{self.verdict}, {counted(len(self.frame.slots), 'slot') if self.frame else 'no table'}"


@checks_arguments
@answers_for_one_state()
def frame(
    scenario: Scenario,
    *,
    length: Number | None = None,
    max_length: Number | None = None,
    hopping: Number | None = None,
    reserve: Number = 0,
    per_flow: bool = False,
    reliability: Number | None = None,
    use: FrameLike | None = None,
    packet_unit: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> FrameResult:
    """Make a repeating table of slots, and prove each flow's worst delay and each link's longest queue.

    A flow sends at most its `burst` + ⌈rate × n⌉ packets in any n slots, in any phase. The search is heuristic, so a
    shorter or quicker table may exist; the bounds are proved. planning/frames.md has the methods.

    Args:
        scenario: The network and its flows, which need rates and may have deadlines.
        length: Exactly so many slots.
        max_length: At most so many; 100,000 unless given.
        hopping: The length has no factor in common with this. With a pool of channels it is 16 unless given.
        reserve: So many first slots stay free, for beacons and joining.
        per_flow: Each cell serves one flow. Otherwise a link's flows share its cells, first in, first out.
        reliability: The least chance that a packet arrives, which decides its attempts; 0.999 unless given.
        use: Judge this table, and make none. It is a file with the columns `slot` and `link`, a `Frame`, or its cells.
        packet_unit: The rate that is one packet a slot. By default the scenario's `unit`, `slot` and `packet` decide.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The table with its bounds. For a deadline that it misses, the result says whether any table could meet it.

    Raises:
        InputError: The flows have no rates, an option is out of range, a link sends less than a packet in a slot, or
            the table in `use` is faulty or has links on together that cannot be.
        LimitError: A hop needs over 1,000 attempts, or the table over 1,000,000 cells.

    Cost:
        For each table that is tried, about linear in its cells times the hops of a route. Up to 15 are tried.

    Example:
        >>> from lambdastar import example
        >>> result = frame(example("relay"), per_flow=True)
        >>> result.frame.length, [bound.delay for bound in result.flows.values()]
        (3, [4, 4])
    """
    deadline, target = Deadline.of(time_limit), checked_reliability(reliability)
    sent, timing = with_traffic(scenario), timing_of(scenario, packet_unit)
    streams = [_stream(flow, sent, timing.packet_unit, target) for flow in Grace(1, deadline).watch(sent.flows)]
    table = None if use is None else frame_from(use, scenario, length)
    if hopping is None:  # A lossless link is as good on any channel, so a user's table of such links passes as it is.
        may_hop = use is None or any(each.lossless_hops < len(each.route) for each in streams)
        hopping = DEFAULT_HOPPING if (scenario.channels or 1) > 1 and may_hop else 1
    sequence = whole(hopping, "the length of the hopping sequence", 1, MOST_SLOTS)
    shape = _shape(table.length if table else length, max_length, sequence, reserve, per_flow)
    options = recorded_options(
        scenario,
        length=shape.longest if shape.shortest == shape.longest else None,
        max_length=shape.longest,
        hopping=shape.hopping,
        reserve=shape.reserve,
        per_flow=per_flow,
        reliability=target,
        use=use is not None,
        packet_unit=None if packet_unit is None else timing.packet_unit,
        time_limit=deadline.seconds,
    )
    found = _made(sent, streams, shape, deadline) if table is None else _judged(table, streams, shape, deadline)
    bounds = found.best.bounds if found.best else unknown_bounds(streams)
    flows = {each.id: _flow_bound(each, bounds, found, sent, target) for each in streams}
    if all(bound.verdict is FrameVerdict.MET for bound in flows.values()):
        verdict = FrameVerdict.MISSED if cut_off_ids(sent) else FrameVerdict.MET
    else:
        verdict = FrameVerdict.IMPOSSIBLE if found.proof else found.if_late
    best = found.best.frame if found.best else None
    return FrameResult(
        options, sent, verdict, best, flows, bounds.queues, found.proof, *timing, bounds.shortages, found.is_overloaded
    )


def _stream(flow: Flow, scenario: Scenario, packet_unit: Fraction, reliability: Fraction) -> Stream:
    links = [scenario.link_by_id[link] for link in flow.route]
    deadline = flow.deadline
    return Stream(
        id=flow.id,
        route=flow.route,
        rate=rate_of(flow) / packet_unit,
        burst=flow.burst,
        deadline=seconds_in(deadline) // seconds_in(scenario.slot) if isinstance(deadline, str) else deadline,
        attempts=attempts_along(links, reliability),
        per_cell=tuple(packets_in_a_cell(link, packet_unit, scenario) for link in links),
        lossless_hops=next((hop for hop, link in enumerate(links) if link.delivery < 1), len(links)),
    )


def _shape(length: Number | None, max_length: Number | None, hopping: int, reserve: Number, per_flow: bool) -> Shape:
    longest = MOST_SLOTS if max_length is None else whole(max_length, "the greatest length", 1, MOST_SLOTS)
    shortest = 1
    if length is not None:
        shortest = longest = whole(length, "the frame length", 1, longest)
        if (common := math.gcd(longest, hopping)) > 1:
            raise InputError(
                f"in a frame of {longest:,} slots, a cell meets only {hopping // common} of {hopping} hopping "
                f"channels; give --length {suiting(longest, hopping)}, or --hopping 1 if the radios do not hop"
            )
    return Shape(shortest, longest, hopping, whole(reserve, "the number of reserved slots", 0, longest - 1), per_flow)


@dataclass
class _Found:
    """The best table, the verdict on a flow that it fails and that has no proof, and the proofs."""

    best: Candidate | None
    if_late: FrameVerdict
    proof: Bottleneck | None = None
    proofs_by_flow: dict[str, Bottleneck] = field(default_factory=dict)
    is_overloaded: bool = False


def _judged(table: Frame, streams: Sequence[Stream], shape: Shape, deadline: Deadline) -> _Found:
    for cell in table.cells:
        if cell.slot <= shape.reserve:
            raise InputError(f"in slot {cell.slot:,} the table has {shown(cell.link)}, but that slot is reserved")
        if shape.per_flow and cell.flow is None:
            raise InputError(f"in slot {cell.slot:,}, {shown(cell.link)} names no flow; leave out --per-flow")
    try:
        return _Found(Candidate(table, bounds_of(table, streams, deadline)), FrameVerdict.MISSED)
    except TimeLimitError:
        return _Found(Candidate(table, unknown_bounds(streams)), FrameVerdict.UNDECIDED)


def _made(scenario: Scenario, streams: Sequence[Stream], shape: Shape, deadline: Deadline) -> _Found:
    search = FrameSearch(scenario, streams, shape, deadline)
    if cut := search.proof_against([]):
        proof = describe_cut(scenario, search.space, cut)
        return _Found(None, FrameVerdict.IMPOSSIBLE, proof, dict.fromkeys((each.id for each in streams), proof), True)
    found = _Found(None, FrameVerdict.UNDECIDED)
    if cut := search.proof_against(streams):
        found.proof = describe_cut(scenario, search.space, cut)
        hurried = sorted((each for each in streams if each.deadline is not None), key=lambda each: each.deadline or 0)
        for number, stream in enumerate(hurried):
            if deadline.remaining and (cut := search.proof_against([stream], may_search=number < _FLOWS_WITH_A_SEARCH)):
                found.proofs_by_flow[stream.id] = describe_cut(scenario, search.space, cut)
    with suppress(TimeLimitError):
        search.run(hopeless=found.proofs_by_flow)
        found.if_late = FrameVerdict.NOT_FOUND
    found.best = search.best
    return found


def _flow_bound(stream: Stream, bounds: Bounds, found: _Found, scenario: Scenario, target: Fraction) -> FlowBound:
    delay, proof = bounds.delays[stream.id], found.proofs_by_flow.get(stream.id)
    chance = chance_of_arriving([scenario.link_by_id[link].delivery for link in stream.route], stream.attempts)
    if chance.denominator > _FINEST:
        chance = max(target, Fraction(math.floor(chance * _FINEST), _FINEST))
    verdict = FrameVerdict.IMPOSSIBLE if proof else found.if_late if is_late(stream, delay) else FrameVerdict.MET
    return FlowBound(delay, stream.id in bounds.exact, chance, stream.attempts, stream.deadline, verdict, proof)
