"""Changing routes. Start at `loop_repair`, which reroutes flows until FLQ-MWS has its guarantee.

`problem` says what may move and how a routing is scored, and `rerouting` is the search. It finds single routes with
`congestion` and `updown`, and keeps track of the turns in use with `turns`.

`survival` asks whether the guarantee outlasts any one failure, and `failure_cases` judges each case.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
