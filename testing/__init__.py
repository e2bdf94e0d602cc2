"""Hypothesis strategies, assertions and a conformance suite, for testing your own schedulers and routing code.

`networks` and `traffic` draw scenarios, `assertions` judges one, and `conformance` joins the two. Start at the last.
"""

from .assertions import assert_guaranteed, assert_keeps_up, assert_load_below, assert_no_flow_loop
from .conformance import SchedulerConformance
from .networks import (
    conflict_graphs,
    geometric_networks,
    grids,
    lines,
    radio_networks,
    rings,
    sinr_networks,
    topologies,
    trees,
)
from .traffic import loaded_scenarios, one_hop_scenarios, routed_scenarios

__all__ = [
    "SchedulerConformance",
    "assert_guaranteed",
    "assert_keeps_up",
    "assert_load_below",
    "assert_no_flow_loop",
    "conflict_graphs",
    "geometric_networks",
    "grids",
    "lines",
    "loaded_scenarios",
    "one_hop_scenarios",
    "radio_networks",
    "rings",
    "routed_scenarios",
    "sinr_networks",
    "topologies",
    "trees",
]
