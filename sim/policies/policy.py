"""The one record that both engines run, made from a built-in scheduler's name or from a user's own code."""

import copy
from dataclasses import dataclass

from ...network.errors import InputError, ScheduleError, shown
from ...theory.schedulers import Parts, Queueing, Queues, Selection, ServiceOrder, Weight, scheduler_kind
from .protocols import Discipline, Plugin, Scheduler, SchedulerLike


@dataclass(frozen=True)
class Policy:
    """A scheduler's four parts. The selection and the discipline are each built in, or a user's object."""

    name: str
    queues: Queues
    weight: Weight
    selection: Selection | Scheduler
    discipline: ServiceOrder | Discipline

    @property
    def queueing(self) -> Queueing:
        """How to lay the queues out. A user's discipline orders the packets within what would be a FIFO queue."""
        order = self.discipline if isinstance(self.discipline, ServiceOrder) else ServiceOrder.FIFO
        return Parts(queues=self.queues, weight=self.weight, discipline=order).queueing

    @property
    def calls_python(self) -> bool:
        """Whether a part is a user's code, which only the reference engine can call."""
        return not (isinstance(self.selection, Selection) and isinstance(self.discipline, ServiceOrder))

    @property
    def follows_shadow(self) -> bool:
        """Whether the schedule is known to follow the shadow queues."""
        return isinstance(self.selection, Selection) and self.weight is Weight.SHADOW


def policy_of(scheduler: SchedulerLike) -> Policy:
    """The policy for one run. A user's object replaces the parts that it has methods for, and the rest are defaults."""
    plugin = None
    if isinstance(scheduler, str):
        parts = scheduler_kind(scheduler).parts
    else:
        parts, plugin = Parts(), _fresh_instance(scheduler)
    return Policy(
        name=scheduler_name(scheduler),
        queues=parts.queues,
        weight=parts.weight,
        selection=plugin if isinstance(plugin, Scheduler) else parts.selection,
        discipline=plugin if isinstance(plugin, Discipline) else parts.discipline,
    )


def scheduler_name(scheduler: SchedulerLike) -> str:
    """What results call a scheduler: its name, or `module:Class`."""
    if isinstance(scheduler, str):
        return scheduler_kind(scheduler).name
    its_class = scheduler if isinstance(scheduler, type) else type(scheduler)
    return f"{its_class.__module__}:{its_class.__qualname__}"


def _fresh_instance(scheduler: SchedulerLike) -> Plugin:
    """An instance is copied, so that what it remembers of one run cannot change another."""
    name = shown(scheduler_name(scheduler))
    try:
        instance = scheduler() if isinstance(scheduler, type) else copy.deepcopy(scheduler)
    except Exception as error:
        raise ScheduleError(f"{name} cannot be set up: {type(error).__name__}: {error}") from error
    if not isinstance(instance, Scheduler | Discipline):
        raise InputError(f"{name} is no scheduler; give it a method schedule(view), priority(link, packet), or both")
    return instance
