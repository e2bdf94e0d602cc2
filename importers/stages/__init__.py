"""What a file's records mean, whatever its format: nodes, links, capacities and traffic.

`network` turns a `Topology` into a `Draft` of a scenario, by way of `nodes` and `links`. `capacity_file`, `uplink`,
`costs` and `traffic` then add to that draft. Each stage tells the `Account` what it merged, dropped or assumed. None
guesses in the hopeful direction: it raises an `OpenQuestionError`, and leaves a caveat only for what the user chose.
"""
