"""Running packets.

Start at `engines/reference`, which reads like the paper. `policies/` says what a scheduler is, `setup` checks a run's
settings, `experiments/` measures single runs and sweeps, and `simulator` lets a user step through one.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
