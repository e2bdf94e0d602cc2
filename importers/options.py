"""The table of import's options. The arguments of `import_network`, its docstring and the command follow from it."""

# ruff: noqa: RUF009 (the calls in the table make fields, and are no shared defaults)

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..base.files import FilePath
from ..base.numbers import Number
from ..network.interference import Interference
from ..network.radios import checked_channels, checked_radios
from ..network.sinr import Sinr

PATTERNS = "to:NODES, from:NODES, all-pairs, random:N, one-hop or a CSV file"
_EXCLUSIVE = (
    ("directed", "undirected"),
    ("quality", "delivery"),
    ("ignore_quality", "quality"),
    ("ignore_quality", "delivery"),
    ("ignore_quality", "assume_quality"),
    ("states", "period"),
    ("ignore_quality", "period"),
    ("position_attrs", "latlon_attrs"),
)


class Form(Enum):
    """How the command line takes an option."""

    FLAG = auto()
    VALUE = auto()
    WHOLE_NUMBER = auto()
    REPEATED = auto()
    """Once for each value, since a value may hold commas."""
    LIST = auto()
    """Repeated, or with commas."""
    PAIRS = auto()
    """A list of NAME=X."""


class Option(NamedTuple):
    """What is said of one option. `--help` shows the `metavar`, and the first sentence of the `meaning`."""

    meaning: str
    metavar: str | None
    form: Form
    default: Any


def _value(metavar: str | None, meaning: str, form: Form = Form.VALUE, default: object = None) -> Any:
    return field(default=default, metadata={"option": Option(meaning, metavar, form, default)})


def _names(meaning: str, metavar: str = "A,B", form: Form = Form.LIST) -> Any:
    return _value(metavar, meaning, form, default=())


def _flag(meaning: str) -> Any:
    return _value(None, meaning, Form.FLAG, default=False)


@dataclass(frozen=True, kw_only=True)
class _AnyFileOptions:
    """What applies to a file of any format, a scenario too."""

    interference: str | Mapping[str, object] | Interference | Sinr | None = _value(
        "MODEL",
        "none, node-exclusive, 2-hop, K-hop, distance:X or sinr:KEY=X,KEY=X. `Interference.of` has the other forms. "
        "A file that states its own needs none.",
    )
    radios: Number | None = _value("N", "How many wireless links a node can have on at once.")
    channels: Number | None = _value("N", "A pool of so many channels, for the wireless links that name none.")
    traffic: FilePath | Sequence[FilePath] = _names(f"{PATTERNS}. There may be several.", "TEXT", Form.REPEATED)
    gateways: Sequence[str] = _names("Take these nodes as gateways too.", form=Form.REPEATED)
    reachable_only: bool = _flag("Leave out traffic that has no route; else it is cut off.")
    rate: Number | None = _value(
        "X", "The rate of generated flows. Those of a CSV file without rates get it too. Without it, they have none."
    )
    peak: Number | None = _value("X", "The peak rate of generated flows. --rate-attr multiplies it too.")
    burst: Number | None = _value("N", "The burst of new flows, in packets, unless their CSV file gives one.")
    deadline: Number | None = _value("X", "Their deadline, likewise, in slots or as a time such as 2 s.")
    slot: str | None = _value("TIME", "The length of a slot, such as 10 ms.")
    rate_attr: str | None = _value(
        "NAME",
        "Multiply each node's rate by this attribute, such as clients. That is for to: and from: traffic, and a node "
        "where it is 0 or missing gets no flow.",
    )
    cost: str | None = _value(
        "airtime|hops|file",
        "What routes minimise. That is `airtime`, 1 ÷ (capacity × delivery); `hops`; or the costs in the `file`. "
        "Without it, the file's costs where it has any, and else airtime.",
    )
    uplink: Number | None = _value("X", "Add the node internet, wired both ways to each gateway at this capacity.")
    unit: str | None = _value(
        "U",
        "The unit of rates and capacities, such as Mbit/s. `rate`, `capacity` and `uplink` are in it, and what the "
        "file has in another bit rate is converted to it.",
    )
    seed: int = _value("N", "The seed of random:N.", Form.WHOLE_NUMBER, default=0)
    capacity_file: FilePath | None = _value(
        "CSV", "A table with columns from, to and capacity; or link and capacity. It goes before all other capacities."
    )
    states: FilePath | None = _value(
        "CSV",
        "A table of joint states, with the columns state and probability. Capacities are in a column for each link, "
        "or in the columns link (or from and to) and capacity.",
    )
    accept: Sequence[str] = _names(
        "Take these hopeful readings, which a refusal names. They are `similar-ids`, `id-over-label`, "
        "`nameless-links`, `map-distances`, `missing-neighbours` and `unread-numbers`."
    )
    graph: int | None = _value("N", "Take only the N-th graph of a NetworkCollection, from 1.", Form.WHOLE_NUMBER)
    decimal: str | None = _value("MARK", "The decimal mark in CSV files, where that is ambiguous. It is `.` or `,`.")


@dataclass(frozen=True, kw_only=True)
class ImportOptions(_AnyFileOptions):
    """All that the user asked of one import. These further options say how to understand node and link records."""

    capacity: Mapping[str, Number] | None = _value(
        "TYPE=X,...",
        "Capacities where the file gives none, by type or medium. It maps a type, `wireless` or `wired` to a number.",
        Form.PAIRS,
    )
    capacity_attr: str | None = _value("NAME", "The link attribute that holds the capacity; none reads none.")
    cost_attr: str | None = _value("NAME", "The one that holds the routing cost; none ignores 'cost'.")
    channel_attr: str | None = _value("NAME", "The one that holds the channel; none ignores 'channel'.")
    type_attr: str | None = _value("NAME", "The one that holds the link type; none ignores 'type'.")
    position_attrs: Sequence[str] | None = _names("The two node attributes that hold a position in the plane.", "X,Y")
    latlon_attrs: Sequence[str] | None = _names("The two that hold degrees, which become metres.", "LAT,LON")
    ignore_quality: bool = _flag("Measured loss does not count.")
    assume_quality: Number | None = _value(
        "X", "The delivery of wireless links that have no measurement. With 0 they carry nothing."
    )
    quality: bool = _flag("Multiply each capacity by the link's quality, and lose no packets.")
    delivery: bool = _flag("Insist on qualities, which become each link's delivery. A file that has none is refused.")
    quality_attrs: Sequence[str] | None = _names(
        "The attribute that holds the quality, or two: forward, back.", "A[,B]"
    )
    period: str | None = _value("TIME", "Make a state of each such period of a trace, such as 1h or 10min.")
    keep_types: Sequence[str] = _names("Keep only links of these types. They may include `wireless` and `wired`.")
    drop_types: Sequence[str] = _names("Drop links of these types.")
    wireless_types: Sequence[str] = _names("Take these types as wireless too.")
    wired_types: Sequence[str] = _names("Take these types as wired too.")
    up_statuses: Sequence[str] = _names("These statuses mean that a link or node works.")
    down_statuses: Sequence[str] = _names("These mean that it does not.")
    directed: bool = _flag("Where the format leaves it open, take links as one-way.")
    undirected: bool = _flag("Make one-way links two-way.")
    keep_down: bool = _flag("Keep links and nodes that are marked as down, broken, offline or planned.")

    def check(self) -> None:
        """Refuse what is wrong whatever the file says."""
        for value, read in (
            (self.interference, Interference.of),
            (self.radios, checked_radios),
            (self.channels, checked_channels),
        ):
            if value is not None:
                read(value)
        for pair in _EXCLUSIVE:
            if all(map(self._is_given, pair)):
                raise InputError(f"{' and '.join(map(as_typed, pair))} contradict each other; give only one")

    def _is_given(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None if name == "assume_quality" else bool(value)

    @cached_property
    def model(self) -> Interference | None:
        """The model that `interference` names."""
        return None if self.interference is None else Interference.of(self.interference)

    @cached_property
    def traffic_items(self) -> list[str]:
        """Each pattern or file of `traffic`."""
        items = [self.traffic] if isinstance(self.traffic, str | os.PathLike) else self.traffic
        return [os.fspath(item) for item in items]

    @property
    def are_about_records(self) -> bool:
        """Whether any option is given that needs records, which a DIMACS file or a scenario does not have."""
        return any(map(self._is_given, OPTIONS.keys() - {each.name for each in fields(_AnyFileOptions)}))

    @property
    def asks_for_quality(self) -> bool:
        """Whether the user expects the file to have qualities."""
        return self.quality or self.delivery or bool(self.quality_attrs)

    @property
    def links_interfere(self) -> bool:
        """Whether wireless links can keep each other from sending, so that it matters which links are wireless."""
        return self.model != Interference() or self.radios is not None or self.channels is not None


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(ImportOptions)}


def as_typed(name: str) -> str:
    """`--keep-down` for `keep_down`."""
    return "--" + name.replace("_", "-")


def is_pattern(text: str) -> bool:
    """Whether `text` names a pattern and not a file."""
    return text in ("all-pairs", "one-hop") or text.startswith(("to:", "from:", "random:"))
