"""Running packets.

Start at `engines/reference`, which reads like the paper. `policies/` says what a scheduler is, `setup` checks a run's
settings, `experiments/` measures single runs and sweeps, and `simulator` lets a user step through one.
"""
