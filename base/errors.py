"""The errors that lambdastar raises on purpose, and helpers that word them."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass

Place = tuple[str | int, ...]
"""Keys and positions that lead from the top of a document to one value in it."""


class LambdaStarError(Exception):
    """The root of every error that lambdastar raises on purpose."""


class InputError(LambdaStarError, ValueError):
    """A file, an option or an argument is wrong. A reader turns `place` into a line number."""

    def __init__(self, message: str, place: Place = ()) -> None:
        super().__init__(message)
        self.place = place

    def within(self, *steps: str | int) -> "InputError":
        """This error, with its place as seen from what holds the value: `steps` lead from there to it."""
        self.place = (*steps, *self.place)
        return self


class LimitError(InputError):
    """The request is past one of the stated limits."""


class TimeLimitError(LambdaStarError):
    """A search ran out of time before it had anything to report."""


class ScheduleError(LambdaStarError):
    """A user's scheduler failed, or chose links that cannot be active together."""


class WorkerError(LambdaStarError):
    """A process or a cluster that was running a sweep was lost."""


_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def shown(value: object) -> str:
    """A user's value, quoted and cut to a length that suits a message."""
    if value is None:
        return "nothing"
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = printable(str(value))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(names: Iterable[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    items = list(names)
    head = ", ".join(printable(name)[:80] for name in items[:most])
    return head if len(items) <= most else f"{head} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """A count with its noun: '1 link', '2 links'."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def nearest(word: str, known: Iterable[str], called: Callable[[str], str] = str) -> str:
    """A clause that suggests the closest known word, or else lists the known ones.

    Where labels may stand for the `known` ids, `called` gives them. Either may be suggested, and the labels are listed.
    """
    ids = list(known)
    options = list(map(called, ids))
    # Comparing words is slow, so a long list and a long word are cut short.
    folded = {option.casefold(): option for option in (*ids[:5000], *options[:5000])}
    import difflib  # Only an error needs it.

    close = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    if close:
        return f"did you mean {shown(folded[close[0]])}?"
    return f"choose from {listing(options, 12)}" if options else "there are none"


def require_known(
    names: Iterable[str], known: Mapping[str, object], kind: str, place: Place = (), called: Callable[[str], str] = str
) -> None:
    """Refuse the first name that is not among the known ones. `called` is as for `nearest`."""
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {shown(name)}; {nearest(str(name), known, called)}", place)
