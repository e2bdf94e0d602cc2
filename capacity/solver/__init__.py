"""The load of a schedule space under given demands, with a proof of each bound.

Start at `steps`, which lists what is tried and in which order; `search` runs that list.
"""
