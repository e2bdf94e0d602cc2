"""The arguments of `import_network`, as records that readers and stages share. Its docstring describes each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..formats.files import FilePath
from ..interference.model import Interference
from ..numbers import Number


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """How to understand node and link records. Each is empty or false unless the user gave it."""

    capacity: Mapping[str, Number]
    capacity_attr: str | None
    cost_attr: str | None
    channel_attr: str | None
    type_attr: str | None
    position_attrs: Sequence[str] | None
    latlon_attrs: Sequence[str] | None
    quality: bool
    delivery: bool
    quality_attrs: Sequence[str] | None
    keep_types: Sequence[str]
    drop_types: Sequence[str]
    wireless_types: Sequence[str]
    directed: bool
    undirected: bool
    keep_down: bool

    @property
    def uses_quality(self) -> bool:
        """Whether measured qualities are to count."""
        return self.quality or self.delivery or bool(self.quality_attrs)

    @property
    def any_given(self) -> bool:
        """Whether the user gave any of them."""
        return any(vars(self).values())


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """All that the user asked of one import. `records` is apart because a DIMACS file or a scenario has none."""

    records: RecordOptions
    interference: Interference | None
    radios: int | None
    channels: int | None
    traffic: tuple[str, ...]
    rate: Number | None
    rate_attr: str | None
    seed: int
    cost: str | None
    uplink: Number | None
    unit: str | None
    capacity_file: FilePath | None
    graph: int | None
    decimal: str | None
