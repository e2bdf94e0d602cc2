"""What a sweep returns."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, jsonable
from ...base.arguments import checks_arguments
from ...base.errors import counted
from .summaries import DifferenceRow, SummaryRow, differences, summary
from .sweep_file import SweepRow


@dataclass(frozen=True, repr=False)
class SweepResult(Answer):
    """The runs of a grid.

    Attributes:
        rows: One for each run: by scheduler, then load or rate, then ε, then seed, each in the order given.
        reused: How many of them were in the file already.
        boundary_rate: The flows' mean rate at load 1.
        warnings: The settings that put some run beyond the theorems, the saved rows that could not be reused, and how
            to go on if a start-up hump stopped a run.
    """

    command = "sweep"
    rows: tuple[SweepRow, ...]
    reused: int
    boundary_rate: Fraction
    warnings: tuple[str, ...]
    _unit: str | None = field(default=None, kw_only=True, compare=False)

    def summary(self) -> list[SummaryRow]:
        """The delay across the seeds, with its 95% interval. It is what the command prints and plots.

        Returns:
            A row for each scheduler, load and ε, in the order of `rows`. An interval needs two seeds or more.

        Cost:
            Linear in the rows.

        Example:
            >>> from lambdastar import example, sweep
            >>> (point,) = sweep(example("relay"), "bp", loads=[0.5], seeds=5, slots=1000, jobs=1).summary()
            >>> point.seeds, point.mean_delay_low < point.mean_delay < point.mean_delay_high
            (5, True)
        """
        return summary(self.rows)

    @checks_arguments
    def differences(self, against: str | None = None, figure: str = "mean_delay") -> list[DifferenceRow]:
        """Each scheduler less one of them, seed by seed, with 95% intervals.

        A seed gives both the same arrivals, so the luck that they share cancels out.

        Args:
            against: The scheduler to subtract, as the rows call it; by default the first.
            figure: `mean_delay`, `delay_p99`, `throughput`, `mean_backlog` or `backlog`.

        Returns:
            A row for each other scheduler, load and ε, in the order of `rows`.

        Raises:
            InputError: There is no such scheduler or figure.

        Cost:
            Linear in the rows.

        Example:
            >>> from lambdastar import example, sweep
            >>> runs = sweep(example("relay"), ["flq-mws", "bp"], loads=[0.5], seeds=5, slots=1000, jobs=1)
            >>> [(gap.scheduler, gap.against, gap.high < 0) for gap in runs.differences()]
            [('bp', 'flq-mws', True)]
        """
        return differences(self.rows, against, figure)

    def _body(self) -> dict[str, Any]:
        across_seeds = {"summary": jsonable(self.summary()), "differences": jsonable(self.differences())}
        return self._keys("rows", "reused", "boundary_rate", "warnings") | across_seeds

    def _summary(self) -> str:
        return f"{counted(len(self.rows), 'run')} of {', '.join(dict.fromkeys(row.scheduler for row in self.rows))}"
