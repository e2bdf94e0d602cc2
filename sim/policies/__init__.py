"""What a scheduler is to the simulator, whether built in or a user's own. Start at `protocols`."""
