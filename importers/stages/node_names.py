"""The node that a name in an option, a flow file or a capacity file means."""

from collections import defaultdict
from functools import cached_property

from ...base.errors import InputError, listing, nearest, shown
from ..account import Account
from ..questions import Doubt
from .draft import Draft
from .spellings import plain_spelling


class NodeNames:
    """A name is an id, else another spelling of one, else a label that only one node has.

    `ids` holds the declared nodes and then the other endpoints, as an ordered set. Flows are generated in that order.
    """

    def __init__(self, draft: Draft, account: Account) -> None:
        scenario = draft.scenario
        ends = [end for link in scenario.links for end in (link.source, link.target) if end is not None]
        self.ids = dict.fromkeys([node.id for node in scenario.nodes] + ends)
        self._down_nodes = draft.down_nodes
        self._account = account
        self._by_label = defaultdict(list)
        for node in scenario.nodes:
            if node.label is not None:
                self._by_label[plain_spelling(node.label)].append(node.id)
        # Where labels and ids are drawn from the same names, falling back on labels would mix the two numberings.
        self._labels_clash = any(label in self.ids and label not in ids for label, ids in self._by_label.items())
        self._ambiguous: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return len(self._candidates(name)) == 1

    def split(self, text: str) -> list[str]:
        """The names in a list with commas. A name may itself hold commas or spaces, and then it wins."""
        if text in self:
            return [text]
        return [part if part in self.ids else part.strip() for part in text.split(",")]

    def find(self, name: str, where: str | None = None) -> str:
        """The id of the node with this name."""
        candidates = self._candidates(name)
        if len(candidates) != 1:
            fault = self._fault(name, candidates)
            raise InputError(f"{where}: {fault}" if where else fault)
        (node,) = candidates
        labelled = self._by_label.get(plain_spelling(name), [node])
        if node not in labelled:
            self._ambiguous[name] = labelled[0]
        return node

    def ask_about_ambiguous_names(self) -> None:
        """Once all names are found, ask about those that could have meant another node."""
        if self._ambiguous:
            names = listing(map(shown, self._ambiguous), 3)
            question = f"These names are one node's id and another's label: {names}. Do you mean the ids?"
            self._account.doubt(Doubt.ID_OVER_LABEL, question, f"Names that are also labels were read as ids: {names}")

    def _candidates(self, name: str) -> list[str]:
        if name in self.ids:
            return [name]
        if name in self._down_nodes:
            return []
        plain = plain_spelling(name)
        return self._by_spelling.get(plain) or ([] if self._labels_clash else self._by_label.get(plain, []))

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for node in self.ids:
            found[plain_spelling(node)].append(node)
        return found

    def _fault(self, name: str, candidates: list[str]) -> str:
        if candidates:
            return f"{shown(name)} could be any of the nodes {listing(candidates)}; use the id"
        if name in self._down_nodes:
            return f"the node {shown(name)} is marked as down, and was dropped; leave it out, or add --keep-down"
        if labelled := self._by_label.get(plain_spelling(name)):
            return f"{shown(name)} is the label of node {shown(labelled[0])}, but other labels are ids too; use ids"
        return f"there is no node {shown(name)}; {nearest(name, [*self.ids, *self._by_label])}"
