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
    "method": Entry.text,
    "time_limit": Entry.measurement,
}
"""Options of which nothing but the form can be checked."""


def check(audit: Audit) -> None:
    """An option that is null, or absent, was not given."""
    given = {key: option for key, option in audit.options.members() if not option.is_null}
    for key, read in _FORMS.items():
        if key in given:
            read(given[key])
    if "epsilon" in given and given["epsilon"].number() != audit.network.epsilon:
        raise given["epsilon"].false("option-epsilon", "the embedded scenario has another epsilon")
    if "interference" in given and given["interference"].text() != audit.interference.name:
        raise given["interference"].false("option-interference", "the embedded scenario has another model")
    if "set_capacity" in given:
        links = audit.network.links
        for link, capacity in given["set_capacity"].members():
            if link not in links or capacity.number() != links[link].capacity:
                raise capacity.false("option-capacity", f"the scenario has no link {quoted(link)} of this capacity")
