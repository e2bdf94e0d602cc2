"""What `failures` returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, jsonable
from ...base.errors import counted
from ...base.numbers import exact
from ...network.model import Scenario
from ...theory.hypotheses import LoadBounds, Reason
from ...theory.verdict import Scope, Verdict, is_at_most


@dataclass(frozen=True)
class Failure:
    """The network with one link pair or node failed, as `check` judges it after `adjust(fail=[failed])`.

    Attributes:
        failed: The id of the link or node; None for the intact network.
        links: The links that can no longer be used.
        cut_off: The flows that have no route, or are pinned to one that is broken, now or already before.
        moved: The flows that take another route.
        ended: The flows that serve the failed node. They go with it, and do not count as cut off.
        load: The load of the flows that have a route, at rate 1 if they have none. None if no flow has one.
        verdict: The verdict, or None if every flow has ended.
        reasons: All that stands in the way of a guarantee, or None likewise.
    """

    failed: str | None
    links: tuple[str, ...]
    cut_off: tuple[str, ...]
    moved: tuple[str, ...]
    ended: tuple[str, ...]
    load: LoadBounds | None
    verdict: Verdict | None
    reasons: tuple[Reason, ...] | None


def is_survived(case: Failure, max_load: Fraction | None) -> bool | None:
    """Whether the case is guaranteed within `max_load`; None if only time stood in the way."""
    within = is_at_most(case.load, max_load) if case.load and max_load else True
    if within is False or case.verdict in (Verdict.NOT_GUARANTEED, Verdict.OVERLOADED):
        return False
    return None if within is None or case.verdict is Verdict.UNDECIDED else True


def worst_first(case: Failure) -> tuple[int, bool, Fraction]:
    """A key to sort by: most flows cut off, then those without a guarantee, then the highest load."""
    return -len(case.cut_off), not case.reasons, -case.load.upper if case.load else Fraction(0)


@dataclass(frozen=True, repr=False)
class FailuresResult(Answer):
    """What the loss of any one link pair or node does to the guarantee.

    Attributes:
        scenario: The intact network. Flows of rate 0 are left out.
        scope: `rates`, or `routes` if the flows have none. Then a guarantee covers any load that is small enough.
        intact: The network with nothing more failed.
        failures: A case for each link pair or node that some flow uses, worst first.
        untried: The ids of the cases that time ran out before, which `failures` lacks.
    """

    command = "failures"
    scenario: Scenario
    scope: Scope
    intact: Failure
    failures: tuple[Failure, ...]
    untried: tuple[str, ...]

    @property
    def survives(self) -> bool | None:
        """Whether the network and every case is guaranteed, within `max_load`, with no flow cut off.

        It is None if only time stood in the way.
        """
        outcomes = {is_survived(case, max_load_of(self)) for case in (self.intact, *self.failures)}
        if False in outcomes:
            return False
        return None if None in outcomes or self.untried else True

    def _body(self) -> dict[str, Any]:
        intact = {key: jsonable(getattr(self.intact, key)) for key in ("load", "verdict", "reasons", "cut_off")}
        caveats = list(self.scenario.caveats)
        return {
            **self._keys("survives", "scope"),
            "intact": intact,
            **self._keys("failures", "untried"),
            "caveats": caveats,
        }

    def _summary(self) -> str:
        harmful = sum(is_survived(case, max_load_of(self)) is False for case in self.failures)
        answer = {True: "survives", False: "does not survive", None: "undecided"}[self.survives]
        return f"{answer}, {harmful:,} of {counted(len(self.failures), 'case')} not survived"


def max_load_of(result: FailuresResult) -> Fraction | None:
    """The ceiling on the load that was asked for, if any."""
    ceiling = result.options["max_load"]
    return None if ceiling is None else exact(ceiling)
