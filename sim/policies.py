"""What a scheduler can be: a built-in name, a `Policy` of built-in parts, or a user's own code.

A policy runs at compiled speed. A user's code is a `Scheduler` or a `Discipline`, and sees a `SlotView`. `policy_of`
turns any of them into the one record that both engines run.
"""

import os
import random
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

from ..base.arguments import checks_arguments
from ..base.errors import InputError, ScheduleError, require_known, shown
from ..base.numbers import Number, exact
from ..theory.csma_model.expression import Expression
from ..theory.schedulers import (
    BASELINES,
    SCHEDULERS,
    Parts,
    Queues,
    SchedulerKind,
    Selection,
    ServiceOrder,
    built_in_parts,
)
from .copying import independent_copy
from .engines.selections import SELECTIONS

VARIABLES = ("c", "q", "shadow", "age", "next", "hops", "wait")
_RESERVED = (*VARIABLES, "e", "log", "ln", "exp", "sqrt", "min", "max")
Part = TypeVar("Part")


@dataclass(frozen=True, init=False)
class Policy:
    """A scheduler of your own, described by four parts. It goes wherever a scheduler's name does.

    In each slot every queue is weighed, and a link weighs as much as its heaviest queue, which is the one that it
    serves. The defaults are FLQ-MWS.

    Attributes:
        name: What results call it.
        queues: `per-link`, `per-hop` or `per-flow`: which queues a link keeps. Each has a shadow queue.
        weight: An expression of numbers, `+ - * / ^`, `log`, `exp`, `sqrt`, `min`, `max`, the `constants` and these
            variables: `c`, the link's capacity × delivery; `q`, the queue's packets; `shadow`, its shadow queue; with
            per-flow queues `next`, the flow's packets at its next link, or 0; and of the packet that is first in line,
            or else 0, its `age` in slots, its `wait` at this link, and `hops`, which is 1 at its first link.
        select: `max-weight`, the heaviest feasible schedule; `greedy`, heaviest link first, with ties broken at random;
            `maximal`, links in random order; `proportional`, a random schedule whose shares of time t maximise Σ weight
            × log t; or `csma`, the paper's Algorithm 1 with the weight as its w. All but the last leave a link of
            weight 0 or less idle.
        discipline: `fifo`, `lifo`, `fewest-hops`, `most-hops` or `oldest`: which packet of a queue leaves first. Equals
            leave in the order in which they joined.
        constants: Name → a number for each link, by id or label, with `"*"` for the rest: `{"w": {"A->B": 2, "*": 1}}`.

    Raises:
        InputError: A part is unknown, the weight is no such expression, or it uses `next` without per-flow queues.

    Example:
        >>> from lambdastar import example, simulate
        >>> oldest_first = Policy("oldest-first", weight="c*age", discipline="oldest")
        >>> simulate(example("line"), oldest_first, slots=200, engine="reference").scheduler
        'oldest-first'
    """

    name: str
    queues: str = Queues.PER_LINK.value
    weight: str = Parts.weight
    select: str = Selection.MAX_WEIGHT.value
    discipline: str = ServiceOrder.FIFO.value
    constants: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict, hash=False)

    @checks_arguments
    def __init__(
        self,
        name: str,
        queues: str = queues,
        weight: str = weight,
        select: str = select,
        discipline: str = discipline,
        constants: Mapping[str, Mapping[str, Number]] | None = None,
    ) -> None:
        if not name.strip():
            raise InputError("a policy's name is empty; give the one that results should call it by")
        vars(self).update(name=name, queues=queues, weight=weight, select=select, discipline=discipline)
        vars(self)["constants"] = {key: _constant(key, by_link) for key, by_link in (constants or {}).items()}
        Weighting.of(parts_of(self), self.constants)


def _constant(name: str, by_link: Mapping[str, Number]) -> dict[str, Fraction]:
    if name in _RESERVED or not re.fullmatch("[A-Za-z_]+", name):
        raise InputError(f"a constant cannot be called {shown(name)}; use letters, and none of {', '.join(_RESERVED)}")
    return {link: exact(value, f"the constant {shown(name)}") for link, value in by_link.items()}


def parts_of(policy: Policy) -> Parts:
    """The policy as the table of built-in schedulers would have it."""
    return Parts(
        queues=_part(policy, "queues", Queues),
        weight=policy.weight,
        selection=_part(policy, "select", SELECTIONS),
        discipline=_part(policy, "discipline", ServiceOrder),
    )


def _part(policy: Policy, argument: str, choices: Iterable[Part]) -> Part:
    given, by_name = getattr(policy, argument), {str(part): part for part in choices}
    if given not in by_name:
        known = ", ".join(by_name)
        raise InputError(f"the policy {shown(policy.name)} has {argument}={shown(given)}; use one of {known}")
    return by_name[given]


class Weighting(NamedTuple):
    """A weight, parsed. A factor c is kept apart, since rounding c × weight could make a link's unequal queues tie."""

    of_queue: Expression
    times_capacity: bool
    variables: tuple[str, ...]  # those that `of_queue` reads

    @staticmethod
    def of(parts: Parts, constants: Iterable[str] = ()) -> "Weighting":
        """Parse the weight, and check that it suits the queues."""
        whole = Expression(parts.weight, known := (*VARIABLES, *constants), "the policy's weight")
        if "next" in whole.program and parts.queues is not Queues.PER_FLOW:
            raise InputError(
                f"the policy's weight {shown(parts.weight)} uses next, but only a flow has a next link, and its "
                f"queues are {parts.queues.value}; use queues='per-flow'"
            )
        rest = whole.without_factor("c")
        of_queue = rest or whole
        return Weighting(of_queue, rest is not None, tuple(name for name in known if name in of_queue.program))


class Packet(NamedTuple):
    """A packet at a link.

    Attributes:
        flow: The id of its flow.
        hop: Which link of the flow's route it is at, counting from 1.
        born: The slot in which it entered the network; 0 for an initial packet.
        serial: A number that no other packet of the run has.
    """

    flow: str
    hop: int
    born: int
    serial: int


@dataclass  # Not frozen, which is slow to make. Each slot has a view of its own.
class SlotView:
    """The network at the end of the last slot. Only links that carry flow appear, in the scenario's order.

    Attributes:
        slot: The slot to be scheduled, counting from 1.
        links: The ids of the links.
        capacity: Link → the packets that it gets across in a slot, on average: its capacity × its delivery.
        conflicts: Link → the links that can never be on beside it. With several radios, a pool of channels or SINR, a
            set without such a pair can still be infeasible, so ask `is_feasible`.
        backlog: Link → the packets waiting there.
        shadow: Link → the length of its shadow queue.
        previous: The links that were active in the last slot.
        rng: Draw random numbers from this, so that the seed repeats the run.
        queue: `queue(link)` gives the packets at a link, in the order in which they will leave.
        max_weight: `max_weight(weights)` gives a feasible schedule of the greatest weight, for link → weight. A link
            whose weight is missing or not positive stays out.
        routes: Flow → its links, in order.
        flow_backlog: (flow, link) → that flow's packets waiting there, for every link of every route.
    """

    slot: int
    links: tuple[str, ...]
    capacity: Mapping[str, Fraction]
    conflicts: Mapping[str, frozenset[str]]
    backlog: Mapping[str, int]
    shadow: Mapping[str, float]
    previous: tuple[str, ...]
    rng: random.Random
    queue: Callable[[str], list[Packet]]
    max_weight: Callable[[Mapping[str, float]], list[str]]
    _is_feasible: Callable[[Iterable[str]], bool] | None = field(default=None, repr=False, compare=False)
    routes: Mapping[str, tuple[str, ...]] = field(default_factory=dict, kw_only=True)
    flow_backlog: Mapping[tuple[str, str], int] = field(default_factory=dict, kw_only=True)

    def is_feasible(self, links: Iterable[str]) -> bool:
        """Whether links can all be on together, under any interference model.

        Args:
            links: Ids of links that carry flow.

        Returns:
            True if they make a schedule, for some choice of channels where there is a pool. A view that you built
            yourself goes by its `conflicts`.
        """
        if self._is_feasible:
            return self._is_feasible(links)
        chosen = set(links)
        return all(self.conflicts[link].isdisjoint(chosen) for link in chosen)


@runtime_checkable
class Scheduler(Protocol):
    """Chooses links. Unless it is also a `Discipline`, each link serves first in, first out.

    A plain function of the view will do as well. An attribute `name` is what results call it.
    """

    def schedule(self, view: SlotView) -> Iterable[str]:
        """Choose this slot's links.

        Args:
            view: The network at the end of the last slot.

        Returns:
            The ids of the links to activate, which must be feasible together. Or a mapping from each to a flow, whose
            packets alone it then sends; a mapping with other values counts as its keys.
        """


@runtime_checkable
class Discipline(Protocol):
    """Orders the packets at a link. Unless it is also a `Scheduler`, MaxWeight on shadow queues chooses the links."""

    def priority(self, link: str, packet: Packet) -> float:
        """Place a packet in a link's queue. It is asked once, as the packet joins.

        Args:
            link: The link's id.
            packet: The packet that joins it.

        Returns:
            Its priority. Lower goes first, and equals leave in the order in which they came.
        """


Plugin = Scheduler | Discipline | Callable[[SlotView], Iterable[str]]
SchedulerLike = str | Policy | Plugin | type[Scheduler] | type[Discipline]
"""A built-in scheduler's name or `module:name`; a policy; or a user's function, class or instance."""


@dataclass(frozen=True)
class RunningPolicy:
    """A scheduler as one run uses it. A user's code replaces the selection or the discipline of the default parts."""

    name: str
    parts: Parts
    weighting: Weighting
    given: Policy | None = None  # The user's `Policy`, which a result records beside the name.
    kind: SchedulerKind | None = None  # Its entry in the table of schedulers with a theorem, if it has one.
    instance: Plugin | None = None  # This run's copy of the user's code, of which the next two are parts.
    scheduler: Callable[[SlotView], Iterable[str]] | None = None
    discipline: Discipline | None = None

    @property
    def options(self) -> dict[str, object]:
        """What a result records of it, besides the name."""
        return {"policy": self.given and asdict(self.given)}

    @property
    def selection(self) -> str | None:
        """The built-in selection, unless a user's code chooses the links."""
        return self.parts.selection if self.scheduler is None else None

    @property
    def calls_python(self) -> bool:
        """Whether a part is a user's code."""
        return self.instance is not None

    @property
    def follows_shadow(self) -> bool:
        """Whether the schedule is known to follow shadow queues or permits, and so to depend on ε."""
        return self.scheduler is None and self.parts.uses_epsilon


FOLLOWING_A_FRAME = RunningPolicy("the frame", BASELINES["mws"], Weighting.of(BASELINES["mws"]))
"""First-in, first-out queues and no shadow. Its weights are never asked for."""


def policy_of(scheduler: SchedulerLike) -> RunningPolicy:
    """The policy for one run."""
    scheduler = loaded(scheduler)
    name = scheduler_name(scheduler)
    if isinstance(scheduler, str):
        parts = built_in_parts()[name]
        return RunningPolicy(name, parts, Weighting.of(parts), kind=SCHEDULERS.get(name))
    if isinstance(scheduler, Policy):
        parts = parts_of(scheduler)
        return RunningPolicy(name, parts, Weighting.of(parts, scheduler.constants), given=scheduler)
    instance = _fresh_instance(scheduler, name)
    discipline = instance if isinstance(instance, Discipline) else None
    if isinstance(instance, Scheduler):
        choose = instance.schedule
    elif discipline is not None:
        choose = None
    elif callable(instance):
        choose = instance
    else:
        raise InputError(
            f"{shown(name)} is no scheduler; give it a method schedule(view), priority(link, packet), or both"
        )
    name = _own_name(instance) or name  # A class may name each instance as it makes it.
    parts = Parts()
    return RunningPolicy(name, parts, Weighting.of(parts), instance=instance, scheduler=choose, discipline=discipline)


def loaded(scheduler: SchedulerLike) -> SchedulerLike:
    """What `module:name` names, looked for in the current folder too. Any other scheduler is returned as it is."""
    if not isinstance(scheduler, str) or ":" not in scheduler:
        return scheduler
    module, _, attribute = scheduler.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found: SchedulerLike = getattr(import_module(module.removesuffix(".py")), attribute)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the scheduler {shown(scheduler)} cannot be loaded: {cause}") from None
    if not (isinstance(found, Policy | Scheduler | Discipline) or callable(found)):
        raise InputError(
            f"the scheduler {shown(scheduler)} is not a class, a function or a Policy; "
            "name one of those, or an object with a method schedule(view)"
        )
    return found


def scheduler_name(scheduler: SchedulerLike) -> str:
    """What results call a scheduler: its name, or else `module:name` of its class or function."""
    scheduler = loaded(scheduler)
    if isinstance(scheduler, str):
        require_known([scheduler.lower()], built_in_parts(), "scheduler")
        return scheduler.lower()
    if name := _own_name(scheduler):
        return name
    code: Any = scheduler.func if isinstance(scheduler, partial) else scheduler
    if not hasattr(code, "__qualname__"):
        code = type(code)
    return f"{code.__module__}:{code.__qualname__}"


def _own_name(scheduler: object) -> str | None:
    name = getattr(scheduler, "name", None)
    return name if isinstance(name, str) and name.strip() else None


def _fresh_instance(scheduler: object, name: str) -> Any:
    """An instance or a function is copied, so that what it remembers of one run cannot change another."""
    try:
        return scheduler() if isinstance(scheduler, type) else independent_copy(scheduler)
    except Exception as error:
        raise ScheduleError(f"{shown(name)} cannot be set up: {type(error).__name__}: {error}") from error
