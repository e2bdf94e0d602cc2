"""Flow-loops, flow-paths and ranks: the appendix of the paper as running code.

Start at `structure` and `paths`, which have the paper's definitions and its Algorithm 2. `monotonicity` says what a
ranking must do, and `ranks` is the analysis that the command runs.
"""
