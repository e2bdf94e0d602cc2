"""The scenario: links, interference and flows, and the files that hold them.

Start at `elements` and `model`, whose fields are the keys of a scenario file. `keys` says how those are declared, and
`validation` how they must fit together. `formats/` reads and writes our own files.
"""
