"""The two engines, which give the same run slot for slot.

Start at `reference`, which reads like the paper. `fast` is its twin, with the slot compiled in `kernels/` and its own
table of `selections`. Both count in a `tally`, and call a user's code through `plugins`.
"""
