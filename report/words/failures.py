"""What the loss of a link or a node does: the words of `failures`."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import cast

from ...base.errors import counted, listing
from ...base.numbers import approximate, brief
from ...network.model import all_flows
from ...network.naming import Naming
from ...network.outages import Outages
from ...planning.failures import Failure, FailuresResult, flow_counter, is_survived, max_load_of
from ...planning.topology import has_other_routes
from ...theory.schedulers import SCHEDULERS
from ...theory.verdict import Reason, Scope, Verdict, is_at_most
from .layout import Row, as_printed, page, table, under_one_label
from .rerun import as_typed, command_line, same_network
from .verdict import verdict_in_words

FAILURES_HEADER = ("failed", "cut off", "moved", "load", "verdict")
_MOST_CASES = 8
_LOAD_DIGITS = 4


def failures_text(result: FailuresResult, names: Naming, source: str = "-") -> str:
    """What `failures` prints. `source` is the scenario's name on the command line, for the command that it suggests."""
    rows: list[Row] = [
        ("Worst", worst_sentence(result, names)),
        ("Intact", intact_sentence(result)),
        ("Cases", cases_sentence(result, names)),
        ("Routes", _routes_hint(result, names)),
        ("Time", time_sentence(result)),
        *under_one_label("Assumes", (f"- {sentence}" for sentence in (*leniencies(result), *result.scenario.caveats))),
    ]
    cases = table(FAILURES_HEADER, failure_rows(result, names, _MOST_CASES), _MOST_CASES, len(result.failures))
    next_step = _next_step(result, names, source)
    return page(survival_sentence(result, names), rows, cases if result.failures else "", next_step)


def survival_sentence(result: FailuresResult, names: Naming) -> str:
    """The answer of `failures`."""
    title, ceiling = SCHEDULERS[str(result.options["scheduler"])].title, max_load_of(result)
    noun = "link" if result.options["of"] == "links" else "node"
    in_use = f"{counted(len(result.failures) + len(result.untried), noun)} in use"
    if result.survives:
        within = "" if ceiling is None else f", within load {brief(ceiling)}"
        basis = " (with loop certificates, which are not peer-reviewed)" if result.options["extended"] else ""
        loads = " at small enough rates" if result.scope is Scope.ROUTES else ""
        own = ", but for a lost node's own" if any(case.ended for case in result.failures) else ""
        return (
            f"Survives: {title} stays guaranteed{loads}{within}{basis} after the loss of any one {noun} ({in_use}), "
            f"and no flow is cut off{own}."
        )
    if result.survives is None:
        return f"Undecided: time ran out before {title}'s guarantee was settled for the loss of each of {in_use}."
    if all(
        case.reasons in (None, (Reason.ONE_STATE,)) and not _is_over(case, ceiling)
        for case in (result.intact, *result.failures)
    ):
        tried = f"the {len(result.failures):,} tried, of " if result.untried else ""
        return f"The traffic fits after the loss of any one of {tried}{in_use}. That promises nothing of other states."
    if is_survived(result.intact, ceiling) is False and result.intact.reasons != (Reason.ONE_STATE,):
        return f"Does not survive: even before a {noun} is lost, {_fault(result, result.intact, title, ceiling)}."
    harmful = _not_survived(result) or result.failures
    count = f"{'at least ' if time_sentence(result) else ''}{len(harmful):,} of {in_use}"
    worst = f"Without {case_naming(result, names)(harmful[0])}, {_fault(result, harmful[0], title, ceiling)}."
    return f"Does not survive: {count} {'is' if len(harmful) == 1 else 'are'} critical. {worst}"


def worst_sentence(result: FailuresResult, names: Naming) -> str | None:
    """Which case is the worst, and whether that is certain."""
    if not result.failures or (worst := result.failures[0]).verdict is None:
        return None
    cut_off = flow_counter(result.scenario)(worst.cut_off)
    harm = f"leaves {counted(cut_off, 'flow')} cut off" if cut_off else f"gives load {_load(worst)}"
    sure = "No case is worse." if result.worst_is_certain else "Time ran out, so another case may be worse."
    return f"Losing {case_naming(result, names)(worst)} {harm}. {sure}"


def case_naming(result: FailuresResult, names: Naming) -> Callable[[Failure], str]:
    """What gives each case the name of the link or node that failed."""
    name = names.link if result.options["of"] == "links" else names.node
    return lambda case: name(str(case.failed))


def _not_survived(result: FailuresResult) -> list[Failure]:
    ceiling = max_load_of(result)
    return [
        case
        for case in result.failures
        if is_survived(case, ceiling) is False and (case.reasons != (Reason.ONE_STATE,) or _is_over(case, ceiling))
    ]


def _fault(result: FailuresResult, case: Failure, title: str, ceiling: Fraction | None) -> str:
    """The gravest thing that is wrong in a case which is not survived."""
    if cut_off := flow_counter(result.scenario)(case.cut_off):
        return f"{counted(cut_off, 'flow')} {'is' if cut_off == 1 else 'are'} cut off"
    if case.verdict is Verdict.OVERLOADED:
        return f"the network is overloaded on these routes, at load {_load(case)}"
    if case.verdict is Verdict.NOT_GUARANTEED:
        return f"{title} is {_verdict(case)}"
    return f"the load of {_load(case)} is over the --max-load of {brief(ceiling or Fraction(0))}"


def intact_sentence(result: FailuresResult) -> str:
    """The verdict and the load with nothing failed."""
    verdict, load = _verdict(result.intact).capitalize(), _load(result.intact)
    if result.intact.load is None:
        return f"{verdict}."
    if result.intact.verdict is Verdict.OVERLOADED:
        return f"{verdict} on these routes, at load {load}."
    if result.scope is Scope.ROUTES:
        return f"{verdict}, on the routes alone, since the flows have no rates. At 1 each, the load is {load}."
    return f"{verdict}, at load {load}."


def cases_sentence(result: FailuresResult, names: Naming) -> str | None:
    """How many cases do each kind of harm, with the worst of each, and the highest load. One case may do several."""
    cases, ceiling, name = result.failures, max_load_of(result), case_naming(result, names)

    def with_reason(*reasons: Reason) -> list[Failure]:
        return [case for case in cases if not set(reasons).isdisjoint(case.reasons or ())]

    already = set(result.intact.cut_off)
    harms = {
        f"{'more ' if already else ''}flows are cut off": [
            case for case in cases if not already.issuperset(case.cut_off)
        ],
        "the network is overloaded on these routes": with_reason(Reason.OUTSIDE),
        "there is a flow-loop": with_reason(Reason.FLOW_LOOP),
        "the load leaves no room": with_reason(Reason.BOUNDARY, Reason.EPSILON_TOO_LARGE),
        "the load is over --max-load": [case for case in cases if _is_over(case, ceiling)],
    }
    sentences = [f"In {len(hit):,}, {harm} ({listing(map(name, hit), 2)})." for harm, hit in harms.items() if hit]
    if loaded := [(case.load.upper, case) for case in cases if case.load]:
        _, busiest = max(loaded, key=lambda pair: pair[0])
        sentences.append(f"The highest load is {_load(busiest)}, without {name(busiest)}.")
    return " ".join([f"Tried {counted(len(cases), 'case')}.", *sentences]) if cases else None


def _routes_hint(result: FailuresResult, names: Naming) -> str | None:
    """A pointer to `route`, if the flows of the worst overloaded case have a choice."""
    case = next((case for case in (result.intact, *result.failures) if case.verdict is Verdict.OVERLOADED), None)
    if case is None:
        return None
    outages = Outages(result.scenario, all_flows(result.scenario))
    failed = {str(result.options["of"]): [] if case.failed is None else [case.failed]}
    if not has_other_routes(outages.what_is_left(outages.of(**failed))):
        return None
    option = "" if case.failed is None else f" with --fail {shlex.quote(as_typed(names)(case.failed))}"
    return f"Other routes may do better: 'lambdastar route'{option} finds the best."


def _is_over(case: Failure, ceiling: Fraction | None) -> bool:
    return case.load is not None and ceiling is not None and is_at_most(case.load, ceiling) is False


def time_sentence(result: FailuresResult) -> str | None:
    """What the time limit left open, if anything."""
    ceiling = max_load_of(result)
    undecided = sum(is_survived(case, ceiling) is None for case in result.failures)
    counts = ((len(result.untried), "untried"), (undecided, "undecided"))
    left_open = " and ".join(f"{counted(count, 'case')} {state}" for count, state in counts if count)
    return f"Time ran out with {left_open}; raise --time-limit." if left_open else None


def leniencies(result: FailuresResult) -> Iterator[str]:
    """What makes the cases easier than they may look."""
    if any(case.ended for case in result.failures):
        yield "flows that serve a failed node go with it, and do not count as cut off"


def failure_rows(result: FailuresResult, names: Naming, most: int) -> list[tuple[str, ...]]:
    """The worst cases, under `FAILURES_HEADER`."""
    name, count = case_naming(result, names), flow_counter(result.scenario)
    return [
        (name(case), f"{count(case.cut_off):,}", f"{count(case.moved):,}", _load(case), _verdict(case))
        for case in result.failures[:most]
    ]


def _load(case: Failure) -> str:
    if case.load is None:
        return "-"
    return " to ".join(dict.fromkeys(_rounded(bound) for bound in (case.load.lower, case.load.upper)))


def _rounded(load: Fraction) -> str:
    """A few digits, unless they would make a load that is not 1 look like it."""
    text = approximate(load, _LOAD_DIGITS)
    return brief(load) if text == "1" else text


def _verdict(case: Failure) -> str:
    if case.verdict is None:
        return "no flow is left"
    words = verdict_in_words(case.verdict)
    if case.verdict is Verdict.NOT_GUARANTEED:
        return f"{words} ({', '.join(case.reasons or ())})"
    return words


def _next_step(result: FailuresResult, names: Naming, source: str) -> str:
    """The command that gives the evidence for the intact network if that is at fault, and else for the worst case.

    It has a line of its own, however long, so that it can be copied.
    """
    typed = as_typed(names)
    options, about = result.options, "the intact network"
    same = [*same_network(options, typed), *((name, options[name]) for name in ("max_load", "scheduler", "extended"))]
    if options["scale"] or options["load"]:  # `--load` would scale anew, so its factor stands in.
        same.append(("scale", cast(Fraction, options["scale"] or 1) * cast(Fraction, options["load_scale"] or 1)))
    if is_survived(result.intact, max_load_of(result)) is not False:
        worst = next((case for case in _not_survived(result) or result.failures if case.verdict), None)
        if worst is None:
            return ""
        same, about = [*same, ("fail", typed(str(worst.failed)))], "one case"
    return f"To see the evidence for {about}:\n  {as_printed(command_line('check', source, same))}"
