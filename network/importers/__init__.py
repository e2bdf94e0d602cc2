"""Scenarios from other tools' files, with a file for each format.

A reader gives a `Topology` of records as the file has them. Start at `importer`, which turns those into a scenario.
"""
