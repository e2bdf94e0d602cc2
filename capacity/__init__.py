"""The capacity region Λ*: the load with its proofs, and what else fits.

Start at `load`. Below it, `schedules/` says which links can be on together and `solver/` finds the load; `planning/`
builds regions, allocations, frames and upgrades on both. `what_if` changes a scenario's settings.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
