"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .best_routes.result import RouteResult as RouteResult
from .best_routes.result import RoutingBound as RoutingBound
from .best_routes.result import SharedBottleneck as SharedBottleneck
from .best_routes.search import route as route
from .failure_result import Failure as Failure
from .failure_result import FailuresResult as FailuresResult
from .loop_repair import repair as repair
from .result import Move as Move
from .result import RepairResult as RepairResult
from .survival import failures as failures
