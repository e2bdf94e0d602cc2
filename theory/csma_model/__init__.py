"""CSMA with frozen weights, and the weight functions that its theorems cover. Start at `law`."""
