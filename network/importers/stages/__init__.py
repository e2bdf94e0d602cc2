"""What a file's records mean, whatever its format: nodes, links, capacities and traffic.

`network` turns a `Topology` into a `Draft` of a scenario, by way of `nodes` and `links`. `capacity_file`, `uplink`,
`costs` and `traffic` then add to that draft. Each stage tells the `Account` what it merged, dropped or assumed, and
gives it a caveat for a guess that could make a verdict too hopeful.
"""
