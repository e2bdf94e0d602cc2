"""What a claim's check is given, and where it records what it has confirmed."""

from collections.abc import Iterator
from typing import Any

from .interference import Interference
from .reading import Entry, Place, path_of
from .scenario import Network


class Audit:
    """One result under examination. A key counts as unchecked until some claim confirms it, so none can be missed."""

    def __init__(self, result: Entry) -> None:
        self.result, self.clock = result, result.clock
        self.command = result["command"].text()
        self.options = result["options"]
        self.network = Network(result["scenario"])
        self.interference = Interference(result["scenario"]["interference"], self.network)
        # A checker that knows only format 1 would ignore these keys, and confirm the result under the wrong model.
        is_lossy = any(link.delivery != 1 for link in self.network.links.values())
        if (result["format"].integer() == 2) != (is_lossy or self.network.has_radio_model):
            cause = "a result has format 2 exactly when its scenario has radios, channels, delivery or sinr"
            raise result["format"].unreadable("format-of-model", cause)
        self.confirmed: list[str] = []
        self._checked: set[Place] = set()
        self._missing_evidence: list[str] = []
        # These say what the claims are about, and claim nothing themselves.
        self.mark_checked(result["format"], result["command"], result["scenario"])

    def confirm(self, sentence: str, *entries: Entry) -> None:
        """Record that a claim holds, and the entries that it has checked in full."""
        self.confirmed.append(sentence)
        self.mark_checked(*entries)

    def mark_checked(self, *entries: Entry) -> None:
        """Record entries that are checked in full, but are not worth a sentence."""
        self._checked.update(entry.place for entry in entries)

    def note_missing_evidence(self, key: str) -> None:
        """List as unchecked a key that an older result does not have."""
        self._missing_evidence.append(key)

    def unchecked(self) -> tuple[str, ...]:
        """The paths of all that is not checked. Options, and whatever is checked in part, are listed key by key."""
        opened = {place[:length] for place in self._checked for length in range(len(place))} | {self.options.place}

        def walk(value: Any, place: Place) -> Iterator[str]:
            if place in self._checked:
                return
            if place in opened and isinstance(value, dict | list):
                for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
                    yield from walk(inner, (*place, step))
            else:
                yield path_of(place)

        return (*walk(self.result.value, ()), *self._missing_evidence)
