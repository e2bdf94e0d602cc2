"""Running packets.

Start at `engines/reference`, which reads like the paper. `policies` says what a scheduler is, `setup` checks a run's
settings, and `streams` draws its arrivals and losses. `experiments/` makes runs and measures them.
"""
