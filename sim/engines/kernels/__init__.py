"""The fast engine's slot, compiled with numba.

Start at `slot`, which lists the steps. `weights` weighs the links, `maxweight` and `selections` choose the schedule,
and `service` and `packets` carry it out. `state` has the arrays that they share.
"""
