"""The scenario: links, interference and flows, and the files that hold them.

Start at `model`; `validation` has its rules.
`interference/` has the models, and `formats/` our own files.
"""
