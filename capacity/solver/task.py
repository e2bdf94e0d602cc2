"""What a step of the solver is given, and what it may find."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.deadline import Deadline
from ..schedules.models import require_pairwise
from ..schedules.pairwise import PairwiseSpace
from ..schedules.plan import ScaledPlan
from ..schedules.space import Cut, ScheduleSpace, weigh


class Bounds:
    """What is proven of the whole network so far. `cuts[0]` proves `lower`."""

    def __init__(self, room: Fraction) -> None:
        self.room = room
        """The time within which everything should fit: the lower bound, or more if the caller needs no less."""
        self.lower = Fraction(0)
        self.cuts: list[Cut] = []

    def add(self, cut: Cut, demand: Sequence[int]) -> None:
        """Keep a cut, in front if it is the strongest."""
        bound = weigh(cut, demand)
        self.cuts.insert(0 if bound > self.lower else len(self.cuts), cut)
        self.lower = max(self.lower, bound)
        self.room = max(self.room, bound)


class Task:
    """Some links that still have to be scheduled, in a space without twins and with whole-number demands."""

    def __init__(
        self, space: ScheduleSpace, demand: Sequence[int], deadline: Deadline, bounds: Bounds, links: list[int]
    ) -> None:
        self.space, self.deadline, self.bounds, self.links = space, deadline, bounds, links
        self.demand = demand
        """By link, for the whole space."""
        self.best: ScaledPlan | None = None
        """The shortest plan for these links so far."""

    @property
    def pairwise(self) -> PairwiseSpace:
        """The space, for a step that `needs_pairwise`."""
        return require_pairwise(self.space, "this step of the solver")

    @property
    def room(self) -> Fraction:
        """The time to fit within. It grows as soon as a step yields a stronger cut."""
        return self.bounds.room


class Peeled(NamedTuple):
    """Links that will find time wherever the `rest` go, if they are put back in reverse order."""

    links: list[int]
    rest: list[int]


class Split(NamedTuple):
    """Parts that can be scheduled apart from each other."""

    parts: list[list[int]]


Finding = Cut | ScaledPlan | Peeled | Split
"""A lower bound, a plan for all the task's links, or a smaller task."""


class Step(NamedTuple):
    """One thing to try on a task. It yields each finding at once, so that none is lost when time runs out."""

    name: str
    run: Callable[[Task], Iterator[Finding]]
    applies: Callable[[Task], bool] = lambda task: True
    needs_pairwise: bool = False
    quick: bool = False
    """Whether it runs even after the time is up. The quick steps alone give both bounds."""
    conclusive: bool = False
    """Whether a plan from it ends the task even if it does not fit, because no later step could do better."""
