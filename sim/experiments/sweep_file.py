"""The CSV file of a sweep, which gains a row as each run ends and can be resumed after any interruption."""

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields

from ...network.errors import InputError, shown
from ...network.formats.files import FilePath, display_name, read_text, spreadsheet_safe, write_whole
from .statistics import Trend

SWEEP_FORMAT = 1
Key = tuple[str, float, float, float, int]


@dataclass(frozen=True)
class SweepRow:
    """One run. `rate` is the flows' mean, and `slots` is fewer than asked for if the backlog passed its limit."""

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
        return self.scheduler, self.load, self.rate, self.epsilon, self.seed


_FIGURES = [field.name for field in fields(SweepRow)]
_COLUMNS = [*_FIGURES, "format", "scenario", "settings"]


class SweepFile:
    """Every row carries a fingerprint of the scenario and the settings, so that no other sweep is mixed in."""

    def __init__(self, path: FilePath, scenario: str, settings: str) -> None:
        self._path, self._stamp = path, [str(SWEEP_FORMAT), scenario, settings]
        self.rows: dict[Key, SweepRow] = {}
        for row, stamp in _read(path) if os.path.isfile(path) else ():
            if stamp != self._stamp:
                what = "from another scenario" if stamp[1] != scenario else f"with other settings ({stamp[2]})"
                raise InputError(f"{display_name(path)}: its rows were made {what}; choose another file")
            self.rows[row.key] = row
        self.rewrite()

    def add(self, row: SweepRow) -> None:
        """Put a row on disk before anything else happens."""
        self.rows[row.key] = row
        try:
            with open(self._path, "a", encoding="utf-8", newline="") as file:
                file.write(_text([self._cells(row)]))
                file.flush()
                if os.path.isfile(self._path):
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{display_name(self._path)}: cannot be written ({error.strerror})") from None

    def rewrite(self) -> None:
        """Write all rows in the grid's order, so that the file does not show which run ended first."""
        write_whole(self._path, _text([_COLUMNS, *(self._cells(self.rows[key]) for key in sorted(self.rows))]))

    def _cells(self, row: SweepRow) -> list[object]:
        return [spreadsheet_safe(row.scheduler), *astuple(row)[1:], *self._stamp]


def _text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def read_sweep(path: FilePath) -> list[SweepRow]:
    """The rows of a file that `sweep` wrote."""
    return [row for row, _ in _read(path)]


def _read(path: FilePath) -> list[tuple[SweepRow, list[str]]]:
    """A last line without its end was cut off by a crash, and is left out unless it repeats the stamp before it."""
    text, name = read_text(path), display_name(path)
    try:
        lines = [(at, cells) for at, cells in enumerate(csv.reader(io.StringIO(text)), 1) if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{name}: this is not a file that sweep wrote ({error}); choose another file") from None
    if lines and lines[0][1] != _COLUMNS:
        raise InputError(f"{name}: this is not a file that sweep wrote, or its columns were changed; choose another")
    if len(lines) > 1 and not text.endswith("\n") and lines[-1][1][len(_FIGURES) :] != lines[-2][1][len(_FIGURES) :]:
        lines.pop()
    found = []
    for line, cells in lines[1:]:
        try:
            record = dict(zip(_COLUMNS, cells, strict=True))
            row = _row(record)
        except ValueError:
            raise InputError(f"{name}:{line}: this row is damaged; remove it, and the run is done again") from None
        if record["format"] != str(SWEEP_FORMAT):
            raise InputError(f"{name}:{line}: the row has format {shown(record['format'])}; upgrade lambdastar")
        found.append((row, cells[len(_FIGURES) :]))
    return found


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
