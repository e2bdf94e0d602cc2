"""Scenarios from other tools' files.

Start at `importer`, which runs the stages of an import. `options` and `known_formats` are the tables of options and of
formats. A reader in `formats/` gives a `Topology` of records as the file has them. `stages/` decides what those mean,
with the `vocabulary`, and keeps the `account`.
"""
