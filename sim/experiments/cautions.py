"""The warnings that a run's settings call for."""

from fractions import Fraction

from ...base.errors import counted
from ...base.numbers import brief
from ...network.model import cut_off_ids
from ...theory.csma_model.weights import Membership, weight_class
from ...theory.schedulers import LEAST_WINDOW, Selection
from ..setup import Setup


def run_warnings(setup: Setup, load: Fraction) -> tuple[str, ...]:
    """The settings that put a run beyond the theorems, given a lower bound on its load."""
    found = []
    if cut_off := cut_off_ids(setup.layout.scenario):
        found.append(f"the run leaves out {counted(len(cut_off), 'flow')} with no route")
    if setup.policy.follows_shadow and load < 1 <= (1 + setup.epsilon) * load:
        found.append(
            f"ε = {brief(setup.epsilon)} is too large for the guarantee, which needs ε < {brief(1 / load - 1)}"
        )
    if setup.policy.selection == Selection.CSMA and setup.window < LEAST_WINDOW:
        found.append("with a window of 1, links that conflict always collide")
    if setup.policy.kind and setup.policy.kind.csma:
        for weight in dict.fromkeys(function.text for function in setup.weight_functions):
            if weight_class(weight).in_c is Membership.NO:
                found.append(f"the weight {weight} is outside the class C that the CSMA theorems need")
    return tuple(found)


def trace_warnings(setup: Setup, slots: int) -> tuple[str, ...]:
    """A warning if a trace ends before a run of so many slots does."""
    length = early_end_of_trace(setup, slots)
    if length is None:
        return ()
    return (
        f"the trace is shorter than the run: it ends in slot {length:,} of {slots:,}, and nothing arrives after that; "
        "give a longer trace or fewer slots",
    )


def early_end_of_trace(setup: Setup, slots: int) -> int | None:
    """The last slot of a trace, if a run of so many slots goes on beyond it."""
    length = setup.arrivals.length
    return length if length is not None and length < slots else None


def seed_warnings(setup: Setup, seeds: int) -> tuple[str, ...]:
    """A warning if an interval across so many seeds would be narrow only because their arrivals are the same."""
    if seeds == 1 or setup.arrivals.kind not in ("periodic", "trace"):
        return ()
    return ("every seed has the same arrivals, so an interval shows only the chance in the scheduler and the losses",)
