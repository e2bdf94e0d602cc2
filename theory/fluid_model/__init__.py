"""The fluid model: its drift, its trajectories, and how far a run is from it.

`lyapunov` is the exact analysis `drift`. `analysis` is `fluid`, which works in floating point, and `integration` takes
its steps. `residuals` measures any `trajectory` against the equations, which docs/mathematics.md lists as F1 to F5.
"""
