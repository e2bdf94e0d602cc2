"""Open questions: what a file leaves unsaid although the answer depends on it, and the one refusal that lists them."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any, TypeVar

from ..base.errors import InputError, counted
from ..network.interference import Interference
from .options import ImportOptions

T = TypeVar("T")


class Doubt(StrEnum):
    """The readings that may be too hopeful and have no option of their own: the values of `--accept`."""

    SIMILAR_IDS = "similar-ids"
    ID_OVER_LABEL = "id-over-label"
    NAMELESS_LINKS = "nameless-links"
    MAP_DISTANCES = "map-distances"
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
            changed[name] = {**getattr(options, name), **value}
        elif isinstance(value, list):
            changed[name] = [*getattr(options, name), *value]
        elif name == "interference":
            changed[name] = Interference.of(value)
    return replace(options, **changed)


def _refusal(file_name: str, questions: Sequence[OpenQuestionError]) -> str:
    lines = [f"{file_name}: the answer depends on what the file does not say ({counted(len(questions), 'question')})"]
    lines += [f"{number}. {question}" for number, question in enumerate(questions, start=1)]
    typed = [word for question in questions for word in _as_typed(question.answer)]
    lines += ["Add these options, with your own values in place of the examples:", f"  {shlex.join(typed)}"]
    return "\n  ".join(lines)


def _as_typed(answer: Mapping[str, Any]) -> Iterator[str]:
    for name, value in answer.items():
        option = "--" + name.replace("_", "-")
        if value is True:
            yield option
        elif isinstance(value, dict):
            yield from (word for key, each in value.items() for word in (option, f"{key}={each}"))
        elif isinstance(value, list):
            has_commas = any("," in each for each in value)
            yield from (word for each in (value if has_commas else [",".join(value)]) for word in (option, each))
        else:
            yield from (option, value)
