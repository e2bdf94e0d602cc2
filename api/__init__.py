"""Exact capacity, flow-loops and stability verdicts for multi-hop wireless networks.

>>> import lambdastar as ls
>>> ls.check(ls.example("line"))
<CheckResult: flq-mws guaranteed, load 0.8>

The names exported here and by `lambdastar.testing` are the public API; docs/python.md lists them.
"""

import lazy_loader

from .base.answer import Answer as _Answer

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _as_html(result: _Answer) -> str:
    from .commands import as_html

    return as_html(result)


_Answer._as_html = _as_html
