"""The arguments of `import_network`, as the record that readers and stages share. Its docstring describes each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..base.files import FilePath
from ..base.numbers import Number
from ..network.interference import Interference


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """How to understand node and link records, which a DIMACS file or a scenario does not have."""

    capacity: Mapping[str, Number]
    capacity_attr: str | None
    cost_attr: str | None
    channel_attr: str | None
    type_attr: str | None
    position_attrs: Sequence[str] | None
    latlon_attrs: Sequence[str] | None
    quality: bool
    delivery: bool
    ignore_quality: bool
    assume_quality: Number | None
    quality_attrs: Sequence[str] | None
    keep_types: Sequence[str]
    drop_types: Sequence[str]
    wireless_types: Sequence[str]
    wired_types: Sequence[str]
    up_statuses: Sequence[str]
    down_statuses: Sequence[str]
    directed: bool
    undirected: bool
    keep_down: bool


@dataclass(frozen=True, kw_only=True)
class ImportOptions(RecordOptions):
    """All that the user asked of one import."""

    interference: Interference | None
    radios: int | None
    channels: int | None
    gateways: Sequence[str]
    traffic: Sequence[str]
    reachable_only: bool
    rate: Number | None
    rate_attr: str | None
    seed: int
    cost: str | None
    uplink: Number | None
    unit: str | None
    capacity_file: FilePath | None
    graph: int | None
    decimal: str | None
    accept: Sequence[str]

    @property
    def asks_for_quality(self) -> bool:
        """Whether the user expects the file to have qualities."""
        return self.quality or self.delivery or bool(self.quality_attrs)

    @property
    def links_interfere(self) -> bool:
        """Whether wireless links can keep each other from sending, so that it matters which links are wireless."""
        return self.interference != Interference() or self.radios is not None or self.channels is not None
