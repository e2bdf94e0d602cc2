"""What a file's records mean, whatever its format: nodes, links, capacities and traffic.

`network` turns a `Topology` into a scenario, by way of `nodes` and `links`. `capacity_file` and `traffic` then add to
that scenario. Each stage tells the `Account` what it merged, dropped or assumed.
"""
