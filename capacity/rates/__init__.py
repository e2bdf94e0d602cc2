"""Which rates fit: `region` and `allocation`, which both ask the `frontier` of Λ*."""
