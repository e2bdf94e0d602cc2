"""The capacity region Λ*: the load with its proofs, and what else fits.

Start at `load`. Below it, `schedules/` says which links can be on together and `solver/` finds the load; `rates/`
builds regions and allocations on both. `what_if` changes a scenario's settings.
"""
