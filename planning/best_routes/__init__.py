"""The routes of least load, with the proof that none do better. Start at `search`, and then read `optimum`.

`traffic` numbers the problem, `program` searches in floating point, and `optimum` finishes in rationals. `heuristics`
go on from there to routes without a loop or without splits.
"""
