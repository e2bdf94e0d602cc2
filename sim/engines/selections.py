"""The table of selections: how the links' weights become a schedule, and how the fast engine runs each."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...capacity.schedules.space import ScheduleSpace
from ...theory.fluid_model.trajectory import Floats
from ...theory.schedulers import Selection
from ..streams import Ints


class Chooser(Enum):
    """What chooses the links."""

    CIRCUIT = auto()
    GREEDY = auto()
    MAXIMAL = auto()
    CSMA = auto()
    PROPORTIONAL = auto()
    CALLER = auto()


class Selector(NamedTuple):
    """One selection. A function alone is enough, and the rest of the slot stays compiled.

    Attributes:
        choose: Gives a feasible schedule from the space, each link's weight, and a uniform draw for each link.
        kernel: Compiled code that does the same. Beside a function, it runs only where conflicts are pairwise.
    """

    choose: Callable[[ScheduleSpace, Floats, Floats], list[int]] | None
    kernel: Chooser = Chooser.CALLER


def _heaviest_first(space: ScheduleSpace, weights: Floats, draws: Floats) -> list[int]:
    return _fill(space, weights, rising=np.lexsort((draws, weights)))


def _highest_draw_first(space: ScheduleSpace, weights: Floats, draws: Floats) -> list[int]:
    return _fill(space, weights, rising=np.argsort(draws, kind="stable"))


def _fill(space: ScheduleSpace, weights: Floats, rising: Ints) -> list[int]:
    """Take the links of positive weight from the last to the first, each if it still fits."""
    order = rising[::-1]
    return space.fill([], order[weights[order] > 0].tolist())


SELECTIONS: dict[str, Selector] = {
    Selection.MAX_WEIGHT: Selector(None, Chooser.CIRCUIT),
    Selection.GREEDY: Selector(_heaviest_first, Chooser.GREEDY),
    Selection.MAXIMAL: Selector(_highest_draw_first, Chooser.MAXIMAL),
    Selection.CSMA: Selector(None, Chooser.CSMA),
    Selection.PROPORTIONAL: Selector(None, Chooser.PROPORTIONAL),
}
"""By the name that a `Policy` gives as `select`. The `reference` engine has its own copy."""
