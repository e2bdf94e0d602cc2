"""The capacity region Λ*: feasible schedules, the exact load, bottlenecks and allocations."""
