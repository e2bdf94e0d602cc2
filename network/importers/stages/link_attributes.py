"""Which attribute of a file's links holds the capacity, the cost, the channel, the type and the quality."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ...errors import InputError, nearest, shown
from ..options import RecordOptions
from ..topology import Attributes, LinkRecord


class QualityAttributes(NamedTuple):
    """Where a record has the quality from its source to its target, and the other way."""

    forward: str
    back: str


_USUAL_QUALITY = (
    QualityAttributes(forward="source_tq", back="target_tq"),
    QualityAttributes(forward="nlq", back="lq"),
    QualityAttributes(forward="quality", back="quality"),
    QualityAttributes(forward="tq", back="tq"),
)


@dataclass(frozen=True, kw_only=True)
class LinkAttributes:
    """The names to read. None means that no link has the attribute, or that the user wants it ignored."""

    capacity: str | None
    cost: str | None
    channel: str | None
    type: str | None
    quality: QualityAttributes | None


def value_of(fields: Attributes, name: str | None, default: object = None) -> Any:
    """A record's value for one of the `LinkAttributes`, or the default if it has none or none is to be read."""
    return default if name is None else fields.get(name, default)


def find_link_attributes(records: list[LinkRecord], options: RecordOptions) -> LinkAttributes:
    """The attributes that the options name, or else the usual ones where the file has them."""
    present = {name for record in records for name in record.attributes}
    return LinkAttributes(
        capacity=_asked_or_usual(options.capacity_attr, "capacity", present),
        cost=_asked_or_usual(options.cost_attr, "cost", present),
        channel=_asked_or_usual(options.channel_attr, "channel", present),
        type=_asked_or_usual(options.type_attr, "type", present),
        quality=_quality_attributes(options, present),
    )


def numeric_attributes(options: RecordOptions) -> list[str]:
    """The attributes that may be read as numbers, for formats in which a number can have a decimal comma."""
    names = [options.capacity_attr or "capacity", options.cost_attr or "cost", *(options.quality_attrs or ())]
    if options.quality:
        names += [name for pair in _USUAL_QUALITY for name in pair]
    return names


def _asked_or_usual(asked: str | None, usual: str, present: set[str]) -> str | None:
    if asked is not None:
        return _asked(asked, present)
    return usual if usual in present else None


def _asked(asked: str, present: set[str]) -> str | None:
    name = asked.lower()
    if name == "none":
        return None
    for spelling in (name, name.replace(" ", "_")):  # A CSV header's spaces have become underscores.
        if spelling in present:
            return spelling
    raise InputError(f"no link has the attribute {shown(asked)}; {nearest(asked, sorted(present))}")


def _quality_attributes(options: RecordOptions, present: set[str]) -> QualityAttributes | None:
    if options.quality_attrs:
        # `none` becomes "None", which no record has since names are in lower case: that direction stays unscaled.
        forward = str(_asked(options.quality_attrs[0], present))
        back = str(_asked(options.quality_attrs[-1], present))
        return QualityAttributes(forward, back)
    if not options.quality:
        return None
    for pair in _USUAL_QUALITY:
        if pair.forward in present:
            return pair
    raise InputError("no link has source_tq, nlq or quality; name the attribute with --quality-attrs")
