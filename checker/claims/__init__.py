"""One file for each kind of claim: how it is read, and why the check proves it. `core.CLAIMS` lists them."""
