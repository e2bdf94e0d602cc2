"""What a file's records mean, whatever its format. The stages run in the order of their numbers.

The first six turn a `Topology` into a `Draft` of a scenario, and the last three add to that. Each tells the `Account`
what it merged, dropped or assumed. None guesses in the hopeful direction: it raises an `OpenQuestionError`, and leaves
a caveat only for what the user chose.
"""
