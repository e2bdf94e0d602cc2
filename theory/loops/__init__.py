"""Stability of FLQ-MWS despite flow-loops, by this project's own certificate. Start at `certificate`."""
