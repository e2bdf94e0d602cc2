"""Checks a saved result from scratch, with the standard library alone and none of the solver's code."""
