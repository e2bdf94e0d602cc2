"""What a claim's check is given, and where it records what it has confirmed."""

import copy
from collections.abc import Iterator
from typing import Any

from .conditions import Conditions
from .interference import Interference
from .reading import Entry, Place
from .scenario import Network

NEWEST_FORMAT = 3


class Audit:
    """One result under examination. A key counts as unchecked until some claim confirms it, so none can be missed."""

    def __init__(self, result: Entry) -> None:
        self.result, self.clock = result, result.clock
        self.command = result["command"].text()
        self.options = result["options"]
        self.is_older = result["format"].integer() < NEWEST_FORMAT
        """Whether it is of format 1 or 2, in which some figures had no evidence."""
        self._read_network(result["scenario"])
        self.confirmed: list[str] = []
        self._checked: set[Place] = set()
        self._missing_evidence: list[Entry] = []
        # These say what the claims are about, and claim nothing themselves.
        self.mark_checked(result["format"], result["command"], result["scenario"])

    def _read_network(self, scenario: Entry) -> None:
        self.scenario, self.network = scenario, Network(scenario)
        self.conditions = Conditions(scenario, self.network)
        self.interference = Interference(scenario["interference"], self.network)

    def about(self, scenario: Entry) -> "Audit":
        """The audit of evidence in this result that is for another scenario. Its sentences are not passed on."""
        other = copy.copy(self)
        other.confirmed = []
        other._read_network(scenario)
        return other

    def confirm(self, sentence: str, *entries: Entry) -> None:
        """Record that a claim holds, and the entries that it has checked in full."""
        self.confirmed.append(sentence)
        self.mark_checked(*entries)

    def mark_checked(self, *entries: Entry) -> None:
        """Record entries that are checked in full, but are not worth a sentence."""
        self._checked.update(entry.place for entry in entries)

    def note_missing_evidence(self, key: str) -> None:
        """List as unchecked a key that an older result does not have."""
        self._missing_evidence.append(self.result.optional(key))

    def unchecked(self) -> tuple[Entry, ...]:
        """All that is not checked. Options, and whatever is checked in part, are listed key by key."""
        opened = {place[:length] for place in self._checked for length in range(len(place))} | {self.options.place}

        def walk(value: Any, place: Place) -> Iterator[Entry]:
            if place in self._checked:
                return
            if place in opened and isinstance(value, dict | list):
                for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
                    yield from walk(inner, (*place, step))
            else:
                yield Entry(value, place, self.clock)

        return (*walk(self.result.value, ()), *self._missing_evidence)
