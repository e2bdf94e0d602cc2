"""One run of a command on a scenario, and how its answer is given: in words or as JSON, with a table and a picture."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from ..base.answer import Answer, ExitStatus
from ..base.deadline import Deadline
from ..base.files import write_whole
from ..commands import COMMANDS, loaded, names_in, words
from .terminal import emit, note, save_scenario, writing

if TYPE_CHECKING:
    from ..capacity.load import LoadResult
    from ..network.model import Scenario


class Job(NamedTuple):
    """The scenario after the what-if options, what the user called it, and how to answer."""

    scenario: "Scenario"
    whole: "Scenario"
    """The same with all its states and peaks, where `scenario` is one of them."""
    source: str
    deadline: Deadline
    as_json: bool
    known: "LoadResult | None"
    """The load, if `--load` has found it already."""
    csv: str | None
    plot: str | None

    def answer(
        self,
        result: Answer,
        *,
        instead: str | None = None,
        stdout_is_taken: bool = False,
        drawing: Mapping[str, object] | None = None,
        **context: object,
    ) -> ExitStatus:
        """Print the result, save what `--csv` and `--plot` ask for, and return the exit status.

        `instead` is a file's content, which is printed in place of the words. If `stdout_is_taken` by a file, the words
        go aside. `drawing` is for the picture's function, and `context` for that of the words.
        """
        from ..report.words.left_out import state_sentence

        with self._then_picture(result, drawing or {}):
            self._save_table(result)
            if stdout_is_taken or self.csv == "-":
                print(words(result, self.scenario, **context), file=sys.stderr)
            elif self.as_json or instead:
                self.note_cut_off_flows()
                if sentence := state_sentence(result.options):
                    note(f"note: {sentence}")
                emit(instead if instead and not self.as_json else result.to_json() + "\n")
            else:
                print(words(result, self.scenario, **context), flush=True)
        return result.exit_status

    def save(self, found: "Scenario", path: str, *, keeps_rates: bool = True) -> None:
        """Save a scenario that has new routes or rates. If they were found for one state, it gets the others back."""
        from ..network.conditions import is_changing, with_conditions_of

        if is_changing(self.whole):
            load_scale = self.scenario.changes and self.scenario.changes.load_scale
            found = with_conditions_of(
                self.whole.scaled(load_scale) if load_scale else self.whole, found, keeps_rates=keeps_rates
            )
        save_scenario(found, path)

    def note_cut_off_flows(self) -> None:
        """Say so on standard error, where the answer is not in words."""
        from ..report.words.left_out import cut_off_clause

        if clause := cut_off_clause(self.scenario):
            note(f"note: {clause}")

    def _save_table(self, result: Answer) -> None:
        table = COMMANDS[result.command].table
        if self.csv is None or table is None:
            return
        from ..report.words.tables import csv_text

        text = csv_text(loaded(table.place), result, names_in(result, self.scenario))
        if self.csv == "-":
            emit(text)
            return
        with writing("the table", self.csv):
            write_whole(self.csv, text)

    @contextmanager
    def _then_picture(self, result: Answer, drawing: Mapping[str, object]) -> Iterator[None]:
        """Draw once the answer is out, so that a picture that fails loses no answer.

        A reader of the answer that leaves early, as `head` does, loses no picture either.
        """

        def draw() -> None:
            if self.plot and (picture := COMMANDS[result.command].picture):
                with writing("the picture", self.plot):
                    loaded(picture.place)(result, self.plot, **drawing)

        try:
            yield
        except BrokenPipeError:
            draw()
            raise
        draw()
