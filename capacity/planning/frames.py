"""`tdma_frame`: a table of slots that can be deployed."""

from ...network.arguments import checks_arguments
from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.model import Scenario
from ...network.numbers import Number
from ..load import LoadResult, frame_for, frame_length, load_factor
from ..timetables import Frame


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
    load = scenario if isinstance(scenario, LoadResult) else load_factor(scenario, time_limit=deadline)
    return frame_for(load, most, deadline)
