"""A scheduler that is put together from built-in parts, and so runs at compiled speed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ...base.arguments import checks_arguments
from ...base.errors import InputError, shown
from ...theory.csma_model.expression import Expression
from ...theory.schedulers import Parts, Queues, Selection, ServiceOrder
from ..engines.selections import SELECTIONS

VARIABLES = ("c", "q", "shadow", "age", "next")
Part = TypeVar("Part")


@dataclass(frozen=True, init=False)
class Policy:
    """A scheduler of your own, described by four parts. It goes wherever a scheduler's name does.

    In each slot every queue is weighed, and a link weighs as much as its heaviest queue, which is the one that it
    serves. The defaults are FLQ-MWS.

    Attributes:
        name: What results call it.
        queues: `per-link`, `per-hop` or `per-flow`: which queues a link keeps. Each has a shadow queue.
        weight: An expression of numbers, `+ - * / ^`, `log`, `exp`, `sqrt` and these variables: `c`, the link's
            capacity × delivery; `q`, the queue's packets; `shadow`, its shadow queue; `age`, the slots since the
            packet that is first in line entered the network, or 0; and with per-flow queues `next`, the flow's packets
            at its next link, or 0.
        select: `max-weight`, the heaviest feasible schedule; `greedy`, heaviest link first, with ties broken at random;
            `maximal`, links in random order; or `csma`, the paper's Algorithm 1 with the weight as its w. The first
            three leave a link of weight 0 or less idle.
        discipline: `fifo`, `lifo`, `fewest-hops`, `most-hops` or `oldest`: which packet of a queue leaves first. Equals
            leave in the order in which they joined.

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

    @checks_arguments
    def __init__(
        self,
        name: str,
        queues: str = queues,
        weight: str = weight,
        select: str = select,
        discipline: str = discipline,
    ) -> None:
        if not name.strip():
            raise InputError("a policy's name is empty; give the one that results should call it by")
        vars(self).update(name=name, queues=queues, weight=weight, select=select, discipline=discipline)
        Weighting.of(parts_of(self))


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
    def of(parts: Parts) -> "Weighting":
        """Parse the weight, and check that it suits the queues."""
        whole = Expression(parts.weight, VARIABLES, "the policy's weight")
        if "next" in whole.program and parts.queues is not Queues.PER_FLOW:
            raise InputError(
                f"the policy's weight {shown(parts.weight)} uses next, but only a flow has a next link, and its "
                f"queues are {parts.queues.value}; use queues='per-flow'"
            )
        rest = whole.without_factor("c")
        of_queue = rest or whole
        return Weighting(of_queue, rest is not None, tuple(name for name in VARIABLES if name in of_queue.program))
