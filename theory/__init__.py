"""Which guarantee applies, and the numbers behind the proofs: drift, the fluid model, and CSMA."""
