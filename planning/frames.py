"""`tdma_frame`: a table of slots that can be deployed."""

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.numbers import Number, whole
from ..capacity.load import LoadResult, find_load
from ..capacity.timetables import MOST_SLOTS, Frame
from ..network.model import Scenario


@checks_arguments
def tdma_frame(scenario: Scenario | LoadResult, most: Number, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT) -> Frame:
    """A short frame in which every link is on for at least its demand's share of the slots.

    The search is heuristic: a frame that is returned is checked, but a shorter one may exist.

    Args:
        scenario: The network and its flows, or their result from `load_factor`, which saves finding the load again.
        most: The most slots that the frame may have, up to 100,000.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The frame. If none that short was found, it has no slots, and its length is one that works.

    Raises:
        InputError: `most` is not a whole number in range, or no flow sends anything.
        LimitError: The frame that was found has links on in more than 10,000,000 places.

    Cost:
        One search for the load, and one more for each length that the known bottlenecks do not rule out.

    Example:
        >>> from lambdastar import example
        >>> tdma_frame(example("triangle"), 10).slots
        (('C->A',), ('B->C',), ('A->B',))
    """
    deadline, most = Deadline.of(time_limit), frame_length(most)
    load = scenario if isinstance(scenario, LoadResult) else find_load(scenario, time_limit=deadline)
    return frame_for(load, most, deadline)


def frame_length(most: Number) -> int:
    """Read the most slots that a frame may have."""
    return whole(most, "the frame length", 1, MOST_SLOTS)


def frame_for(load: LoadResult, most: int, deadline: Deadline) -> Frame:
    """A frame of at most `most` slots for the result's scenario, if one is found."""
    if load.upper > 1:
        return Frame(None, ())
    from .frame_search import FrameSearch

    return FrameSearch(load, deadline).shortest(most)
