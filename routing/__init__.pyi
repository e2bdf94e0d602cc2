"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .loop_repair import repair as repair
from .result import Move as Move
from .result import RepairResult as RepairResult
