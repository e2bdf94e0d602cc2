"""The command line: arguments in, text or JSON out.

Each command calls one public function and prints its result, whose words are in `report/words/`. Start at `main`,
which finds the command; `options` has what the commands share, `outputs` guards the files that they write, and
`streams` what they print.
"""
