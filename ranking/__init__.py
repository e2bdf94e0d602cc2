"""Flow-loops and ranks: the appendix of the paper as running code, and rerouting that removes loops."""
