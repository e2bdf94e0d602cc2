"""The fluid model: its drift, its trajectories, and how far a run is from it.

`lyapunov` is the exact analysis `drift`, built on `margin` and `emptying`. `analysis` is `fluid`, which works in
floating point: `integration` takes its steps, with `projection` for service and `forwarding` for data. `residuals`
measures any `trajectory` against the equations, which docs/mathematics.md lists as F1 to F5.
"""
