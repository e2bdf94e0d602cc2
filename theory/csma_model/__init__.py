"""CSMA with frozen weights, and the weight functions that its theorems cover.

Start at `law`, which is the analysis `csma`. `lemmas` has what follows from a weight function, and `chain` the exact
Markov chain. `expression` parses a weight function, and `weights` classifies it.
"""
