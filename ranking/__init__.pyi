"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .monotonicity import Monotonicity as Monotonicity
from .monotonicity import Violation as Violation
from .monotonicity import check_monotone as check_monotone
from .paths import count_flow_paths as count_flow_paths
from .paths import ending_links as ending_links
from .paths import flow_paths as flow_paths
from .paths import starting_links as starting_links
from .ranks import RankResult as RankResult
from .ranks import rank as rank
from .structure import FlowLoop as FlowLoop
from .structure import components as components
from .structure import depth_sets as depth_sets
from .structure import find_flow_loop as find_flow_loop
from .structure import flow_trees as flow_trees
from .structure import flows_communicate as flows_communicate
from .structure import flows_connected as flows_connected
