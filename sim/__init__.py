"""Packet-level simulation: a reference that reads like the paper, its compiled twin, statistics and sweeps."""
