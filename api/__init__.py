"""Exact capacity, flow-loops and stability verdicts for multi-hop wireless networks.

>>> import lambdastar as ls
>>> ls.check(ls.example("line"))
<CheckResult: flq-mws guaranteed, load 0.8>

The names exported here and by `lambdastar.testing` are the public API; docs/python.md lists them.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
