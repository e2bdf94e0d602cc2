"""The schedulers, each as the hypotheses of its theorem. No claim tests a scheduler's name."""

from typing import NamedTuple


class Scheduler(NamedTuple):
    """What a guarantee needs beyond a load below 1."""

    theorem: str
    uses_epsilon: bool = True
    """It follows shadow queues, so it needs ε > 0 and (1+ε) × load < 1."""
    fifo: bool = False
    """It needs routes without a flow-loop."""
    takes_certificate: bool = False
    """With `--extended`, a loop certificate will do instead."""
    csma: bool = False
    """It needs pairwise conflicts, a weight function of class C, and a contention window of at least 2."""


SCHEDULERS = {
    "hq-mws": Scheduler("Proposition 1 of Ji, Joo and Shroff"),
    "plq-mws": Scheduler("Proposition 2 of Ji, Joo and Shroff"),
    "flq-mws": Scheduler("Proposition 4 of Ji, Joo and Shroff", fifo=True, takes_certificate=True),
    "plq-csma": Scheduler("Proposition 8 of Ji, Joo and Shroff", csma=True),
    "flq-csma": Scheduler("Proposition 9 of Ji, Joo and Shroff", fifo=True, csma=True),
    "bp": Scheduler("the theorem of Tassiulas and Ephremides (1992)", uses_epsilon=False),
}

ALWAYS_LISTED = ("hq-mws", "plq-mws", "flq-mws", "plq-csma", "flq-csma", "bp")
"""Every result has a verdict for these. This never grows, so that a new scheduler leaves stored results true."""
