"""Running packets.

Start at `engines/reference`, which reads like the paper. `policies/` says what a scheduler is, and `experiments/`
measures single runs and sweeps.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
