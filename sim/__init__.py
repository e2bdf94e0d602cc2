"""Running packets.

Start at `engines/reference`, which reads like the paper. `policies` says what a scheduler is, `setup` checks a run's
settings, and `streams` draws its arrivals and losses. `experiments/` measures runs, and `simulator` lets a user step
through one.
"""
