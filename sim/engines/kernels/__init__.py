"""The fast engine's slot, compiled with numba.

Start at `slot`, which lists the steps. `weights` weighs the links, with `programs` for a weight's expression.
`maxweight`, `greedy` and `csma` choose the schedule. `service` and `packets` carry it out, on the queues of `lines`.
`state` has the arrays that they share.
"""
