"""Reading and writing files: scenarios, states, and the formats of other tools."""
