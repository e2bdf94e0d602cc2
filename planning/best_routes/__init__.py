"""The routes of least load, with the proof that none do better. Start at `search`, and then read `optimum`.

`traffic` numbers the problem. Floating point searches with `program`, `paths` and `cuts`; `exact` and `bound` finish in
rationals. `loop_free` and `single_path` are heuristics that start from the optimum.
"""
