"""The one record that both engines run, made from a name, a `Policy` or a user's own code."""

import copy
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from importlib import import_module
from typing import Any

from ...base.errors import InputError, ScheduleError, shown
from ...network.model import require_known
from ...theory.schedulers import SCHEDULERS, Parts, SchedulerKind, built_in_parts
from .policy import Policy, Weighting, parts_of
from .protocols import Discipline, Plugin, Scheduler, SchedulerLike, SlotView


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


def policy_of(scheduler: SchedulerLike) -> RunningPolicy:
    """The policy for one run."""
    scheduler = loaded(scheduler)
    name = scheduler_name(scheduler)
    if isinstance(scheduler, str):
        parts = built_in_parts()[name]
        return RunningPolicy(name, parts, Weighting.of(parts), kind=SCHEDULERS.get(name))
    if isinstance(scheduler, Policy):
        parts = parts_of(scheduler)
        return RunningPolicy(name, parts, Weighting.of(parts), given=scheduler)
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
    """An instance is copied, so that what it remembers of one run cannot change another."""
    try:
        return scheduler() if isinstance(scheduler, type) else copy.deepcopy(scheduler)
    except Exception as error:
        raise ScheduleError(f"{shown(name)} cannot be set up: {type(error).__name__}: {error}") from error
