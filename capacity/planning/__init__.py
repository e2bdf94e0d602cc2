"""What else fits: the region, headroom, allocations, frames and upgrades.

Start at `frontier`, which turns the load solver into an oracle for Λ* that the others ask.
"""
