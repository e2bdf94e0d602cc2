"""Stage 2: which attribute of a file's links holds the capacity, the cost, the channel, the type and the quality."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple
from unicodedata import normalize

from ...base.errors import InputError, counted, listing, nearest, shown
from ...network.formats.headings import unit_in_heading, without_unit
from ...network.units import amount_and_unit
from ..account import Account, Doubt, OpenQuestionError, Topic
from ..metrics import FROM_BABEL, FROM_ETX, convert_metrics
from ..options import ImportOptions
from ..topology import LinkRecord, Topology
from ..vocabulary import (
    STATUSES,
    UNTYPED,
    Attributes,
    Basis,
    Medium,
    is_missing,
    number_or_none,
    type_by_name,
    type_name,
    with_plain_spaces,
)

_LIKE_A_CAPACITY = re.compile(r"capacit|bandwidth|throughput|speed|(bit|data|phy|link|[rt]x)_?rate|^bw$|[kmg]b(ps|it)")
_LIKE_A_LOSS = re.compile(r"^(packet_?|link_?)?loss|^per$|quality|success|reliab")
_LIKE_A_SIGNAL = re.compile(r"(?<![a-z])(lqi|snr|sinr|rssi|signal)")
_TYPE_NAMES = re.compile(r"(link|edge|conn|connection)?[-_ ]?(type?|medium|media(_?type)?|technology|tech)")
_LIKE_A_TYPE = re.compile(r"typ|medium|media$|technolog|kind|carrier")
_FREE_TEXT = re.compile(r"label|name|note|comment|descr|(?<![a-z])(id|from|to|source|target)$|\.")
_NO_CHANNEL = ("unknown", "auto", "any", "?")
_RADIO, _CABLE, _UNFAMILIAR, _NO_MEDIUM = range(4)
"""What a type may say, from what tells most."""


class QualityAttributes(NamedTuple):
    """Where a record has the quality from its source to its target, and the other way."""

    forward: str
    back: str


_USUAL_QUALITY = (
    QualityAttributes(forward="source_tq", back="target_tq"),
    QualityAttributes(forward="nlq", back="lq"),
    QualityAttributes(forward="quality", back="quality"),
    QualityAttributes(forward="tq", back="tq"),
    QualityAttributes(forward="neighbor_link_quality", back="link_quality"),
    QualityAttributes(forward="neighborlinkquality", back="linkquality"),
    QualityAttributes(forward="link_quality", back="link_quality"),
    *(QualityAttributes(forward=name, back=name) for name in ("delivery", "delivery_ratio", "pdr", "prr")),
    *(QualityAttributes(forward=name, back=name) for name in (FROM_BABEL, FROM_ETX)),
)


@dataclass(frozen=True, kw_only=True)
class LinkAttributes:
    """The names to read. None means that no link has the attribute, or that the user wants it ignored.

    `measured` is where the file has qualities, and `quality` is the same unless the user has them ignored.
    """

    capacity: str | None
    cost: str | None
    channel: str | None
    type: str | None
    quality: QualityAttributes | None
    measured: QualityAttributes | None
    capacity_unit: str | None
    quality_in_percent: bool

    @property
    def names(self) -> set[str]:
        """All that are read."""
        return set(filter(None, (self.capacity, self.cost, self.channel, self.type, *(self.measured or ()))))


def find_link_attributes(topology: Topology, options: ImportOptions, account: Account) -> LinkAttributes:
    """The attributes that the options name, or else the usual ones where the file has them. Their values are tidied."""
    present = {name for record in topology.links for name in record.attributes}
    present |= convert_metrics(topology, present, account)
    capacity = _asked_or_usual(options.capacity_attr, _usual_capacity(present), present)
    measured = _quality_attributes(options, present) if topology.links else None
    attributes = LinkAttributes(
        capacity=capacity,
        cost=_asked_or_usual(options.cost_attr, "cost", present),
        channel=_asked_or_usual(options.channel_attr, "channel", present),
        type=_gather_types(topology.links, present, options, account),
        quality=None if options.ignore_quality else measured,
        measured=measured,
        capacity_unit=topology.units.get(capacity, unit_in_heading(capacity)) if capacity else None,
        quality_in_percent=measured is not None and topology.units.get(measured.forward) == "%",
    )
    _drop_missing_values(topology.links, attributes, account)
    _ask_about_unread_numbers(topology, present, attributes, options, account)
    _unify_channels(topology.links, attributes.channel, account)
    return attributes


def value_of(fields: Attributes, name: str | None, default: object = None) -> Any:
    """A record's value for one of the `LinkAttributes`, or the default if it has none or none is to be read."""
    return default if name is None else fields.get(name, default)


def _gather_types(records: list[LinkRecord], present: set[str], options: ImportOptions, account: Account) -> str | None:
    """The attribute with the links' types. Each link gets there whichever of its types or statuses tells most."""
    if options.type_attr is not None:
        return _asked(options.type_attr, present)
    columns = sorted(filter(_TYPE_NAMES.fullmatch, present), key=lambda name: (name != "type", name))
    statuses = [name for name in STATUSES if name in present and name != "state"]
    used = Counter[str]()
    if statuses or columns not in ([], ["type"]):
        for fields in (record.attributes for record in records):
            said = [name for name in columns if name in fields and not is_missing(fields[name])]
            said += [name for name in statuses if name in fields and _rank_as_type(str(fields[name])) < _UNFAMILIAR]
            if said:
                best = min(said, key=lambda name: _rank_as_type(str(fields[name])))
                fields["type"] = fields[best]
                used[best] += 1
    if used.keys() - {"type"}:
        account.add(Topic.LINKS, f"read types from {listing(map(shown, used))}")
    _ask_about_unread_types(records, present - {*columns, *statuses})
    return "type" if used or columns else None


@lru_cache(maxsize=1024)
def _rank_as_type(value: str) -> int:
    """What this type says. A radio goes before a cable, since a tunnel over Wi-Fi interferes."""
    link_type = type_by_name(type_name(value))
    if link_type.basis is Basis.KNOWN:
        return _RADIO if link_type.medium is Medium.WIRELESS else _CABLE
    return _UNFAMILIAR if link_type.basis is Basis.UNFAMILIAR else _NO_MEDIUM


def _ask_about_unread_types(records: list[LinkRecord], unread: set[str]) -> None:
    """Ask about an attribute that may tell the medium of links which would else be taken for radios."""
    without_medium = [
        fields
        for fields in (record.attributes for record in records)
        if _rank_as_type(str(fields.get("type", UNTYPED))) == _NO_MEDIUM and not {"wired", "wireless"} & fields.keys()
    ]
    for name in sorted(name for name in unread if not _FREE_TEXT.search(name)):
        values = {value for fields in without_medium if isinstance(value := fields.get(name), str)}
        words = sorted(value for value in values if any(map(str.isalpha, value)) and not is_missing(value))
        ranks = Counter(map(_rank_as_type, words))
        names_cables = ranks[_CABLE] > 0 and 2 * (ranks[_CABLE] + ranks[_RADIO]) >= len(words)
        if names_cables or (_LIKE_A_TYPE.search(name) and ranks[_CABLE] + ranks[_UNFAMILIAR]):
            question = (
                f"Does {shown(name)}, with {listing(map(shown, words), 3)}, tell radios from cables (--type-attr)? If "
                f"not, give --type-attr {'type' if any('type' in each.attributes for each in records) else 'none'}."
            )
            raise OpenQuestionError(question, type_attr=name)


def _ask_about_unread_numbers(
    topology: Topology, present: set[str], attributes: LinkAttributes, options: ImportOptions, account: Account
) -> None:
    """Numbers that were not read may mean that links carry less than they seem to."""
    has_capacities = attributes.capacity or options.capacity or options.capacity_file or options.capacity_attr
    has_losses = attributes.measured or options.ignore_quality or options.assume_quality is not None
    if not attributes.measured and options.assume_quality is None:
        _ask_about_signals(sorted(filter(_LIKE_A_SIGNAL.search, present - attributes.names)), options, account)
    for name in sorted(present - attributes.names):
        may_be_capacity = not has_capacities and _LIKE_A_CAPACITY.search(name)
        may_be_loss = not has_losses and _LIKE_A_LOSS.search(name)
        if not (may_be_capacity or may_be_loss or name in topology.unexplained):
            continue
        values = {str(record.attributes[name]) for record in topology.links if name in record.attributes}
        question = (
            f"What is {shown(name)}? --capacity-attr, --quality-attrs, --cost-attr or --type-attr reads it, and "
            f"--accept {Doubt.UNREAD_NUMBERS} leaves it out."
        )
        is_settled = has_capacities or may_be_loss or Doubt.UNREAD_NUMBERS in options.accept
        if not is_settled and all(map(_is_amount, values)):
            raise OpenQuestionError(question, capacity_attr=name)
        account.doubt(Doubt.UNREAD_NUMBERS, question, f"The values of {shown(name)} were not read")


def _ask_about_signals(names: list[str], options: ImportOptions, account: Account) -> None:
    """How many packets get through at some LQI or SNR depends on the radio, so there is no rule to convert it by."""
    if names and options.ignore_quality:
        account.caveat(f"Links lose no packets, whatever their {shown(names[0])} (--ignore-quality).")
    elif names:
        question = (
            f"{shown(names[0])} measures a signal, and no share of packets. What share do radio links deliver "
            "(--assume-quality)? Or do they lose none (--ignore-quality)?"
        )
        raise OpenQuestionError(question, assume_quality="0.5")


def _is_amount(value: str) -> bool:
    try:
        amount_and_unit(value.replace(",", "."), "the value")
    except InputError:
        return is_missing(value)
    return True


def _drop_missing_values(records: list[LinkRecord], attributes: LinkAttributes, account: Account) -> None:
    """Take NaN and its like out of the records, which then count as having no such attribute."""
    dropped = Counter[str]()
    for name in sorted(attributes.names):
        for record in records:
            if is_missing(record.attributes.get(name)):
                del record.attributes[name]
                dropped[name] += 1
    for name, count in dropped.items():
        account.add(Topic.LINKS, f"left out {counted(count, 'value')} of {shown(name)} given as NaN or the like")


def numeric_attributes(options: ImportOptions) -> list[str]:
    """The attributes that may be read as numbers, for formats in which a number can have a decimal comma."""
    names = [options.capacity_attr or "capacity", options.cost_attr or "cost", *(options.quality_attrs or ())]
    if not options.ignore_quality:
        names += ["etx", *(name for pair in _USUAL_QUALITY for name in pair)]
    return names


def _usual_capacity(present: set[str]) -> str:
    """`capacity`, or else the one name that adds a unit to that, such as `capacity_mbps`."""
    with_unit = [name for name in present if without_unit(name) == "capacity"]
    return with_unit[0] if len(with_unit) == 1 else "capacity"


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


def _quality_attributes(options: ImportOptions, present: set[str]) -> QualityAttributes | None:
    if options.quality_attrs:
        # `none` becomes "None", which no record has since names are in lower case: that direction has no measurement.
        forward = str(_asked(options.quality_attrs[0], present))
        back = str(_asked(options.quality_attrs[-1], present))
        return QualityAttributes(forward, back)
    with_forward = [pair for pair in _USUAL_QUALITY if pair.forward in present]
    with_back = [pair for pair in _USUAL_QUALITY if pair.back in present]
    if with_forward or with_back:
        return (with_forward or with_back)[0]
    if not options.asks_for_quality:
        return None
    raise InputError(
        "no link has source_tq, nlq, quality, delivery, pdr or etx; name the attribute with --quality-attrs"
    )


def _unify_channels(records: list[LinkRecord], attribute: str | None, account: Account) -> None:
    """Give each channel its shortest spelling. Channels are merged more readily than ids, since that only adds load."""
    if attribute is None:
        return
    on_a_channel = [record.attributes for record in records if attribute in record.attributes]
    groups = defaultdict(list)
    for spelling in dict.fromkeys(str(fields[attribute]) for fields in on_a_channel):
        groups[_channel_key(spelling)].append(spelling)
    shortest = {spelling: min(group, key=len) for group in groups.values() for spelling in group}
    unknown = {spelling for key in _NO_CHANNEL for spelling in groups.pop(key, [])}
    for fields in on_a_channel:
        spelling = str(fields.pop(attribute))
        if spelling not in unknown:
            fields[attribute] = shortest[spelling]
    merged = [" and ".join(map(shown, group[:2])) for group in groups.values() if len(group) > 1]
    if merged:
        account.add(Topic.LINKS, f"merged spellings of one channel: {listing(merged, 3)}")


def _channel_key(spelling: str) -> object:
    plain = with_plain_spaces(normalize("NFKC", spelling)).casefold().replace(" ", "")
    number = number_or_none(re.sub(r"^(channel|chan|ch)\.?|[gm]hz$", "", plain).replace(",", "."))
    return plain if number is None else number
