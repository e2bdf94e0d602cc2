"""The interference models, with a file for each. Start at `model`, which has the table of them."""
