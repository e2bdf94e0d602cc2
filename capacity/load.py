"""The load of a scenario, with the schedule and the bottleneck that prove it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from ..base.answer import Answer, ExitStatus, jsonable
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import InputError, TimeLimitError, counted, require_known
from ..base.log import logged_step
from ..base.numbers import brief
from ..network.conditions import is_changing
from ..network.formats.writer import to_shared_dict
from ..network.model import Scenario, link_demands, recorded_options, sending
from ..network.radios import is_in_pool
from .bottleneck import Bottleneck, bottleneck_json, describe_cut, tied_bottlenecks
from .schedules.models import schedule_space
from .schedules.space import ScheduleSpace
from .solver.search import Solution, solve_load
from .timetables import ChannelsByInterval, Frame, Intervals, schedule_json

METHODS = ("auto", "enumerate")


class Region(StrEnum):
    """Where the rates lie with respect to Λ*."""

    INSIDE = "inside"
    BOUNDARY = "boundary"
    OUTSIDE = "outside"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class LoadBounds:
    """Proven bounds on a load or an availability, without their proofs. They are equal unless time ran out.

    Attributes:
        lower: It is at least this.
        upper: It is at most this.
    """

    lower: Fraction
    upper: Fraction


def region_of(lower: Fraction, upper: Fraction) -> Region:
    """What bounds on the load say about the rates and Λ*."""
    if upper < 1:
        return Region.INSIDE
    if lower > 1:
        return Region.OUTSIDE
    return Region.BOUNDARY if lower == upper else Region.UNDECIDED


@dataclass(frozen=True, repr=False)
class LoadResult(Answer):
    """The load ρ lies between `lower`, which `bottleneck` proves, and `upper`, which `schedule` proves.

    `scenario` is what was analysed: without its flows of rate 0, and with rate 1 where it had none. `schedule` gives
    each link with flow the intervals within [0, upper] in which it is on. `frame` and `upgrades` are there only if they
    were asked for. With `channels`, `channel_plan` gives each link of the pool the channel of each of its intervals.

    `tied_bottlenecks` are the others that were found to prove the same exact load. `bottleneck` holds back the most
    flows, and they follow in that order.
    """

    command = "capacity"
    scenario: Scenario
    lower: Fraction
    upper: Fraction
    schedule: Intervals
    bottleneck: Bottleneck
    frame: Frame | None = None
    channel_plan: Mapping[str, tuple[int, ...]] | None = None
    tied_bottlenecks: tuple[Bottleneck, ...] = ()
    upgrades: "Upgrades | None" = None
    _had_rates: bool = field(default=True, kw_only=True, compare=False)
    _space: ScheduleSpace | None = field(default=None, kw_only=True, compare=False)

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    @property
    def region(self) -> Region:
        """What the bounds say about the rates and Λ*."""
        return region_of(self.lower, self.upper)

    @property
    def snapshot(self) -> "LoadResult":
        """Itself. A `ChangingLoad` has the result for one of its states here."""
        return self

    def _evidence(self) -> dict[str, Any]:
        """The JSON keys that `check` and `allocate` share with `capacity`."""
        return {
            "load": self._keys("lower", "upper"),
            "region": self.region.value,
            **schedule_json(self.schedule, self.channel_plan),
            "bottleneck": bottleneck_json(self.bottleneck),
            "tied_bottlenecks": list(map(bottleneck_json, self.tied_bottlenecks)),
        }

    @property
    def exit_status(self) -> ExitStatus:
        """0 if the load is exact, 3 if time left only bounds, and 1 if a frame was asked for and has no table."""
        if self.frame and not self.frame.slots:
            return ExitStatus.NO
        return ExitStatus.SUCCESS if self.exact else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        frame = {"frame": self.frame._json()} if self.frame else {}
        upgrades = {"upgrades": self.upgrades._json()} if self.upgrades else {}
        return {"scenario": to_shared_dict(self.scenario), **self._evidence(), **frame, **upgrades}

    def _summary(self) -> str:
        return f"load {describe_bounds(self.lower, self.upper)}, {self.region}"


@dataclass(frozen=True)
class LoadProof:
    """An exact load with its evidence, as in a `LoadResult`, for a network that differs from one in a known way."""

    load: Fraction
    schedule: Intervals
    channel_plan: ChannelsByInterval | None
    bottleneck: Bottleneck

    def _json(self) -> dict[str, Any]:
        return {**schedule_json(self.schedule, self.channel_plan), "bottleneck": bottleneck_json(self.bottleneck)}


def load_proof(scenario: Scenario, space: ScheduleSpace, solution: Solution) -> LoadProof:
    """An exact solution in the user's names."""
    channel_plan, solution = (
        None,
        solution._replace(plan={link: [] for link in range(len(space.links))} | solution.plan),
    )
    if scenario.channels is not None:
        solution, channel_plan = _with_channels(scenario, space, solution)
    bottleneck = describe_cut(scenario, space, solution.cuts[0])
    return LoadProof(solution.upper, _intervals(space, solution), channel_plan, bottleneck)


class UpgradeProofs(NamedTuple):
    """The evidence for each load of `Upgrades`, under the same names."""

    loads: Mapping[str, LoadProof] = {}
    another_radio: Mapping[str, LoadProof] = {}
    another_channel: LoadProof | None = None


@dataclass(frozen=True, repr=False)
class Upgrades:
    """Changes that lower the load, each made on its own, with the exact load after it.

    Attributes:
        loads: Link id → the load once its capacity is doubled, best first.
        complete: False if time ran out, so that better ones may be missing.
        another_radio: Node id → the load once it has one more radio, best first.
        another_channel: The load with one more channel in the pool, or with a pool of two where there is none. None
            if that does not help. Both are sought only in scenarios with `radios`, `channels` or `sinr`.
    """

    loads: dict[str, Fraction]
    complete: bool
    another_radio: dict[str, Fraction] = field(default_factory=dict)
    another_channel: Fraction | None = None
    _proofs: UpgradeProofs = field(default_factory=UpgradeProofs, compare=False)

    def _json(self) -> dict[str, Any]:
        links, radios, channel = self._proofs
        evidence = {
            "loads": {link: proof._json() for link, proof in links.items()},
            "another_radio": {node: proof._json() for node, proof in radios.items()},
            "another_channel": channel and channel._json(),
        }
        return {**{name: jsonable(getattr(self, name)) for name in (*evidence, "complete")}, "evidence": evidence}

    def __repr__(self) -> str:
        shown = ["loads", "complete", *(name for name in ("another_radio", "another_channel") if getattr(self, name))]
        return f"Upgrades({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def describe_bounds(lower: Fraction, upper: Fraction) -> str:
    """One number, or the interval that is proven."""
    return brief(lower) if lower == upper else f"between {brief(lower)} and {brief(upper)}"


def find_load(
    scenario: Scenario,
    *,
    method: str = "auto",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
    keeps_space: bool = False,
) -> LoadResult:
    """The load with its proofs. Users call this through `load_factor`, which describes the arguments.

    If it `keeps_space`, which can be large, a search for upgrades need not build that again.
    """
    require_known([method], dict.fromkeys(METHODS), "method")
    assert not is_changing(scenario), "a caller takes all states, or says which one it answers for"
    deadline = Deadline.of(time_limit)
    options = recorded_options(scenario, method=method, frame=None, upgrades=False, time_limit=deadline.seconds)
    had_rates, scenario = scenario.has_rates, sending(scenario)
    if known is not None and known.scenario != scenario:
        raise InputError("the result given as 'known' is about another scenario; leave it out")
    if known is not None and method == "auto" and (known.exact or not deadline.remaining):
        result = replace(known, options=options, scenario=scenario, frame=None, upgrades=None)
    else:
        result = _search(scenario, method, options, deadline, keeps_space)
    return replace(result, _had_rates=had_rates)


def _search(
    scenario: Scenario, method: str, options: Mapping[str, object], deadline: Deadline, keeps_space: bool
) -> LoadResult:
    with logged_step("finding demands and conflicts") as log:
        by_link = link_demands(scenario)
        space, demands = schedule_space(scenario, by_link, deadline), list(by_link.values())
        log.outcome = f"{counted(len(demands), 'link')} with flow, {len(space.merged.members):,} with twins merged"
    solution = _enumerated(space, demands, deadline) if method == "enumerate" else None
    if solution is None:  # Enumeration has nothing until it ends, but the solver's quick bounds need no time.
        solution = solve_load(space, demands, deadline)
    result = load_result(options, scenario, space, demands, solution, deadline)
    return replace(result, _space=space) if keeps_space else result


def load_result(
    options: Mapping[str, object],
    scenario: Scenario,
    space: ScheduleSpace,
    demands: Sequence[Fraction],
    solution: Solution,
    deadline: Deadline,
) -> LoadResult:
    """A solution in the user's names. The space is that of the scenario's links with flow."""
    channel_plan = None
    if scenario.channels is not None:
        with logged_step("choosing the channels"):
            solution, channel_plan = _with_channels(scenario, space, solution)
    intervals = _intervals(space, solution)
    if solution.lower == solution.upper:
        with logged_step("seeking tied bottlenecks") as log:
            first, *tied = tied_bottlenecks(scenario, space, demands, solution.cuts[0], deadline)
            log.outcome = f"{len(tied):,} more" if tied else "nothing"
    else:
        first, tied = describe_cut(scenario, space, solution.cuts[0]), []
    bounds = solution.lower, solution.upper
    return LoadResult(options, scenario, *bounds, intervals, first, None, channel_plan, tuple(tied))


def _with_channels(
    scenario: Scenario, space: ScheduleSpace, solution: Solution
) -> tuple[Solution, dict[str, tuple[int, ...]]]:
    """The solution with a span cut in two wherever its link changes channel; and the channel of each span."""
    spans_of = space.channel_plan(solution.plan)
    plan = {link: [(start, end) for start, end, _ in spans] for link, spans in spans_of.items()}
    pooled = (name for name in space.links if is_in_pool(scenario.link_by_id[name], scenario))
    channels = {name: tuple(channel for _, _, channel in spans_of[space.index[name]]) for name in pooled}
    return solution._replace(plan=plan), channels


def _enumerated(space: ScheduleSpace, demands: list[Fraction], deadline: Deadline) -> Solution | None:
    from .solver.enumeration import enumerate_load

    try:
        return enumerate_load(space, demands, deadline)
    except TimeLimitError:
        return None


def rescaled(found: LoadResult, factor: Fraction, scaled: Scenario | None = None) -> LoadResult:
    """The same result with every rate multiplied, which needs no new search. `scaled` is that scenario, if at hand."""
    scenario = found.scenario.scaled(factor) if scaled is None else sending(scaled)
    times = cache(factor.__mul__)
    schedule = {link: tuple((times(a), times(b)) for a, b in spans) for link, spans in found.schedule.items()}
    lower, upper = found.lower * factor, found.upper * factor
    return replace(
        found,
        scenario=scenario,
        lower=lower,
        upper=upper,
        schedule=schedule,
        frame=None,
        upgrades=None,
        _had_rates=True,
    )


def _intervals(space: ScheduleSpace, solution: Solution) -> Intervals:
    moment = cache(lambda time: Fraction(time, solution.unit))
    return {name: tuple((moment(a), moment(b)) for a, b in solution.plan[at]) for at, name in enumerate(space.links)}
