"""Claim: with one capacity doubled, one more radio or one more channel, the load is exactly the lower one stated."""

from collections.abc import Callable
from typing import Any

from ..audit import Audit
from ..reading import Entry, quoted
from .load import Bounds, check_bounds, read_bounds

Change = dict[str, Any]
"""The keys of the embedded scenario that an upgrade replaces."""


def check(audit: Audit) -> None:
    """Nothing is claimed of upgrades that are not listed. Those of an older result have no evidence."""
    if "upgrades" not in audit.result or (audit.is_older and "evidence" not in audit.result["upgrades"]):
        return
    upgrades = audit.result["upgrades"]
    evidence = upgrades["evidence"]
    evidence.allow_only("loads", "another_radio", "another_channel")
    upgrades["complete"].flag()
    _check_each(audit, upgrades["loads"], evidence["loads"], _doubled)
    _check_each(audit, upgrades["another_radio"], evidence["another_radio"], _with_another_radio)
    channel, proof = upgrades["another_channel"], evidence["another_channel"]
    if not (channel.is_null and proof.is_null):
        _check_one(audit, channel, proof, {"channels": (audit.network.channels or 1) + 1})
    checked = upgrades["loads"], upgrades["another_radio"], channel, evidence
    audit.confirm("a schedule and a bottleneck prove the load after each upgrade", *checked)


def _check_each(audit: Audit, loads: Entry, proofs: Entry, change: Callable[[Audit, str, Entry], Change]) -> None:
    proofs.allow_only(*loads.keys())
    for name, load in loads.members():
        _check_one(audit, load, proofs[name], change(audit, name, load))


def _check_one(audit: Audit, load: Entry, proof: Entry, change: Change) -> None:
    if load.number() >= read_bounds(audit).lower:
        raise load.false("upgrade-gain", "this is not below the load without the upgrade")
    scenario = audit.result["scenario"]
    upgraded = audit.about(Entry(scenario.value | change, scenario.place, audit.clock))
    proof.allow_only("schedule", "bottleneck", *(["channel_plan"] if upgraded.network.channels else []))
    check_bounds(upgraded, proof, Bounds(load.number(), load.number()), load)


def _doubled(audit: Audit, name: str, place: Entry) -> Change:
    if name not in audit.network.links:
        raise place.false("upgrade-link", f"there is no link {quoted(name)}")
    faster = {"capacity": str(2 * audit.network.links[name].capacity)}
    return {
        "links": [link | faster if link["id"] == name else link for link in audit.result["scenario"]["links"].value]
    }


def _with_another_radio(audit: Audit, name: str, place: Entry) -> Change:
    if name not in audit.network.radios:
        raise place.false("upgrade-node", f"there is no node {quoted(name)} with a limited number of radios")
    nodes = {node["id"]: node for node in audit.result["scenario"].value.get("nodes", ())}
    nodes[name] = nodes.get(name, {"id": name}) | {"radios": audit.network.radios[name] + 1}
    return {"nodes": list(nodes.values())}
