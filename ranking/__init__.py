"""Flow-loops, flow-paths and ranks: the appendix of the paper as running code.

Start at `structure`, which has the paper's definitions; `ranks` is the analysis that the command runs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
