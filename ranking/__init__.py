"""Flow-loops, flow-paths and ranks: the appendix of the paper as running code.

Start at `structure` and `paths`, which have the paper's definitions. `assignment` makes rankings, `monotonicity` judges
them, and `ranks` is the analysis that the command runs. `topology` asks whether any routes could form a loop.
"""
