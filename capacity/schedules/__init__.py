"""Which links can be on together, and which such set is heaviest.

Start at `space`, which is all that an interference model has to say, and all that anyone may ask of it. `models` picks
the space for a scenario: `pairwise`, or `radios` with the files named after it. `heaviest/` finds the heaviest schedule
exactly, and `pricing` guesses heavy ones. Only this folder knows how a space represents its conflicts.
"""
