"""Claim: the what-if options made the embedded scenario from the user's file.

The file is not in the result, so these options all stay unchecked. But one that sets a value is false if the embedded
scenario has another. `lambdastar verify --scenario FILE` does the rest, outside the checker.
"""

from ..audit import Audit
from ..reading import Entry, quoted

_FORMS = {
    "scale": Entry.positive,
    "load": Entry.positive,
    "load_scale": Entry.positive,
    "load_is_bound": Entry.flag,
    "fail": Entry.texts,
    "method": Entry.text,
    "in_state": Entry.text,
    "fading": Entry.text,
    "at_peak": Entry.integer,
    "time_limit": Entry.measurement,
}
"""Options of which nothing but the form can be checked."""
_SINR_KEYS = ("threshold", "noise", "power", "exponent", "loss")


def check_options(audit: Audit) -> None:
    """An option that is null, or absent, was not given."""
    if audit.command == "plan":  # They made the scenario that it started from.
        audit = audit.about(audit.result["original"])
    given = {key: option for key, option in audit.options.members() if not option.is_null}
    for key, read in _FORMS.items():
        if key in given:
            read(given[key])
    if "epsilon" in given and given["epsilon"].number() != audit.network.epsilon:
        raise given["epsilon"].false("option-epsilon", "the embedded scenario has another epsilon")
    if "interference" in given and not _is_model(given["interference"], audit, audit.is_older and "fail" in given):
        raise given["interference"].false("option-interference", "the embedded scenario has another model")
    for key, count in (("radios", audit.network.stated_radios), ("channels", audit.network.channels)):
        if key in given and given[key].integer() != count:
            raise given[key].false("option-count", f"the embedded scenario has another number of {key}")
    if "set_capacity" in given:
        links = audit.network.links
        for link, capacity in given["set_capacity"].members():
            if link not in links or capacity.number() != links[link].capacity:
                raise capacity.false("option-capacity", f"the scenario has no link {quoted(link)} of this capacity")


def _is_model(option: Entry, audit: Audit, has_failures: bool) -> bool:
    """The option has the command line's spelling. Measured losses have none, so then it has the scenario's."""
    model = audit.scenario["interference"]
    if isinstance(model.value, str):
        return option.text() == model.value
    if "distance" in model:
        return option.text() == f"distance:{model['distance'].text()}"
    sinr = model["sinr"]
    if has_failures and isinstance(option.value, dict):
        return bool(_without_lost_nodes(option["sinr"], audit.network.nodes) == {"losses": [], **sinr.value})
    if "losses" in sinr:
        return bool(option.value == model.value)
    return option.text() == "sinr:" + ",".join(f"{key}={sinr[key].text()}" for key in _SINR_KEYS if key in sinr)


def _without_lost_nodes(sinr: Entry, nodes: set[str]) -> dict[str, object]:
    """In an older result, a failed node is gone, and took its measured losses along."""
    losses = [loss.value for loss in sinr["losses"].items() if {loss["from"].text(), loss["to"].text()} <= nodes]
    return {**sinr.value, "losses": losses}
