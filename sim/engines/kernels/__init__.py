"""The fast engine's slot, compiled with numba.

Start at `slot`, which lists the steps. `weights`, `maxweight` and `csma` choose the schedule, and `packets` carries it
out. `state` has the arrays that they share, and `compiling` says how a step is compiled.
"""
