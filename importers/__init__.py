"""Scenarios from other tools' files, with a file for each format.

Start at `importer`, which lists the stages of an import. `known_formats` is the table of formats. A format's reader
gives a `Topology` of records as the file has them, and `stages/` decides what those records mean. Where
they do not say, a stage raises one of the `questions`.
"""
