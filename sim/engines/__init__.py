"""The two engines. Start at `reference`, which reads like the paper; `fast` is its compiled twin."""
