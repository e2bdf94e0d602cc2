"""The CSV file of a sweep, which gains a row as each run ends and can be resumed after any interruption."""

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields, replace
from typing import NamedTuple

from ...base.arguments import checks_arguments
from ...base.errors import InputError, shown
from ...base.files import FilePath, display_name, read_text, spreadsheet_safe, write_whole
from .contenders import Contender
from .trend import Trend

SWEEP_FORMAT = 1
_FINGERPRINT = "scheduler="
"""Begins the settings of a row whose scheduler is more than a name. A reader that does not know it refuses the row."""


class Key(NamedTuple):
    """A run's place in the grid. Rows are sorted by it."""

    scheduler: str
    load: float
    rate: float
    epsilon: float
    seed: int


class _Stamp(NamedTuple):
    """The last cells of each row, which say what sweep it belongs to."""

    format: str
    scenario: str
    settings: str

    def split(self) -> tuple["_Stamp", str | None]:
        """What all the rows of a file share, and the fingerprint of this row's scheduler if it has one."""
        if not self.settings.startswith(_FINGERPRINT):
            return self, None
        fingerprint, _, shared = self.settings.removeprefix(_FINGERPRINT).partition(" ")
        return self._replace(settings=shared), fingerprint

    def joined(self, fingerprint: str | None) -> "_Stamp":
        """The inverse of `split`."""
        return self._replace(settings=f"{_FINGERPRINT}{fingerprint} {self.settings}") if fingerprint else self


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
        mean_delay: The mean over the delivered packets that were born after any warm-up.
        mean_delay_low: The lower end of an interval from this run's batches, which is far too narrow under shadow
            queues. `SweepResult.summary` has the interval across seeds.
        mean_delay_high: The upper end.
        delay_p99: The delay that 99% of the delivered packets stayed within.
        throughput: The packets delivered in a slot, on average.
        backlog: The packets that still wait at the end.
        mean_backlog: The packets waiting at the start of a slot, averaged over the slots.
        trend: How the backlog moved.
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

    @property
    def key(self) -> Key:
        """The row's place in the grid."""
        return Key(scheduler=self.scheduler, load=self.load, rate=self.rate, epsilon=self.epsilon, seed=self.seed)


_FIGURES = [field.name for field in fields(SweepRow)]
_COLUMNS = [*_FIGURES, *_Stamp._fields]


class SweepFile:
    """Every row carries a fingerprint of the scenario and the settings, so that no other sweep is mixed in.

    In one file a name stands for one scheduler, so whoever groups the rows by name never mixes two. A scheduler whose
    name is taken is filed under another.
    """

    def __init__(self, path: FilePath, scenario: str, settings: str) -> None:
        self._path = path
        self._stamp = _Stamp(format=str(SWEEP_FORMAT), scenario=scenario, settings=settings)
        self._rows: dict[Key, SweepRow] = {}
        self._fingerprints: dict[str, str | None] = {}  # by name in the file
        self._filed_as: dict[str, str] = {}  # by name in this sweep
        for row, whole_stamp in _read(path) if os.path.isfile(path) else ():
            stamp, fingerprint = whole_stamp.split()
            if stamp != self._stamp:
                same_scenario = stamp.scenario == scenario
                what = f"with other settings ({stamp.settings})" if same_scenario else "from another scenario"
                raise InputError(f"{display_name(path)}: its rows were made {what}; choose another file")
            if self._fingerprints.setdefault(row.scheduler, fingerprint) != fingerprint:
                two = f"two different schedulers are called {shown(row.scheduler)}"
                raise InputError(f"{display_name(path)}: {two}; rename one in its rows, or choose another file")
            self._rows[row.key] = row
        self.rewrite()

    def admit(self, contender: Contender) -> str | None:
        """Find or choose the name of a scheduler's rows. Return a warning if another scheduler has its own."""
        own_name = spreadsheet_safe(contender.name)
        fingerprint = contender.fingerprint or (None if self._is_bare_or_free(own_name) else f"built-in:{own_name}")
        name = next((name for name, known in self._fingerprints.items() if known and known == fingerprint), None)
        # Rows without a fingerprint name a built-in scheduler, or else a user's class and nothing more about it.
        is_known_by_name = own_name in self._fingerprints and self._is_bare_or_free(own_name) and ":" in own_name
        if fingerprint is None or (name is None and is_known_by_name and not contender.has_parameters):
            name, fingerprint = own_name, None
        if name is None or name in self._filed_as.values():
            name = spreadsheet_safe(replace(contender, name=own_name).free_name(self._fingerprints))
        self._fingerprints[name], self._filed_as[contender.name] = fingerprint, name
        if name == own_name or own_name not in self._fingerprints:
            return None
        return (
            f"the rows called {own_name} in {display_name(self._path)} may be of other parameters or other code, so "
            f"they are kept but not reused; this scheduler's rows there are called {name}"
        )

    def _is_bare_or_free(self, name: str) -> bool:
        return self._fingerprints.get(name) is None

    def saved(self, key: Key) -> SweepRow | None:
        """The row of a run of an admitted scheduler, if the file has it."""
        row = self._rows.get(key._replace(scheduler=self._filed_as[key.scheduler]))
        return row and replace(row, scheduler=key.scheduler)

    def add(self, row: SweepRow) -> None:
        """Put a row of an admitted scheduler on disk before anything else happens."""
        row = replace(row, scheduler=self._filed_as[row.scheduler])
        self._rows[row.key] = row
        try:
            with open(self._path, "a", encoding="utf-8", newline="") as file:
                file.write(_text([self._cells(row)]))
                file.flush()
                if os.path.isfile(self._path):  # A device such as /dev/null cannot be synced.
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{display_name(self._path)}: cannot be written ({error.strerror})") from None

    def rewrite(self) -> None:
        """Write all rows in the grid's order, so that the file does not show which run ended first."""
        write_whole(self._path, _text([_COLUMNS, *(self._cells(self._rows[key]) for key in sorted(self._rows))]))

    def _cells(self, row: SweepRow) -> list[object]:
        scheduler, *figures = astuple(row)
        return [spreadsheet_safe(scheduler), *figures, *self._stamp.joined(self._fingerprints[scheduler])]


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
    return [row for row, _ in _read(path)]


class _Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def stamp_cells(self) -> list[str]:
        return self.cells[len(_FIGURES) :]

    @property
    def shared_stamp(self) -> _Stamp | None:
        return _Stamp(*self.stamp_cells).split()[0] if len(self.cells) == len(_COLUMNS) else None


def _read(path: FilePath) -> list[tuple[SweepRow, _Stamp]]:
    name = display_name(path)
    found = []
    for line in _lines_of_rows(read_text(path), name):
        where = f"{name}:{line.number}"
        try:
            row = _row(dict(zip(_COLUMNS, line.cells, strict=True)))
        except ValueError:
            raise InputError(f"{where}: this row is damaged; remove it, and the run is done again") from None
        stamp = _Stamp(*line.stamp_cells)
        if stamp.format != str(SWEEP_FORMAT):
            raise InputError(f"{where}: the row has format {shown(stamp.format)}; upgrade lambdastar")
        found.append((row, stamp))
    return found


def _lines_of_rows(text: str, name: str) -> list[_Line]:
    """The lines below the header that are neither blank nor cut off."""
    try:
        numbered = list(enumerate(csv.reader(io.StringIO(text)), 1))
    except csv.Error as error:
        raise InputError(f"{name}: this is not a file that sweep wrote ({error}); choose another file") from None
    lines = [_Line(number, cells) for number, cells in numbered if "".join(cells).strip()]
    if lines and lines[0].cells != _COLUMNS:
        raise InputError(f"{name}: this is not a file that sweep wrote, or its columns were changed; choose another")
    # A last line without its end was cut off by a crash, unless it repeats the whole stamp of the line before it.
    if len(lines) > 1 and not text.endswith("\n") and lines[-1].shared_stamp != lines[-2].shared_stamp:
        lines.pop()
    return lines[1:]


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
    )
