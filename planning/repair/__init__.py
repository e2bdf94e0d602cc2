"""Rerouting until FLQ-MWS has its guarantee. Start at `search`.

`problem` says what may move and how a routing is scored. `rerouting` finds routes with `congestion` and `updown`.
"""
