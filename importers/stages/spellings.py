"""Ids and channels that a spreadsheet, pandas or a typist spelled in more than one way."""

import re
from collections import defaultdict
from collections.abc import Iterable
from unicodedata import normalize

from ...base.errors import counted, listing, shown
from ..account import Account, Topic
from ..questions import Doubt
from ..topology import LinkRecord, Topology
from .link_attributes import number_or_none

_AS_FLOAT = re.compile(r"(?P<whole>-?\d+)(?P<zeros>[.,]00?)")
_WHOLE = re.compile(r"-?\d+")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_NO_CHANNEL = ("unknown", "auto", "any", "?")


def with_plain_spaces(name: str) -> str:
    """The name with one ordinary space for each run of any kind, and without characters that do not show."""
    return " ".join(_INVISIBLE.sub("", name).split())


def plain_spelling(name: str) -> str:
    """What all spellings of one id have in common: `2` for `2.0`. `1.10` and `1.1` stay apart."""
    name = with_plain_spaces(name)
    as_float = _AS_FLOAT.fullmatch(name)
    return as_float["whole"] if as_float else name


def respell_float_columns(topology: Topology, account: Account) -> None:
    """Turn `2.0` back into `2` where a whole column has that form and another has whole numbers.

    pandas saves a column of integers so once a cell in it was empty. The columns are the declared ids, the sources and
    the targets. A column that also holds `1.1` or a word was not made that way, and is left alone.
    """
    declared = {node.id for node in topology.nodes}
    sources, targets = {link.source for link in topology.links}, {link.target for link in topology.links}
    if not any(map(_WHOLE.fullmatch, declared | sources | targets)):
        return
    floats = {name for column in (declared, sources, targets) if _holds_only_floats(column) for name in column}
    if not _holds_only_floats(declared):
        floats -= declared
    new_ids = {name: plain_spelling(name) for name in floats if name}
    if not new_ids:
        return
    for node in topology.nodes:
        node.id = new_ids.get(node.id, node.id)
    for link in topology.links:
        link.source, link.target = new_ids.get(link.source, link.source), new_ids.get(link.target, link.target)
    example = min(new_ids)
    saved = f"{counted(len(new_ids), 'id')} saved with a decimal point"
    account.add(Topic.NODES, f"read {saved} as whole numbers: {shown(example)} is {shown(new_ids[example])}")


def _holds_only_floats(column: set[str]) -> bool:
    matches = [_AS_FLOAT.fullmatch(name) for name in column if name]
    return all(matches) and len({match["zeros"] for match in matches if match}) == 1


def ask_about_look_alikes(ids: Iterable[str], account: Account) -> None:
    """If two such ids are one node, its links conflict and the scenario does not know."""
    groups = defaultdict(list)
    for name in ids:
        key = plain_spelling(normalize("NFKC", name)).casefold().replace(" ", "")
        groups[key.lstrip("0") if key.isdigit() else key].append(name)
    alike = [" and ".join(map(shown, names[:2])) for names in groups.values() if len(names) > 1]
    if alike:
        pairs = listing(alike, 3)
        question = f"These ids look alike: {pairs}. Are they different nodes? If not, spell them alike in the file."
        account.doubt(Doubt.SIMILAR_IDS, question, f"Ids that look alike are different nodes: {pairs}")


def unify_channels(records: list[LinkRecord], attribute: str | None, account: Account) -> None:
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
