"""The account of an import: what was read, merged, dropped and assumed."""

from collections.abc import Iterable
from enum import Enum, auto

from ..base.errors import listing
from .questions import Doubt, OpenQuestionError


class Topic(Enum):
    """What a line is about. The account gives the topics in this order, whichever stage comes to them first."""

    HEADLINE = auto()
    FILE = auto()
    NODES = auto()
    LINKS = auto()
    NETWORK = auto()
    TRAFFIC = auto()


class Account:
    """The lines that the stages of one import have added, and the caveats that go into its scenario."""

    def __init__(self, accepted: Iterable[str]) -> None:
        self._accepted = set(accepted)
        self._lines: dict[Topic, list[str]] = {topic: [] for topic in Topic}
        self.caveats: list[str] = []
        self.node_names: dict[str, str] = {}
        """Node id → its label, for lines that are written before there is a scenario to ask."""

    def nodes(self, ids: Iterable[str]) -> str:
        """The first few of these nodes, by name."""
        return listing((self.node_names.get(node, node) for node in ids), 3)

    def add(self, topic: Topic, line: str) -> None:
        """Add a line. It starts with what was done, such as 'read', 'merged', 'dropped' or 'assumed'."""
        self._lines[topic].append(line)

    def add_once(self, topic: Topic, line: str) -> None:
        """Add a line unless it is there already."""
        if line not in self._lines[topic]:
            self.add(topic, line)

    def caveat(self, sentence: str) -> None:
        """Note a choice of the user's that could make a verdict too hopeful. It is repeated in every verdict."""
        if sentence not in self.caveats:
            self.caveats.append(sentence)

    def doubt(self, doubt: Doubt, question: str, caveat: str) -> None:
        """Ask the question, unless the user has accepted the hopeful reading. That leaves the caveat."""
        if doubt not in self._accepted:
            raise OpenQuestionError(question, accept=[doubt.value])
        self.caveat(f"{caveat} (--accept {doubt}).")

    def about(self, topic: Topic) -> tuple[str, ...]:
        """The lines of one topic, in the order in which they were added."""
        return tuple(self._lines[topic])

    def lines(self) -> tuple[str, ...]:
        """The whole account, with the caveats last."""
        lines = [line for topic in Topic for line in self._lines[topic]]
        return (*lines, *(f"caveat: {sentence}" for sentence in self.caveats))
