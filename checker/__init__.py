"""Checks a saved result from scratch, with the standard library alone and none of the solver's code.

Start at `core.py`, which has the table of claims. `reading.py` and `scenario.py` are the strict reader,
`interference.py` and `on_air.py` say which links can be on together, and `claims/` has a file for each subject.
`verify.py` runs it from a copy of this folder. checker/results.md specifies the format and names every rule.
"""
