"""Plumbing that knows nothing of networks: errors, exact numbers, limits, the clock, the log, files and `Answer`."""
