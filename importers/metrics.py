"""The metrics of routing daemons, and what they say of loss and of the medium, by each daemon's own rule."""

from fractions import Fraction

from ..base.errors import counted
from ..base.numbers import ratio
from .account import Account, Topic
from .topology import LinkRecord, Topology
from .vocabulary import number_or_none

BROKEN_COST = Fraction(4194304)
"""The cost that olsrd gives a broken link, and prints as INFINITE."""
_OLD_COST_UNIT = 1024
"""Older versions of olsrd give an ETX in 1024ths. Later ones divide by this, and so give a broken link 4096."""
_ETHERNET_COSTS = (Fraction("0.099"), Fraction("0.1"))
"""olsrd marks Ethernet by a tenth of a perfect radio link's cost. That is 102 in 1024ths, and prints in this range."""
_BABEL_PERFECT_COST, _BABEL_INFINITY = 256, 65535
FROM_ETX, FROM_BABEL = "1 ÷ etx", "256 ÷ Babel's cost"


def is_infinite(cost: object) -> bool:
    """Whether a cost is written as infinite."""
    return isinstance(cost, str) and cost.strip().lower() in ("infinite", "infinity", "inf", "+inf", ".inf", "∞")


def convert_metrics(topology: Topology, present: set[str], account: Account) -> set[str]:
    """Add what routing daemons' metrics say of loss and of the medium. These are the attributes that were added."""
    links = topology.links
    if topology.is_from_olsrd:
        _mark_ethernet(links)
    if "etx" in present:
        _add_quality_from_etx(links)
    if "babel_cost" in present:
        for record in links:
            if (cost := number_or_none(record.attributes.get("babel_cost"))) is not None:
                record.attributes[FROM_BABEL] = _babel_quality(cost)
    if "source_addr" in present:
        _convert_babel_tq(links, account)
    return {name for name in ("type", FROM_ETX, FROM_BABEL) if any(name in record.attributes for record in links)}


def _mark_ethernet(records: list[LinkRecord]) -> None:
    """No radio link has a cost of 102 either, since olsrd calls one broken above an ETX of 100."""
    for record in records:
        cost = number_or_none(record.attributes.get("cost"))
        if cost and (cost == _OLD_COST_UNIT // 10 or _ETHERNET_COSTS[0] <= cost <= _ETHERNET_COSTS[1]):
            record.attributes.setdefault("type", "ethernet")
            record.attributes.pop("etx", None)


def _babel_quality(cost: Fraction | int) -> str:
    """Babel's cost is the ETX in 256ths, or less on a cable."""
    return "0" if cost >= _BABEL_INFINITY else ratio(Fraction(_BABEL_PERFECT_COST, max(cost, _BABEL_PERFECT_COST)))


def _convert_babel_tq(records: list[LinkRecord], account: Account) -> None:
    """A map by yanic gives a Babel link the tq 1 − cost ÷ 65535. Such a link is known by its link-local addresses."""
    babel = [each.attributes for each in records if str(each.attributes.get("source_addr")).lower().startswith("fe80:")]
    converted = [(fields, name) for fields in babel for name in ("source_tq", "target_tq") if name in fields]
    for fields, name in converted:
        tq = number_or_none(fields[name])
        if tq is not None and 0 <= tq <= 1:
            fields[name] = _babel_quality(round((1 - tq) * _BABEL_INFINITY))
    if converted:
        account.add(Topic.LINKS, f"read the tq of {counted(len(babel), 'Babel link')} as a cost, which gives the loss")


def _add_quality_from_etx(records: list[LinkRecord]) -> None:
    """An ETX counts the attempts that a packet takes. It is the last of the usual qualities, so never a second one."""
    counts = [(record, etx) for record in records if (etx := number_or_none(record.attributes.get("etx")))]
    counts = [(record, etx) for record, etx in counts if 0 < etx < BROKEN_COST]
    values = {etx for _, etx in counts}
    is_in_old_unit = min(values, default=0) >= _OLD_COST_UNIT and values != {BROKEN_COST / _OLD_COST_UNIT}
    perfect = _OLD_COST_UNIT if is_in_old_unit else 1
    for record, etx in counts:
        record.attributes[FROM_ETX] = ratio(min(Fraction(1), perfect / etx))
