"""The load that an experiment is relative to: that of the given routes, unless a scheduler chooses its own."""

from ...base.deadline import TimeLimit
from ...base.errors import InputError
from ...capacity.changing.one_state import any_load
from ...capacity.load import LoadBounds
from ...network.conditions import is_changing
from ...network.model import Scenario

ON_THE_BEST_ROUTES = "loads are relative to that of the best routes, since a scheduler here chooses its own"


def reference_load(scenario: Scenario, on_best_routes: bool, time_limit: TimeLimit) -> LoadBounds:
    """Only fast fading may be left to change."""
    if not on_best_routes:
        found = any_load(scenario, time_limit)
        assert found.lower and found.upper, "fast fading cuts no flow off"
        return LoadBounds(found.lower, found.upper)
    if is_changing(scenario):
        raise InputError("the best routes' load is not known under fast fading; give rates, or use --scale")
    from ...planning.best_routes.search import route

    best = route(scenario, time_limit=time_limit)
    return LoadBounds(best.bound.value, best.load.upper)
