"""What an import tells the user: the account of what it did, or else the questions that the file leaves open.

The account says what was read, merged, dropped and assumed. An open question is something that the file does not say
although the answer depends on it. One refusal lists them all.
"""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum, StrEnum, auto
from typing import Any, TypeVar

from ..base.errors import InputError, counted, listing
from .options import ImportOptions, as_typed

T = TypeVar("T")


class Doubt(StrEnum):
    """The readings that may be too hopeful and have no option of their own: the values of `--accept`."""

    SIMILAR_IDS = "similar-ids"
    ID_OVER_LABEL = "id-over-label"
    NAMELESS_LINKS = "nameless-links"
    MAP_DISTANCES = "map-distances"
    MISSING_NEIGHBOURS = "missing-neighbours"
    UNREAD_NUMBERS = "unread-numbers"


class OpenQuestionError(InputError):
    """A stage cannot go on without guessing. `answer` is an example of the options that would settle it."""

    def __init__(self, question: str, **answer: Any) -> None:
        super().__init__(question)
        self.answer = answer


def unless_questions_are_open(run: Callable[[ImportOptions], T], options: ImportOptions, file_name: str) -> T:
    """What `run` makes with these options, or else an `InputError` that lists all its questions.

    One answer can raise the next question: a link needs a capacity only once it has a quality. So the import is run
    again with each example answer, until it gets through. That also proves that the options which we print will work.
    """
    questions: list[OpenQuestionError] = []
    while True:
        try:
            result = run(options)
        except OpenQuestionError as question:
            assert all(question.answer != earlier.answer for earlier in questions), "an answer settles its question"
            questions.append(question)
            options = _with_answer(options, question.answer)
        except InputError as fault:
            if not questions:
                raise
            raise InputError(f"{_refusal(file_name, questions)}\n  That leaves this fault: {fault}") from None
        else:
            if questions:
                raise InputError(_refusal(file_name, questions))
            return result


def _with_answer(options: ImportOptions, answer: Mapping[str, Any]) -> ImportOptions:
    """An option that can be repeated keeps what it had, as on the command line."""
    changed = dict(answer)
    for name, value in answer.items():
        if isinstance(value, dict):
            changed[name] = {**(getattr(options, name) or {}), **value}
        elif isinstance(value, list):
            changed[name] = [*getattr(options, name), *value]
    return replace(options, **changed)


def _refusal(file_name: str, questions: Sequence[OpenQuestionError]) -> str:
    lines = [f"{file_name}: the answer depends on what the file does not say ({counted(len(questions), 'question')})"]
    lines += [f"{number}. {question}" for number, question in enumerate(questions, start=1)]
    typed = [word for question in questions for word in _words_for(question.answer)]
    lines += ["Add these options, with your own values in place of the examples:", f"  {shlex.join(typed)}"]
    return "\n  ".join(lines)


def _words_for(answer: Mapping[str, Any]) -> Iterator[str]:
    for name, value in answer.items():
        option = as_typed(name)
        if value is True:
            yield option
        elif isinstance(value, dict):
            yield from (word for key, each in value.items() for word in (option, f"{key}={each}"))
        elif isinstance(value, list):
            has_commas = any("," in each for each in value)
            yield from (word for each in (value if has_commas else [",".join(value)]) for word in (option, each))
        else:
            yield from (option, value)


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
