"""Claim: the allocated rates can be carried at the target load."""

from fractions import Fraction

from ..arithmetic import total
from ..audit import Audit
from .load import read_bounds


def read_rates(audit: Audit) -> dict[str, Fraction]:
    """Flow id → its allocated rate."""
    return {flow: rate.number() for flow, rate in audit.result["rates"].members()}


def check(audit: Audit) -> None:
    """The schedule carries the embedded scenario's rates in time `upper`. So these must be the same rates."""
    result, target = audit.result, audit.options["target_load"]
    rates = read_rates(audit)
    if rates != {name: flow.rate for name, flow in audit.network.flows.items()}:
        raise result["rates"].false("rates", "these are not the rates of the embedded scenario")
    if result["total"].number() != total(rates.values(), audit.clock):
        raise result["total"].false("total", "this is not the sum of the rates")
    if target.positive() > 1:
        raise target.false("target-above-one", "rates fit only up to load 1")
    if read_bounds(audit).upper > target.positive():
        raise target.false("target-load", "the schedule takes longer than this")
    audit.confirm("the schedule carries the rates within the target load", result["rates"], result["total"], target)
