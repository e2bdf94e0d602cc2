"""Which schedule space a scenario has."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...base.deadline import Deadline, Grace
from ...base.errors import InputError, TimeLimitError
from ...network.model import Scenario
from ...network.radios import is_pairwise
from .pairwise import PairwiseSpace
from .space import BUILDING, ScheduleSpace

_SECONDS_OF_GRACE = 1.5


class SpaceKind(NamedTuple):
    """When a kind of space is the right one, and how to build it for some links of a scenario."""

    applies: Callable[[Scenario], bool]
    build: Callable[[Scenario, Iterable[str]], ScheduleSpace]


def _radio_space(scenario: Scenario, links: Iterable[str]) -> ScheduleSpace:
    from .radios import radio_space  # Loaded here, so that other scenarios do not pay for it at start-up.

    return radio_space(scenario, links)


SPACES: tuple[SpaceKind, ...] = (
    SpaceKind(lambda scenario: not is_pairwise(scenario), _radio_space),
    SpaceKind(lambda scenario: True, PairwiseSpace.of),
)
"""The first that applies is used, so a model that is not pairwise goes in front."""


def schedule_space(scenario: Scenario, links: Iterable[str], deadline: Deadline | None = None) -> ScheduleSpace:
    """The feasible schedules of these links, which are numbered in the order given.

    Work that has no time limit gives no `deadline`, and nor does work that has built such a space in time before.
    """
    before = BUILDING.set(Grace(_SECONDS_OF_GRACE, deadline).watch if deadline else iter)
    try:
        return next(kind for kind in SPACES if kind.applies(scenario)).build(scenario, links)
    except TimeLimitError:
        raise TimeLimitError("time ran out while finding which links conflict; raise --time-limit") from None
    finally:
        BUILDING.reset(before)


def require_pairwise(space: ScheduleSpace, what: str) -> ScheduleSpace:
    """The space, for a method that is right only if conflicts between pairs are all that limits a schedule."""
    if not space.conflicts_suffice:
        raise InputError(f"{what} needs an interference model in which links conflict in pairs, and this is not one")
    return space
