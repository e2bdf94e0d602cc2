"""Stability of FLQ-MWS despite flow-loops, by this project's own certificate.

Start at `certificate`. `matrix` builds M* and finds vectors for it, and `exemption` finds the loops that need none.
"""
