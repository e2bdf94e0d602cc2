"""Runs and what is measured of them. Start at `simulation`.

`runs` takes samples of an engine, `keeping_up` judges them, and `figures` works out the rest. `sweeps` makes a grid of
runs, and `thresholds` searches for the load at which a scheduler breaks.
"""
