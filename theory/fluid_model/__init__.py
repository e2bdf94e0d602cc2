"""The fluid model: its drift, its trajectories, and how far a run is from it. Start at `lyapunov` or `analysis`."""
