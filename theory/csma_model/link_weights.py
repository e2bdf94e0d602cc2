"""The argument `weight`: one weight function for all links, or the paper's g_l, one for each."""

from collections.abc import Mapping
from dataclasses import replace

from ...base.deadline import Deadline
from ...network.elements import by_id
from ...network.model import Scenario, require_known
from ...network.naming import Meanings, Naming
from ..schedulers import PAPER_WEIGHT
from .weights import Membership, WeightClass, weight_class

WeightLike = str | Mapping[str, str]
"""A function of x, or link id → function."""
THE_REST = "*"
"""In place of a link id: all links that are not named."""


def weights_by_id(weight: Mapping[str, str], scenario: Scenario) -> dict[str, str]:
    """The same functions, with ids in place of the links' other names."""
    meanings = Meanings(scenario)
    return by_id(weight, lambda name: name if name == THE_REST else meanings.link(name))


def weight_texts(weight: WeightLike, scenario: Scenario) -> dict[str, str]:
    """Link id → its weight function, for every link. Without an entry for the rest, those get the paper's."""
    if isinstance(weight, str):
        return dict.fromkeys(scenario.link_by_id, weight)
    weight = weights_by_id(weight, scenario)
    named = [link for link in weight if link != THE_REST]
    require_known(named, scenario.link_by_id, "link", called=Naming(scenario).link)
    return {link: weight.get(link, weight.get(THE_REST, PAPER_WEIGHT)) for link in scenario.link_by_id}


def least_class(weight: WeightLike, scenario: Scenario, deadline: Deadline) -> WeightClass:
    """The classes that hold the functions of all links that flows use, or of all links where there are no flows."""
    if isinstance(weight, str):
        return weight_class(weight, time_limit=deadline)
    texts = weight_texts(weight, scenario)
    in_use = dict.fromkeys(link for flow in scenario.flows for link in flow.route) or texts
    found = {text: weight_class(text, time_limit=deadline) for text in dict.fromkeys(map(texts.__getitem__, in_use))}
    from_worst = [Membership.NO, Membership.UNKNOWN, Membership.YES].index
    worst = min(found, key=lambda text: (from_worst(found[text].in_c), from_worst(found[text].in_b)))
    if len(found) == 1 or found[worst].in_c is not Membership.YES:
        in_b = min((each.in_b for each in found.values()), key=from_worst)
        return replace(found[worst], in_b=in_b, reason=f"for {worst}, {found[worst].reason}")
    return WeightClass(Membership.YES, Membership.YES, "each is a power of x")
