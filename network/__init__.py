"""The scenario: links, interference and flows, and the files that hold them."""
