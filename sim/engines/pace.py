"""Refusing a run whose exact searches would take hours, soon after it starts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ...base.deadline import Deadline
from ...base.errors import LimitError, TimeLimitError

LONGEST_SEARCH = 5.0
"""Seconds for one slot."""
SLOW_SEARCH = 0.036
"""Seconds a slot at which the default 100,000 slots take an hour. A quicker run may be as long as its user likes."""
LONGEST_SLOW_RUN = 3600.0
FIRST_JUDGED = 2.0
"""Seconds of searching after which the pace is known well enough."""
_LAST_JUDGED = 60.0
"""After so many seconds of searching a refusal would throw much away, so only a slot that all but hangs ends a run."""
_LONGEST_LATE_SEARCH = 120.0


class Pace:
    """Times the searches for MaxWeight under radios, pools and SINR. It can end a run, but never changes one."""

    def __init__(self, slots: int, links: int, cure: str) -> None:
        """The run is to have so many `slots`, and its largest part that needs a search so many `links`."""
        self._slots, self._cure = slots, cure
        self._what = f"exact MaxWeight on {links:,} links that affect each other"
        self._searches, self._seconds = 0, 0.0

    @contextmanager
    def search(self) -> Iterator[Deadline]:
        """The deadline for one slot's search."""
        is_early, began = self._seconds <= _LAST_JUDGED, time.process_time()
        longest = LONGEST_SEARCH if is_early else _LONGEST_LATE_SEARCH
        try:
            yield Deadline(longest)
        except TimeLimitError:
            raise LimitError(f"{self._what} passed the limit of {longest:g} s for one slot; {self._cure}") from None
        self._searches += 1
        self._seconds += time.process_time() - began
        each = self._seconds / self._searches
        takes_hours = each >= SLOW_SEARCH and each * self._slots >= LONGEST_SLOW_RUN
        if is_early and self._seconds >= FIRST_JUDGED and takes_hours:
            raise LimitError(
                f"{self._what} takes {each:.2g} s a slot, so {self._slots:,} slots would take "
                f"{each * self._slots / 3600:,.1f} hours, and the limit is 1; ask for far fewer slots, or {self._cure}"
            )
