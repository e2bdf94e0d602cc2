"""The two engines, which give the same run slot for slot.

Start at `reference`, which reads like the paper and takes its schedules from `maxweight`, `csma` or `plugins`. `fast`
is its twin, with the slot compiled in `kernels/`. Both count in a `tally`.
"""
