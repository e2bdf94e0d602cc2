"""The fast engine's slot, compiled with numba.

Start at `slot`, which lists the steps. `weights` weighs the links, `maxweight` and `selections` choose the schedule,
and `packets` carries it out. `state` has the arrays that they share.
"""
