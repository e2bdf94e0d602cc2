"""Refusing a run whose exact searches would take hours, soon after it starts.

The limits are on the operations that the searches count, as `Deadline.spend` describes. No clock is read, so neither a
busy machine nor the time that numba takes to compile can get a run refused.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ...base.deadline import Deadline
from ...base.errors import LimitError

LONGEST_SEARCH = 5_000_000
"""Operations for one slot."""
SLOW_SEARCH = 36_000
"""Operations a slot at which the default 100,000 slots take about an hour. A quicker run may be of any length."""
LONGEST_SLOW_RUN = 3_600_000_000
FIRST_JUDGED = 2_000_000
"""Operations after which their number in a slot is known well enough."""
_LAST_JUDGED = 60_000_000
"""After so many operations a refusal would throw much away, so only a slot that all but hangs ends a run."""
_LONGEST_LATE_SEARCH = 120_000_000


class Pace(Deadline):
    """The deadline of the searches for MaxWeight under radios, pools and SINR, which counts their work.

    It can end a run, but never changes one.
    """

    def __init__(self, slots: int, links: int, cure: str, within: Deadline | None = None) -> None:
        """The run is to have so many `slots`, and its largest part that needs a search so many `links`.

        The searches also end with the caller's own deadline, `within`.
        """
        super().__init__(None, within)
        self._slots, self._cure = slots, cure
        self._what = f"exact MaxWeight on {links:,} links that affect each other"
        self._searches = self._in_earlier_slots = self._in_this_slot = 0

    @property
    def _is_early(self) -> bool:
        return self._in_earlier_slots <= _LAST_JUDGED

    def spend(self, operations: int) -> None:
        """Raise `LimitError` if this slot has now had too many."""
        self.check()
        self._in_this_slot += operations
        most = LONGEST_SEARCH if self._is_early else _LONGEST_LATE_SEARCH
        if self._in_this_slot > most:
            raise LimitError(f"{self._what} passed the limit of {most:,} operations for one slot; {self._cure}")

    @contextmanager
    def search(self) -> Iterator[Deadline]:
        """The deadline for one slot's search. Afterwards, raise `LimitError` if the whole run would be too long."""
        self._in_this_slot = 0
        yield self
        self._searches += 1
        so_far = self._in_earlier_slots + self._in_this_slot
        each = so_far // self._searches
        takes_hours = each >= SLOW_SEARCH and each * self._slots >= LONGEST_SLOW_RUN
        if self._is_early and so_far >= FIRST_JUDGED and takes_hours:
            raise LimitError(
                f"{self._what} takes {each:,} operations a slot, so {self._slots:,} slots would pass the limit of "
                f"{LONGEST_SLOW_RUN:,}, about an hour's work; ask for far fewer slots, or {self._cure}"
            )
        self._in_earlier_slots = so_far
