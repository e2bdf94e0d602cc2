"""Which links can be on together, and which such set is heaviest.

Start at `space`, the interface that every interference model implements; `models` picks the space for a scenario. Only
this folder knows how a space represents its conflicts.
"""
