"""What text and pictures call a scenario's nodes, links and flows, and which of them a user means by a name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import product

from ..base.numbers import brief
from ..base.values import End, nodes_of
from .elements import Flow, Link, ids_by_label, labels_of, node_ids, only_candidate
from .model import Scenario

_GENERATED_FLOW_ID = r"f[0-9]+(/[0-9]+)*"


class Naming:
    """Names for people. No two nodes, links or flows get the same one, and an unknown id is its own name.

    A label is used if it is no other's label or id. The first name of each kind takes one pass over the scenario, so
    keep one `Naming` for a whole text. Names are the user's text: whoever shows them must escape them.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def node(self, node: str) -> str:
        """The node's label, or else its id."""
        return self._node_names.get(node, node)

    def link(self, link: str) -> str:
        """The link's label; or else its id, in which ends such as `A->B` are replaced by their names."""
        return self._link_names.get(link, link)

    def link_or_node(self, item: str) -> str:
        """The name of the link with this id, or else of the node."""
        return self.link(item) if item in self.scenario.link_by_id else self.node(item)

    def flow(self, flow: str) -> str:
        """The flow's label, or else its id. Among labelled nodes, an id such as `f7` is followed by the flow's ends."""
        if flow not in self._flow_labels and self._node_names and re.fullmatch(_GENERATED_FLOW_ID, flow):
            return self.flow_with_ends(flow)
        return self.flow_alone(flow)

    def flow_alone(self, flow: str) -> str:
        """The flow's label, or else its id, without its ends."""
        return self._flow_labels.get(flow, flow)

    def flow_with_ends(self, flow: str) -> str:
        """'video (hall to farm)', or the name alone if the flow's links have no ends."""
        name = self.flow_alone(flow)
        if flow not in self._flows:
            return name
        found, links = self._flows[flow], self.scenario.link_by_id
        ends = (links[found.route[0]].source, links[found.route[-1]].target) if found.route else None
        source, target = ends or (found.source, found.target)
        return f"{name} ({self._end(source)} to {self._end(target)})" if source and target else name

    def _end(self, end: End) -> str:
        nodes = nodes_of(end)
        return " or ".join(map(self.node, nodes)) if len(nodes) <= 2 else f"any of {len(nodes):,} nodes"

    def amount(self, value: Fraction | str) -> str:
        """A rate or a capacity, with the scenario's unit if it has one. Text is taken as already written out."""
        text = value if isinstance(value, str) else brief(value)
        return f"{text} {self.scenario.unit}" if self.scenario.unit else text

    def heading(self, quantity: str) -> str:
        """'rate (Mbit/s)', for a column or an axis of rates or capacities."""
        return f"{quantity} ({self.scenario.unit})" if self.scenario.unit else quantity

    @cached_property
    def _node_names(self) -> Mapping[str, str]:
        labels = labels_of(self.scenario.nodes)
        return unambiguous(labels, node_ids(self.scenario.links, self.scenario.nodes)) if labels else {}

    @cached_property
    def _link_names(self) -> Mapping[str, str]:
        links = self.scenario.link_by_id
        labels = unambiguous(labels_of(self.scenario.links), links)
        if not self._node_names:
            return labels
        by_ends = {link.id: self._by_ends(link) for link in links.values() if link.id not in labels}
        return unambiguous(by_ends, [*links, *labels.values()]) | labels

    def _by_ends(self, link: Link) -> str:
        ending = _ending(link)
        return link.id if ending is None else f"{self.node(str(link.source))}->{self.node(str(link.target))}{ending}"

    @cached_property
    def _flow_labels(self) -> Mapping[str, str]:
        return unambiguous(labels_of(list(self._flows.values())), self._flows)

    @cached_property
    def _flows(self) -> Mapping[str, Flow]:
        flows = self.scenario.flows + self.scenario.cut_off
        wholes = {flow.part_of: replace(flow, id=flow.part_of) for flow in reversed(flows) if flow.part_of}
        return wholes | {flow.id: flow for flow in flows}


class Meanings:
    """The id that a name stands for. An id always wins over a label, and a name that fits several is an error.

    A name that fits none comes back as it is, for the caller to refuse in its own words.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def node(self, name: str) -> str:
        """The node with this id or label."""
        return name if name in self._nodes else only_candidate(name, self._nodes_by_label.get(name, ()), "nodes")

    def link(self, name: str) -> str:
        """The link with this id or label; or with this id once labels stand for its ends, as in `hall->mill`."""
        return name if name in self._scenario.link_by_id else only_candidate(name, self._links_called(name), "links")

    def link_or_node(self, name: str) -> str:
        """Either kind, as `--fail` takes them."""
        if name in self._scenario.link_by_id or name in self._nodes:
            return name
        return only_candidate(name, [*self._links_called(name), *self._nodes_by_label.get(name, ())], "links or nodes")

    def flow(self, name: str) -> str:
        """The flow with this id or label."""
        return name if name in self._flows else only_candidate(name, self._flows_by_label.get(name, ()), "flows")

    def _links_called(self, name: str) -> Sequence[str]:
        return self._links_by_label.get(name) or self._links_by_ends.get(name, ())

    @cached_property
    def _nodes(self) -> set[str]:
        return node_ids(self._scenario.links, self._scenario.nodes)

    @cached_property
    def _flows(self) -> set[str]:
        return {flow.id for flow in self._scenario.flows + self._scenario.cut_off}

    @cached_property
    def _nodes_by_label(self) -> Mapping[str, list[str]]:
        return ids_by_label(self._scenario.nodes)

    @cached_property
    def _links_by_label(self) -> Mapping[str, list[str]]:
        return ids_by_label(self._scenario.links)

    @cached_property
    def _flows_by_label(self) -> Mapping[str, list[str]]:
        return ids_by_label(self._scenario.flows + self._scenario.cut_off)

    @cached_property
    def _links_by_ends(self) -> Mapping[str, list[str]]:
        labels = {node: label for node, label in labels_of(self._scenario.nodes).items() if label not in self._nodes}
        found = defaultdict(list)
        for link in self._scenario.links:
            if (ending := _ending(link)) is not None:
                spellings = ({end, labels.get(str(end), end)} for end in (link.source, link.target))
                for source, target in product(*spellings):
                    found[f"{source}->{target}{ending}"].append(link.id)
        return found


def _ending(link: Link) -> str | None:
    """What follows the ends in an id such as `A->B` or `A->B#2`. None if the id was not made from the ends."""
    ending = link.id.removeprefix(f"{link.source}->{link.target}")
    return None if link.source is None or ending == link.id or ending[:1].isalnum() else ending


def unambiguous(names: Mapping[str, str], taken: Iterable[str]) -> dict[str, str]:
    """Those of id → name whose name occurs once, and is not taken."""
    uses = Counter(names.values())
    uses.update(iter(taken))
    return {item: name for item, name in names.items() if uses[name] == 1}
