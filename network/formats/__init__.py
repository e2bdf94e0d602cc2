"""Our own files: scenarios, states and traces, and the YAML, JSON and CSV that they are written in.

Start at `reader` and `writer`. Reading goes from bytes (`files`) to text (`source`) to lists and mappings (`document`)
to a scenario (`entries`, `flow_entries`).
"""
