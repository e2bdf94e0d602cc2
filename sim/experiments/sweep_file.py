"""The CSV file of a sweep, which gains a row as each run ends and can be resumed after any interruption."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, fields, replace
from typing import NamedTuple

from ...base.arguments import checks_arguments
from ...base.errors import InputError, shown
from ...base.files import (
    FilePath,
    bytes_for,
    display_name,
    hidden_beside,
    read_text,
    spreadsheet_safe,
    unwritable,
    write_whole,
)
from .contenders import Contender
from .keeping_up import Trend

SWEEP_FORMAT = "2"
_KEPT_FORMAT = "1"
"""It has no `warmup`, and its runs drew other random numbers. Such rows are read and kept, and never reused."""
_IDENTITY = "scheduler="
"""Begins each row's settings, with the identity of its scheduler."""
_SUPERSEDED = "superseded"
"""The identity of rows of a user's code that has been run anew since. No scheduler has it, so none reuses them."""


class Key(NamedTuple):
    """A run's place in the grid. Rows are sorted by it."""

    scheduler: str
    load: float
    rate: float
    epsilon: float
    seed: int


@dataclass(frozen=True)
class SweepRow:
    """One run of a sweep. Delays are in slots, and None where too little was delivered to give one.

    Attributes:
        scheduler: The scheduler's name, or else `module:name`. Those that share one have their parameters added.
        load: The load at which it ran; an upper bound if time for finding that ran out.
        rate: The mean rate of the flows that send.
        epsilon: The ε of the shadow queues.
        seed: The seed with which `simulate` repeats the run.
        slots: The slots that were run: fewer than asked for if the backlog passed its limit.
        mean_delay: The mean over the delivered packets that were born after the warm-up.
        mean_delay_low: The lower end of this run's own interval, where `simulate` gives one. `SweepResult.summary` has
            the interval across seeds.
        mean_delay_high: The upper end.
        delay_p99: The delay that 99% of the delivered packets stayed within.
        throughput: The packets delivered in a slot, on average.
        backlog: The packets that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        trend: How the backlog moved.
        warmup: The first slots, which the means leave out. None in a row of format 1.
    """

    scheduler: str
    load: float
    rate: float
    epsilon: float
    seed: int
    slots: int
    mean_delay: float | None
    mean_delay_low: float | None
    mean_delay_high: float | None
    delay_p99: int | None
    throughput: float
    backlog: int
    mean_backlog: float
    trend: Trend
    warmup: int | None = None

    @property
    def key(self) -> Key:
        """The row's place in the grid."""
        return Key(scheduler=self.scheduler, load=self.load, rate=self.rate, epsilon=self.epsilon, seed=self.seed)


_COLUMNS = [*(field.name for field in fields(SweepRow)), "format", "scenario", "settings"]
"""The last three say what sweep a row belongs to."""
_KEPT_COLUMNS = [column for column in _COLUMNS if column != "warmup"]


class _Line(NamedTuple):
    """A row of the file, as it is written and as it is understood."""

    cells: dict[str, str]  # by column
    row: SweepRow


@contextmanager
def sole_writer(path: FilePath) -> Iterator[None]:
    """Hold the file against other processes and threads, or raise `InputError` if one of them holds it.

    The lock is on a file beside it, since the file itself is replaced when it is sorted. The system lets go of the lock
    however the process ends, so a sweep that was killed never stands in the way.
    """
    if os.path.exists(path) and not os.path.isfile(path):  # A device keeps no rows that could be lost.
        yield
        return
    import filelock

    try:
        beside = hidden_beside(path, "lock")
        beside.parent.stat()  # filelock would make a folder that is missing, and so hide a slip in its name.
        held = filelock.FileLock(beside).acquire(blocking=False)
    except filelock.Timeout:
        advice = "run this again when it has ended, or choose another file"
        raise InputError(f"{display_name(path)}: another sweep is writing this file; {advice}") from None
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # This is safe while it is held: filelock rejects a lock on a file that is gone.
                beside.unlink()


class SweepFile:
    """Every row carries a digest of the scenario, and the settings, so that no other sweep is mixed in.

    In one file a name stands for one scheduler, so whoever groups the rows by name never mixes two. A scheduler whose
    name is taken is filed under another.
    """

    def __init__(self, path: FilePath, scenario: str, settings: str) -> None:
        self._path, self._scenario, self._settings = path, scenario, settings
        self._rows: dict[Key, SweepRow] = {}
        self._kept: list[_Line] = []
        self._identities: dict[str, str] = {}  # by name in the file
        self._filed_as: dict[str, str] = {}  # by name in this sweep
        for line in _read(path) if os.path.isfile(path) else ():
            if line.cells["format"] == _KEPT_FORMAT:
                self._kept.append(line)
            else:
                self._take_up(line)
        self.rewrite()

    def _take_up(self, line: _Line) -> None:
        name, same_scenario = line.row.scheduler, line.cells["scenario"] == self._scenario
        identity, _, settings = line.cells["settings"].removeprefix(_IDENTITY).partition(" ")
        if not same_scenario or settings != self._settings:
            what = f"with other settings ({settings})" if same_scenario else "from another scenario"
            raise InputError(f"{display_name(self._path)}: its rows were made {what}; choose another file")
        if self._identities.setdefault(name, identity) != identity:
            two = f"two different schedulers are called {shown(name)}"
            raise InputError(f"{display_name(self._path)}: {two}; rename one in its rows, or choose another file")
        self._rows[line.row.key] = line.row

    def admit(self, contender: Contender, resume: bool) -> str | None:
        """Find or choose the name of a scheduler's rows. Return a warning if rows that seem its own are not reused."""
        own_name, kept_names = spreadsheet_safe(contender.name), {line.row.scheduler for line in self._kept}
        taken = kept_names | self._identities.keys()
        earlier = next((name for name, known in self._identities.items() if known == contender.identity), None)
        if earlier and (resume or not contender.is_code):
            self._filed_as[contender.name] = earlier
            return None
        telling_apart = {} if earlier else contender.parameters  # They do not differ from those of its earlier rows.
        name = spreadsheet_safe(replace(contender, name=own_name, parameters=telling_apart).free_name(taken))
        self._identities[name], self._filed_as[contender.name] = contender.identity, name
        if earlier:
            # This is saved at once. Otherwise a sweep that ended before its first row would resume from the old rows.
            self._identities[earlier] = _SUPERSEDED
            self.rewrite()
            cause = "are of code that may have changed, and --resume was not given"
        elif own_name in taken:
            cause = "are from an earlier version" if own_name in kept_names else "are of other parameters or other code"
        else:
            return None
        return (
            f"the rows called {earlier or own_name} in {display_name(self._path)} {cause}, so they are kept but not "
            f"reused; this scheduler's rows there are called {name}"
        )

    def saved(self, key: Key) -> SweepRow | None:
        """The row of a run of an admitted scheduler, if the file has it."""
        row = self._rows.get(key._replace(scheduler=self._filed_as[key.scheduler]))
        return row and replace(row, scheduler=key.scheduler)

    def add(self, row: SweepRow) -> None:
        """Put a row of an admitted scheduler on disk before anything else happens."""
        row = replace(row, scheduler=self._filed_as[row.scheduler])
        self._rows[row.key] = row
        try:
            with open(self._path, "ab") as file:  # `rewrite` has left it compressed just if its name says so.
                file.write(bytes_for(self._path, _text([self._cells(row)])))
                file.flush()
                if os.path.isfile(self._path):  # A device such as /dev/null cannot be synced.
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{display_name(self._path)}: cannot be written ({error.strerror})") from None

    def rewrite(self) -> None:
        """Write the kept rows, and then the others in the grid's order, which does not show which run ended first."""
        own = (self._cells(self._rows[key]) for key in sorted(self._rows))
        write_whole(self._path, _text([_COLUMNS, *(line.cells.values() for line in self._kept), *own]))

    def _cells(self, row: SweepRow) -> list[object]:
        scheduler, *figures = astuple(row)
        settings = f"{_IDENTITY}{self._identities[scheduler]} {self._settings}"
        return [spreadsheet_safe(scheduler), *figures, SWEEP_FORMAT, self._scenario, settings]


def _text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


@checks_arguments
def read_sweep(path: FilePath) -> list[SweepRow]:
    """The rows of a file that `sweep` wrote, or is still writing.

    Args:
        path: The CSV file.

    Returns:
        The rows in the file's order. A last row that was cut off is left out.

    Raises:
        InputError: The file cannot be read, is not a sweep's, has a damaged row, or is of a newer format.

    Cost:
        Linear in the file.

    Example:
        >>> from lambdastar import example, sweep
        >>> _ = sweep(example("relay"), ["bp"], loads=[0.5, 0.9], slots=100, jobs=1, output="relay.csv")
        >>> [(row.scheduler, row.load) for row in read_sweep("relay.csv")]
        [('bp', 0.5), ('bp', 0.9)]
    """
    return [line.row for line in _read(path)]


def _read(path: FilePath) -> list[_Line]:
    name = display_name(path)
    found = []
    header, numbered_rows = _table(read_text(path), name)
    for number, cells in numbered_rows:
        try:
            by_column = dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=True))
            found.append(_Line(by_column, _row(by_column)))
        except ValueError:
            raise InputError(f"{name}:{number}: this row is damaged; remove it, and the run is done again") from None
        if by_column["format"] not in (SWEEP_FORMAT, _KEPT_FORMAT):
            raise InputError(f"{name}:{number}: the row has format {shown(by_column['format'])}; upgrade lambdastar")
    return found


def _table(text: str, name: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and with their numbers the lines below it that are neither blank nor cut off."""
    try:
        lines = {
            number: cells for number, cells in enumerate(csv.reader(io.StringIO(text)), 1) if "".join(cells).strip()
        }
    except csv.Error as error:
        raise InputError(f"{name}: this is not a file that sweep wrote ({error}); choose another file") from None
    rows = list(lines.values())
    header = rows[0] if rows else _COLUMNS
    if header not in (_COLUMNS, _KEPT_COLUMNS):
        raise InputError(f"{name}: this is not a file that sweep wrote, or its columns were changed; choose another")
    # A last line without its end was cut off by a crash, unless its last setting is whole: that of the line before it.
    if len(rows) > 1 and not text.endswith("\n") and rows[-1][-1].split()[-1:] != rows[-2][-1].split()[-1:]:
        lines.popitem()
    return header, list(lines.items())[1:]


def _row(record: dict[str, str]) -> SweepRow:
    def optional(column: str) -> float | None:
        return float(record[column]) if record[column] else None

    return SweepRow(
        scheduler=record["scheduler"],
        load=float(record["load"]),
        rate=float(record["rate"]),
        epsilon=float(record["epsilon"]),
        seed=int(record["seed"]),
        slots=int(record["slots"]),
        mean_delay=optional("mean_delay"),
        mean_delay_low=optional("mean_delay_low"),
        mean_delay_high=optional("mean_delay_high"),
        delay_p99=int(record["delay_p99"]) if record["delay_p99"] else None,
        throughput=float(record["throughput"]),
        backlog=int(record["backlog"]),
        mean_backlog=float(record["mean_backlog"]),
        trend=Trend(record["trend"]),
        warmup=int(record["warmup"]) if record["warmup"] else None,
    )
