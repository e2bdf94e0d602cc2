"""Which guarantee applies, and the numbers behind the proofs.

Start at `verdict`, which applies the table in `schedulers`. `loops/` certifies loops that cannot hurt, `fluid_model/`
has drift and trajectories, and `csma_model/` has CSMA's stationary law.
"""
