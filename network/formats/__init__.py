"""Our own files: scenarios and traces, and the YAML, JSON and CSV that they are written in.

Start at `reader` and `writer`. Reading goes from text to lists and mappings (`document`), and from those to a scenario.
"""
