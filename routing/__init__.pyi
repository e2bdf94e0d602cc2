"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .loop_repair import repair as repair
from .rerouting import Move as Move
from .rerouting import RepairResult as RepairResult
