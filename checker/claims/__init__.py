"""One file for each subject: how its claims are read, and why the check proves them. `core.CLAIMS` lists them."""
