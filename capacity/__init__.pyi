"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .bottleneck import Bottleneck as Bottleneck
from .bottleneck import BottleneckKind as BottleneckKind
from .load import LoadResult as LoadResult
from .load import Region as Region
from .load import load_factor as load_factor
from .planning.allocation import Allocation as Allocation
from .planning.allocation import Optimality as Optimality
from .planning.allocation import allocate as allocate
from .planning.frames import tdma_frame as tdma_frame
from .planning.headroom import Headroom as Headroom
from .planning.region import RateInequality as RateInequality
from .planning.region import RegionResult as RegionResult
from .planning.region import Slice as Slice
from .planning.region import region as region
from .planning.upgrades import Upgrades as Upgrades
from .planning.upgrades import best_upgrades as best_upgrades
from .timetables import Frame as Frame
from .what_if import adjust as adjust
